"""The checks of the operators and vectors that a solver is given."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ._base.types import Dims
from ._counting.definite import definite_share
from ._pencil.exchange import Exchange, read_exchange
from ._pencil.hermitian import hermitian_terms, separable_mass
from ._pencil.problem import Problem
from ._results.result import EigenResult
from ._tensors import factors as _factors
from ._tensors.factors import Factor
from ._tensors.kron_operator import KronOperator, warn_of_different_grids
from ._tensors.lowrank import BlockLowRank
from ._tensors.translation import Term

_TEST_RANK, _ASYMMETRY = 2, 1e-7
"""A few low vectors test a symmetry. A compressed potential breaks it by far less than this."""


def read_problem(A: Any, M: Any = None, exchange: Any = None) -> Problem:
    """Check a pencil once, and keep it with the operator for later solves."""
    _require_operator("A", A)
    M, symmetry = A.mass if M is None else M, read_exchange(exchange, A.dims)
    known_mass, problem = A._cache.get(("problem", symmetry), (None, None))
    if problem is None or known_mass is not M:
        problem = _checked(A, M, symmetry)
        _require_symmetry(problem)
        A._cache["problem", symmetry] = M, problem
    assert isinstance(problem, Problem)
    return problem


def require_two_axes(what: str, problem: Problem, remedy: str) -> None:
    if len(problem.dims) != 2:
        raise ValueError(f"{what} works on two axes, but A has {len(problem.dims)}. {remedy}")


def read_block(name: str, given: Any, problem: Problem) -> BlockLowRank:
    """Take a result, a block or full vectors, such as `v0`."""
    block = given.eigenvectors if isinstance(given, EigenResult) else given
    if not isinstance(block, BlockLowRank):
        try:
            return BlockLowRank.from_array(block, problem.dims)
        except (TypeError, ValueError) as error:
            raise type(error)(
                f"{name} must be a result, a BlockLowRank or vectors: {error}"
            ) from None
    if block.dims != problem.dims:
        raise ValueError(f"{name} has dims {block.dims}, but the operator has {problem.dims}")
    if not all(np.isfinite(part).all() for part in block._parts):
        raise ValueError(f"{name} contains NaN or infinity")
    return block


def read_start(v0: Any, problem: Problem) -> BlockLowRank | None:
    """Take `v0`. For a real problem, complex vectors give their real and imaginary parts."""
    if v0 is None:
        return None
    start = read_block("v0", v0, problem)._spanning(problem.dtype)
    return start if start.core.any() else None


def _checked(A: KronOperator, M: Any, exchange: Exchange) -> Problem:
    terms = hermitian_terms("A", A)
    if M is None:
        return Problem(A.dims, A.dtype, terms, A._grids, exchange=exchange)
    _require_operator("M", M)
    if M.dims != A.dims:
        raise ValueError(f"M has dims {M.dims}, but A has {A.dims}")
    warn_of_different_grids("A and M", A.axes, M.axes)
    mass = hermitian_terms("M", M._derived(M._all_terms(), (), M))
    separable = separable_mass(mass, A.dims)
    metric, share = _shared_in_groups(separable, exchange, A.dims), 1.0
    if len(mass) > 1 or not all(map(_factors.equal, metric, separable)):
        share = definite_share(
            Problem(M.dims, M.dtype, mass, (), [Term(1.0, tuple(metric))], metric)
        )
    dtype = np.result_type(A.dtype, M.dtype)
    return Problem(A.dims, dtype, terms, A._grids, mass, metric, share, exchange)


def _shared_in_groups(metric: Sequence[Factor], exchange: Exchange, dims: Dims) -> list[Factor]:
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


def _require_symmetry(problem: Problem) -> None:
    """Refuse a pencil that a swap changes. What slips through still shows in the true residuals."""
    rng = np.random.default_rng(0)
    for _, axes in problem.exchange.groups:
        field = problem.mean_field
        columns = [
            np.hstack([field.modes[a] for a in axes]) if axis in axes else field.modes[axis]
            for axis in problem.axes
        ]
        factors = [own @ rng.standard_normal((own.shape[1], _TEST_RANK)) for own in columns]
        factors = [factors[axes[0] if axis in axes else axis] for axis in problem.axes]
        X = BlockLowRank._of(factors, rng.standard_normal((_TEST_RANK,) * (len(factors) + 1)))
        a, m = problem.gram(X), problem.gram(X, 0, 1)
        energy = max(field.spacing, problem.box_energy)
        allowed = (
            abs(m).max() * _ASYMMETRY,
            _ASYMMETRY * abs(a).max()
            + abs(m).max() * (_ASYMMETRY * energy + problem.rounding(np.zeros(0))),
        )
        for axis in axes[1:]:
            swapped = X._with_core(X.core.swapaxes(axes[0] + 1, axis + 1))
            defects = abs(problem.gram(swapped, 0, 1) - m), abs(problem.gram(swapped) - a)
            for name, defect, limit in zip("MA", defects, allowed, strict=True):
                if defect.max() > limit:
                    raise ValueError(
                        f"exchange swaps the axes {axes[0]} and {axis}, but that changes {name}: "
                        "the particles are not identical"
                    )


def _require_operator(name: str, given: Any) -> None:
    if not isinstance(given, KronOperator):
        raise TypeError(
            f"{name} must be a KronOperator, not {type(given).__name__}. Give the factors instead "
            "of the assembled matrix: for kron(Kx, I) + kron(I, Ky), write "
            "KronOperator([(Kx, None), (None, Ky)])."
        )
