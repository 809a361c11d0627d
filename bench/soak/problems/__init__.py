"""The kinds of random problem. Each is a function of a generator."""

from collections.abc import Callable

from numpy.random import Generator

from . import (
    dots,
    huge_entries,
    lattices,
    lines,
    matrices,
    modes,
    particles,
    potentials,
    remote_states,
)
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

OTHER_AXES_KINDS = _by_name(
    lines.line,
    dots.dot3,
    dots.crystal3,
    dots.hidden_well3,
    dots.spin_orbit,
    modes.four_modes,
    matrices.many_factors,
    particles.identical,
)
"""On one, three and four axes. All the kinds above are on two."""

KINDS = BROAD_KINDS | AIMED_KINDS | OTHER_AXES_KINDS


def kinds_for(solver: str) -> list[str]:
    """Only `eigsh` takes ``exchange``, and `lobpcg` takes only two axes."""
    refused = {"lobpcg": OTHER_AXES_KINDS, "contour": ["identical"]}.get(solver, [])
    return [kind for kind in KINDS if kind not in refused]
