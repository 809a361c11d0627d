"""What the eigensolvers return."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from .._base.types import Array
from .._tensors.lowrank import BlockLowRank
from . import files
from .observables import expectation, matrix_elements, wavefunctions
from .plots import plot_history, plot_modes
from .record import Record
from .record import Step as Step  # Earlier pickles name it here.
from .table import Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SAMPLED_POTENTIAL = "V was not checked everywhere, only sampled: a small well may be lost"


@dataclass(frozen=True, eq=False, repr=False)
class EigenResult(Record):
    """Eigenpairs, and how they were found. Prints as a table, and unpacks as ``w, X = result``.

    Attributes
    ----------
    eigenvalues : ndarray
        In ascending order.
    eigenvectors : BlockLowRank
        Orthonormal as plain vectors, or in the inner product of the mass matrix M if there is one.
    residual_norms : ndarray
        Each ``‖A x - λ M x‖``, computed from the returned vectors.
    converged : bool
    reason : str
        Why the solver stopped.
    history : tuple
        A record for each step, with its ``iteration``, ``eigenvalues``, ``residual_norms`` (which
        may be estimates), ``ranks`` and the ``seconds`` since the start.
    method : str
        The name of the solver.
    axes : tuple of Axis or None
        The physical axes, if the operator had them.
    complete : bool
        True only if a count has proved that these are all the wanted pairs.

    Examples
    --------
    >>> import kroneig as ke
    >>> w, X = ke.eigsh(ke.gallery.quadratic(100), k=2)
    >>> w.round(2), X.grid(0).shape
    (array([ 5.06, 12.48]), (100, 100))
    """

    def matrix_elements(self, operator: Any) -> Array:
        """Return the matrix ``X^H O X`` of an operator between the eigenvectors.

        Parameters
        ----------
        operator : KronOperator, or a potential as `schrodinger` takes it
            It need not be Hermitian. A potential, such as a function ``f(x, y)``, stands for
            multiplication by it, in the discretisation of `axes`. With finite elements a
            `KronOperator` must be a weak form, as those of `schrodinger` are.

        Examples
        --------
        >>> import kroneig as ke
        >>> axis = ke.Axis(-8, 8, 40, scheme="spectral")
        >>> H = ke.schrodinger(lambda x, y: x**2 + 4 * y**2, (axis, axis))
        >>> abs(ke.eigsh(H, k=2).matrix_elements(lambda x, y: x)).round(4)
        array([[0.    , 0.7071],
               [0.7071, 0.    ]])
        """
        return matrix_elements(operator, self.eigenvectors, self.axes)

    def expectation(self, operator: Any) -> Array:
        """Return the diagonal of `matrix_elements`, which is real if the operator is Hermitian.

        Examples
        --------
        >>> import kroneig as ke
        >>> axis = ke.Axis(-8, 8, 40, scheme="spectral")
        >>> H = ke.schrodinger(lambda x, y: x**2 + 4 * y**2, (axis, axis))
        >>> ke.eigsh(H, k=2).expectation(lambda x, y: x**2).round(4)
        array([0.5, 1.5])
        """
        return expectation(operator, self.eigenvectors, self.axes)

    def wavefunctions(self) -> BlockLowRank:
        """Return the eigenvectors as values at the points of `axes`, scaled to ``∫|ψ|² = 1``.

        Examples
        --------
        >>> import kroneig as ke
        >>> axis = ke.Axis(0, 1, 99)
        >>> psi = ke.eigsh(ke.schrodinger(None, (axis, axis)), k=1).wavefunctions()
        >>> print(abs(psi.grid(0)).max().round(4))
        2.0
        """
        return wavefunctions(self.eigenvectors, self.axes)

    def plot(
        self,
        modes: int | slice | Sequence[int] | None = None,
        *,
        xlim: tuple[float, float] | None = None,
        ylim: tuple[float, float] | None = None,
    ) -> "Figure":
        """Draw modes with x across: real ones with their sign, complex ones as a density.

        Parameters
        ----------
        modes : int, slice or sequence of int, optional
            The indices of the modes; by default the first twelve.
        xlim, ylim : (low, high), optional
            The part of the box to show. A long axis is sampled within it.

        Returns
        -------
        matplotlib.figure.Figure
            Show it with ``matplotlib.pyplot.show()``, or write it with its ``savefig``.
        """
        return plot_modes(self, modes, (xlim, ylim))

    def plot_history(self) -> "Figure":
        """Draw the residuals and the ranks of each step, and return the figure."""
        return plot_history(self)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the whole result to an ``.npz`` file of exactly this name, which `load` reads.

        An existing file is replaced only once the new one is complete.
        """
        files.save(self, path)

    def __iter__(self) -> Iterator[Any]:
        return iter((self.eigenvalues, self.eigenvectors))

    def __getitem__(self, index: int) -> Any:
        return tuple(self)[index]

    def __str__(self) -> str:
        return self._table().text()

    def __repr__(self) -> str:
        return self._table().shortened().text()

    def _repr_html_(self) -> str:
        return self._table().shortened().html()

    def _table(self) -> Table:
        X, steps = self.eigenvectors, self.history
        dims, ranks = (" x ".join(map(str, sizes)) for sizes in (X.dims, X.ranks))
        verdict = "converged" if self.converged else "NOT CONVERGED"
        proof = (
            "proved complete" if self.complete else "NOT PROVED complete: a level may be missing"
        )
        effort = f" after {len(steps)} step(s), {steps[-1].seconds:.3g} s" if steps else ""
        caption = [
            f"{self.method}: {len(X)} eigenpair(s) on {dims} points, ranks {ranks}",
            f"{verdict} ({self.reason}){effort}; {proof}",
        ]
        if not self._potential_checked:
            caption.append(SAMPLED_POTENTIAL)
        pairs = enumerate(zip(self.eigenvalues, self.residual_norms, strict=True))
        rows = [[str(j), f"{value:#.12g}", f"{norm:.1e}"] for j, (value, norm) in pairs]
        return Table(caption, ["", "eigenvalue", "residual"], rows)


def load(path: str | os.PathLike[str]) -> EigenResult:
    """Read a result that `EigenResult.save` wrote. No code in the file is ever run.

    Parameters
    ----------
    path : str or path-like

    Raises
    ------
    ValueError
        If the file is damaged, holds something else, or has a newer format than this release.

    Examples
    --------
    >>> import tempfile
    >>> import kroneig as ke
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     ke.eigsh(ke.gallery.quadratic(100), k=2).save(f"{folder}/modes.npz")
    ...     ke.load(f"{folder}/modes.npz").eigenvalues.round(2)
    array([ 5.06, 12.48])
    """
    return EigenResult(**vars(files.read(path)))
