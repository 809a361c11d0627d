"""What a pencil must fulfil for its particles to be identical."""

from collections.abc import Sequence

import numpy as np

from .._base.types import Dims
from .._tensors import factors as _factors
from .._tensors.factors import Factor
from .._tensors.lowrank import BlockLowRank
from .exchange import Exchange
from .problem import Problem

_TEST_RANK, _ASYMMETRY = 2, 1e-7
"""A few low vectors test a symmetry. A compressed potential breaks it by far less than this."""


def shared_in_groups(metric: Sequence[Factor], exchange: Exchange, dims: Dims) -> list[Factor]:
    """Give the axes of a group one factor, and keep the size of the product."""
    shared = list(metric)
    for _, axes in exchange.groups:
        first = metric[axes[0]]
        if not all(_factors.equal(first, metric[axis]) for axis in axes):
            sizes = [_factors.diagonal(metric[axis], dims[axis]).real.mean() for axis in axes]
            scale = np.full(dims[axes[0]], np.exp(np.log(sizes).mean()) / sizes[0])
            first = _factors.canonical("M", _factors.product(scale, first))[0]
        for axis in axes:
            shared[axis] = first
    return shared


def require_symmetry(problem: Problem) -> None:
    """Refuse a pencil that a swap changes. What slips through shows in the true residuals."""
    for _, axes in problem.exchange.groups:
        X = _low_vectors(problem, axes)
        a, m = problem.gram(X), problem.gram(X, 0, 1)
        energy = max(problem.mean_field.spacing, problem.box_energy, abs(a).max() / abs(m).max())
        limits = _ASYMMETRY, _ASYMMETRY * energy + problem.rounding(np.zeros(0))
        for axis in axes[1:]:
            swapped = X._with_core(X.core.swapaxes(axes[0] + 1, axis + 1))
            defects = abs(problem.gram(swapped, 0, 1) - m), abs(problem.gram(swapped) - a)
            for name, defect, limit in zip("MA", defects, limits, strict=True):
                if defect.max() > limit * abs(m).max():
                    raise ValueError(
                        f"exchange swaps the axes {axes[0]} and {axis}, but that changes {name}: "
                        "the particles are not identical"
                    )


def _low_vectors(problem: Problem, group: Sequence[int]) -> BlockLowRank:
    """Return random mixes of the mean field's modes, with one factor for all axes of the group."""
    rng, modes = np.random.default_rng(0), list(problem.mean_field.modes)
    modes[group[0]] = np.hstack([modes[axis] for axis in group])
    mixes = [own @ rng.standard_normal((own.shape[1], _TEST_RANK)) for own in modes]
    factors = [mixes[group[0] if axis in group else axis] for axis in problem.axes]
    return BlockLowRank._of(factors, rng.standard_normal((_TEST_RANK,) * (len(factors) + 1)))
