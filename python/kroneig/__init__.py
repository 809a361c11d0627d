"""Eigenpairs of huge Hermitian sums of Kronecker products, in low-rank form."""

from . import _old_names, gallery
from ._axes.axis import Axis
from ._base.errors import ConvergenceError
from ._contour.contour import contour
from ._contour.count import count
from ._eigsh.bands import bands
from ._eigsh.eigsh import eigsh
from ._eigsh.sweep import sweep
from ._levels.levels import levels
from ._linear.solve import solve
from ._lobpcg.lobpcg import lobpcg
from ._potentials.schrodinger import schrodinger
from ._results.loading import load
from ._results.result import EigenResult
from ._tensors.khatri_rao import KhatriRao
from ._tensors.kron import kron
from ._tensors.kron_operator import KronOperator
from ._tensors.lowrank import BlockLowRank

__version__ = "0.2.0"

__all__ = [
    "Axis",
    "BlockLowRank",
    "ConvergenceError",
    "EigenResult",
    "KhatriRao",
    "KronOperator",
    "bands",
    "contour",
    "count",
    "eigsh",
    "gallery",
    "kron",
    "levels",
    "load",
    "lobpcg",
    "schrodinger",
    "solve",
    "sweep",
]

_old_names.register()
