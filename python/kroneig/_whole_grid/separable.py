"""A Kronecker sum, solved axis by axis. Bisection finds each level, and so is its own count."""

import math

import numpy as np

from .._base.limits import fits, require_memory
from .._base.types import EPS, TINY, Array
from .._pencil.mean_field import products_below
from .._pencil.model import modes_below, states_below
from .._pencil.problem import Problem
from .._pencil.targets import Interval, Target, settled_window
from .._running.monitor import Monitor, Outcome, Stop
from .._running.options import DEFAULT_TOL
from .._tensors.lowrank import BlockLowRank

_WORK_PER_LEVEL_ENTRY = 400
"""Some forty Sturm counts, which a banded axis takes sixteen at a time."""

_WORK_PER_SUM = 100
"""Forming and sorting the sums of the levels."""

_SAFETY = 10
"""On the error of a level from bisection, which the Ritz values then check."""

_COPIES = 4
"""Of the sums and the vectors, while they are chosen and checked; and products with them."""


def separable_work(problem: Problem, target: Target, wanted: float) -> float:
    """Return the cost of so many pairs; infinity if the axes are coupled, or if they cannot fit."""
    plain = (
        not (problem.grids or problem.exchange or problem.has_walls) and problem.mass_is_a_product
    )
    if (
        not plain
        or max(map(problem.axes_touched, problem.terms), default=0) > 1
        or problem.size < math.prod(problem.dims)
    ):
        return math.inf
    field = problem.mean_field
    if any(pencil.shifts_are_costly for pencil in field.pencils):
        return math.inf
    counts = _first_counts(problem, target)
    sums = (states_below(field, target.ends[1]) + target.k) * max(counts[1:], default=1)
    sums = min(sums, math.prod(counts))
    ranks = np.minimum(counts, wanted + 1.0)
    entries = wanted * ranks.prod() + sums + np.dot(ranks, problem.dims)
    if not fits(_COPIES * problem.dtype.itemsize * entries):
        return math.inf
    bisection = _WORK_PER_LEVEL_ENTRY * np.dot(counts, problem.dims) + _WORK_PER_SUM * sums
    return float(bisection + _COPIES * (wanted + ranks.sum()) * entries)


def separable_pairs(problem: Problem, target: Target, monitor: Monitor) -> Outcome:
    """Combine the modes of the mean field, which is then the pencil itself."""
    margin = _bisection_error(problem, target)
    wider = target if target.k else Interval(target.ends[0] - margin, target.ends[1] + margin)
    levels, indices, sums = _wanted_products(problem, wider)
    used = [np.unique(column, return_inverse=True) for column in indices.T]
    shape = len(indices), *(max(len(own), 1) for own, _ in used)
    require_memory(
        _COPIES * problem.dtype.itemsize * math.prod(shape),
        f"{len(indices):,} eigenvectors of ranks {shape[1:]}",
        "Ask for fewer.",
    )
    seed, cores = monitor.options.seed(), np.zeros(shape, problem.dtype)
    cores[(np.arange(len(indices)), *(places for _, places in used))] = 1
    factors = [
        pencil.modes_at(own[chosen if len(chosen) else [0]], seed)
        for pencil, own, (chosen, _) in zip(problem.mean_field.pencils, levels, used, strict=True)
    ]
    # Modes that rounding has made dependent are missing, and so then are their pairs.
    cores = cores[(slice(None), *(slice(factor.shape[1]) for factor in factors))]
    values, X = problem.rayleigh_ritz(BlockLowRank._of(factors, cores))
    scale = problem.scale(values)
    allowed = margin if not target.k else max(DEFAULT_TOL * scale, problem.rounding(values))
    agrees = len(values) == len(sums) and (abs(values - sums) <= allowed).all()
    wanted = settled_window(problem, target, 0, values).wanted
    outcome = Outcome(values[wanted], X[wanted], problem.residual_norms(X[wanted], values[wanted]))
    monitor.method = "separable"
    monitor.record(outcome.values, outcome.residuals, X.ranks)
    blurred = problem.rounding(values) > problem.blur(scale)
    if blurred or not (agrees and outcome.meets(problem, monitor.options.tol)):
        return outcome._replace(stop=Stop.ROUNDING)
    return outcome._replace(complete=monitor.options.prove is not False)


def _bisection_error(problem: Problem, target: Target) -> float:
    """Near a double level of a ring, a Sturm count loses half of its digits."""
    field = problem.mean_field
    height = min(max(target.ends[1] - field.bottom, 0) + field.spacing, 2 * problem.soft_radius)
    return _SAFETY * math.sqrt(problem.rounding(np.zeros(0)) * height)


def _first_counts(problem: Problem, target: Target) -> list[int]:
    counts = modes_below(problem.mean_field, target.ends[1])
    spare = math.ceil(target.k ** (1 / len(counts))) + 2
    return [min(count + spare, size) for count, size in zip(counts, problem.dims, strict=True)]


def _wanted_products(problem: Problem, target: Target) -> tuple[list[Array], Array, Array]:
    """Return levels of each axis that reach past the target, and the wanted indices and sums."""
    field, counts = problem.mean_field, _first_counts(problem, target)
    while True:
        levels = [
            np.sort(p.levels(count, True)) for p, count in zip(field.pencils, counts, strict=True)
        ]
        bottom = sum(own[0] for own in levels)
        heights = [
            np.ptp(own) if len(own) < n else math.inf
            for own, n in zip(levels, problem.dims, strict=True)
        ]
        indices, sums = products_below(
            levels, bottom + min(heights) * (1 + 4 * EPS) + 4 * EPS * abs(bottom) + TINY
        )
        order = np.argsort(sums, kind="stable")
        window = settled_window(problem, target, 0, sums[order] - field.offset)
        reach = window.high + field.offset - bottom
        if reach <= min(heights) and (target.k or reach < min(heights)):
            return levels, indices[order[window.wanted]], sums[order[window.wanted]] - field.offset
        counts = [
            2 * count if height == min(heights) else count
            for count, height in zip(counts, heights, strict=True)
        ]
