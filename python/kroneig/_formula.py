"""A potential that was typed as a formula. It is read as arithmetic, and never run as code."""

import ast
import operator
from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any

import numpy as np

COORDINATES = ("x", "y", "z")
CONSTANTS = {"pi": np.pi, "e": np.e, "inf": np.inf}
_OF_ONE = "sqrt exp log log10 sin cos tan sinh cosh tanh arcsin arccos arctan abs sign floor"
FUNCTIONS: dict[str, tuple[Callable[..., Any], int]] = {
    **{name: (getattr(np, name), 1) for name in _OF_ONE.split()},
    "sech": (lambda x: 1 / np.cosh(x), 1),
    "hypot": (np.hypot, 2),
    "arctan2": (np.arctan2, 2),
    "min": (np.minimum, 2),
    "max": (np.maximum, 2),
    "where": (np.where, 3),
}
"""Each with its number of arguments."""

_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: np.divide,
    ast.Mod: np.mod,
    ast.Pow: np.power,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
    ast.And: np.logical_and,
    ast.Or: np.logical_or,
}

_LONGEST = 2000
"""Characters. A longer formula belongs in a program."""

_Node = Callable[[Mapping[str, Any]], Any]


class Formula:
    """A function of x, y and z, or of the first ones. Its ``r`` is the distance from the origin.

    `axes` is the least number of coordinates that it needs.
    """

    def __init__(self, name: str, text: str) -> None:
        self._name, self.names = name, set[str]()
        if len(text) > _LONGEST:
            raise ValueError(f"{name} is longer than {_LONGEST} characters")
        try:
            self._root = self._read(ast.parse(text.strip().replace("^", "**"), mode="eval").body)
        except SyntaxError as error:
            hint = "Write each product with *."
            raise ValueError(
                f"{name} is not a formula ({error.msg}): {text.strip()}. {hint}"
            ) from None
        except (RecursionError, MemoryError, OverflowError):
            raise ValueError(f"{name} is nested too deeply, or has too large a number") from None
        self.axes = max((a + 1 for a, c in enumerate(COORDINATES) if c in self.names), default=0)

    def __call__(self, *coordinates: Any) -> Any:
        values = dict(zip(COORDINATES, coordinates, strict=False))
        if "r" in self.names:
            values["r"] = np.sqrt(sum(x * x for x in coordinates))
        with np.errstate(all="ignore"):
            return self._root(values)

    def _read(self, node: ast.expr) -> _Node:
        match node:
            case ast.Constant(value=int() | float() as number):
                constant = np.float64(number)  # Whole numbers could grow without limit in a power.
                return lambda _: constant
            case ast.Name(id=name) if name in CONSTANTS:
                return lambda _: CONSTANTS[name]
            case ast.Name(id=name) if name in (*COORDINATES, "r"):
                self.names.add(name)
                return operator.itemgetter(name)
            case ast.UnaryOp(op=op, operand=operand) if type(op) in _OPERATORS:
                return self._applied(_OPERATORS[type(op)], [operand])
            case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
                return self._applied(_OPERATORS[type(op)], [left, right])
            case ast.BoolOp(op=op, values=values):
                return self._applied(lambda *v: 1.0 * reduce(_OPERATORS[type(op)], v), values)
            case ast.Compare(ops=ops) if all(type(op) in _OPERATORS for op in ops):
                return self._applied(_chain(ops), [node.left, *node.comparators])
            case ast.IfExp(test=test, body=body, orelse=other):
                return self._applied(np.where, [test, body, other])
            case ast.Call(func=ast.Name(id=name), args=args, keywords=[]) if name in FUNCTIONS:
                function, count = FUNCTIONS[name]
                if len(args) != count:
                    raise ValueError(f"in {self._name}, {name} takes {count} argument(s)")
                return self._applied(function, args)
        raise ValueError(
            f"{self._name} may not contain {ast.unparse(node)!r}. It takes numbers, arithmetic, "
            f"comparisons, x, y, z, r, {', '.join(CONSTANTS)} and {', '.join(FUNCTIONS)}."
        )

    def _applied(self, function: Callable[..., Any], operands: list[ast.expr]) -> _Node:
        nodes = [self._read(operand) for operand in operands]
        return lambda values: function(*[node(values) for node in nodes])


def _chain(ops: list[ast.cmpop]) -> Callable[..., Any]:
    def compare(*values: Any) -> Any:
        steps = zip(ops, values, values[1:], strict=False)
        return 1.0 * reduce(np.logical_and, (_OPERATORS[type(op)](a, b) for op, a, b in steps))

    return compare
