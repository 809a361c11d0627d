"""The way to a target, and the loop that ends when a count agrees."""

from .._counting.proof import Prover, Status, Verdict
from .._pencil.model import DEEP, nearer_the_top
from .._pencil.problem import Problem
from .._pencil.targets import Target
from .._running.monitor import Findings, Monitor, Outcome, Stop
from .._subspace.search import Search
from .._tensors.lowrank import BlockLowRank
from .._whole_grid.dense import dense_pairs, suits_dense
from .._whole_grid.factorisation import can_factorise, estimated_work
from .._whole_grid.hard_walls import require_room_for_walls
from .._whole_grid.shift_invert import ShiftInvert, pivots_below
from .route import Direct, Method, Route

MAXITER = 100
PATIENCE = 8
"""A search usually ends within ten steps. After so many without a gain it has stalled."""

_STEPS_OF_A_PURSUIT = 10
"""Some four steps, on bases that grow meanwhile."""

_ROUNDS = 12
"""How often a count may send a method back for more. Each time usually finds all that lacked."""


def find_pairs(
    problem: Problem, target: Target, monitor: Monitor, start: BlockLowRank | None = None
) -> Outcome:
    """Solve from the nearer end of the spectrum."""
    if is_direct(problem, target.k):
        return direct_pairs(problem, target, monitor)
    if nearer_the_top(problem, target):
        with monitor.negating(problem.negated):
            return find_pairs(problem.negated, target.negated(), monitor, start).negated()
    route = Route(problem, target, monitor)
    return _proved(route, route.first(start))


def is_direct(problem: Problem, count: float = 0) -> bool:
    """Whether `count` pairs are not worth low rank, or walls would magnify its rounding errors."""
    if problem.free is not None:
        require_room_for_walls(problem, count)
        return True
    return suits_dense(problem, count) or (
        problem.has_walls_across_axes
        and can_factorise(problem, ShiftInvert.VECTORS_PER_PAIR * count)
    )


def direct_pairs(problem: Problem, target: Target, monitor: Monitor) -> Outcome:
    """Solve the assembled pencil. A dense solve would spread the rounding errors of any walls."""
    dense = not problem.has_walls and (problem.free is None or suits_dense(problem, target.k))
    if dense and not (outcome := dense_pairs(problem, target, monitor)).stop:
        return outcome
    skipped, reached = pivots_below(problem, target.ends)
    if problem.size - skipped >= min(reached, DEEP):
        return _by_shift_invert(Route(problem, target, monitor, (skipped, reached)))
    counts = problem.size - reached, problem.size - skipped
    with monitor.negating(problem.negated):
        return _by_shift_invert(Route(problem.negated, target.negated(), monitor, counts)).negated()


def _by_shift_invert(route: Route) -> Outcome:
    return _proved(route, route.factorised(None))


def _proved(route: Route, method: Method) -> Outcome:
    """Converge, count, and go on with whatever the count finds lacking."""
    monitor = route.monitor
    prover = Prover(route.problem, route.target, monitor.options)
    best: Outcome | None = None  # Converged, and not known to lack a state.
    for _ in range(_ROUNDS):
        while not (findings := method.converge()):
            method = route.after(method)
        outcome = findings.outcome
        if isinstance(method, Direct):
            return outcome
        if outcome.stop:
            # Rounding errors that blur the levels may also have moved them out of an interval.
            is_void = best and outcome.stop is Stop.ROUNDING and not len(best.values)
            return best if best and not is_void else _salvaged(route, prover, findings)
        if monitor.options.prove is False:
            return outcome
        verdict = prover.examine(findings)
        unknown = verdict.status is Status.UNKNOWN or _is_too_dear(verdict, method, prover)
        if verdict.status is Status.PROVED or (unknown and not _may_sharpen(route, method, prover)):
            return outcome._replace(complete=not unknown)
        best = None if verdict.status is Status.LACKING else outcome
        monitor.reset_patience()
        if monitor.exhausted():
            break
        has_no_lead = unknown or (verdict.status is Status.LACKING and verdict.starts is None)
        if has_no_lead and not isinstance(method, ShiftInvert):
            method = route.factorised(method)
            if method.follows(verdict.pairs):
                continue
        if isinstance(method, Search) and verdict.suspects is not None:
            method.enrich(verdict.suspects, verdict.energy)
        method.follow(verdict.pairs, verdict.starts)
    return best or outcome._replace(stop=monitor.exhausted() or Stop.MISSED_STATES)


def _is_too_dear(verdict: Verdict, method: Method, prover: Prover) -> bool:
    """Whether to drop a mere suspicion, which would take several steps with more pairs."""
    if verdict.status is not Status.SUSPECTED or not isinstance(method, Search):
        return False
    return _STEPS_OF_A_PURSUIT * method.work_to_follow(verdict.pairs) > prover.budget.comparison


def _may_sharpen(route: Route, method: Method, prover: Prover) -> bool:
    """Whether shift-invert, whose pairs are far more accurate, is worth a try for the proof."""
    if isinstance(method, ShiftInvert) or not (route.problem.mass_floor and route.may_factorise()):
        return False
    return estimated_work(route.problem) <= prover.budget.factorisation


def _salvaged(route: Route, prover: Prover, findings: Findings) -> Outcome:
    """Keep wanted pairs that have converged, if only the guards have stalled."""
    outcome, options = findings.outcome, route.monitor.options
    has_all = len(outcome.values) >= route.target.k and outcome.stop is not Stop.ROUNDING
    if not (has_all and outcome.meets(route.problem, options.tol)):
        return outcome
    status = Status.UNKNOWN if options.prove is False else prover.examine(findings).status
    # An empty interval, or one cut short by a limit, shows nothing without a count.
    plausible = route.target.k or (len(outcome.values) and outcome.stop is Stop.STAGNATION)
    if status is Status.PROVED or (status not in (Status.LACKING, Status.LIKELY) and plausible):
        return outcome._replace(stop=None, complete=status is Status.PROVED)
    return outcome
