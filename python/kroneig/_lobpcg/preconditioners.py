"""LOBPCG's preconditioners. Each turns gradients at some Ritz values into search directions."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._base.types import Array
from .._inputs import read_block, read_problem
from .._linear.adi import CLEARANCE, SeparableModel, with_own_metric
from .._pencil.problem import Problem
from .._tensors.kron_operator import KronOperator
from .._tensors.lowrank import BlockLowRank
from .._whole_grid.factorisation import (
    PIVOTING,
    Action,
    SparseLU,
    can_factorise,
    inverse_from_below,
)

Preconditioner = Callable[[BlockLowRank, Array, float], list[BlockLowRank]]
"""Takes gradients, their Ritz values and the relative error that truncation may make."""

_LARGEST_GRID = 300_000
"""The most unknowns for a factorisation, whose cost and whole-grid vectors outgrow low rank."""
_GRID_VECTORS = 30
"""An allowance of memory beside the factors, in whole grids for each vector of the block."""
_OCTAVES_PER_SHIFT = 2
"""Depths below the bottom within a factor of 4 share a shift, since each takes a run of ADI."""
_LEAST_WIDTH = 1e-2
"""The least width of the folded peak, as a part of the height: it bounds the gain at sigma."""
_LEAST_OFFSET = 1e-2
"""A factorised shift keeps this part of the margin from the values, or it might be singular."""
_POLE_HEIGHT = 0.3
"""The pole's distance from sigma, as a part of the farthest value's: less favours the nearest."""


def read_preconditioner(
    given: Any, problem: Problem, sigma: float | None, count: int, steps: int | None
) -> Preconditioner:
    """Return the preconditioner for a block of `count` vectors."""
    if given is None:
        model = SeparableModel(problem)
        return (
            _shifted(model, count, steps) if sigma is None else _folded(model, sigma, count, steps)
        )
    if isinstance(given, KronOperator):
        return _inverse_of(given, problem, steps)
    if not callable(given):
        raise TypeError(
            f"preconditioner must be a KronOperator or a function, not {type(given).__name__}"
        )
    return lambda G, _, __: [_checked_directions(given(G), len(G), problem)]


def _shifted(model: SeparableModel, count: int, steps: int | None) -> Preconditioner:
    """Imitate ``|A - value M|⁻¹``, without its poles. Values of like depth share their shift."""
    height, bottom = model.height(count + 1), model.field.bottom

    def solve(R: BlockLowRank, centre: float, error: float) -> BlockLowRank:
        def gain(levels: Array) -> Array:
            return 1 / np.maximum(abs(levels - centre), CLEARANCE * height)

        adi = model.corrected_adi(min(centre, bottom - CLEARANCE * height), height, gain, steps)
        return BlockLowRank._wrap(adi.solve(R._parts, error, max(R.dims)))

    def apply(R: BlockLowRank, values: Array, error: float) -> list[BlockLowRank]:
        values = np.minimum(values, bottom + height)
        depths = np.log2(np.maximum((bottom - values) / height, 1)) // _OCTAVES_PER_SHIFT
        groups = (depths == depth for depth in np.unique(depths))
        return [solve(R[group], values[group].mean(), error) for group in groups]

    return apply


def coarse_guess(problem: Problem, sigma: float, count: int) -> BlockLowRank:
    """Return the preconditioner's own eigenvectors nearest to `sigma`."""
    model = SeparableModel(problem)
    reach, nearest = _coarse_neighbours(model, sigma, count)
    return model.coarse_vectors(reach, nearest)


def _coarse_neighbours(model: SeparableModel, sigma: float, count: int) -> tuple[float, Array]:
    reach = max(sigma - model.field.bottom, 0) + model.height(count + 1)
    return reach, np.argsort(abs(model.coarse_values(reach) - sigma), kind="stable")[:count]


def _folded(model: SeparableModel, sigma: float, count: int, steps: int | None) -> Preconditioner:
    """Imitate ``|A - sigma M|⁻¹ M |A - sigma M|⁻¹``, without its poles."""
    height, bottom = model.height(count + 1), model.field.bottom
    reach, nearest = _coarse_neighbours(model, sigma, count + 1)
    width = max(abs(model.coarse_values(reach)[nearest[-1]] - sigma), _LEAST_WIDTH * height)
    adi = model.corrected_adi(
        min(sigma, bottom - CLEARANCE * height),
        reach,
        lambda levels: 1 / np.hypot(levels - sigma, width),
        steps,
    )

    def apply(G: BlockLowRank, _: Array, error: float) -> list[BlockLowRank]:
        half = adi.solve(G._parts, error, max(G.dims))
        weighted = model.problem.pencil.image(half, 0, np.ones(len(G))).assemble()
        return [BlockLowRank._wrap(adi.solve(weighted, error, max(G.dims)))]

    return apply


def suits_factorisation(problem: Problem, count: int) -> bool:
    return problem.size <= _LARGEST_GRID and can_factorise(problem, _GRID_VECTORS * count)


def factorised(problem: Problem, sigma: float | None, values: Array) -> Preconditioner:
    """Return exact solves on the whole grid, for a pencil that no Kronecker sum resembles."""
    a, m = problem.assembled()
    floor = _LEAST_OFFSET * problem.margin + problem.rounding(values)
    if sigma is None:
        inverse = inverse_from_below(a, m, values[0], float(np.ptp(values)) + floor)[1]
    else:
        pole = complex(sigma, _POLE_HEIGHT * abs(values - sigma).max() + floor)
        inverse = _folded_inverse(a, m, pole)

    def apply(G: BlockLowRank, _: Array, error: float) -> list[BlockLowRank]:
        grids = inverse(G.toarray().T).reshape(len(G), *G.dims)
        expansion = problem.kernels.Expansion.of_grids(grids)
        return [BlockLowRank._wrap(expansion.truncate(error, normalise=True)[0])]

    return apply


def _folded_inverse(a: Any, m: Any, pole: complex) -> Action:
    above = SparseLU(a - pole * m, PIVOTING).solve
    if a.dtype.kind != "c":
        return lambda rows: above(rows).imag
    below = SparseLU(a - pole.conjugate() * m, PIVOTING).solve
    return lambda rows: above(rows) - below(rows)


def _inverse_of(operator: KronOperator, problem: Problem, steps: int | None) -> Preconditioner:
    if operator.dims != problem.dims:
        raise ValueError(f"preconditioner has dims {operator.dims}, but A has {problem.dims}")
    try:
        own = read_problem(operator)
    except ValueError as error:
        raise ValueError(f"preconditioner is not usable: {error}") from None
    if own.dtype.kind == "c" and problem.dtype.kind != "c":
        raise ValueError("preconditioner must be real, since A and M are")
    model = SeparableModel(with_own_metric(own))
    if not model.field.bottom > 0:
        raise ValueError("preconditioner must be positive definite")
    adi = model.adi(0j if problem.dtype.kind == "c" else 0.0, steps)
    return lambda G, _, error: [BlockLowRank._wrap(adi.solve(G._parts, error, max(G.dims)))]


def _checked_directions(given: Any, count: int, problem: Problem) -> BlockLowRank:
    W = read_block("the result of preconditioner", given, problem)
    if len(W) != count or not np.can_cast(W.dtype, problem.dtype):
        raise ValueError(
            f"preconditioner must return {count} vector(s) of {problem.dtype}, "
            f"not {len(W)} of {W.dtype}"
        )
    return W
