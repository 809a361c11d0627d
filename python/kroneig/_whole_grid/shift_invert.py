"""Shift-invert on a sparse factorisation, for walls, rough potentials and interior targets."""

import math
from collections.abc import Sequence

import numpy as np

from .._base.limits import require_memory
from .._base.types import EPS, TINY, Array
from .._pencil.problem import HARMLESS, LEAST_SHIFT, Problem
from .._pencil.targets import LEAST_GUARDS, Target, guards_for, settled_window, shift_distance
from .._pencil.tolerances import FIRST_SAFETY
from .._running.monitor import Findings, Monitor, Stop
from .._tensors.lowrank import BlockLowRank
from .factorisation import SingularError, SparseLU, inverse_from_below, inverse_near
from .full_grid import encloses, grid_findings, widened
from .krylov import BlockLanczos, Pairs, Pencil
from .warm_up import warm_up

_STEPS = 5
_GOOD_GAIN = 30
"""A round of so many steps that gains less than this needs a nearer shift, or more pairs."""

_FAR = 2
"""A shift is moved if it lies this many times the spread of the values below them."""

_MOST_MOVES = 4
"""Each move of a far shift gains a large factor, and the block can go on moving it."""

_ROUGHNESS = 3
"""The values handed over are too high, so the shift starts so much further down."""

_PART_OF_THE_REACH = 0.0137
"""A shift that has hit an eigenvalue moves by this: the same pairs stay the nearest."""

_DAMPED = 100
"""The inverse damps a locked pair that is this many times as far from the shift as the next one."""

_ASIDE = 1e-3
"""The part of the scale by which the shift avoids the centre, which may be an eigenvalue."""

_NEIGHBOURS = 3
"""The spacing of the levels at a pair is that to its neighbours up to this many places away."""

_RESOLVED = 1e3 * EPS
"""A shift must move by this part of the entries, or their rounding hides it."""

_USUAL_FLOOR = 1e4 * EPS
"""Rounding within this part of the entries off the walls is not the walls' doing."""


class ShiftInvert:
    """Follows all pairs from the lowest up, or else those around the centre of the target.

    From below, levels of very different size are found in turn, each group at a shift of its own.
    """

    VECTORS_PER_PAIR = 30  # Five blocks each of the basis, its masses and its images, and copies.

    def __init__(
        self,
        problem: Problem,
        target: Target,
        monitor: Monitor,
        from_below: bool,
        count: int,
        values: Array,
        X: BlockLowRank | None,
    ) -> None:
        self.problem, self.target, self.monitor = problem, target, monitor
        self.from_below, self.tol = from_below, monitor.options.tol
        self.count = len(values)
        self.follow(count, None)
        self.pencil = Pencil(*problem.assembled(), problem.has_mass)
        nothing = np.zeros(0)
        rows = np.zeros((0, problem.size), problem.dtype)
        self.locked = self.pairs = Pairs(nothing, rows, nothing, nothing, nothing)
        self.lanczos: BlockLanczos
        if not from_below:
            self._shift_to_centre(_aside(problem, target.centre))
        elif not problem.has_walls_across_axes:
            values = values if len(values) else np.array([problem.mean_field.bottom])
            self._shift_below(values[0], _ROUGHNESS * shift_distance(values, problem.margin))
        else:
            self._shift_below(self._least_potential(), problem.box_energy)
        self.starts = rows if X is None else problem.to_unknowns(X.toarray().T)
        monitor.method = "full grid"
        monitor.reset_patience()
        self._warm_up()

    def converge(self) -> Findings:
        done, stop = False, None
        while not (done or stop):
            before = self.worst
            converged = self._improve()
            enclosed = self._encloses()
            done = enclosed and (converged or self._only_rounding_is_left())
            done |= converged and not self.problem.has_walls and self._rounding_blurs_the_levels()
            stop = None if done else self.monitor.exhausted()
            if not (done or stop):
                self._adapt(converged, enclosed, slow=self.worst > before / _GOOD_GAIN)
        return self._findings(Stop.ROUNDING if self._rounding_blurs_the_levels() else stop)

    def follow(self, count: int, starts: BlockLowRank | None) -> None:
        """Go on with at least `count` pairs. New random vectors reach whatever was lacking."""
        self.count = min(max(self.count, self._with_guards(count)), self.problem.size)
        self.lacks, self.worst = True, math.inf
        require_memory(
            self.VECTORS_PER_PAIR * self.problem.dtype.itemsize * self.count * self.problem.size,
            f"following {self.count:,} eigenpairs on the whole grid",
            "Ask for fewer.",
        )

    def follows(self, count: int) -> bool:
        """Whether the start vectors are sound, and as many as a count has asked for."""
        return not self.lacks and self.count >= count

    @property
    def _known(self) -> Pairs:
        return self.locked.joined(self.pairs)

    @property
    def _values(self) -> Array:
        return np.concatenate([self.locked.values, self.pairs.values])

    def _warm_up(self) -> None:
        """Spare the block most of its steps, and move a shift that proves too far or too near."""
        for _ in range(_MOST_MOVES):
            found = warm_up(self.lanczos, self.from_below, self._goals, self.monitor.options.rng)
            if found.is_far:
                self._shift_below(found.values.min(), np.ptp(found.values))
            elif found.too_near and not self.problem.has_walls:
                self._shift_to_centre(_PART_OF_THE_REACH * found.too_near)
            else:
                break
        if found.settled:
            self.count, self.starts, self.lacks = len(found.values), found.rows, False
        else:
            self.starts = np.concatenate([found.rows, self.starts])

    def _goals(self, values: Array) -> tuple[Array, int]:
        """Return the `Tolerances` of a warm-up."""
        ascending = np.sort(values)
        window = settled_window(self.problem, self.target, self.tol, ascending)
        inside = window.wanted.stop - (0 if self.from_below else window.wanted.start)
        count = min(self._with_guards(max(inside, self.target.k)), self.problem.size)
        followed = np.sort(values[:count])
        goals = np.interp(values[:count], followed, self._asked(followed, followed))
        return np.pad(goals, (0, count - len(goals)), "minimum"), inside

    def _with_guards(self, count: int) -> int:
        return count + guards_for(count) * (1 if self.from_below else 2)

    def _improve(self) -> bool:
        """Take a round of steps, and return whether all pairs have converged."""
        problem, count = self.problem, max(self.count - len(self.locked.values), 1)
        self._replenish(count)
        for _ in range(_STEPS):
            self.pairs = self.lanczos.step(count, self.from_below)
            excess = self.pairs.residuals / self._tolerances()
            if (excess <= 1).all() and not self.lacks:
                break
        self.lacks = False
        values, residuals = self._values, np.r_[self.locked.residuals, self.pairs.residuals]
        wanted = settled_window(problem, self.target, self.tol, values).wanted
        self.worst = float(excess.max() * self._tolerances().min())
        self.monitor.record(values[wanted], residuals[wanted], problem.dims, self.worst)
        return bool((excess <= 1).all())

    def _replenish(self, count: int) -> None:
        """Add the vectors handed over, and random ones if the block is short or lacks a state."""
        short = (
            count - len(self.starts) - (len(self.pairs.values) if self.lanczos.basis.size else 0)
        )
        shape = max(short, guards_for(count) * self.lacks), self.problem.size
        self.lanczos.add(self.starts)
        self.lanczos.add(self.monitor.options.rng.standard_normal(shape))
        self.starts = self.starts[:0]

    def _tolerances(self) -> Array:
        floors = np.maximum(self.pairs.floors, TINY)
        if self.lanczos.out_of_range:  # They will be locked, and pass on their errors.
            return floors
        return np.asarray(np.maximum(self._asked(self._values, self.pairs.values), floors))

    def _asked(self, values: Array, own: Array) -> Array:
        """Return the residuals that some of the ascending values should reach."""
        window = settled_window(self.problem, self.target, self.tol, values)
        scale = self.problem.scale(values[window.wanted])
        # Walls spoil the mean field, on which the scale rests.
        scales = np.minimum(scale, _spacings(own)) if self.problem.has_walls else scale
        guarded = self.problem.guard_accuracy * window.distances(own)
        return np.asarray(np.maximum(FIRST_SAFETY * self.tol * scales, guarded))

    def _encloses(self) -> bool:
        values = self._values
        window = settled_window(self.problem, self.target, self.tol, values)
        inside = window.wanted.stop - (0 if self.from_below else window.wanted.start)
        return encloses(max(inside, self.target.k), len(values), self.problem.size)

    def _only_rounding_is_left(self) -> bool:
        return self.monitor.idle > 1 and self._findings(None).outcome.meets(self.problem, self.tol)

    def _rounding_blurs_the_levels(self) -> bool:
        """Whether a wanted state lives on huge entries that cancel, as on a very stiff spring."""
        problem, known = self.problem, self._known
        window = settled_window(problem, self.target, self.tol, known.values)
        if not problem.has_walls:
            rivals = problem.rivals(problem.scale(known.values[window.wanted]), known.values)
            errors = np.minimum(known.floors, known.residuals)
            return bool((errors > np.maximum(rivals, window.distances(known.values))).any())
        usual = _USUAL_FLOOR * (problem.soft_radius + abs(known.values))
        harmless = max(self.tol, HARMLESS) * _spacings(known.values)
        return bool((known.floors > np.maximum(usual, harmless))[window.wanted].any())

    def _adapt(self, converged: bool, enclosed: bool, slow: bool) -> None:
        values, shift = self.pairs.values, self.lanczos.shift
        spread = np.ptp(values) + self.pairs.residuals[0] + self.pairs.floors[0]
        if self.lanczos.out_of_range:
            if converged or self.monitor.idle:
                self._lock()
        elif self.from_below and not converged and values[0] - shift > _FAR * spread:
            self._shift_below(values[0], spread)
            self.starts = self.pairs.rows
        elif slow or not enclosed:
            self.count = widened(self.count, self.target, enclosed, self.problem.size)
            if not enclosed:
                self.monitor.reset_patience()

    def _lock(self) -> None:
        """Keep the pairs that this shift reaches, and go on to those beyond them."""
        self.locked, old = self._known, self.lanczos
        self.pairs = self.pairs.only(slice(0))
        self.count = min(max(self.count, len(self.locked.values) + LEAST_GUARDS), self.problem.size)
        rows = self.locked.rows
        self.lanczos = BlockLanczos(self.pencil, old.shift, old.inverse, rows, rows)
        self.monitor.reset_patience()

    def _shift_below(self, value: float, step: float) -> None:
        pencil, locked = self.pencil, self.locked
        step = max(step, _RESOLVED * abs(value), LEAST_SHIFT)
        shift, inverse = inverse_from_below(pencil.a, pencil.m, value, step, len(locked.values))
        undamped = abs(locked.values - shift) < _DAMPED * (value - shift)
        self.lanczos = BlockLanczos(pencil, shift, inverse, locked.rows, locked.rows[undamped])

    def _shift_to_centre(self, aside: float) -> None:
        shift, inverse = inverse_near(self.pencil.a, self.pencil.m, self.target.centre, aside)
        self.lanczos = BlockLanczos(self.pencil, shift, inverse, self.locked.rows, self.locked.rows)

    def _least_potential(self) -> float:
        """Guess a value just under the spectrum: the row sums of a stencil vanish."""
        a, m = self.pencil.a, self.pencil.m
        sums = a.sum(axis=1).real / abs(m).sum(axis=1)
        return float(min(sums.min(), (a.diagonal() / m.diagonal()).real.min()))

    def _findings(self, stop: Stop | None) -> Findings:
        values, rows, residuals, _, lengths = self._known
        wanted = settled_window(self.problem, self.target, self.tol, values).wanted
        findings = grid_findings(self.problem, values, rows, residuals * lengths, wanted, stop)
        return findings if self.from_below else findings._replace(ceilings=None)


def _spacings(values: Array) -> Array:
    padded = np.pad(values, _NEIGHBOURS, "edge")
    return np.asarray(padded[2 * _NEIGHBOURS :] - padded[: -2 * _NEIGHBOURS])


def pivots_below(problem: Problem, energies: Sequence[float]) -> list[int]:
    """Estimate the number of eigenvalues below each energy, where no mean field can."""
    counts = {-math.inf: 0, math.inf: problem.size}
    for energy in set(energies) - set(counts):
        a, m = problem.assembled()
        try:
            factors = SparseLU(a - (energy + _aside(problem, energy)) * m, pivoting=0)
            counts[energy] = factors.negative_pivots() or 0
        except SingularError:
            counts[energy] = 0
    return [counts[energy] for energy in energies]


def _aside(problem: Problem, energy: float) -> float:
    scale = problem.scale(np.array([energy]))
    hidden = min(_RESOLVED * problem.soft_radius, problem.blur(scale)) + _RESOLVED * abs(energy)
    return max(_ASIDE * min(scale, problem.box_energy), hidden)
