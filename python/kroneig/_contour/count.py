"""How many eigenvalues lie in an interval, from the trace of a rational filter."""

import contextlib
import math
from collections.abc import Callable
from dataclasses import dataclass, replace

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
from .._results.record import Step
from .._running.monitor import Monitor, Stop, monitored
from .._running.options import read_options
from .._running.tasks import groups
from .._subspace.space import Space
from .._tensors.kron_operator import KronOperator
from .circle import fitted_rule, read_rule
from .filters import ProjectionFilter
from .quadrature import Rule, quadrature
from .sketches import draw_probes

_MAXITER = 40
_PATIENCE = 8
_STEERING_COLUMNS = 4
_COLUMNS_AT_ONCE = 16
_VECTORS = 200
_ACCURACY = 2e-3
"""The error allowed in the eigenvalues, as a part of the radius."""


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
    target = Interval(*_checks.interval(interval))
    columns, shape = _checks.integer("columns", columns, 2), read_rule(rule, nodes)
    require_memory(8 * columns, f"{columns:,} samples")
    with monitored("count", options, _MAXITER, _PATIENCE) as monitor:
        problem = read_problem(A, M)
        if exact or is_direct(problem):
            return _exact_count(problem, target, monitor)
        if nearer_the_top(problem, target):
            problem, target = problem.negated, target.negated()
        require_room(problem, target.high, _VECTORS, "counting this deep in the spectrum")
        space, sharp = Space(problem, options), fitted_rule(problem, target, *shape)
        # A state may lie above the interval until the bases have grown, so this filter is wider.
        ends = sharp.centre - sharp.radius, sharp.centre + sharp.radius + problem.margin
        steering = ProjectionFilter(space, quadrature("gauss", 12, ends), None)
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


def _grow_bases(filter: ProjectionFilter, allowed: float, monitor: Monitor) -> Stop | None:
    """Grow until the filtered probes span an invariant subspace, to this error in its values."""
    space, rule = filter.space, filter.rule
    probes = draw_probes(filter.problem, _STEERING_COLUMNS, monitor.options.rng)
    filtered = np.zeros((0, 0, 0))
    while True:
        filter.begin(filtered)
        if space.complete:
            return None
        accuracy = max(allowed / rule.radius, 1e-8) / math.sqrt(math.prod(space.ranks))
        sums = filter.of_probes(probes, rule.moments(2), accuracy)
        # Within the space A Y = M Y', where Y' is filtered by λ ρ(λ). The rest lies outside.
        rows = filter.galerkin.projected.to_rows(space.flat(sums[::2]))
        sums /= max(1.0, float(np.linalg.norm(rows)))
        filtered, m = sums[::2], -rule.centre * sums[::2] - rule.radius * sums[1::2]
        length = max(float(np.linalg.norm(filtered)), 1e-150)
        residual = float(np.linalg.norm(space.estimate(filtered, m))) * length
        monitor.record(np.empty(0), np.array([residual]), space.ranks)
        if residual <= allowed:
            return None
        if stop := space.obstacle(_VECTORS) or monitor.exhausted():
            return stop
        values = np.full(len(filtered), rule.centre)
        correction = space.grow(
            filter.galerkin.projected, values, filtered, m, probing=monitor.idle > 0
        )
        space.complete_if_close()
        if residual * correction / length <= 0.1 * allowed:
            filter.begin(filtered)
            return None


def _samples(filter: ProjectionFilter, rule: Rule, columns: int) -> Array:
    """Return ``ωᴴ M ρ ω`` for new probes. In the projected coordinates their covariance is I."""
    space, galerkin = filter.space, filter.galerkin
    probes = draw_probes(space.problem, columns, space.options.rng)
    loads = galerkin.projected.to_loads(space.flat(probes.coordinates(space)))
    # The error of a quadratic form is about the square of the residual of its solve.
    accuracy = 0.03 / math.sqrt(loads.shape[1])
    filtered = galerkin.sums(loads, rule.nodes, np.tile(rule.weights, (columns, 1)), accuracy)
    return np.asarray(
        columns * (loads.conj() * galerkin.projected.apply_mass(filtered)).real.sum(1)
    )
