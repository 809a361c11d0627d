"""Problems that are tiny, or of which a large part of the spectrum is wanted."""

import math

import numpy as np

from .._base.interruptible import interruptible
from .._base.limits import fits, require_memory
from .._base.phases import phase
from .._base.types import Array, Dims
from .._native import kernels
from .._pencil.problem import Problem
from .._pencil.targets import Target, settled_window
from .._running.monitor import Monitor, Outcome, Stop
from .._tensors.lowrank import BlockLowRank
from .._tensors.walls import block_with_exact_zeros

DENSE_SIZE_PER_PAIR = 5
"""With fewer unknowns than this for each pair, a search space would be most of the whole."""

_ALWAYS_DENSE = 256
"""Up to so many unknowns, an iteration has too little to save."""

_BEARABLE = 10_000
"""Some minutes. A larger dense solve is no alternative to anything."""

_LONG_SOLVE = 500
"""From this size on, a dense solve runs where Ctrl-C need not wait for it."""

_MATRICES = 7
"""The memory of a dense solve: the pencil, its reduced form, the vectors and the workspace."""

_IDENTITY_OVERHEAD = 4
"""An identity as a factor may be so many times the size of the vectors; it saves an SVD."""


def suits_dense(problem: Problem, count: float = 0) -> bool:
    """Whether a dense solve beats iterating on `count` vectors."""
    return problem.size <= max(_ALWAYS_DENSE, DENSE_SIZE_PER_PAIR * count)


def dense_fits(problem: Problem) -> bool:
    return problem.size <= _BEARABLE and fits(_MATRICES * problem.dtype.itemsize * problem.size**2)


def dense_pairs(problem: Problem, target: Target, monitor: Monitor) -> Outcome:
    """Solve the assembled pencil. It stops short if rounding may have moved a wanted level."""
    require_memory(
        _MATRICES * problem.dtype.itemsize * problem.size**2,
        f"so many eigenpairs call for a dense solve of size {problem.size:,}, which",
        "Ask for fewer.",
    )
    a, m = problem.assembled()
    values, vectors = dense_eigh(a.toarray(), m.toarray() if problem.has_mass else None)
    window = settled_window(problem, target, 0, values)
    errors = a @ vectors - (m @ vectors) * values
    errors = np.linalg.norm(vectors.conj().T @ errors if problem.has_mass else errors, axis=0)
    # In the basis of the vectors, errors under this leave as many values on each side of an end.
    near = errors * math.sqrt(len(values)) >= window.distances(values)
    near[window.wanted] = True
    sound = _outcome(problem, values[near], vectors.T[near]).meets(problem, monitor.options.tol)
    outcome = _outcome(problem, values[window.wanted], vectors.T[window.wanted])
    monitor.method = "dense"
    monitor.record(outcome.values, outcome.residuals, outcome.vectors.ranks)
    if not sound:
        return outcome._replace(stop=Stop.ROUNDING)
    return outcome._replace(complete=monitor.options.prove is not False)


def _outcome(problem: Problem, values: Array, rows: Array) -> Outcome:
    X = block_of_unknowns(problem, rows)
    return Outcome(values, X, problem.residual_norms(X, values))


def dense_eigh(a: Array, m: Array | None) -> tuple[Array, Array]:
    """Return all eigenpairs of a dense Hermitian pencil."""
    if len(a) < _LONG_SOLVE:
        return kernels(a).eigh(a, m)
    with phase(f"dense solve of {len(a):,} unknowns"):
        return interruptible(lambda: _lapack_eigh(a, m))


def _lapack_eigh(a: Array, m: Array | None) -> tuple[Array, Array]:
    # NumPy releases the GIL in these calls; scipy.linalg.eigh does not.
    if m is None:
        return np.linalg.eigh(a)
    inverse_root = np.linalg.inv(np.linalg.cholesky(m))
    values, vectors = np.linalg.eigh(inverse_root @ a @ inverse_root.conj().T)
    return values, inverse_root.conj().T @ vectors


def block_of_unknowns(problem: Problem, rows: Array) -> BlockLowRank:
    as_block = block_of_grids if problem.free is None else block_with_exact_zeros
    return as_block(problem.to_grids(rows), problem.dims)


def block_of_grids(rows: Array, dims: Dims) -> BlockLowRank:
    """Return full vectors as a block, exactly."""
    if max(dims) ** 2 > _IDENTITY_OVERHEAD * max(rows.size, _ALWAYS_DENSE**2):
        return BlockLowRank.from_array(rows.T, dims, 0)
    cores = np.ascontiguousarray(rows).reshape(len(rows), *dims)
    return BlockLowRank._of([np.eye(size) for size in dims], cores)
