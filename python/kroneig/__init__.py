"""Eigenpairs of huge Hermitian sums of Kronecker products, in low-rank form."""

from . import gallery
from ._errors import ConvergenceError
from ._files import load
from ._khatri_rao import KhatriRao
from ._lowrank import BlockLowRank
from ._operator import KronOperator
from ._problems.axis import Axis
from ._problems.schrodinger import schrodinger
from ._result import EigenResult
from ._solvers.contour import contour
from ._solvers.count import count
from ._solvers.eigsh import eigsh
from ._solvers.lobpcg import lobpcg
from ._solvers.solve import solve
from ._sweep import sweep

__all__ = [
    "Axis",
    "BlockLowRank",
    "ConvergenceError",
    "EigenResult",
    "KhatriRao",
    "KronOperator",
    "contour",
    "count",
    "eigsh",
    "gallery",
    "load",
    "lobpcg",
    "schrodinger",
    "solve",
    "sweep",
]
