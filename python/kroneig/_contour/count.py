"""How many eigenvalues lie in an interval, from the trace of a rational filter."""

import contextlib
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .._base import checks as _checks
from .._base.errors import ConvergenceError
from .._base.limits import TooLargeError, require_memory
from .._base.types import Array, Seed
from .._counting.interval import count_between
from .._eigsh.audit import quiet_solve
from .._eigsh.strategy import is_direct
from .._inputs import read_problem
from .._linear.galerkin import require_room
from .._pencil.model import nearer_the_top
from .._pencil.problem import Problem
from .._pencil.targets import Interval
from .._pencil.tolerances import LEAST_NORM
from .._results.record import Step
from .._running.monitor import Monitor, Stop, monitored
from .._running.options import read_options
from .._running.tasks import groups
from .._subspace.space import Space
from .._tensors.kron_operator import KronOperator
from .circle import fitted_rule, read_rule
from .filters import ProjectionFilter
from .quadrature import Rule, quadrature
from .sketches import Sketch, draw_sketch

_MAXITER, _PATIENCE = 40, 8
"""The limits on the growth of the bases: few steps, since it needs only a rough accuracy."""
_STEERING_COLUMNS = 4
"""Random columns that steer the growth. Each mixes all the states, so a few do."""
_STEERING_NODES = 12
"""The nodes of their filter, which needs no sharp edge."""
_COLUMNS_AT_ONCE = 16
"""Samples solved together: more use the kernels better, and take more memory."""
_VECTORS = 200
"""An allowance of memory for those solves, which keep vectors for each node."""
_ACCURACY = 2e-3
"""The error allowed in the eigenvalues, as a part of the radius: well within the filter's edge."""
_FINEST_ACCURACY = 1e-8
"""Keeps the steering solves within reach of rounding, however narrow the interval is."""
_PREDICTION_MARGIN = 0.1
"""An error that is only predicted must fall to this part of what is allowed."""
_SAMPLE_ACCURACY = 0.03
"""That of a sample's solves may be rough: a quadratic form errs by about the residual squared."""


@dataclass(frozen=True)
class CountResult:
    """An estimate of the number of eigenvalues in an interval.

    Attributes
    ----------
    estimate : float
    standard_error : float
        That of the random sampling. It leaves out the blur of the interval's ends.
    """

    estimate: float
    standard_error: float


def count(
    A: KronOperator,
    interval: tuple[float, float],
    M: KronOperator | None = None,
    *,
    exact: bool = False,
    columns: int = 128,
    nodes: int = 24,
    rule: str = "zolotarev",
    maxiter: int | None = None,
    max_rank: int | None = None,
    rng: Seed = None,
    threads: int | None = None,
    progress: bool = False,
    callback: Callable[[Step], object] | None = None,
    strict: bool = True,
) -> CountResult:
    """Estimate how many eigenvalues of ``A x = λ M x`` lie in an interval, without finding them.

    The estimate is the trace of the filter of `contour`, sampled by Khatri–Rao columns. With the
    default rule an eigenvalue within about 2 % of the interval's width from an end counts in part,
    and one on an end as a half. Tiny problems, and those with walls, are counted exactly.

    Parameters
    ----------
    A, interval, M, nodes, rule
        As for `contour`.
    exact : bool
        Prove the number instead, by the count that `eigsh` uses, with both ends included. If an
        eigenvalue lies very near to an end, that takes a solve for all in the interval.
    columns : int
        The number of samples. Four times as many halve the standard error.
    maxiter, max_rank, rng, threads, progress, callback, strict
        As for `eigsh`. The limits apply to the growth of the basis on which the filter is solved.

    Returns
    -------
    result
        Has ``estimate`` and ``standard_error``, which is 0 for an exact count.

    Raises
    ------
    ConvergenceError
        If an exact count does not fit in memory. The message gives a lower and an upper bound.

    Examples
    --------
    >>> from kroneig import gallery
    >>> found = count(gallery.quadratic(1000), (0, 100))
    >>> abs(found.estimate - 26) < 3 * found.standard_error
    True
    >>> count(gallery.quadratic(1000), (0, 100), exact=True).estimate
    26.0
    """
    options = read_options(None, maxiter, max_rank, rng, threads, progress, callback, strict)
    target = Interval(*_checks.spectral_interval(interval))
    columns, shape = _checks.integer("columns", columns, 2), read_rule(rule, nodes)
    require_memory(np.dtype(float).itemsize * columns, f"{columns:,} samples")
    with monitored("count", options, _MAXITER, _PATIENCE) as monitor:
        problem = read_problem(A, M)
        if exact or is_direct(problem):
            return _exact_count(problem, target, monitor)
        if nearer_the_top(problem, target):
            problem, target = problem.negated, target.negated()
        return _estimated_count(problem, target, shape, columns, monitor)


def _estimated_count(
    problem: Problem, target: Interval, shape: tuple[str, int], columns: int, monitor: Monitor
) -> CountResult:
    """Grow bases that hold the states of the interval, and sample the filter's trace on them."""
    require_room(problem, target.high, _VECTORS, "counting this deep in the spectrum")
    space, sharp = Space(problem, monitor.options), fitted_rule(problem, target, *shape)
    # A state may lie above the interval until the bases have grown, so this filter is wider.
    ends = sharp.centre - sharp.radius, sharp.centre + sharp.radius + problem.margin
    steering = ProjectionFilter(space, quadrature("gauss", _STEERING_NODES, ends), None)
    stop = _grow_bases(steering, _ACCURACY * sharp.radius, monitor)
    samples = np.concatenate(
        [_samples(steering, sharp, g.stop - g.start) for g in groups(columns, _COLUMNS_AT_ONCE)]
    )
    result = CountResult(
        max(float(samples.mean()), 0.0), float(samples.std(ddof=1)) / math.sqrt(columns)
    )
    if stop is not None:
        monitor.fail(stop, f"the bases, of ranks {space.ranks}, may lack some states", result)
    return result


def _exact_count(problem: Problem, target: Interval, monitor: Monitor) -> CountResult:
    least, most = count_between(problem, target)
    if least < most:
        options = replace(monitor.options, prove=True)
        with contextlib.suppress(ConvergenceError, TooLargeError):
            found = quiet_solve("the count", problem, target, options, None)
            least, most = (len(found.values),) * 2 if found.complete else (least, most)
    result = CountResult((least + most) / 2, (most - least) / 2)
    if least < most:
        detail = f"the interval holds at least {least:,} eigenvalues and at most {most:,}"
        monitor.fail(Stop.NO_PROOF, detail, result)
    return result


class _Filtered(NamedTuple):
    """A filtered sketch, whose residual ``A cores + M m`` lies outside the space."""

    cores: Array
    m: Array
    length: float
    residual: float


def _grow_bases(filter: ProjectionFilter, allowed: float, monitor: Monitor) -> Stop | None:
    """Grow until a filtered sketch spans an invariant subspace, to this error in its values."""
    space = filter.space
    sketch = draw_sketch(filter.problem, _STEERING_COLUMNS, monitor.options.rng)
    filter.begin(space.no_cores())
    settled, stop = space.complete, None
    while not (settled or stop):
        Y = _filtered(filter, sketch, allowed)
        monitor.record(np.empty(0), np.array([Y.residual]), space.ranks)
        if Y.residual <= allowed:
            settled = True
        elif not (stop := space.obstacle(_VECTORS) or monitor.exhausted()):
            predicted = _grow(filter, Y, monitor)
            settled = space.complete or predicted <= _PREDICTION_MARGIN * allowed
    return stop


def _filtered(filter: ProjectionFilter, sketch: Sketch, allowed: float) -> _Filtered:
    space, rule = filter.space, filter.rule
    accuracy = max(allowed / rule.radius, _FINEST_ACCURACY) / math.sqrt(math.prod(space.ranks))
    sums = filter.of_sketch(sketch, rule.moments(2), accuracy)
    # Within the space A Y = M Y', where Y' is filtered by λ ρ(λ). The rest lies outside.
    rows = filter.galerkin.projected.to_rows(space.flat(sums[::2]))
    sums /= max(1.0, float(np.linalg.norm(rows)))
    cores, m = sums[::2], -rule.centre * sums[::2] - rule.radius * sums[1::2]
    length = max(float(np.linalg.norm(cores)), LEAST_NORM)
    return _Filtered(cores, m, length, float(np.linalg.norm(space.estimate(cores, m))) * length)


def _grow(filter: ProjectionFilter, Y: _Filtered, monitor: Monitor) -> float:
    """Grow by the residuals, and predict the error in the values: residual times correction."""
    space, values = filter.space, np.full(len(Y.cores), filter.rule.centre)
    correction = space.grow(
        filter.galerkin.projected, values, Y.cores, Y.m, sketch_outside=monitor.idle > 0
    )
    space.complete_if_close()
    filter.begin(Y.cores)
    return Y.residual * correction / Y.length


def _samples(filter: ProjectionFilter, rule: Rule, columns: int) -> Array:
    """Return ``ωᴴ M ρ ω`` for new columns ω, whose covariance in projected coordinates is I."""
    space, galerkin = filter.space, filter.galerkin
    sketch = draw_sketch(space.problem, columns, space.options.rng)
    rhs = galerkin.projected.to_right_sides(space.flat(sketch.coordinates(space)))
    accuracy = _SAMPLE_ACCURACY / math.sqrt(rhs.shape[1])
    filtered = galerkin.sums(rhs, rule.nodes, np.tile(rule.weights, (columns, 1)), accuracy)
    return np.asarray(columns * (rhs.conj() * galerkin.projected.apply_mass(filtered)).real.sum(1))
