"""Thick-restart block Lanczos for ``(A - shift M)⁻¹ M``, on whole grids, one in each row."""

from typing import Any, NamedTuple

import numpy as np

from .._base.types import Array
from .._native import kernels
from .._pencil.tolerances import FLOOR
from .dense import dense_eigh
from .factorisation import Action

RANGE = 1e5
"""A shift serves the levels up to this many times as far as the nearest, losing as many digits."""

_BLOCKS_KEPT, _MOST_BLOCKS = 2, 5
"""The basis restarts from so many blocks once it has so many, trading steps for memory."""


class Pairs(NamedTuple):
    """Ascending, M-orthonormal Ritz pairs. Residuals and their floors are relative to `lengths`."""

    values: Array
    rows: Array
    residuals: Array
    floors: Array
    lengths: Array  # ‖M x‖

    def only(self, chosen: Any) -> "Pairs":
        return Pairs(*(part[chosen] for part in self))

    def joined(self, other: "Pairs") -> "Pairs":
        return Pairs(*map(np.concatenate, zip(self, other, strict=True)))


class Pencil:
    """The assembled matrices, which act on rows."""

    def __init__(self, a: Any, m: Any, has_mass: bool) -> None:
        self.a, self.m, self.moduli, self.kernels = a, m, abs(a), kernels(a.dtype)
        self.has_mass, self.roots = has_mass, np.sqrt(m.diagonal().real)

    def new_rows(self, rows: Array, known: Array) -> Array:
        """Orthonormalise against the diagonal of M, so that a graded M costs no conditioning."""
        if not self.has_mass:
            return self.kernels.new_rows(rows, known)
        return np.asarray(self.kernels.new_rows(rows * self.roots, known * self.roots) / self.roots)

    def mass(self, rows: Array) -> Array:
        return np.ascontiguousarray((self.m @ rows.T).T if self.has_mass else rows)

    def inner(self, left: Array, right: Array) -> Array:
        return self.kernels.product_adjoint(left, right).conj()

    def ritz_pairs(self, rows: Array, origin: float) -> Pairs:
        masses, product = self.mass(rows), self.kernels.product
        images = np.ascontiguousarray((self.a @ rows.T).T) - origin * masses
        mix = self.kernels.eigh(self.inner(rows, images), self.inner(rows, masses))[1]
        rows = product(mix.T, rows)
        images, masses = (self.a @ rows.T).T, self.mass(rows)
        values = (rows.conj() * images).real.sum(axis=1) / (rows.conj() * masses).real.sum(axis=1)
        lengths = np.linalg.norm(masses, axis=1)
        residuals = np.linalg.norm(images - values[:, None] * masses, axis=1) / lengths
        sizes = np.linalg.norm(self.moduli @ abs(rows.T), axis=0) / lengths + abs(values)
        return Pairs(values, rows, residuals, FLOOR * sizes, lengths).only(np.argsort(values))


class BlockLanczos:
    """One shift, M-orthogonal to the `locked` pairs.

    Its pairs come from the images of the basis: the inverse leaves nothing on a wall, and any later
    subtraction would. So the images lose only those locked vectors that the inverse does not damp.
    """

    def __init__(
        self, pencil: Pencil, shift: float, inverse: Action, locked: Array, undamped: Array
    ) -> None:
        self.pencil, self.shift, self.inverse = pencil, shift, inverse
        self.locked, self.undamped = locked, undamped
        self.basis = self.masses = self.images = self.fresh = locked[:0]
        self.out_of_range = False

    def add(self, rows: Array) -> None:
        self.fresh = np.concatenate([self.fresh, rows])

    def step(self, count: int, one_sided: bool) -> Pairs:
        """Expand, and return up to `count` pairs: the nearest, or the nearest above the shift."""
        pencil, product = self.pencil, self.pencil.kernels.product
        self._expand()
        projected = pencil.inner(self.masses, self.images)
        gains, mix = dense_eigh(projected, pencil.inner(self.basis, self.masses))
        order = np.argsort(-gains if one_sided else -abs(gains), kind="stable")
        gains, mix = gains[order], mix[:, order]
        reached = int((gains[:count] >= gains[0] / RANGE).sum()) if one_sided else count
        self.out_of_range = reached < min(count, len(gains))
        x, images = (
            product(mix[:, : max(reached, 1)].T, rows) for rows in (self.basis, self.images)
        )
        self.fresh = images - gains[: len(x), None] * x
        if len(self.basis) >= _MOST_BLOCKS * count:
            kept = np.linalg.qr(mix[:, : _BLOCKS_KEPT * count])[0].T
            self.basis, self.masses, self.images = (
                product(kept, rows) for rows in (self.basis, self.masses, self.images)
            )
        return pencil.ritz_pairs(images, self.shift)

    def _expand(self) -> None:
        fresh = self.pencil.new_rows(self._deflated(self.fresh, self.locked), self.basis)
        if len(fresh):
            fresh = self._deflated(fresh, self.locked)
            masses = self.pencil.mass(fresh)
            images = self._deflated(self.inverse(masses), self.undamped)
            self.basis = np.concatenate([self.basis, fresh])
            self.masses = np.concatenate([self.masses, masses])
            self.images = np.concatenate([self.images, images])

    def _deflated(self, rows: Array, known: Array) -> Array:
        for _ in range(2 if len(known) else 0):
            shares = self.pencil.inner(known, self.pencil.mass(rows))
            rows = rows - self.pencil.kernels.product(shares.T, known)
        return rows
