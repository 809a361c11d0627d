"""The inverse of the shifted mean field on whole grids, as a preconditioner."""

import math
from functools import partial

import numpy as np

from .._base.types import Array
from .._pencil.magnitudes import term_norm
from .._pencil.problem import Problem
from .._pencil.targets import SHIFT_PER_WIDTH
from .._tensors.cores import transformed
from .dense import dense_eigh
from .factorisation import Action

_ADI_SHIFT_RATIO = 7
"""Between neighbouring shifts. It leaves an error of about a fifth, enough to precondition."""

_NARROW = 10
"""Up to this many times the couplings, the inverse saves too few plain Krylov steps to pay."""

_LEAST_SHIFT = 0.5
"""In units of the problem's margin: keeps the mean field definite if the pairs have no width."""


def is_narrow(problem: Problem) -> bool:
    """Whether the couplings span much of the spectrum, so that the mean field explains little."""
    along_axes = (term_norm(t, problem.dims) for t in problem.terms if problem.axes_touched(t) < 2)
    return not problem.has_mass and problem.norm < _NARROW * (problem.norm - sum(along_axes))


def mean_field_inverse(problem: Problem, width: float) -> Action:
    """Shift under the lowest level, for pairs of that width. It acts on a stack of grids."""
    distance = _LEAST_SHIFT * problem.margin + SHIFT_PER_WIDTH * width
    # ADI costs less, but converges on two axes only.
    return (_by_adi if len(problem.dims) == 2 else _by_diagonalisation)(problem, distance)


def _by_adi(problem: Problem, low: float) -> Action:
    field = problem.mean_field
    floors = [levels[0] - low for levels in field.levels]
    high = max(pencil.bounds()[1] - own for pencil, own in zip(field.pencils, floors, strict=True))
    steps = max(1, math.ceil(math.log(high / low, _ADI_SHIFT_RATIO)))
    shifts = high * (low / high) ** ((np.arange(steps) + 0.5) / steps)
    solve = partial(problem.kernels.grid_adi, field.pencils, floors, shifts)
    return lambda grids: solve(grids.reshape(len(grids), -1))


def _by_diagonalisation(problem: Problem, distance: float) -> Action:
    """Diagonalise all axes but the longest, along which each line then needs one shifted solve."""
    field, longest = problem.mean_field, int(np.argmax(problem.dims))
    modes: list[Array | None] = [None] * len(problem.dims)
    shifts = np.array([distance - field.levels[longest][0]])
    for axis, size in enumerate(problem.dims):
        if axis != longest:
            parts = field.operators[axis], problem.pencil.metric(axis)
            levels, modes[axis] = dense_eigh(*(part.apply(np.eye(size)) for part in parts))
            shifts = np.add.outer(shifts, levels - levels[0]).ravel()
    adjoints = [None if own is None else own.conj().T for own in modes]

    def solve(grids: Array) -> Array:
        lines = np.moveaxis(transformed(grids, adjoints), longest + 1, 0)
        columns = lines.reshape(len(lines), -1)
        solved = field.pencils[longest].solve(columns, np.tile(shifts, len(grids)))
        return transformed(np.moveaxis(solved.reshape(lines.shape), 0, longest + 1), modes)

    return solve
