"""Factorisations of shifted pencils: what they cost, and their inverses."""

import math
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
import scipy.linalg as sl
import scipy.sparse as sp
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.sparse.linalg import splu

from .._base.interruptible import Held, Worker
from .._base.limits import TooLargeError, fits
from .._base.phases import phase
from .._base.types import Array
from .._pencil.problem import Problem
from .._tensors import factors as _factors

Action = Callable[[Array], Array]
"""A linear map of the rows of an array."""

Result = TypeVar("Result")

PIVOTING = 0.01
"""A diagonal pivot is taken if it is this part of its column: stable enough, with little fill."""

LEAST_WORK_PER_UNKNOWN = 3e4
"""Assembly, ordering and the small supernodes, in operations of a dense product of equal time."""

_WORK_PER_SEPARATOR_ENTRY = 60
"""The same for the large supernodes; fitted to grids of 1e3 to 1e6 points."""

_COMPLEX_WORK = 2.5
"""The measured cost of complex factors over real ones."""

_FILL_PER_LEVEL = 16
"""Entries that a level of dissection adds to a row, for each point of a block: twice the usual."""

_MOST_ENTRIES = 3e8
"""Factors of this size come in about a minute, and stay within SuperLU's 32-bit workspace."""

_FIRST_STEP = 0.137
"""Of the step given. No round number, which might land on an eigenvalue of a simple matrix."""

_STEP_GROWTH = 3
"""Faster growth would save factorisations, but end further from the spectrum."""

_COPIES_OF_THE_FACTORS = 3
"""SuperLU's own with their indices, and those from which the pivots are read."""


class SingularError(ArithmeticError):
    """A pivot is exactly zero."""


class SparseLU:
    """SuperLU's factors of a matrix with a symmetric pattern, kept on a thread of their own.

    With ``pivoting=0`` the pivots come from the diagonal, which makes them an LDLᴴ factorisation.
    """

    def __init__(self, matrix: Any, pivoting: float) -> None:
        def factorise(held: Held) -> None:
            options = {"SymmetricMode": True}
            held["factors"] = splu(sp.csc_array(matrix), "MMD_AT_PLUS_A", pivoting, options=options)

        self._worker = Worker()
        try:
            with phase(f"factorising {matrix.shape[0]:,} unknowns"):
                self._worker.run(factorise)
        except (RuntimeError, SystemError, MemoryError) as error:
            if "singular" in str(error):
                raise SingularError("a shift is an eigenvalue of a part of the matrix") from None
            # When its workspace overflows, SuperLU fails in any of these ways.
            raise TooLargeError(
                f"a sparse factorisation of {matrix.shape[0]:,} unknowns would need more memory "
                f"than SuperLU can get ({error}). Use a coarser grid."
            ) from None

    def read(self, reader: Callable[[Any], Result]) -> Result:
        """Call a function of SciPy's ``SuperLU`` object, which it must not keep."""
        return self._worker.run(lambda held: reader(held["factors"]))

    def solve(self, rows: Array, transpose: str = "N") -> Array:
        """Apply the inverse to each row; with ``"H"``, its conjugate transpose."""
        return np.asarray(self.read(lambda factors: factors.solve(rows.T, transpose)).T)

    def negative_pivots(self) -> int | None:
        """Return their number, unless a pivot came from off the diagonal."""

        def count(factors: Any) -> int | None:
            symmetric = (factors.perm_r == factors.perm_c).all()
            return int((factors.U.diagonal().real <= 0).sum()) if symmetric else None

        return self.read(count)


def estimated_fill(problem: Problem) -> float:
    """Return a generous guess of the entries per row in the LU factors of the assembled pencil."""
    points, blocks = _dissection(problem)
    return min(problem.size, _FILL_PER_LEVEL * points * math.log2(blocks + 1))


def estimated_work(problem: Problem) -> float:
    """Return the cost of a factorisation, in operations of a dense product of equal time."""
    points, blocks = _dissection(problem)
    separators = min(_WORK_PER_SEPARATOR_ENTRY * points**2 * blocks, problem.size**2)
    field = _COMPLEX_WORK if problem.dtype.kind == "c" else 1
    return field * problem.size * (LEAST_WORK_PER_UNKNOWN + separators)


def _dissection(problem: Problem) -> tuple[float, float]:
    """Group the points into blocks that touch only their neighbours, as nested dissection does.

    Return the points of a block, and the blocks in the smallest layer that cuts the grid in two. A
    block spans all but the two longest axes.
    """
    if "blocks" not in problem.cache:
        problem.cache["blocks"] = sorted(problem.dims[a] / _reach(problem, a) for a in problem.axes)
    blocks = problem.cache["blocks"]
    return math.prod(problem.dims) / math.prod(blocks[-2:]), math.prod(blocks[-2:-1])


def _reach(problem: Problem, axis: int) -> int:
    """Return the half-width of the band that holds all factors of an axis, in a good order."""
    size = problem.dims[axis]
    factors = [term.factors[axis] for term in (*problem.terms, *problem.mass)]
    factors += [
        grid.spread([None] * grid.values.ndim)[axis]
        for grid in (*problem.grids, *problem.mass_grids)
    ]
    coupling = [factor for factor in factors if not _factors.is_diagonal(factor)]
    if any(isinstance(factor, np.ndarray) for factor in coupling):
        return max(size // 2, 1)
    pattern = sp.csr_matrix(sum(map(abs, coupling), sp.eye_array(size)))
    position = np.argsort(reverse_cuthill_mckee(pattern))
    rows, columns = pattern.nonzero()
    # Reordering folds a ring into a band of twice the width, which it does not need.
    around = np.abs(rows - columns)
    widths = np.abs(position[rows] - position[columns]), np.minimum(around, size - around)
    band = max(1, min(int(width.max()) for width in widths))
    # Cells of elements overlap in the band, but a single one separates its neighbours.
    ends = np.maximum.reduceat(columns, np.searchsorted(rows, range(size)))
    frontiers = (np.maximum.accumulate(ends) - np.arange(size))[size // 2 :][: band + 1]
    is_long = size // 2 + 2 * band < size
    return int(np.clip(frontiers.min(), (band + 1) // 2, band)) if is_long else band


def can_factorise(problem: Problem, vectors: float, at_once: int = 1) -> bool:
    """Whether the sparse factors are likely to come in minutes, and to fit beside some vectors."""
    if math.prod(problem.dims) * _FILL_PER_LEVEL > _MOST_ENTRIES:
        return False
    fill = estimated_fill(problem)
    entries = problem.size * (at_once * _COPIES_OF_THE_FACTORS * fill + vectors)
    return problem.size * fill <= _MOST_ENTRIES and fits(problem.dtype.itemsize * entries)


def inverse_near(a: Any, m: Any, value: float, step: float) -> tuple[float, Action]:
    """Return a shift a step or so above a value, and the inverse. Pivoting needs even scales."""
    scales = 1 / np.sqrt(abs(a).sum(axis=1) + abs(m).sum(axis=1) * (abs(value) + step))
    diagonal = sp.diags_array(scales)
    while True:
        try:
            factors = SparseLU(diagonal @ (a - (value + step) * m) @ diagonal, PIVOTING)
        except SingularError:
            step *= _STEP_GROWTH
        else:
            return value + step, lambda rows: factors.solve(rows * scales) * scales  # noqa: B023


def inverse_from_below(
    a: Any, m: Any, value: float, step: float, passed: int = 0
) -> tuple[float, Action]:
    """Step down until at most `passed` eigenvalues lie below; return the shift and inverse."""
    while True:
        value -= _FIRST_STEP * step
        shifted = a - value * m
        inverse = _sparse_inverse(shifted, passed) if sp.issparse(a) else _dense_inverse(shifted)
        if inverse is not None:
            return value, inverse
        step *= _STEP_GROWTH


def _sparse_inverse(matrix: Any, passed: int) -> Action | None:
    try:
        factors = SparseLU(matrix, pivoting=0)
    except SingularError:
        return None
    below = factors.negative_pivots()
    return factors.solve if below is not None and below <= passed else None


def _dense_inverse(matrix: Array) -> Action | None:
    try:
        factor = sl.cho_factor(matrix, overwrite_a=True)
    except np.linalg.LinAlgError:
        return None
    return lambda rows: sl.cho_solve(factor, rows.T, check_finite=False).T
