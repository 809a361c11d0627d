"""The modules that the pickles of earlier releases name, as aliases of today's."""

import importlib
import sys

_MOVED = {
    "_compile": "_tensors.translation",
    "_errors": "_base.errors",
    "_files": "_results.loading",
    "_grid_term": "_tensors.grid_term",
    "_khatri_rao": "_tensors.khatri_rao",
    "_limits": "_base.limits",
    "_lowrank": "_tensors.lowrank",
    "_operator": "_tensors.kron_operator",
    "_problems": "_potentials",
    "_problems.axis": "_axes.axis",
    "_problems.schrodinger": "_potentials.schrodinger",
    "_problems.separation": "_potentials.separation",
    "_result": "_results.result",
    "_solvers": "_eigsh",
    "_solvers.contour": "_contour.contour",
    "_solvers.count": "_contour.count",
    "_solvers.eigsh": "_eigsh.eigsh",
    "_solvers.lobpcg": "_lobpcg.lobpcg",
    "_solvers.solve": "_linear.solve",
    "_sweep": "_eigsh.sweep",
}


def register() -> None:
    for old, new in _MOVED.items():
        sys.modules[f"kroneig.{old}"] = importlib.import_module(f"kroneig.{new}")
