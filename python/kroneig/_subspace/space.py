"""The growing product subspace. Its vectors are cores of shape (vectors, *ranks)."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from .._base.limits import fits
from .._base.types import Array, Dims
from .._pencil.problem import Problem
from .._running.monitor import Outcome, Stop
from .._running.options import Options
from .._tensors.cores import lengths, scaled
from .._tensors.lowrank import BlockLowRank

if TYPE_CHECKING:
    from .. import _core_baseline as core

NEARLY_COMPLETE = 0.6
"""A basis with this part of its axis saves little over the whole one, which needs no growth."""

_SHORT, _SHORTER = 32, 8
"""An axis of so few points, beside one so many times as long, would soon be whole anyway."""

INDEPENDENT = 1e-6
"""Relative to the longest: a shorter new direction is taken to lie in the basis already."""

CLEARLY_NEW = 1e-2
"""Beside better vectors, only modes that add this much are worth a larger rank."""

_MEAGRE = 0.3
"""A step that finds less than this part of the directions that it could take."""

_MIXES, _MIXES_WITH_TABLE = 4, 2
"""Mixes of the residuals that stand for them all; with a table each is costly, and two do."""

_GROWTH, _LEAST_GROWTH = 0.5, 6
"""New directions in a step, as a part of the rank: fewer steps against overshooting the need."""

_WEAKEST_DIRECTION = 1e-4
"""Relative to the strongest of a step: weaker directions are not worth their cost."""

_FIBRE_GROUP = 16
"""The sweeps solve this many fibres for the price of one."""

_OVERSAMPLING = 3
"""Fibres beyond the wanted directions, so that a random sketch catches the dominant ones."""

_SPARE_RANK, _BASIS_COPIES = 16, 3
"""For the memory of the next step: room for growth at low rank, and for work on the bases."""

_LARGE_CORE, _SMALL_STEP = 30_000, 2
"""A truncation costs about as much as a step, and finds little after steps so small."""

_VECTOR_WEIGHT = 100
"""However much a residual may change, truncation takes at most about one part in so many."""


class Space:
    """The span of ``U ⊗ V ⊗ ...``. The bases only grow, so older cores stay valid, padded."""

    def __init__(self, problem: Problem, options: Options) -> None:
        self.problem, self.options = problem, options
        self.limit = options.max_rank or max(problem.dims)
        self._last_step = math.inf
        self.clear()

    def clear(self) -> None:
        problem, seed = self.problem, self.options.seed()
        self._bases = problem.kernels.Subspace(problem.pencil, seed, problem.exchange.groups)

    @property
    def ranks(self) -> Dims:
        return tuple(self._bases.ranks)

    @property
    def complete(self) -> bool:
        return self.ranks == self.problem.dims

    @property
    def is_lean(self) -> bool:
        """Whether the core is large and grew in small steps, so that truncation would not pay."""
        return math.prod(self.ranks) > _LARGE_CORE and self._last_step <= _SMALL_STEP

    def extend(self, factors: Sequence[Array], relative: float = INDEPENDENT) -> None:
        """Add the dominant new directions of some columns on each axis, up to the rank limit."""
        self._bases.extend(list(factors), self.limit, relative)

    def absorb(self, X: BlockLowRank) -> Array:
        """Grow to hold a block, truncated if the rank limit demands it, and return its cores."""
        room = self.limit - max(self.ranks)
        if room > 0 or self.options.max_rank is None:
            binding = self.options.max_rank is not None and max(X.ranks) > room
            self._bases.absorb(list((X.truncate(0, room) if binding else X).factors))
        return self.coordinates(X)

    def coordinates(self, X: BlockLowRank) -> Array:
        """Return the cores of the orthogonal projection of a block."""
        return self._bases.coordinates(X._parts).reshape(len(X), *self.ranks)

    def bases(self) -> list[Array]:
        return list(map(self._bases.vectors, self.problem.axes))

    def no_cores(self) -> Array:
        return np.zeros((0, *self.ranks), self.problem.dtype)

    def block(self, cores: Array) -> BlockLowRank:
        return BlockLowRank._of(self.bases(), self.padded(cores))

    def padded(self, cores: Array) -> Array:
        if cores.shape[1:] == self.ranks:
            return cores
        wider = np.zeros((len(cores), *self.ranks), cores.dtype)
        wider[tuple(map(slice, cores.shape))] = cores
        return wider

    def flat(self, cores: Array) -> Array:
        """Return the cores as the kernels take them, one in each row."""
        return self.padded(cores).reshape(len(cores), math.prod(self.ranks))

    def project(self, cores: Array, change: float = 0, subsample: bool = False) -> "core.Projected":
        """Project the pencil, in coordinates that diagonalise the mean field of these vectors.

        Tables are much cheaper if the vectors will `change` by a small part only. With `subsample`
        they are also exact on these vectors, as a solve needs.
        """
        if not cores.any():  # Before a first solve, or after failed ones, there is no density.
            cores = np.ones((1, *self.ranks))
        return self.problem.kernels.Projected(self._bases, self.flat(cores), change, subsample)

    def cores(self, projected: "core.Projected", rows: Array) -> Array:
        return projected.to_cores(rows).reshape(len(rows), *self.ranks)

    def estimate(self, a: Array, m: Array, c: Array | None = None) -> Array:
        """Estimate the lengths of ``A a + M m + c`` on the whole grid, mostly to a factor of 2."""
        return self._bases.estimate(*self._residuals(a, m, c))

    def eigen_residuals(self, values: Array, cores: Array) -> Array:
        """Estimate ``‖r‖ / ‖M x‖`` for M-normalised vectors, for which ``‖M x‖ ≥ 1 / ‖x‖``."""
        estimates = self.estimate(cores, scaled(-values, cores))
        return estimates * lengths(cores) if self.problem.has_mass else estimates

    def grow(
        self,
        projected: "core.Projected",
        values: Array,
        a: Array,
        m: Array,
        c: Array | None = None,
        *,
        most: float | None = None,
        sketch_outside: bool = False,
    ) -> float:
        """Grow by the preconditioned residuals ``A a + M m + c``; return the length of what is new.

        Scale the residuals by their importance: a few random mixes stand for them all. `values`
        are their points in the spectrum. `sketch_outside` also sketches what lies outside several
        bases at once, which helps if plain steps stagnate.
        """
        wanted = [self._step(rank, most or math.inf) for rank in self.ranks]
        allowed = np.clip(self.limit - np.array(self.ranks), 0, wanted).tolist()
        self._last_step, parts = max(wanted), self._residuals(a, m, c)
        least = _MIXES_WITH_TABLE if self.problem.grids else _MIXES
        mixes = max(least, -(-max(wanted) * max(self.ranks) // math.prod(self.ranks)))
        if len(values) > mixes:
            mix = np.linalg.qr(self.options.rng.standard_normal((len(values), mixes)))[0].T
            mix *= math.sqrt(len(values) / mixes)
            product = self.problem.kernels.product
            parts = tuple(product(mix, part) if len(part) else part for part in parts)
            values = np.full(mixes, values.mean())
        field = self.problem.mean_field
        return self._bases.grow(
            projected,
            *parts,
            solvers=field.pencils,
            bottoms=[levels[0] for levels in field.levels],
            values=values,
            margin=self.problem.margin,
            most=allowed,
            most_fibres=[
                _FIBRE_GROUP * math.ceil((each + _OVERSAMPLING) / _FIBRE_GROUP) for each in wanted
            ],
            relative=_WEAKEST_DIRECTION,
            sketch_outside=sketch_outside,
            seed=self.options.seed(),
        )

    def grow_by_pairs(
        self,
        projected: "core.Projected",
        values: Array,
        cores: Array,
        tolerances: Array,
        *,
        most: float | None = None,
        sketch_outside: bool = False,
    ) -> float:
        """Grow by the residuals of Ritz pairs, each weighted by how small it must become."""
        weights = tolerances.min() / tolerances / lengths(cores)
        a = scaled(weights, cores)
        found = self.grow(
            projected, values, a, scaled(-values, a), most=most, sketch_outside=sketch_outside
        )
        self.complete_if_close()
        return found

    def fill_with_modes(self, before: Dims) -> None:
        """Make up a meagre step from these ranks with the next modes of the mean field.

        A polynomial coupling of oscillators raises one mode to the next, so that the residuals
        hold only one or two new directions, however many are lacking.
        """
        pencils, dims = self.problem.mean_field.pencils, self.problem.dims
        columns = [np.zeros((n, 0)) for n in dims]
        for axis, (old, now) in enumerate(zip(before, self.ranks, strict=True)):
            step, pencil = self._step(old, math.inf), pencils[axis]
            if now - old < _MEAGRE * step and now < dims[axis] and not pencil.shifts_are_costly:
                columns[axis] = pencil.modes(min(old + step, self.limit), self.options.seed())[1]
        if any(each.size for each in columns):
            self.extend(columns, CLEARLY_NEW)
            self.complete_if_close()

    def complete_if_close(self) -> None:
        """Give an axis its whole basis once it has most of it: further steps would cost more."""
        close = NEARLY_COMPLETE**self._per_axis
        self._complete([close * n < r for n, r in zip(self.problem.dims, self.ranks, strict=True)])

    def complete_short_axes(self) -> None:
        """Keep a spin or a few channels whole from the start."""
        dims = self.problem.dims
        self._complete([n <= min(_SHORT**self._per_axis, max(dims) / _SHORTER) for n in dims])

    def _complete(self, chosen: Sequence[bool]) -> None:
        missing = [
            np.eye(n, n if wanted and rank < n <= self.limit else 0)
            for wanted, n, rank in zip(chosen, self.problem.dims, self.ranks, strict=True)
        ]
        if any(columns.size for columns in missing):
            self._bases.absorb(missing)

    def obstacle(self, vectors: int) -> Stop | None:
        """Say what forbids another step of growth, if this many vectors must fit beside it."""
        ranks, dims = self.ranks, self.problem.dims
        if any(self.limit <= rank < n for rank, n in zip(ranks, dims, strict=True)):
            return Stop.RANK_LIMIT
        spare = _SPARE_RANK * self._per_axis**2
        grown = np.minimum([(1 + _GROWTH * self._per_axis) * r + spare for r in ranks], dims)
        entries = vectors * math.prod(grown) + _BASIS_COPIES * np.dot(grown, dims)
        return None if fits(self.problem.dtype.itemsize * entries) else Stop.MEMORY_LIMIT

    def compress(self, cores: Array, shifts: Array, allowed: Array) -> BlockLowRank:
        """Truncate as far as no ``(A - shift M) x`` changes by more than it is allowed."""
        if not len(cores):
            return self.block(cores).truncate()
        # Losing a whole eigenvector would change no residual, so the vectors count as well.
        scale = self.problem.scale(shifts.real) * self.problem.mass_norm
        scale = max(scale, _VECTOR_WEIGHT * allowed.max())
        return BlockLowRank._wrap(self._bases.compress(self.flat(cores), shifts, allowed, scale))

    def compress_pairs(self, values: Array, cores: Array, allowed: Array | float) -> BlockLowRank:
        """Truncate M-normalised Ritz vectors, adding at most `allowed` to each ``‖r‖ / ‖M x‖``."""
        return self.compress(cores, values, allowed / lengths(cores))

    def finished_pairs(self, values: Array, cores: Array, allowed: Array | float) -> Outcome:
        """Truncate likewise, restore the orthogonality, and compute the true residuals."""
        X = self.block(cores) if self.is_lean else self.compress_pairs(values, cores, allowed)
        rotated, X = self.problem.rayleigh_ritz(X)
        values, X = (rotated, X) if len(X) == len(cores) else (values, self.block(cores))
        return Outcome(values, X, self.problem.residual_norms(X, values))

    @property
    def _per_axis(self) -> float:
        """The constants are for two axes. More share the same growth of a core among them."""
        return min(2 / len(self.problem.dims), 1)

    def _step(self, rank: int, most: float) -> int:
        share = self._per_axis
        least = max(round(_LEAST_GROWTH * share**2), 1)
        return max(least, int(min(max(rank * _GROWTH, _LEAST_GROWTH), most) * share))

    def _residuals(self, a: Array, m: Array, c: Array | None) -> tuple[Array, ...]:
        return self.flat(a), self.flat(m), self.flat(a[:0] if c is None else c)
