"""The names and units that a picture shows."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from .._base.checks import choice, real_number

_QUANTITIES = ("length", "energy", "parameter")


class Unit(NamedTuple):
    """`size` is what one of it amounts to in the numbers of the problem."""

    name: str = ""
    size: float = 1.0

    def label(self, quantity: str) -> str:
        return f"{quantity} ({self.name})" if self.name else quantity

    def written(self, value: float) -> str:
        return f"{value / self.size:.6g} {self.name}".strip()


def read_units(given: Any) -> dict[str, Unit]:
    units = dict.fromkeys(_QUANTITIES, Unit())
    if given is not None and not isinstance(given, Mapping):
        raise TypeError(f'units must be a dict such as {{"length": ("nm", 1e-9)}}, not {given!r}')
    for key, unit in (given or {}).items():
        name, *size = (
            [unit] if isinstance(unit, str) or not isinstance(unit, Sequence) else unit or [0]
        )
        if not isinstance(name, str) or len(size) > 1:
            raise TypeError(f"units[{key!r}] must be a name or a pair (name, size), not {unit!r}")
        sizes = [real_number(f"the size in units[{key!r}]", each) for each in size]
        if sizes and sizes[0] <= 0:
            raise ValueError(f"the size in units[{key!r}] must be positive, not {sizes[0]:g}")
        units[choice("each key of units", key, _QUANTITIES)] = Unit(name, *sizes)
    return units


def read_labels(given: Any, usual: Sequence[str]) -> list[str]:
    """Replace the first of the usual names by those given."""
    labels = [] if given is None else [given] if isinstance(given, str) else given
    if not isinstance(labels, Sequence) or not all(isinstance(label, str) for label in labels):
        raise TypeError(f"labels must be a sequence of strings, not {given!r}")
    if len(labels) > len(usual):
        raise ValueError(f"labels has {len(labels)} entries, for only {', '.join(usual)}")
    return [*labels, *usual[len(labels) :]]
