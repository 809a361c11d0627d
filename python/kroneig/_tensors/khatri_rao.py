"""The random Khatri–Rao sketch, and measures of how well it embeds a subspace."""

import math
from collections.abc import Sequence
from functools import reduce

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import khatri_rao

from .._base import checks as _checks
from .._base.limits import require_memory
from .._base.types import EPS, FLOAT_BYTES, Array, Dims, Seed
from .cores import at_rows, superdiagonal
from .lowrank import BlockLowRank


class KhatriRao:
    """The random matrix Ω whose column j is ``np.kron(Fx[:, j], Fy[:, j]) / sqrt(columns)``.

    Fx and Fy are independent standard Gaussian matrices, so the mean of ``Ω Ωᵀ`` is the identity.
    Each further axis adds such a factor.

    Parameters
    ----------
    dims : tuple of int
        The sizes of one to six axes.
    columns : int
    rng : seed or numpy.random.Generator, optional
        By default, each sketch is new.

    Attributes
    ----------
    factors : tuple of ndarray
        One of shape (n, columns) for each axis, without the scale.

    Examples
    --------
    >>> omega = KhatriRao((30, 20), 400, rng=0)
    >>> x = np.full(600, 1 / np.sqrt(600))
    >>> bool(abs(np.linalg.norm(omega.sketch(x)) - 1) < 0.2)
    True
    """

    def __init__(self, dims: Sequence[int], columns: int, rng: Seed = None) -> None:
        sizes, columns = _checks.dims(dims), _checks.integer("columns", columns, 1)
        generator = _checks.generator(rng)
        require_memory(FLOAT_BYTES * sum(sizes) * columns, f"a sketch with {columns} columns")
        self.factors: tuple[Array, ...] = tuple(
            generator.standard_normal((size, columns)) for size in sizes
        )

    @property
    def dims(self) -> Dims:
        """The sizes of the axes."""
        return tuple(len(factor) for factor in self.factors)

    @property
    def columns(self) -> int:
        """The number of columns."""
        return int(self.factors[0].shape[1])

    @property
    def shape(self) -> tuple[int, int]:
        """The shape of `toarray`."""
        return math.prod(self.dims), self.columns

    def toarray(self) -> Array:
        """Return Ω as an array."""
        require_memory(
            FLOAT_BYTES * math.prod(self.shape),
            f"toarray() of shape {self.shape}",
            "Use sketch() instead.",
        )
        columns = reduce(khatri_rao, self.factors)
        return np.asarray(columns / math.sqrt(self.columns))

    def tolowrank(self) -> BlockLowRank:
        """Return the columns of Ω as a block, whose core has ``columns**(axes + 1)`` entries."""
        entries = self.columns ** (len(self.dims) + 1)
        require_memory(FLOAT_BYTES * entries, f"tolowrank() with {self.columns} columns")
        core = superdiagonal(self.columns, len(self.dims))
        core /= math.sqrt(self.columns)
        return BlockLowRank._of([factor.copy() for factor in self.factors], core)

    def sketch(self, X: BlockLowRank | ArrayLike) -> Array:
        """Return ``Ωᵀ X``, without forming Ω.

        Parameters
        ----------
        X : BlockLowRank, or array of shape (size, k), (size,) or `dims`

        Returns
        -------
        ndarray of shape (columns, k), or (columns,) for an array that is one vector
        """
        if isinstance(X, BlockLowRank):
            if X.dims != self.dims:
                raise ValueError(f"X has dims {X.dims}, but the sketch has {self.dims}")
            return self._contract(
                X.core, [f.T @ u for f, u in zip(self.factors, X.factors, strict=True)]
            )
        vectors = _checks.numeric_array("X", X)
        grids = self._grids(vectors)
        sketched = self._contract(grids)
        return sketched if vectors.shape == (self.shape[0], len(grids)) else sketched[:, 0]

    def distortion(self, X: BlockLowRank | ArrayLike) -> float:
        """Return the largest relative change of a squared length in the span of X.

        That is ``‖(ΩᵀU)ᴴ(ΩᵀU) − I‖₂`` for an orthonormal basis U of the span.

        Examples
        --------
        >>> KhatriRao((20, 20), 2000, rng=0).distortion(np.eye(400, 3)) < 0.5
        True
        """
        return float(np.abs(self._singular_values(X) ** 2 - 1).max())

    def pseudoinverse_norm(self, X: BlockLowRank | ArrayLike) -> float:
        """Return ``‖(ΩᵀU)†‖₂`` for an orthonormal basis U of the span of X.

        It is the factor by which the sketch weakens a filter, and infinite if the sketch has
        fewer columns than the span has dimensions.

        Examples
        --------
        >>> KhatriRao((20, 20), 30, rng=0).pseudoinverse_norm(np.eye(400, 3)) < 5
        True
        """
        least = float(self._singular_values(X).min())
        return 1 / least if least else math.inf

    @staticmethod
    def sufficient_columns(dimension: int, distortion: float, failure: float) -> int:
        """Return a number of columns that provably embeds any subspace of this dimension.

        With that many, the chance that `distortion` is exceeded is at most `failure`. These are
        the bounds of Bujanović, Grubišić, Kressner and Lam, for one vector and for a subspace.
        They are far from sharp: their constants are 5e7 and 1e10, while 2 to 4 times `dimension`
        is enough for an eigensolver. They show how the need grows on two axes, and are no way to
        size a sketch.

        Examples
        --------
        >>> f"{KhatriRao.sufficient_columns(4, 0.5, 0.01):.1e}"
        '2.3e+12'
        """
        k = _checks.integer("dimension", dimension, 1)
        epsilon = _checks.real_number("distortion", distortion)
        delta = _checks.real_number("failure", failure)
        if not 0 < epsilon <= 1:
            raise ValueError(f"distortion must lie in (0, 1], not {distortion!r}")
        if not 0 < delta < 0.5:
            raise ValueError(f"failure must lie in (0, 0.5), not {failure!r}")
        log = -math.log(delta)
        if k == 1:
            c, log = 128 * math.e**4, max(log, 8)  # The bound holds for failure <= exp(-8).
            return math.ceil(c**2 * log / epsilon**2 + c * log**2 / epsilon)
        growth = (k**1.5 + k * log) / epsilon**2 + k**0.5 * log**2 / epsilon
        return math.ceil(float((2000 * math.e**4) ** 2 * growth))

    def __repr__(self) -> str:
        return f"<KhatriRao: {self.columns} column(s) on {' x '.join(map(str, self.dims))}>"

    def _grids(self, vectors: Array) -> Array:
        size = self.shape[0]
        if vectors.ndim == 2 and len(vectors) == size:
            return vectors.T.reshape(vectors.shape[1], *self.dims)
        if vectors.shape not in (self.dims, (size,)):
            raise ValueError(f"X of shape {vectors.shape} does not match dims {self.dims}")
        return vectors.reshape(1, *self.dims)

    def _contract(self, cores: Array, tests: Sequence[Array] | None = None) -> Array:
        sketched = at_rows(cores, tests or [factor.T for factor in self.factors])
        return sketched / math.sqrt(self.columns)

    def _singular_values(self, X: BlockLowRank | ArrayLike) -> Array:
        """Return those of the sketch of an orthonormal basis, one for each dimension."""
        if isinstance(X, BlockLowRank):
            block = X.truncate(0) if len(X) else X
            basis = block._with_core(_orthonormal(block.core))
            sketched = self.sketch(basis)
        else:
            grids = _orthonormal(self._grids(_checks.numeric_array("X", X)))
            sketched = self._contract(grids)
        values = np.linalg.svd(sketched, compute_uv=False)
        return np.pad(values, (0, sketched.shape[1] - len(values)))


def _orthonormal(cores: Array) -> Array:
    if not cores.any():
        raise ValueError("X spans no subspace: it has no vector other than zero")
    rows = cores.reshape(len(cores), -1)
    _, values, basis = np.linalg.svd(rows, full_matrices=False)
    independent: Array = basis[values > max(rows.shape) * EPS * values[0]]
    return independent.reshape(-1, *cores.shape[1:])
