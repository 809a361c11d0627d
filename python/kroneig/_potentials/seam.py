"""Notice a vector potential that does not join up where a periodic axis closes.

A jump in the component across that axis is a sheet of magnetic flux. One in the component along
it puts an error of the order of the step into the flux through the ring.
"""

from collections.abc import Sequence

import numpy as np

from .._axes.axis import Axis
from .._axes.factors import PointFactors
from .._base.checks import warn
from .._base.types import Array
from .field import spread_subgrid
from .sampling import Sampler
from .separated import Product
from .table import outer

# Relative to the largest value: lets rounding pass, and tails that have all but died out.
_NEGLIGIBLE_JUMP = 1e-6
# Relative to the period: far enough to step past an edge that a periodic function has at the seam.
_PAST_THE_SEAM = 1e-9
# The seam is examined at so many places, as finely as a grid too large for a table is checked.
_PLACES = 2000
# Arrays are continued to the seam by a polynomial through so many values.
_FITTED_POINTS = 6
# A jump counts if it is so many times the estimated error of that continuation.
_MARGIN = 4


def check_seams(
    name: str,
    products: Sequence[Product],
    source: Sampler | Sequence[Sequence[Sampler | Array]] | None,
    grid: dict[str, PointFactors],
) -> None:
    """Warn of a component that is not periodic.

    ``source`` is what the products were made of: one function; for each factor a function or its
    values at the points of its axis; or None for a table.
    """
    factors = list(grid.values())
    for along, (coordinate, own) in enumerate(grid.items()):
        if own.axis.bc != "periodic" or own.axis.n == 1 or not products:
            continue
        others = [axis for axis in range(len(factors)) if axis != along]
        shape = tuple(len(factors[axis].samples) for axis in others)
        subgrid = spread_subgrid(shape, _PLACES, np.random.default_rng(0))
        places = dict(zip(others, subgrid, strict=True))
        jump = None
        if isinstance(source, Sampler):
            across = (factors[axis].samples[at] for axis, at in places.items())
            jump = _probed_jump(source, own.axis, along, *across)
        if jump is None:
            given = [s[along] for s in source] if isinstance(source, Sequence) else None
            jump = _jump_of_products(products, given, own, along, places)
        size = max(np.prod([np.abs(f).max() for f in product.values()]) for product in products)
        if (largest := np.abs(jump).max()) > _NEGLIGIBLE_JUMP * size:
            gauge = "(-B y, 0)" if coordinate == "x" else f"(0, B x) in the plane (x, {coordinate})"
            warn(
                f"{name} is not periodic along the periodic {coordinate} axis: it jumps by "
                f"{largest:.3g} where the ends meet, which changes the magnetic flux. Choose a "
                "periodic gauge. A uniform field has one only if the other axis is not periodic: "
                f"{gauge}."
            )


def _jump_of_products(
    products: Sequence[Product],
    sources: Sequence[Sampler | Array] | None,
    factors: PointFactors,
    along: int,
    places: dict[int, Array],
) -> Array:
    jump = np.zeros([len(at) for at in places.values()])
    for t, product in enumerate(products):
        if along in product:
            weights = [product[a][at] if a in product else 1 + 0 * at for a, at in places.items()]
            source = sources[t] if sources else None
            jump += _jump_of_factor(source, product[along], factors) * outer(weights)
    return jump


def _jump_of_factor(source: Sampler | Array | None, sampled: Array, factors: PointFactors) -> float:
    if isinstance(source, np.ndarray):
        return _extrapolated_jump(factors.axis, factors.axis.points, source)
    probed = _probed_jump(source, factors.axis, 0) if source else None
    if probed is None:
        return _extrapolated_jump(factors.axis, factors.samples, sampled)
    return float(probed)


def _extrapolated_jump(axis: Axis, points: Array, values: Array) -> float:
    """Continue the values to the seam from both sides; zero unless they clearly disagree."""
    if len(values) < _FITTED_POINTS:
        return 0.0
    near = np.arange(_FITTED_POINTS)
    start, start_error = _continued(points[near] - axis.a, values[near])
    end, end_error = _continued(points[-1 - near] - axis.b, values[-1 - near])
    return end - start if abs(end - start) > _MARGIN * (start_error + end_error) else 0.0


def _probed_jump(sampler: Sampler, axis: Axis, along: int, *across: Array) -> Array | None:
    """Return the change over one period, or None if the function has no values at the ends."""
    jumps = []
    for shift in (0, _PAST_THE_SEAM * (axis.b - axis.a)):
        points = list(across)
        points.insert(along, np.array([axis.a, axis.b]) + shift)
        start, end = np.moveaxis(sampler.probe(*points), along, 0)
        if np.isfinite([start, end]).all():
            jumps.append(end - start)
    return min(jumps, key=lambda jump: np.abs(jump).max(), default=None)


def _continued(distances: Array, values: Array) -> tuple[float, float]:
    """Extrapolate to distance zero; the last changes with the degree estimate the error."""
    scaled = distances / np.abs(distances).max()
    estimates = [
        np.linalg.solve(np.vander(scaled[:count]), values[:count])[-1]
        for count in range(len(values) - 2, len(values) + 1)
    ]
    return float(estimates[-1]), float(np.abs(np.diff(estimates)).max())
