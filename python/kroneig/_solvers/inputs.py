"""The arguments that all solvers share, checked in one way."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .. import _checks
from .._compile import Term
from .._lowrank import BlockLowRank
from .._operator import KronOperator
from .._result import EigenResult, Step
from .hermitian import hermitian_terms, separable_mass
from .problem import IDENTITY, Problem

DEFAULT_TOL = 1e-7


@dataclass(frozen=True)
class Options:
    """The shared options; None stands for the solver's own default."""

    tol: float
    maxiter: int | None
    max_rank: int | None
    rng: np.random.Generator
    threads: int | None
    progress: bool
    callback: Callable[[Step], object] | None
    strict: bool

    def unlimited(self) -> "Options":
        """Return the options for a silent side computation, to which the limits do not apply."""
        return replace(self, maxiter=None, max_rank=None, progress=False, callback=None)

    def seed(self) -> int:
        """Draw a seed for the kernels."""
        return int(self.rng.integers(2**63))


def read_options(
    tol: Any = DEFAULT_TOL,
    maxiter: Any = None,
    max_rank: Any = None,
    rng: Any = None,
    threads: Any = None,
    progress: Any = False,
    callback: Any = None,
    strict: Any = True,
) -> Options:
    def limit(name: str, value: Any) -> int | None:
        return None if value is None else min(_checks.integer(name, value, 1), 2**30)

    if callback is not None and not callable(callback):
        raise TypeError(f"callback must be a function of one step, not {callback!r}")
    return Options(
        DEFAULT_TOL if tol is None else _checks.real_number("tol", tol, 0),
        limit("maxiter", maxiter),
        limit("max_rank", max_rank),
        _checks.generator(0 if rng is None else rng),
        limit("threads", threads),
        bool(progress),
        callback,
        bool(strict),
    )


def read_problem(A: Any, M: Any = None) -> Problem:
    """Check a pencil once, and keep it with the operator for later solves."""
    _require_operator("A", A)
    M = A.mass if M is None else M
    known_mass, problem = A._cache.get("problem", (None, None))
    if problem is None or known_mass is not M:
        problem = _checked(A, M)
        A._cache["problem"] = M, problem
    assert isinstance(problem, Problem)
    return problem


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


def _checked(A: KronOperator, M: Any) -> Problem:
    terms = hermitian_terms("A", A)
    if M is None:
        return Problem(A.dims, A.dtype, terms, A._grids, IDENTITY, axes=A.axes)
    _require_operator("M", M)
    if M.dims != A.dims:
        raise ValueError(f"M has dims {M.dims}, but A has {A.dims}")
    mass = hermitian_terms("M", M._derived(M._all_terms(), (), M))
    metric = separable_mass(mass, A.dims)
    if len(mass) > 1:
        from .audit import require_definite  # It is a solver, and so builds on this module.

        require_definite(Problem(M.dims, M.dtype, mass, (), [Term(1.0, metric)], metric))
    dtype = np.result_type(A.dtype, M.dtype)
    return Problem(A.dims, dtype, terms, A._grids, mass, metric, A.axes)


def _require_operator(name: str, given: Any) -> None:
    if not isinstance(given, KronOperator):
        raise TypeError(
            f"{name} must be a KronOperator, not {type(given).__name__}. Give the factors instead "
            "of the assembled matrix: for kron(Kx, I) + kron(I, Ky), write "
            "KronOperator([(Kx, None), (None, Ky)])."
        )
