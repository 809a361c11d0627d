"""A stretch of the spectrum from SciPy alone, accurate however large some entries are.

Dense LAPACK errs by eps |A|. Elimination with pivots from the diagonal keeps a huge entry in its
own row, so shift-invert errs only by what each vector feels of A.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.linalg as la
import scipy.sparse as sp
import scipy.sparse.linalg as sla

from .reference import Array, factorised, negative_pivots

ROUNDING = 200 * float(np.finfo(float).eps)


@dataclass(frozen=True)
class Levels:
    """All the eigenvalues between `low` and `high`; an infinite end is that of the spectrum."""

    values: Array
    scales: Array  # The energy against which the error of each is measured.
    floors: Array  # What rounding may add to that error.
    low: float
    high: float
    skipped: int = 0  # How many lie under `low`.

    def negated(self) -> "Levels":
        return Levels(
            -self.values[::-1], self.scales[::-1], self.floors[::-1], -self.high, -self.low
        )

    def index_of(self, value: float) -> int:
        return int(np.argmin(abs(self.values - value)))


def levels_above(A: Any, M: Any, bottom: float, count: int) -> Levels:
    """Return at least `count` levels, from `bottom` up. Only a runaway may lie under it."""
    factors = factorised(A, M, bottom)
    skipped = negative_pivots(factors)
    for extra in (3, 12, 40):
        values, X = _nearest_pairs(A, M, factors, count + extra)
        cut = count + int(np.argmax(np.diff(values[count - 1 :])))
        high = values[cut - 1 : cut + 1].mean()
        clear = high - values[cut - 1] > 1e-5 * (high - bottom)
        # Arnoldi can lose a copy of a multiple eigenvalue; Sylvester's law of inertia cannot.
        if clear and negative_pivots(factorised(A, M, high)) == skipped + cut:
            ends = bottom if skipped else -np.inf, high
            return _checked(A, M, values[:cut], X[:, :cut], ends, bottom, skipped)
    raise RuntimeError(f"the reference could not count {count} levels above {bottom}")


def levels_between(A: Any, M: Any, low: float, high: float, bottom: float) -> Levels:
    """Return the levels in a stretch that has some, however many lie between it and `bottom`."""
    skipped, reached = (negative_pivots(factorised(A, M, end)) for end in (low, high))
    factors = factorised(A, M, (low + high) / 2)
    for extra in (0, 4, 20):
        values, X = _nearest_pairs(A, M, factors, reached - skipped + extra)
        inside = (low < values) & (values < high)
        if inside.sum() == reached - skipped:
            return _checked(A, M, values[inside], X[:, inside], (low, high), bottom, skipped)
    raise RuntimeError(f"the reference could not find all levels between {low} and {high}")


def residuals(A: Any, X: Array, MX: Array, values: Array) -> Array:
    return np.linalg.norm(A @ X - MX * values, axis=0) / np.linalg.norm(MX, axis=0)


def residual_floors(A: Any, X: Array, MX: Array) -> Array:
    """Return what rounding may leave of each residual: a wall counts only where a vector is."""
    return ROUNDING * np.linalg.norm(abs(A) @ abs(X), axis=0) / np.linalg.norm(MX, axis=0)


def _checked(
    A: Any, M: Any, values: Array, X: Array, ends: tuple[float, float], bottom: float, skipped: int
) -> Levels:
    """Hold the reference to a thousandth of the residual that a solver may leave."""
    MX = X if M is None else M @ X
    scales, floors = np.full(len(values), ends[1] - bottom), residual_floors(A, X, MX)
    if not (residuals(A, X, MX, values) <= 1e-8 * scales + floors).all():
        raise RuntimeError(f"the reference is inaccurate at {values}")
    return Levels(values, scales, floors, *ends, skipped)


def _nearest_pairs(A: Any, M: Any, factors: Any, count: int) -> tuple[Array, Array]:
    M = sp.eye_array(A.shape[0], format="csr") if M is None else M
    start = factors.solve(M @ np.random.default_rng(count).standard_normal(A.shape[0]))
    # ARPACK's test for convergence has an absolute part, so the units must go.
    unit = np.linalg.norm(start) / np.linalg.norm(factors.solve(M @ start))
    inverse = sla.LinearOperator(A.shape, lambda x: unit * factors.solve(M @ x), dtype=A.dtype)
    X = sla.eigs(inverse, count, v0=start, tol=1e-10)[1]
    if A.dtype.kind != "c":
        X = X.real + X.imag  # Rounding can turn a double eigenvalue into a conjugate pair.
    # One more solve clears the noise that Arnoldi leaves on a wall.
    X = factors.solve(M @ X)
    X /= np.linalg.norm(X, axis=0)
    values, mix = la.eigh(X.conj().T @ (A @ X), X.conj().T @ (M @ X))
    return values, X @ mix
