"""Dense references and comparisons that many tests share."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import scipy.sparse as sp
from bench.soak.factors import normal

import kroneig as ke


def dense(factor, size=None):
    """Return a factor of any kind as a matrix."""
    if factor is None:
        return np.eye(size)
    if sp.issparse(factor):
        return factor.toarray()
    return np.diag(factor) if np.ndim(factor) == 1 else np.asarray(factor)


def kron_sum(terms, dims):
    total = np.zeros((dims[0] * dims[1],) * 2)
    return sum((np.kron(*map(dense, term, dims)) for term in terms), total)


def as_grid(values, sampling=None):
    """Return a table on all axes as the kernels take it."""
    sides = zip(range(values.ndim), values.shape, sampling or [None] * values.ndim, strict=True)
    return values.ravel(), [(*side, np.zeros((0, 0))) for side in sides], [0] * values.ndim, False


def random_parts(rng, dims, ranks, count, field=float):
    """Return (U, core, V)."""
    u, v = (normal(rng, shape, field) for shape in zip(dims, ranks, strict=True))
    return u, normal(rng, (count, *ranks), field), v


def random_block(rng, dims, ranks, count, field=float):
    u, core, v = random_parts(rng, dims, ranks, count, field)
    return ke.BlockLowRank((u, v), core)


def columns(parts):
    """Return the vectors of (U, core, V) as columns."""
    u, core, v = parts
    return np.kron(u, v) @ core.reshape(len(core), u.shape[1] * v.shape[1]).T


def assert_close(actual, expected, tol=1e-12, scale=None):
    """Compare in shape, and in every entry relative to `scale`, by default the largest one."""
    assert np.shape(actual) == np.shape(expected)
    scale = np.abs(expected).max(initial=0) if scale is None else scale
    np.testing.assert_allclose(actual, expected, rtol=0, atol=tol * scale, equal_nan=False)


def assert_orthonormal(vectors, metric=None, tol=1e-12):
    images = vectors if metric is None else metric @ vectors
    assert_close(vectors.conj().T @ images, np.eye(vectors.shape[1]), tol)


def run_python(*arguments, timeout=120, **environment):
    """Run a fresh interpreter that imports what this one does, and return its output."""
    root = Path(__file__).parents[1]
    paths = [root, root / "tests", os.environ.get("PYTHONPATH")]
    environment["PYTHONPATH"] = os.pathsep.join(str(path) for path in paths if path)
    done = subprocess.run(
        [sys.executable, "-X", "faulthandler", *map(str, arguments)],
        env={**os.environ, **environment},
        capture_output=True,
        text=True,
        timeout=timeout,
    )
    assert done.returncode == 0, f"exit {done.returncode}\n{done.stdout[-2000:]}\n{done.stderr}"
    return done.stdout
