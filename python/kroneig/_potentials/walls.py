"""Where a potential is infinite: tell hard walls from poles, and keep a finite part."""

import math
from collections.abc import Sequence

import numpy as np
import scipy  # It loads ndimage on first use, which spares other programs the time.

from .._axes.factors import PointFactors
from .._base.limits import TooLargeError
from .._base.types import Array, Dims
from .._tensors.walls import Free, united
from . import poles
from .field import MAX_TABLE_VALUES, Field
from .sampling import Sampler
from .table import Table, outer
from .values import Points, first_point, not_finite

# Two samples on each side reach all Gauss points of the cells that have a free node.
_NEIGHBOURHOOD = 5
# So many thin places are examined along each axis; a pole along a line shows at all of them.
_EXAMINED = 64
# In steps of the grid, and in equal ratios, so that a logarithm rises in equal steps.
_PROBE_DISTANCES = np.array([1e-3, 1e-5, 1e-7])
# From one probe to the next the rise of a pole stays or grows, and that of a cusp shrinks.
_LEAST_GROWTH = 0.8
# The same from one point of the grid to the next: 1.7 for a logarithm, 1 for a smooth function.
_LEAST_GROWTH_ON_THE_GRID = 1.5
# That growth itself grows towards a pole, by 1.2 or more. Up a parabola it falls.
_LEAST_STEEPENING = 1.1
# Four values beside a point give three rises, and two growths.
_FLANK = 4


def read_walls(sampler: Sampler, factors: Sequence[PointFactors]) -> tuple[Array, Array]:
    """Return a function's finite part on the samples, and its values at the points of the axes."""
    sampled = _whole(sampler)
    refuse_poles(sampler.name, sampled, sampler.points, sampler)
    finite = finite_part(sampled)
    poles.check_array(sampler.name, finite, sampler.points)
    at_points = values_at_points(sampler, factors, sampled)
    if at_points is not sampled:
        _refuse_lost_walls(sampler, np.isinf(sampled), np.isinf(at_points), factors)
    return finite, at_points


def values_at_points(sampler: Sampler, factors: Sequence[PointFactors], sampled: Array) -> Array:
    """Return the values at the unknowns, which for finite elements are not the samples."""
    if all(own.axis.scheme != "fem" for own in factors):
        return sampled
    points = {c: own.axis.points for c, own in zip(sampler.points, factors, strict=True)}
    nodal = Sampler(sampler.name, sampler.function, **points)
    values = _whole(nodal)
    refuse_poles(sampler.name, values, points, nodal)
    return values


def finite_part(values: Array) -> Array:
    """Fill the walls with the values beside them, and further in with a typical one.

    Only the elements that a wall cuts feel this. A constant stays one, and symmetries hold.
    """
    walls = np.isinf(values)
    if walls.all() or not walls.any():
        return np.zeros(values.shape) if walls.any() else values
    beside = scipy.ndimage.minimum_filter(values, _NEIGHBOURHOOD, mode="nearest")
    beside[np.isinf(beside)] = np.median(values[~walls])
    return np.where(walls, beside, values)


def wall_of(values: Array) -> list[Table]:
    """Return where values at the points are infinite, if anywhere."""
    walls = np.isinf(values)
    return [Table(tuple(range(walls.ndim)), walls)] if walls.any() else []


def wall_of_product(name: str, factors: Sequence[Array], points: Points) -> list[Table]:
    """Return where it is infinite. A factor of zero switches a wall off, to outline a region."""
    axes = [a for a, f in enumerate(factors) if not ((f > 0) & (f < np.inf)).all()]
    _require_table(name, tuple(len(factors[a]) for a in axes))
    signs = outer([np.sign(factors[a]) for a in axes])
    signs *= outer([np.isfinite(factors[a]) for a in axes]) == 0
    if (signs < 0).any():
        raise not_finite(name, signs < 0, dict([*points.items()][a] for a in axes))
    return [Table(tuple(axes), signs > 0)] if signs.any() else []


def free_points(name: str, walls: Sequence[Table], dims: Dims) -> Free:
    if not walls:
        return None
    _require_table(name, dims)
    shapes = ([n if a in wall.axes else 1 for a, n in enumerate(dims)] for wall in walls)
    masks = (~wall.values.reshape(shape) for wall, shape in zip(walls, shapes, strict=True))
    return united(np.ones(dims, bool), *masks)


def refuse_poles(name: str, values: Array, points: Points, sampler: Sampler | None = None) -> None:
    """Examine the infinite values that are one point thick along some axis."""
    walls = np.isinf(values)
    for along in range(values.ndim) if walls.any() and not walls.all() else ():
        thick = scipy.ndimage.correlate1d(walls.view(np.uint8), [1, 0, 1], along, mode="constant")
        thin = np.argwhere(walls & (thick == 0))
        for index in map(tuple, thin[:: len(thin) // _EXAMINED + 1]):
            verdict = _probes_show_pole(sampler, index, along) if sampler else None
            if _values_show_pole(values, index, along) if verdict is None else verdict:
                pole = np.zeros(values.shape, bool)
                pole[index] = True
                raise not_finite(name, pole, points)


def _probes_show_pole(sampler: Sampler, index: tuple[int, ...], along: int) -> bool | None:
    """Whether the function grows without bound towards a point; None if it cannot be probed."""
    grid = list(sampler.points.values())
    point = [axis[[i]] for axis, i in zip(grid, index, strict=True)]
    step = np.ptp(grid[along]) / len(grid[along])
    verdicts = []
    for side in (1, -1):
        line = point[along] + side * step * _PROBE_DISTANCES
        values = sampler.probe(*point[:along], line, *point[along + 1 :]).ravel()
        if not np.isnan(values).any():
            verdicts.append(bool(_growths(abs(values))[0] > _LEAST_GROWTH))
    return any(verdicts) if verdicts else None


def _values_show_pole(values: Array, index: tuple[int, ...], along: int) -> bool:
    """Whether a point is alone in being infinite, or its flanks rise ever faster towards it."""
    if np.isinf(values[tuple(slice(max(i - 1, 0), i + 2) for i in index)]).sum() == 1:
        return True
    line = np.moveaxis(values, along, -1)[index[:along] + index[along + 1 :]]
    flanks = line[: index[along]][-_FLANK:], line[: index[along] : -1][-_FLANK:]
    # No smooth function does so from both sides. From one, a parabola does.
    if all(len(f) > 2 and _growths(f[-3:])[0] > _LEAST_GROWTH_ON_THE_GRID for f in flanks):
        return True
    whole = [flank for flank in flanks if len(flank) == _FLANK]
    return bool(whole) and all(map(_is_flank_of_pole, whole))


def _is_flank_of_pole(flank: Array) -> bool:
    far, near = _growths(flank)
    return bool(far > 1 and near > max(_LEAST_GROWTH_ON_THE_GRID, _LEAST_STEEPENING * far))


def _growths(values: Array) -> Array:
    """Return each rise over the one before it; zeros unless the values are finite and rise."""
    if not (np.isfinite(values).all() and ((rises := np.diff(values)) > 0).all()):
        return np.zeros(len(values) - 2)
    return np.asarray(rises[1:] / rises[:-1])


def _refuse_lost_walls(
    sampler: Sampler, sampled: Array, nodes: Array, factors: Sequence[PointFactors]
) -> None:
    """Refuse a wall that lies wholly between the nodes of finite elements."""
    touched = nodes.astype(float)
    for axis, own in enumerate(factors):
        lines = np.moveaxis(touched, axis, 0)
        spread = own.sampling() @ lines.reshape(len(lines), -1)
        touched = np.moveaxis(spread.reshape(-1, *lines.shape[1:]), 0, axis)
    labels, _ = scipy.ndimage.label(sampled, np.ones((3,) * sampled.ndim))
    if (lost := sampled & ~np.isin(labels, labels[touched > 0])).any():
        raise ValueError(
            f"{sampler.name} has a hard wall at {first_point(lost, sampler.points)} that covers "
            "no node of the finite elements. Make it thicker, or use more points."
        )


def _whole(sampler: Sampler) -> Array:
    shape = tuple(map(len, sampler.points.values()))
    _require_table(sampler.name, shape)
    return Field(shape, sampler.with_walls).table()


def _require_table(name: str, shape: Dims) -> None:
    if math.prod(shape) > MAX_TABLE_VALUES:
        raise TooLargeError(
            f"Hard walls need a table of all {' x '.join(map(str, shape))} values of {name}, which "
            f"may hold {MAX_TABLE_VALUES:,}. Use fewer points, or a large finite value."
        )
