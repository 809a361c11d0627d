"""The checks of the operators and vectors that a solver is given."""

from typing import Any

import numpy as np

from ._counting.definite import definite_share
from ._pencil.exchange import Exchange, read_exchange
from ._pencil.hermitian import hermitian_terms, marginal_terms, separable_mass
from ._pencil.problem import Problem
from ._pencil.rewrites import advising
from ._pencil.symmetry import require_symmetry, shared_in_groups
from ._results.result import EigenResult
from ._tensors import factors as _factors
from ._tensors.kron_operator import KronOperator
from ._tensors.lowrank import BlockLowRank
from ._tensors.same_grids import warn_of_different_grids
from ._tensors.translation import Term
from ._tensors.walls import united


def read_problem(A: Any, M: Any = None, exchange: Any = None) -> Problem:
    """Check a pencil once, and keep it with the operator for later solves."""
    _require_operator("A", A)
    M, symmetry = A.mass if M is None else M, read_exchange(exchange, A.dims)
    known_mass, problem = A._cache.get(("problem", symmetry), (None, None))
    if problem is None or known_mass is not M:
        with advising(A, M, lambda: _checked(M, A, symmetry)):
            problem = _checked(A, M, symmetry)
        require_symmetry(problem)
        A._cache["problem", symmetry] = M, problem
    assert isinstance(problem, Problem)
    return problem


def require_room_for(k: int, problem: Problem, max_rank: int | None) -> int:
    """Return how many vectors fit within the rank limit, which must be at least k."""
    room = problem.exchange.dimension([min(size, max_rank or size) for size in problem.dims])
    if room < k:
        raise ValueError(f"max_rank={max_rank} leaves room for {room} vector(s), but k is {k}")
    return min(room, problem.size)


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
        return Problem(A.dims, A.dtype, terms, A._grids, exchange=exchange, free=A._free)
    _require_operator("M", M)
    if M.dims != A.dims:
        raise ValueError(f"M has dims {M.dims}, but A has {A.dims}")
    warn_of_different_grids("A and M", A.axes, M.axes)
    mass = hermitian_terms("M", M)
    separable = separable_mass([*mass, *marginal_terms(M._grids)], A.dims)
    metric, share = shared_in_groups(separable, exchange, A.dims), 1.0
    if len(mass) > 1 or M._grids or not all(map(_factors.equal, metric, separable)):
        share = definite_share(
            Problem(M.dims, M.dtype, mass, M._grids, [Term(1.0, tuple(metric))], metric)
        )
    dtype = np.result_type(A.dtype, M.dtype)
    free = united(A._free, M._free)
    return Problem(A.dims, dtype, terms, A._grids, mass, metric, share, exchange, free, M._grids)


def _require_operator(name: str, given: Any) -> None:
    if not isinstance(given, KronOperator):
        raise TypeError(
            f"{name} must be a KronOperator, not {type(given).__name__}. Give the factors instead "
            "of the assembled matrix: for kron(Kx, I) + kron(I, Ky), write "
            "KronOperator([(Kx, None), (None, Ky)])."
        )
