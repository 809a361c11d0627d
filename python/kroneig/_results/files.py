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

from .._axes.axis import Axis, UnevenAxis
from .._base.limits import require_memory
from .._base.types import MOST_AXES, Array
from .._tensors.lowrank import BlockLowRank
from .._tensors.same_grids import Axes
from .coordinates import physical
from .record import Record, Step

FORMAT = 2

# An entry is read in pieces of this size to test its checksum, which bounds the memory for that.
_CHUNK_BYTES = 2**24

# The type and the number of dimensions of each entry; "inexact" is float64 or complex128.
_ENTRIES: dict[str, tuple[type[np.generic], int | None]] = {
    "kroneig_format": (np.int64, 0),
    "eigenvalues": (np.float64, 1),
    "residual_norms": (np.float64, 1),
    **{f"factor_{axis}": (np.inexact, 2) for axis in range(MOST_AXES)},
    "core": (np.inexact, None),  # Its dimensions tell the number of axes.
    "converged": (np.bool_, 0),
    "reason": (np.str_, 0),
    "method": (np.str_, 0),
    "axes_index": (np.int64, 1),
    "axes_a": (np.float64, 1),
    "axes_b": (np.float64, 1),
    "axes_n": (np.int64, 1),
    "axes_bc": (np.str_, 1),
    "axes_scheme": (np.str_, 1),
    "axes_phase": (np.float64, 1),
    "axes_dimension": (np.int64, 1),
    "axes_nodes": (np.float64, 1),
    "axes_nodes_counts": (np.int64, 1),
    "history_iteration": (np.int64, 1),
    "history_seconds": (np.float64, 1),
    "history_ranks": (np.int64, 2),
    "history_eigenvalues": (np.float64, 1),
    "history_eigenvalues_counts": (np.int64, 1),
    "history_residual_norms": (np.float64, 1),
    "history_residual_norms_counts": (np.int64, 1),
    "complete": (np.bool_, 0),
    "potential_checked": (np.bool_, 0),
    "errors": (np.float64, 1),
    "sweep": (np.str_, 0),
}
# These stand only in the files that need them.
_UNEVEN = ("axes_dimension", "axes_nodes", "axes_nodes_counts")
_OPTIONAL = (*_UNEVEN, "errors", "sweep")
# What a file of format 1 means by the lack of these.
_FORMAT_1_DEFAULTS = {"complete": np.array(False), "potential_checked": np.array(True)}
_AXIS_FIELDS = ("a", "b", "n", "bc", "scheme", "phase")
_RAGGED_FIELDS = ("eigenvalues", "residual_norms")


def save(result: Record, path: str | os.PathLike[str]) -> None:
    write(arrays_of(result), path)


def arrays_of(result: Record, prefix: str = "") -> dict[str, Array]:
    return {prefix + name: _typed(a, _ENTRIES[name][0]) for name, a in _entries(result).items()}


def write(arrays: dict[str, Any], path: str | os.PathLike[str]) -> None:
    with _replacing(_read_path(path)) as file:
        np.savez(file, kroneig_format=np.int64(FORMAT), **arrays)


class Archive:
    """An open file, whose entries are checked as they are read."""

    def __init__(self, zipped: zipfile.ZipFile) -> None:
        self._zipped, self._names = zipped, set(zipped.namelist())
        self.version = self.entry("kroneig_format").item()

    def has(self, name: str) -> bool:
        return f"{name}.npy" in self._names

    def entry(self, name: str, prefix: str = "") -> Array:
        _require(self.has(prefix + name), f"it has no entry {prefix + name!r}")
        with self._zipped.open(f"{prefix}{name}.npy") as stream:
            # The checksum is tested only at the end: get there before trusting the header.
            while stream.read(_CHUNK_BYTES):
                pass
            stream.seek(0)
            array = np.lib.format.read_array(stream, allow_pickle=False)
        kind, ndim = _ENTRIES[name]
        fitting = np.issubdtype(array.dtype, kind) and ndim in (None, array.ndim)
        _require(fitting, f"{name!r} has a wrong type")
        return _typed(array, kind)

    def record(self, prefix: str = "") -> Record:
        arrays = {"core": self.entry("core", prefix)}
        count, is_old = arrays["core"].ndim - 1, self.version == 1
        _require(count == 2 if is_old else 1 <= count <= MOST_AXES, f"the core has {count} axes")
        if is_old:
            arrays["axes_index"] = np.arange(len(self.entry("axes_n")))
            arrays |= {name: a for name, a in _FORMAT_1_DEFAULTS.items() if not self.has(name)}
        unused = {"kroneig_format", *(f"factor_{axis}" for axis in range(count, MOST_AXES))}
        unused |= {name for name in _OPTIONAL if not self.has(prefix + name)}
        wanted = [name for name in _ENTRIES if name not in arrays and name not in unused]
        return _result(arrays | {name: self.entry(name, prefix) for name in wanted})


@contextmanager
def opened(path: str | os.PathLike[str]) -> Iterator[Archive]:
    """Report whatever goes wrong while it is read as damage."""
    with _read_path(path).open("rb") as file:
        try:
            with zipfile.ZipFile(file) as zipped:
                archive = Archive(zipped)
                if 1 <= archive.version <= FORMAT:
                    size = sum(entry.file_size for entry in zipped.infolist())
                    require_memory(size, f"loading {path}")
                    yield archive
                    return
                _require(archive.version > FORMAT, f"there is no format {archive.version}")
        except MemoryError:
            raise
        except Exception as error:  # The zip and array readers fail in many ways on bad bytes.
            raise ValueError(f"{path} is damaged, or is not a kroneig result: {error}") from error
    raise ValueError(
        f"{path} has format {archive.version}, which is newer than format {FORMAT} of this "
        "release. Upgrade kroneig to read it."
    )


def _entries(result: Record) -> dict[str, Any]:
    X, steps = result.eigenvectors, result.history
    entries: dict[str, Any] = {"core": X.core}
    entries |= {f"factor_{axis}": factor for axis, factor in enumerate(X.factors)}
    for name in ("eigenvalues", "residual_norms", "converged", "reason", "method", "complete"):
        entries[name] = getattr(result, name)
    entries["potential_checked"] = result._potential_checked
    entries |= _entries_of_axes(result.axes or ())
    if result.errors is not None:
        entries["errors"] = result.errors
    for name in ("iteration", "seconds"):
        entries[f"history_{name}"] = [getattr(step, name) for step in steps]
    entries["history_ranks"] = np.reshape([step.ranks for step in steps], (len(steps), len(X.dims)))
    for name in _RAGGED_FIELDS:
        parts = [getattr(step, name) for step in steps]
        entries[f"history_{name}"] = np.concatenate([[], *parts])
        entries[f"history_{name}_counts"] = list(map(len, parts))
    return entries


def _entries_of_axes(axes: Axes) -> dict[str, Any]:
    own = [axis for axis in axes if axis]
    entries = {f"axes_{name}": [getattr(axis, name) for axis in own] for name in _AXIS_FIELDS}
    entries["axes_bc"] = [bc if isinstance(bc, str) else ",".join(bc) for bc in entries["axes_bc"]]
    if any(isinstance(axis, UnevenAxis) for axis in own):
        nodes = [getattr(axis, "nodes", ()) for axis in own]
        dimensions = [getattr(axis, "dimension", 1) for axis in own]
        joined = [x for each in nodes for x in each]
        entries |= zip(_UNEVEN, (dimensions, joined, list(map(len, nodes))), strict=True)
    return entries | {"axes_index": physical(axes)}


def _result(arrays: dict[str, Array]) -> Record:
    core, values, norms = (arrays[name] for name in ("core", "eigenvalues", "residual_norms"))
    X = BlockLowRank._of([arrays[f"factor_{axis}"] for axis in range(core.ndim - 1)], core)
    _require(core.shape[1:] == X.ranks, "the core does not match the factors")
    _require(len(values) == len(norms) == len(X), "the numbers of values and vectors differ")
    _require(arrays["history_ranks"].shape[1] == len(X.dims), "the history has other axes")
    converged, reason, method = (arrays[name].item() for name in ("converged", "reason", "method"))
    found = values, X, norms, converged, reason, _history(arrays), method, _axes(arrays, X)
    errors = arrays.get("errors")
    _require(errors is None or len(errors) == len(X), "the numbers of errors and values differ")
    return Record(*found, arrays["complete"].item(), arrays["potential_checked"].item(), errors)


def _axes(arrays: dict[str, Array], X: BlockLowRank) -> Axes | None:
    columns = [arrays[f"axes_{name}"].tolist() for name in ("index", *_AXIS_FIELDS)]
    _require(len(set(map(len, columns))) == 1, "the axes are incomplete")
    count = len(columns[0])
    has_nodes = "axes_nodes" in arrays
    nodes = _ragged(arrays, "axes_nodes") if has_nodes else [np.zeros(0)] * count
    dimensions = arrays["axes_dimension"].tolist() if has_nodes else [1] * count
    axes = {}
    for index, *values, own, dimension in zip(*columns, nodes, dimensions, strict=True):
        fields = dict(zip(_AXIS_FIELDS, values, strict=True))
        fields["bc"] = fields["bc"].split(",") if "," in fields["bc"] else fields["bc"]
        uneven = {"nodes": tuple(own.tolist()), "dimension": dimension}
        axes[index] = UnevenAxis(**fields, **uneven) if len(own) else Axis(**fields)
    matching = [index for index, n in enumerate(X.dims) if index in axes and axes[index].n == n]
    _require(matching == columns[0], "the axes do not match the factors")
    return tuple(map(axes.get, range(len(X.dims)))) if axes else None


def _ragged(arrays: dict[str, Array], name: str) -> list[Array]:
    joined, counts = arrays[name], arrays[f"{name}_counts"]
    what = "the history is" if name.startswith("history") else "the axes are"
    _require((counts >= 0).all() and counts.sum() == len(joined), f"{what} incomplete")
    return np.split(joined, counts.cumsum())[:-1]


def _history(arrays: dict[str, Array]) -> tuple[Step, ...]:
    iterations, ranks, seconds = (
        arrays[f"history_{name}"].tolist() for name in ("iteration", "ranks", "seconds")
    )
    ragged = (_ragged(arrays, f"history_{name}") for name in _RAGGED_FIELDS)
    columns = iterations, *ragged, map(tuple, ranks), seconds
    return tuple(Step(*step) for step in zip(*columns, strict=True))


def _typed(value: Any, kind: type[np.generic]) -> Array:
    dtype = np.result_type(value, float) if kind is np.inexact else kind
    return np.asarray(value, dtype=dtype, order="C")


def _require(condition: object, complaint: str) -> None:
    if not condition:
        raise ValueError(complaint)


def _read_path(path: Any) -> Path:
    if not isinstance(path, (str, os.PathLike)):
        raise TypeError(f"path must be a string or a Path, not {type(path).__name__}")
    return Path(path).expanduser()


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
