"""The first bases and vectors of a search."""

import numpy as np

from .._base.types import TINY, Array
from .._counting.shifted import lowest_modes
from .._pencil.model import covering_modes
from .._pencil.targets import Target
from .._tensors.cores import lengths, scaled
from .._tensors.lowrank import BlockLowRank
from .space import CLEARLY_NEW, INDEPENDENT, Space

_WARM_START_ERROR = 1e-12
"""Whole grids are truncated to this: they may be of low rank, and would fill the bases."""

_INTERIOR_MODES_PER_RANK = 2
"""Limits the further modes for an interior target: growth saved against a dearer first step."""


def open_space(
    space: Space, target: Target, given: BlockLowRank | None, interior: bool
) -> tuple[Array, Array]:
    """Fill an empty space; return the mean field's eigenvalues, and cores to start from.

    The bases get no random factors: cancelling their roughness costs more steps than it saves.
    """
    problem, options = space.problem, space.options
    field = problem.mean_field
    modes, values = covering_modes(problem, target, options.seed())
    if given is not None and given.ranks == given.dims:
        given = given.truncate(_WARM_START_ERROR)
    warm = None if given is None else space.absorb(given)
    modes = [each[:, : space.limit] for each in modes]  # Under a rank limit, keep the lowest.
    space.extend(tuple(modes), INDEPENDENT if warm is None else CLEARLY_NEW)
    space.complete_short_axes()
    if interior:
        most = _INTERIOR_MODES_PER_RANK * max(space.ranks)
        space.extend(lowest_modes(problem, values[-1], most, options.seed()), CLEARLY_NEW)

    cores = space.coordinates(BlockLowRank._product(field.modes))
    if warm is not None:
        cores = np.concatenate([space.padded(warm), cores])
        cores = scaled(1 / np.maximum(lengths(cores), TINY), cores)
    return values, cores if cores.any() else np.ones_like(cores)
