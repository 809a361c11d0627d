"""What the eigensolvers return."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._base.types import Array
from .._tensors.lowrank import BlockLowRank
from . import files
from .charts import plot_history
from .coordinates import Modes, axes_of, read_modes
from .densities import density
from .observables import expectation, matrix_elements, wavefunctions
from .plots import Options, plot_modes
from .record import Record
from .record import Step as Step  # Earlier pickles name it here.
from .table import Table
from .values import values_at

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
        Each is real and positive at a peak.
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
        The physical axes, if the operator had them. One that `kron` has added is None: a plain
        index, such as a spin, over which integrals sum.
    complete : bool
        True only if a count has proved that these are all the wanted pairs.
    errors : ndarray or None
        After `levels`: estimates of how far each value is from that of the differential equation.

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
            multiplication by it, in the discretisation of `axes`; it knows only the physical axes.
            With finite elements a `KronOperator` must be a weak form, as `schrodinger` makes.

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

    def values_at(self, *coordinates: ArrayLike | None, modes: Modes = None) -> Array:
        """Return the normalised modes at points or on a slice, without forming their grids.

        Parameters
        ----------
        *coordinates : float, array or None
            One for each axis, within the box; integers for a plain index. Arrays broadcast
            together. None keeps all points of that axis.
        modes : int, slice or sequence of int, optional
            By default all.

        Returns
        -------
        ndarray
            Indexed by the mode (unless `modes` is an integer), then as the coordinates are, then
            by each axis that was kept.

        Notes
        -----
        Between its points an axis is interpolated as its scheme implies: by the polynomial
        through the p nearest points for differences of order p, linearly for finite elements, and
        by the series for ``"spectral"``. So the values converge at the scheme's order.

        Examples
        --------
        >>> import kroneig as ke
        >>> axis = ke.Axis(0, 1, 20, scheme="spectral")
        >>> result = ke.eigsh(ke.schrodinger(None, (axis, axis)), k=3)
        >>> abs(result.values_at([0, 1 / 6, 0.5], 0.5, modes=0)).round(8)
        array([0., 1., 2.])
        >>> result.values_at(None, 0.5).shape
        (3, 20)
        """
        values = values_at(self._chosen(modes), axes_of(self), coordinates)
        return values[0] if _is_one(modes) else values

    def density(self, axes: int | Sequence[int], *, modes: Modes = None) -> Array:
        """Return ``|ψ|²`` at the points of some axes, integrated over all others.

        Parameters
        ----------
        axes : int or sequence of int
            The axes to keep.
        modes : int, slice or sequence of int, optional
            By default all.

        Returns
        -------
        ndarray
            Indexed by the mode (unless `modes` is an integer), then by `axes` in the order given.
            Each density integrates to 1.

        Examples
        --------
        >>> import kroneig as ke
        >>> axis = ke.Axis(0, 1, 3, scheme="spectral")
        >>> ke.eigsh(ke.schrodinger(None, (axis, axis)), k=1).density(0).round(8)
        array([[1., 2., 1.]])
        """
        densities = density(self._chosen(modes), axes_of(self), axes)
        return densities[0] if _is_one(modes) else densities

    def plot(
        self,
        modes: Modes = None,
        *,
        axes: int | Sequence[int] | None = None,
        at: Sequence[float | None] | None = None,
        xlim: tuple[float, float] | None = None,
        ylim: tuple[float, float] | None = None,
        ax: Any = None,
        labels: Sequence[str] | None = None,
        units: Mapping[str, str | tuple[str, float]] | None = None,
        V: Any = None,
    ) -> "Figure":
        """Draw modes: real ones with their sign, complex ones as a density.

        One axis gives curves, and two give images with x across. More give slices through a peak
        of each mode, in enough planes to show every axis. A spin is summed over.

        Parameters
        ----------
        modes : int, slice or sequence of int, optional
            The indices of the modes; by default the first twelve.
        axes : int or pair of int, optional
            Draw the density on these axes, integrated over the others that `at` leaves free.
        at : tuple, optional
            Draw a slice: for each axis its fixed coordinate, or None.
        xlim, ylim : (low, high), optional
            The part to show, across and up. A long axis is sampled within it.
        ax : matplotlib.axes.Axes or array of them, optional
            Where to draw: a panel for each mode, and by default as many modes as panels. Curves
            may share one.
        labels : sequence of str, optional
            The names of the axes.
        units : dict, optional
            For ``"length"`` and ``"energy"``: a name, or a name and its size in the numbers of the
            problem, as in ``{"length": ("nm", 1e-9)}``. `at` and the limits stay in those numbers.
        V : optional
            A potential, as `schrodinger` takes it, whose contours are drawn over the modes.

        Returns
        -------
        matplotlib.figure.Figure
            Show it with ``matplotlib.pyplot.show()``, or write it with its ``savefig``.
        """
        return plot_modes(self, modes, Options(axes, at, (xlim, ylim), ax, labels, units, V))

    def plot_history(self, *, ax: Any = None) -> "Figure":
        """Draw the residuals and the ranks of each step, in any two `ax`; return the figure."""
        return plot_history(self, ax)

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

    def _chosen(self, modes: Modes) -> BlockLowRank:
        return self.eigenvectors[read_modes(modes, len(self.eigenvectors))]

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
        last, sizes = "residual", self.residual_norms
        if self.errors is not None:
            last, sizes = "estimated error", self.errors
        pairs = enumerate(zip(self.eigenvalues, sizes, strict=True))
        rows = [[str(j), f"{value:#.12g}", f"{norm:.1e}"] for j, (value, norm) in pairs]
        return Table(caption, ["", "eigenvalue", last], rows)


def _is_one(modes: Modes) -> bool:
    return not (modes is None or isinstance(modes, slice) or np.iterable(modes))
