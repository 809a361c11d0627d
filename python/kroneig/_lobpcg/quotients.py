"""What LOBPCG minimises: the Rayleigh quotient, or its folded form for interior eigenvalues."""

from typing import TYPE_CHECKING

import numpy as np

from .._base.types import BOTH_AXES, Array
from .._pencil.problem import Problem
from .._tensors.lowrank import BlockLowRank

if TYPE_CHECKING:
    from .. import _core_baseline as core


class Quotient:
    """The Rayleigh quotient, which is least for the lowest eigenvalues."""

    sigma: float | None = None
    usual_gain = 2.0
    """A step that shrinks the residual by less may be suffering from truncation."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    def minimise(self, values: Array, S: BlockLowRank, count: int) -> tuple[Array, Array]:
        """Return the best Ritz values, best first, and their mixes of the ascending pairs given."""
        return values[:count], np.eye(len(values))[:, :count]

    def gradient(self, values: Array, R: BlockLowRank, error: float) -> BlockLowRank:
        """Return the directions of steepest ascent, from residuals with this relative error."""
        return R


class FoldedQuotient(Quotient):
    """The Rayleigh quotient of ``(A - sigma M) M⁻¹ (A - sigma M)``, which is never formed.

    For a Ritz pair it is ``(value - sigma)² + r^H M⁻¹ r``. The separable metric stands in for M in
    the second term only, where it moves no eigenvector.
    """

    sigma: float
    usual_gain = 0.0  # Single steps say nothing: the residual often rises.

    def __init__(self, problem: Problem, sigma: float) -> None:
        super().__init__(problem)
        self.sigma = sigma
        metrics = map(problem.pencil.metric, BOTH_AXES)
        self._metrics = [problem.kernels.AxisPencil(metric, metric) for metric in metrics]

    def minimise(self, values: Array, S: BlockLowRank, count: int) -> tuple[Array, Array]:
        problem, eigh = self.problem, self.problem.kernels.eigh
        residuals = problem.pencil.image(S._parts, 1, -values)
        folded = np.diag((values - self.sigma) ** 2) + self._gram_over_metric(residuals)
        # Its norm may be that of A squared, so the least eigenvalues come from the inverse.
        lift = np.sort(folded.diagonal().real)[:count].max() + problem.margin**2
        identity = np.eye(len(values))
        least = np.linalg.qr(eigh(-identity, folded + lift * identity)[1][:, :count])[0]
        # Eigenvalues on both sides of sigma fold together, and A itself tells them apart.
        unfolded, rotation = eigh(least.conj().T * values @ least)
        mix = least @ rotation
        order = np.argsort((mix.conj() * (folded @ mix)).sum(axis=0).real, kind="stable")
        return unfolded[order], mix[:, order]

    def gradient(self, values: Array, R: BlockLowRank, error: float) -> BlockLowRank:
        shifts = np.full(len(R), -self.sigma)
        image = self.problem.pencil.image(self._over_metric(R)._parts, 1, shifts)
        image.add(R._with_core((values - self.sigma)[:, None, None] * R.core)._parts)
        return BlockLowRank._wrap(image.truncate(error**2, normalise=True)[0])

    def _gram_over_metric(self, residuals: "core.Expansion") -> Array:
        """Go through QR, since a residual's terms may cancel to far below their size."""
        if not self.problem.has_mass:
            return residuals.gram()
        kernels, R = self.problem.kernels, BlockLowRank._wrap(residuals.assemble())
        left, right = map(kernels.triangle, R.factors, self._over_metric(R).factors)
        rx, ry = R.ranks
        plain = (left[:, :rx] @ R.core @ right[:, :ry].T).reshape(len(R), -1)
        over = (left[:, rx:] @ R.core @ right[:, ry:].T).reshape(len(R), -1)
        return kernels.product_adjoint(plain, over).conj()

    def _over_metric(self, X: BlockLowRank) -> BlockLowRank:
        if not self.problem.has_mass:
            return X
        u, v = (self._metrics[a].solve(X.factors[a], np.zeros(X.ranks[a])) for a in BOTH_AXES)
        return BlockLowRank._wrap((u, X.core, v))
