"""Random one-axis matrices of every kind that an operator takes."""

from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.random import Generator

KINDS = ("diagonal", "tridiagonal", "banded", "periodic", "sparse", "dense")


def normal(rng: Generator, shape: Any, field: type = float) -> Any:
    real = rng.standard_normal(shape)
    return real + 1j * rng.standard_normal(shape) if field is complex else real


def general(rng: Generator, n: int, field: type = float, kind: str | None = None) -> Any:
    """Return a factor with no symmetry and a norm near 1."""
    kind = kind or rng.choice(KINDS)
    if kind == "diagonal":
        return normal(rng, n, field) / 2
    distance = abs(np.subtract.outer(np.arange(n), np.arange(n)))
    pattern = {
        "tridiagonal": distance <= 1,
        "banded": distance <= rng.integers(2, 4),
        "periodic": np.minimum(distance, n - distance) <= rng.integers(1, 3),
        "sparse": rng.random((n, n)) < 1.5 / n,
        "dense": distance >= 0,
    }[kind]
    matrix = normal(rng, (n, n), field) * pattern / np.sqrt(4 * max(pattern.sum() / n, 1))
    return matrix if kind == "dense" else sp.csr_array(matrix)


def adjoint(factor: Any) -> Any:
    return factor.conj().T


def hermitian(rng: Generator, n: int, field: type = float, kind: str | None = None) -> Any:
    factor = general(rng, n, field, kind)
    return (factor + adjoint(factor)) / 2


def definite(rng: Generator, n: int, field: type = float, kind: str | None = None) -> Any:
    """Return a Hermitian factor whose least eigenvalue lies between 0.1 and 1."""
    factor, least = hermitian(rng, n, field, kind), rng.uniform(0.1, 1)
    if factor.ndim == 1:
        return factor - factor.min() + least
    dense = factor.toarray() if sp.issparse(factor) else factor
    return dense + (least - np.linalg.eigvalsh(dense)[0]) * np.eye(n)


def laplacian(n: int) -> Any:
    """Return tridiag(-1, 2, -1)."""
    return sp.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(n, n), format="csr")


def stiff(rng: Generator, n: int, field: type = float) -> Any:
    """Return a factor whose spectrum is much wider than its lowest gaps."""
    if rng.random() < 0.3:
        return np.arange(n) ** rng.uniform(1, 2) + rng.random(n)
    edges = rng.uniform(0.5, 2, n + 1)
    difference = sp.eye_array(n + 1, n) - sp.eye_array(n + 1, n, k=-1)
    matrix = (n / 3) ** 2 * difference.T @ sp.diags_array(edges) @ difference
    if rng.random() < 0.7:
        return matrix
    rotation = np.linalg.qr(normal(rng, (n, n), field))[0]
    return rotation @ (matrix @ adjoint(rotation))
