"""Sweeps on disk: the entries of each result under a prefix, and the rest as JSON."""

import builtins
import json
import numbers
import os
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._base.checks import warn
from .._base.errors import ConvergenceError
from . import files
from .charts import Path
from .record import Record

_DECODERS = {
    "tuple": tuple,
    "dict": dict,
    "array": np.array,
    "complex": lambda parts: complex(*parts),
}


def save(
    path: str | os.PathLike[str],
    parameters: Sequence[Any],
    errors: dict[int, Exception],
    results: Sequence[Record | None],
    same_levels: bool,
    route: Path | None,
) -> None:
    unknown: set[str] = set()
    description = {
        "parameters": [_encoded(p, unknown) for p in parameters],
        "errors": [[index, type(error).__name__, str(error)] for index, error in errors.items()],
        "solved": [result is not None for result in results],
        "same_levels": same_levels,
        "path": route,
    }
    arrays = {"sweep": np.array(json.dumps(description))}
    for index, result in enumerate(results):
        arrays |= files.arrays_of(result, f"point_{index}_") if result is not None else {}
    files.write(arrays, path)
    if unknown:
        warn(f"parameters of type {', '.join(sorted(unknown))} were saved as their text")


def read(archive: files.Archive) -> tuple[Any, ...]:
    """Return the arguments of `save`."""
    description = json.loads(archive.entry("sweep").item())
    parameters = tuple(map(_decoded, description["parameters"]))
    solved = zip(parameters, description["solved"], strict=True)
    results = [archive.record(f"point_{i}_") if own else None for i, (_, own) in enumerate(solved)]
    errors = {int(index): _error(name, text) for index, name, text in description["errors"]}
    route = description["path"]
    route = route and Path(tuple(route[0]), tuple(map(tuple, route[1])))
    return parameters, errors, results, bool(description["same_levels"]), route


def _encoded(value: Any, unknown: set[str]) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, complex):
        return {"complex": [value.real, value.imag]}
    if isinstance(value, numbers.Real):
        return float(value)
    if isinstance(value, np.ndarray):
        return {"array": _encoded(value.tolist(), unknown)}
    if isinstance(value, dict):
        return {"dict": _encoded(list(value.items()), unknown)}
    if isinstance(value, list | tuple):
        entries = [_encoded(entry, unknown) for entry in value]
        return entries if isinstance(value, list) else {"tuple": entries}
    unknown.add(type(value).__name__)
    return str(value)


def _decoded(value: Any) -> Any:
    if isinstance(value, dict):
        [(kind, content)] = value.items()
        return _DECODERS[kind](_decoded(content))  # type: ignore[operator]
    return list(map(_decoded, value)) if isinstance(value, list) else value


def _error(name: str, text: str) -> Exception:
    """Keep the type of the usual errors; any other is named in the message."""
    if name == "ConvergenceError":
        return ConvergenceError(text)
    if name in ("ValueError", "TypeError", "MemoryError", "RuntimeError", "ZeroDivisionError"):
        error: Exception = getattr(builtins, name)(text)
        return error
    return RuntimeError(f"{name}: {text}")
