"""The problems, with the hints that the peers need and kroneig does not get."""

import math
from typing import NamedTuple

import kroneig as ke


class Case(NamedTuple):
    """The `k` lowest pairs of a gallery problem, or those nearest to `sigma`.

    `below` is a shift just under the spectrum. ``-kinetic Δ + lift`` imitates the shifted operator.
    """

    name: str
    k: int
    kinetic: float
    below: float
    lift: float
    sigma: float | None = None
    largest_n: float = math.inf
    axes: int = 2

    def operator(self, n: int) -> ke.KronOperator:
        return getattr(ke.gallery, self.name)(n)


CASES = {
    case.name: case
    for case in (
        Case("quadratic", k=4, kinetic=1, below=4, lift=0),
        Case("gaussian", k=4, kinetic=1, below=-39, lift=25),
        Case("mathieu", k=1, kinetic=1, below=-2, lift=1, sigma=-0.2),
        Case("henon_heiles", k=15, kinetic=0.5, below=0.9, lift=10),
        Case("helium", k=4, kinetic=0.5, below=-2.3, lift=1, largest_n=6000),
        Case("step36", k=5, kinetic=1, below=-78, lift=50, largest_n=6000),
        Case("quadratic3", k=4, kinetic=1, below=6, lift=0, axes=3),
        Case("gaussian3", k=4, kinetic=1, below=-33, lift=25, axes=3),
    )
}
