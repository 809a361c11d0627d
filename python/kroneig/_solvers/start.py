"""The first bases and vectors of a search."""

import numpy as np

from .._lowrank import BlockLowRank
from .._typing import AXES, Array
from .model import covering_modes
from .space import Space
from .targets import Target


def open_space(
    space: Space, target: Target, given: BlockLowRank | None, interior: bool
) -> tuple[Array, Array]:
    """Fill an empty space; return the mean field's eigenvalues, and cores to start from."""
    problem, options = space.problem, space.options
    field = problem.mean_field
    modes, values = covering_modes(field, target, options.seed())
    warm = None if given is None else space.absorb(given)
    space.extend(tuple(modes), 1e-6 if warm is None else 1e-2)
    space.extend(tuple(_smooth_noise(space, axis) for axis in AXES))
    if interior:
        space.extend(problem.scouts.modes(values[-1], 2 * max(space.ranks), options.seed()), 1e-2)

    x, y = (field.modes[axis][:, :1] for axis in AXES)
    cores = space.coordinates(BlockLowRank._wrap((x, np.ones((1, 1, 1)), y)))
    if warm is not None:
        cores = np.concatenate([space.padded(warm), cores])
        cores /= np.maximum(np.linalg.norm(cores, axis=(1, 2), keepdims=True), 1e-290)
    return values, cores if cores.any() else np.ones_like(cores)


def _smooth_noise(space: Space, axis: int) -> Array:
    """Return Khatri–Rao factors that break the symmetries of the modes."""
    problem, field = space.problem, space.problem.mean_field
    noise = space.options.rng.uniform(-1, 1, (problem.dims[axis], 2))
    shifts = np.full(2, problem.margin - field.levels[axis][0])
    for _ in range(2):
        noise = field.pencils[axis].solve(noise * problem.margin, shifts)
    return np.asarray(noise / np.abs(noise).max())
