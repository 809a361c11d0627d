"""What the eigensolvers return."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ._lowrank import BlockLowRank
from ._typing import Array, Dims

if TYPE_CHECKING:
    from ._problems.axis import Axis


@dataclass(frozen=True, eq=False)
class Step:
    """One outer iteration: an entry of ``history``, and the argument of ``callback``."""

    iteration: int
    eigenvalues: Array
    residual_norms: Array
    ranks: Dims
    seconds: float


@dataclass(frozen=True, eq=False)
class EigenResult:
    """Eigenpairs, and how they were found."""

    eigenvalues: Array
    eigenvectors: BlockLowRank
    residual_norms: Array
    converged: bool
    reason: str
    history: tuple[Step, ...]
    method: str
    axes: "tuple[Axis, ...] | None" = None

    def __iter__(self) -> Iterator[Any]:
        return iter((self.eigenvalues, self.eigenvectors))
