"""Follow many single-point calls of a function at once, at nearly the speed of arrays.

The function is given stand-ins for numbers, each of which carries one value a point. At an ``if``
they go the way of the first point, and the points that would go the other way run again. This
shows where single points and arrays part, however small the place. It is a guide only: no value
found here enters an operator.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from .._base.types import Array
from .calls import Function

# Each way through the function's branches costs a call; beyond this many, a sample is cheaper.
_MAX_PATHS = 64

_ELEMENTWISE = {
    *("where", "clip", "sinc", "interp", "polyval", "round", "around", "real", "imag", "angle"),
    *("isclose", "nan_to_num", "copy", "i0", "zeros_like", "ones_like", "full_like"),
}
_REDUCTIONS = {
    *("max", "min", "amax", "amin", "ptp", "sum", "cumsum", "prod", "any", "all", "norm"),
    *("mean", "average", "median", "std", "var", "nanmax", "nanmin", "nansum", "nanmean"),
}


class Lockstep:
    """A function, and what it has been seen to do with its arguments.

    Attributes
    ----------
    elementwise
        It has applied nothing but elementwise operations, so no point can affect another.
    reduces_a_number
        It has taken a sum, a maximum or the like of a single number, which is of use only if
        the author had a whole array in mind.
    """

    def __init__(self, function: Function) -> None:
        self._function = function
        self.elementwise, self.reduces_a_number = True, False

    def __call__(self, points: Sequence[Array]) -> Array | None:
        """Return the values on a product of points, or None if the function cannot be followed."""
        grids = np.meshgrid(*points, indexing="ij")
        values = np.empty(grids[0].size, complex)
        waiting = np.arange(len(values))
        for _ in range(_MAX_PATHS):
            path = _Path(self, len(waiting))
            try:
                result = self._function(*(_Number(path, grid.ravel()[waiting]) for grid in grids))
                values[waiting] = _unwrapped(result[()] if type(result) is np.ndarray else result)
            except Exception:
                break
            waiting = waiting[~path.followers]
            if not len(waiting):
                return values.reshape(grids[0].shape)
        self.elementwise = False
        return None


class _Path:
    """One call: the points that have agreed with the first at every branch so far."""

    def __init__(self, seen: Lockstep, count: int) -> None:
        self.seen, self.followers = seen, np.ones(count, bool)

    def note(self, operation: str) -> None:
        """Record an operation that is not elementwise."""
        self.seen.elementwise = False
        self.seen.reduces_a_number |= operation in _REDUCTIONS or operation == "reduce"


class _Number(NDArrayOperatorsMixin):
    """What a number would be in each of many calls."""

    def __init__(self, path: _Path, values: Array) -> None:
        if np.shape(values) != path.followers.shape:
            raise TypeError("not one number a point")
        self._path, self._values = path, values

    def __bool__(self) -> bool:
        self._path.note("branch")
        truth = self._values.astype(bool)
        self._path.followers &= truth == truth[0]
        return bool(truth[0])

    def __float__(self) -> float:
        self._path.note("float")
        raise TypeError("not the same number at every point")

    def __array__(self, dtype: Any = None, copy: Any = None) -> Array:
        self._path.note("array")
        box = np.empty((), object)
        box[()] = self
        return box

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **keywords: Any) -> Any:
        if keywords.get("out", (None,))[0] is inputs[0]:
            del keywords["out"]  # For a number, x += 1 makes a new one.
        on_numbers = all(isinstance(given, _Number) or _is_plain(given) for given in inputs)
        if method == "__call__" and on_numbers and not (keywords or ufunc.signature):
            return _Number(self._path, ufunc(*map(_unwrapped, inputs)))
        self._path.note(method)
        if any(isinstance(given, _Number) for given in keywords.get("out", ())):
            raise TypeError("a number cannot be overwritten")
        return getattr(ufunc, method)(*_boxed(inputs), **keywords)

    def __array_function__(self, function: Any, types: Any, inputs: Any, keywords: Any) -> Any:
        if function.__name__ in _ELEMENTWISE:
            return _Number(self._path, function(*map(_unwrapped, inputs), **keywords))
        self._path.note(function.__name__)
        return function(*_boxed(inputs), **keywords)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        if name in ("real", "imag"):
            return getattr(np, name)(self)
        # NumPy takes exp() of an array of objects by calling that method of each.
        if name in _ELEMENTWISE or isinstance(vars(np).get(name), np.ufunc):
            return partial(getattr(np, name), self)
        self._path.note(name)
        return getattr(self.__array__(), name)

    def astype(self, dtype: Any) -> "_Number":
        return _Number(self._path, self._values.astype(dtype))


def _is_plain(value: Any) -> bool:
    return np.isscalar(value) or (
        type(value) is np.ndarray and value.shape == () and value.dtype != object
    )


def _unwrapped(value: Any) -> Any:
    return value._values if isinstance(value, _Number) else value


def _boxed(inputs: Sequence[Any]) -> list[Any]:
    """Put the stand-ins into arrays of objects, on which NumPy works one element at a time."""
    return [
        given.__array__()
        if isinstance(given, _Number)
        else type(given)(_boxed(given))
        if type(given) in (list, tuple)
        else given
        for given in inputs
    ]
