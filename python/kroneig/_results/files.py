"""Results on disk: an ``.npz`` file of plain arrays, laid out as docs/results.md describes.

Files outlive releases. To change the layout, raise `FORMAT` and keep reading the older ones.
"""

import os
import shutil
import uuid
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from .._axes.axis import Axis
from .._base.types import BOTH_AXES, Array
from .._tensors.lowrank import BlockLowRank
from .record import Record, Step

FORMAT = 1

# An entry is read in pieces of this size to test its checksum, which bounds the memory for that.
_CHUNK_BYTES = 2**24

# The type and the number of dimensions of each entry; "inexact" is float64 or complex128.
_ENTRIES: dict[str, tuple[type[np.generic], int]] = {
    "kroneig_format": (np.int64, 0),
    "eigenvalues": (np.float64, 1),
    "residual_norms": (np.float64, 1),
    "factor_0": (np.inexact, 2),
    "factor_1": (np.inexact, 2),
    "core": (np.inexact, 3),
    "converged": (np.bool_, 0),
    "reason": (np.str_, 0),
    "method": (np.str_, 0),
    "axes_a": (np.float64, 1),
    "axes_b": (np.float64, 1),
    "axes_n": (np.int64, 1),
    "axes_bc": (np.str_, 1),
    "axes_scheme": (np.str_, 1),
    "axes_phase": (np.float64, 1),
    "history_iteration": (np.int64, 1),
    "history_seconds": (np.float64, 1),
    "history_ranks": (np.int64, 2),
    "history_eigenvalues": (np.float64, 1),
    "history_eigenvalues_counts": (np.int64, 1),
    "history_residual_norms": (np.float64, 1),
    "history_residual_norms_counts": (np.int64, 1),
    "complete": (np.bool_, 0),
    "potential_checked": (np.bool_, 0),
}
# The first release neither writes nor reads these, so they need no format of their own.
_OPTIONAL = {"complete": np.array(False), "potential_checked": np.array(True)}
_AXIS_FIELDS = ("a", "b", "n", "bc", "scheme", "phase")
_RAGGED_FIELDS = ("eigenvalues", "residual_norms")


def save(result: Record, path: str | os.PathLike[str]) -> None:
    arrays: dict[str, Any] = {
        name: _typed(value, _ENTRIES[name][0]) for name, value in _entries(result).items()
    }
    with _replacing(_read_path(path)) as file:
        np.savez(file, **arrays)


def read(path: str | os.PathLike[str]) -> Record:
    with _read_path(path).open("rb") as file:
        try:
            with zipfile.ZipFile(file) as archive:
                version = _entry(archive, "kroneig_format").item()
                if version == FORMAT:
                    return _result({name: _entry(archive, name) for name in _ENTRIES})
                _require(version > FORMAT, f"there is no format {version}")
        except MemoryError:
            raise
        except Exception as error:  # The zip and array readers fail in many ways on bad bytes.
            raise ValueError(f"{path} is damaged, or is not a kroneig result: {error}") from error
    raise ValueError(
        f"{path} has format {version}, which is newer than format {FORMAT} of this release. "
        "Upgrade kroneig to read it."
    )


def _entries(result: Record) -> dict[str, Any]:
    X, steps = result.eigenvectors, result.history
    entries = {"kroneig_format": FORMAT, "core": X.core}
    entries |= {f"factor_{axis}": X.factors[axis] for axis in BOTH_AXES}
    for name in ("eigenvalues", "residual_norms", "converged", "reason", "method", "complete"):
        entries[name] = getattr(result, name)
    entries["potential_checked"] = result._potential_checked
    for name in _AXIS_FIELDS:
        entries[f"axes_{name}"] = [getattr(axis, name) for axis in result.axes or ()]
    for name in ("iteration", "seconds"):
        entries[f"history_{name}"] = [getattr(step, name) for step in steps]
    entries["history_ranks"] = np.reshape(
        [step.ranks for step in steps], (len(steps), len(BOTH_AXES))
    )
    for name in _RAGGED_FIELDS:
        parts = [getattr(step, name) for step in steps]
        entries[f"history_{name}"] = np.concatenate([[], *parts])
        entries[f"history_{name}_counts"] = list(map(len, parts))
    return entries


def _result(arrays: dict[str, Array]) -> Record:
    X = BlockLowRank._wrap((arrays["factor_0"], arrays["core"], arrays["factor_1"]))
    values, norms = arrays["eigenvalues"], arrays["residual_norms"]
    fields = zip(*(arrays[f"axes_{name}"].tolist() for name in _AXIS_FIELDS), strict=True)
    axes = tuple(Axis(**dict(zip(_AXIS_FIELDS, axis, strict=True))) for axis in fields)
    _require(X.core.shape[1:] == X.ranks, "the core does not match the factors")
    _require(len(values) == len(norms) == len(X), "the numbers of values and vectors differ")
    _require(tuple(axis.n for axis in axes) in ((), X.dims), "the axes do not match the factors")
    converged, reason, method = (arrays[name].item() for name in ("converged", "reason", "method"))
    found = values, X, norms, converged, reason, _history(arrays), method, axes or None
    return Record(*found, arrays["complete"].item(), arrays["potential_checked"].item())


def _history(arrays: dict[str, Array]) -> tuple[Step, ...]:
    def ragged(name: str) -> list[Array]:
        joined, counts = arrays[f"history_{name}"], arrays[f"history_{name}_counts"]
        _require((counts >= 0).all() and counts.sum() == len(joined), "the history is incomplete")
        return np.split(joined, counts.cumsum())[:-1]

    iterations, ranks, seconds = (
        arrays[f"history_{name}"].tolist() for name in ("iteration", "ranks", "seconds")
    )
    columns = iterations, *map(ragged, _RAGGED_FIELDS), map(tuple, ranks), seconds
    return tuple(Step(*step) for step in zip(*columns, strict=True))


def _entry(archive: zipfile.ZipFile, name: str) -> Array:
    if f"{name}.npy" not in archive.namelist():
        _require(name in _OPTIONAL, f"it has no entry {name!r}")
        return _OPTIONAL[name]
    with archive.open(f"{name}.npy") as stream:
        # The checksum is tested only at the end of an entry: get there before trusting its header.
        while stream.read(_CHUNK_BYTES):
            pass
        stream.seek(0)
        array = np.lib.format.read_array(stream, allow_pickle=False)
    kind, ndim = _ENTRIES[name]
    _require(np.issubdtype(array.dtype, kind) and array.ndim == ndim, f"{name!r} has a wrong type")
    return _typed(array, kind)


def _typed(value: Any, kind: type[np.generic]) -> Array:
    dtype = np.result_type(value, float) if kind is np.inexact else kind
    return np.asarray(value, dtype=dtype, order="C")


def _require(condition: object, complaint: str) -> None:
    if not condition:
        raise ValueError(complaint)


def _read_path(path: Any) -> Path:
    if not isinstance(path, (str, os.PathLike)):
        raise TypeError(f"path must be a string or a Path, not {type(path).__name__}")
    return Path(path)


def require_writable(path: Path) -> None:
    """Refuse a path that cannot become a regular file."""
    if path.exists() and not path.is_file():
        raise OSError(f"cannot write {path}: it exists and is not a regular file")
    if not path.parent.is_dir():
        raise FileNotFoundError(f"cannot write {path}: there is no folder {path.parent}")
    if not os.access(path.parent, os.W_OK) or (path.exists() and not os.access(path, os.W_OK)):
        raise PermissionError(f"cannot write {path}: permission denied")


@contextmanager
def _replacing(path: Path) -> Iterator[BinaryIO]:
    """Yield a new file that takes the place of `path` once it is whole and on the disk."""
    target = path.resolve()
    require_writable(target)
    draft = target.with_name(f".kroneig-{uuid.uuid4().hex}.tmp")
    try:
        with draft.open("xb") as file:
            if target.exists():
                shutil.copymode(target, draft)
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
