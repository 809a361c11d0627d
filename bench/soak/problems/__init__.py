"""The kinds of random problem. Each is a function of a generator."""

from collections.abc import Callable

from numpy.random import Generator

from . import huge_entries, lattices, matrices, potentials, remote_states
from .problem import Problem


def _by_name(*kinds: Callable[[Generator], Problem]) -> dict[str, Callable[[Generator], Problem]]:
    return {kind.__name__: kind for kind in kinds}


BROAD_KINDS = _by_name(
    matrices.random_factors,
    matrices.complex_factors,
    matrices.no_identity,
    matrices.unstructured,
    matrices.pencil,
    potentials.schrodinger,
    potentials.symmetric,
    matrices.separable,
    potentials.clusters,
    potentials.walls,
    potentials.wells,
    potentials.tuned_well,
)
AIMED_KINDS = _by_name(
    remote_states.magnetic_dot,
    lattices.peierls,
    remote_states.gap_defect,
    remote_states.deep_well,
    remote_states.spin,
    lattices.bond_defect,
    remote_states.density,
    huge_entries.huge_walls,
    huge_entries.penalty,
    huge_entries.steep_core,
    huge_entries.runaway,
)
"""Each breaks something that a solver is tempted to assume, and brings its own `Levels`."""

KINDS = BROAD_KINDS | AIMED_KINDS
