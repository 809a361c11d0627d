"""The data of a result, which is all that plots and files need."""

from dataclasses import dataclass

from .._base.types import Array, Dims
from .._tensors.lowrank import BlockLowRank
from .._tensors.same_grids import Axes


@dataclass(frozen=True, eq=False)
class Step:
    """One outer iteration: an entry of ``history``, and the argument of ``callback``."""

    iteration: int
    eigenvalues: Array
    residual_norms: Array
    ranks: Dims
    seconds: float


@dataclass(frozen=True, eq=False, repr=False)
class Record:
    """The fields that `EigenResult` documents."""

    eigenvalues: Array
    eigenvectors: BlockLowRank
    residual_norms: Array
    converged: bool
    reason: str
    history: tuple[Step, ...]
    method: str
    axes: Axes | None = None
    complete: bool = False
    _potential_checked: bool = True
    errors: Array | None = None
