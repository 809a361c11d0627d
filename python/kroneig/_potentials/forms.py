"""Turn a Tucker interpolant into the sum that is cheapest to solve with.

Fibre 0 of each axis is the constant. So the core falls into blocks: the constant, a part for each
axis, one for each pair of axes, and one for all three.
"""

import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .._base.types import EPS, Array
from .._tensors.cores import transformed
from .interpolant import one_axis_part
from .rank_one import Vectors, split_matrix, split_tensor
from .separated import Product, Separated
from .table import Table, in_singular_basis, outer

# Beyond so many products on the same axes, and so many in all, a Tucker tensor costs less.
FEW_PRODUCTS, _FEW_IN_ALL = 8, 12
# Where the alternative is a refusal, even a slow operator of so many products is worth having.
_MOST_PRODUCTS = 64
# The rounding errors in a core, relative to its largest entry, after a solve along each axis.
_CORE_ROUNDING = 64 * EPS


def candidate_forms(table: Table, tolerance: float, products_only: bool) -> Iterator[Separated]:
    """Yield sums that equal an interpolant, the best first. Walls can spoil all but the last."""
    few, few_in_all = (_MOST_PRODUCTS,) * 2 if products_only else (FEW_PRODUCTS, _FEW_IN_ALL)
    by_blocks = _by_blocks(table, tolerance, few)
    if by_blocks is not None and len(by_blocks.couplings) <= few_in_all:
        yield by_blocks
    if not products_only:
        parts, constant, rest = _centred(table, tolerance)
        yield Separated(_one_axis_products(table, parts, constant, tolerance), [rest])
    if len((line_by_line := _line_by_line(table, tolerance)).couplings) <= _MOST_PRODUCTS:
        yield line_by_line


def _by_blocks(table: Table, tolerance: float, few: int) -> Separated | None:
    """Split the block of three axes into products, and then what is left of each pair's."""
    assert table.fibres is not None
    core, fibres = table.values.copy(), table.fibres
    noise = max(tolerance, _CORE_ROUNDING * np.abs(_without_one_axis_parts(core)).max())
    triples = _take_triples(core, noise, few) if core.ndim == 3 else []
    if triples is None:
        return None
    parts, constant = _one_axis_parts(core, fibres), core.flat[0]
    pairs, tables = [], []
    for a, b in itertools.combinations(range(core.ndim), 2):
        block = _pair_block(core, a, b)
        twins = frozenset({a, b} if {a, b} <= table.twins else ())
        if len(split := split_matrix(block, noise, bool(twins))) <= few:
            pairs += [{a: fibres[a][:, 1:] @ f, b: fibres[b][:, 1:] @ g} for f, g in split]
            continue
        own = Table((a, b), np.pad(block, (1, 0)), (fibres[a], fibres[b]), twins)
        (along_a, along_b), mean, rest = _centred(own, tolerance)
        parts[a], parts[b], constant = parts[a] + along_a, parts[b] + along_b, constant + mean
        tables.append(rest)
    constant -= _absorb(parts, pairs, noise)
    products = [dict(enumerate(map(np.matmul, fibres, vectors))) for vectors in triples]
    return Separated(_one_axis_products(table, parts, constant, noise) + pairs + products, tables)


def _take_triples(core: Array, noise: float, few: int) -> list[Vectors] | None:
    """Subtract products of three factors from the core, until it couples only pairs of axes."""
    if (split := split_tensor(core[1:, 1:, 1:], noise, few)) is None or not split:
        return split
    offsets = [
        _offsets(_pair_block(core, a, b), [(v[a], v[b]) for v in split], noise)
        for a, b in ((1, 2), (0, 2), (0, 1))
    ]
    triples = [
        tuple(np.r_[own[t], vector] for own, vector in zip(offsets, vectors, strict=True))
        for t, vectors in enumerate(split)
    ]
    core -= sum(map(outer, triples))
    return triples


def _offsets(block: Array, pairs: list[Vectors], noise: float) -> Array:
    """Return the multiples of the pairs that leave a block the lowest rank.

    Adding these constants to the third factors makes a Gaussian one product instead of seven.
    """
    summands = np.array([outer(pair) for pair in pairs])
    fitted = np.linalg.lstsq(summands.reshape(len(pairs), -1).T, block.ravel(), rcond=None)[0]
    if np.abs(block - np.tensordot(fitted, summands, 1)).max() <= noise:
        return np.asarray(fitted)
    offsets = np.zeros(len(pairs))
    for t, (f, g) in enumerate(pairs):
        # Wedderburn's formula gives the only multiple that can lower the rank.
        own = split_matrix(block, noise)
        inverse = sum((g @ v) * (u @ f) / (u @ u) for u, v in own)
        if inverse and len(split_matrix(block - summands[t] / inverse, noise)) < len(own):
            offsets[t], block = 1 / inverse, block - summands[t] / inverse
    return offsets


def _absorb(parts: list[Array], pairs: list[Product], noise: float) -> float:
    """Add constants to the factors of pairs where that takes up the whole part of an axis.

    Both lists are changed. Returns the constant that this adds to their sum.
    """
    offsets: list[dict[int, float]] = [dict.fromkeys(pair, 0.0) for pair in pairs]
    for axis, part in enumerate(parts):
        if not (touching := [t for t, pair in enumerate(pairs) if axis in pair]):
            continue
        factors = np.column_stack([pairs[t][axis] for t in touching])
        fitted = np.linalg.lstsq(factors, part, rcond=None)[0]
        if np.abs(part - factors @ fitted).max() <= noise:
            parts[axis] = np.zeros(len(part))
            for t, offset in zip(touching, fitted, strict=True):
                offsets[t][sum(pairs[t]) - axis] = offset
    for pair, own in zip(pairs, offsets, strict=True):
        pair.update({axis: pair[axis] + offset for axis, offset in own.items()})
    return float(sum(np.prod(list(own.values())) for own in offsets))


def _centred(table: Table, tolerance: float) -> tuple[list[Array], float, Table]:
    """Split into the mean over all other axes for each axis, a constant, and the least rest.

    The lines through the anchor would not do: they carry a singularity all across the box.
    """
    assert table.fibres is not None
    means = [np.r_[0, fibres[:, 1:].mean(axis=0)] for fibres in table.fibres]
    fibres = tuple(map(np.subtract, table.fibres, means))
    shifts = [np.eye(len(mean)) + np.outer(np.eye(len(mean))[0], mean) for mean in means]
    coupling = transformed(_without_one_axis_parts(table.values)[None], shifts)[0]
    exact, averaged = _one_axis_parts(table.values, table.fibres), _one_axis_parts(coupling, fibres)
    rest = replace(table, values=_without_one_axis_parts(coupling), fibres=fibres)
    constant = table.values.flat[0] + coupling.flat[0]
    return list(map(np.add, exact, averaged)), constant, in_singular_basis(rest, tolerance)


def _line_by_line(table: Table, tolerance: float) -> Separated:
    """Make a product of each line of the core, which mixes no fibre of a wall into a well."""
    assert table.fibres is not None
    *first, last = table.fibres
    coupling = _without_one_axis_parts(table.values)
    parts = _one_axis_parts(table.values, table.fibres)
    products = _one_axis_products(table, parts, table.values.flat[0], tolerance)
    lines = np.argwhere(np.abs(coupling).max(axis=-1) > tolerance)
    for index in lines[: _MOST_PRODUCTS + 1]:
        factors = [fibres[:, i] for fibres, i in zip(first, index, strict=True)]
        products.append(dict(enumerate([*factors, last @ coupling[tuple(index)]])))
    return Separated(products)


def _one_axis_products(
    table: Table, parts: list[Array], constant: float, noise: float
) -> list[Product]:
    """Leave out the parts that are noise, and share the constant among the others."""
    parts = [parts[min(table.twins)] if a in table.twins else f for a, f in enumerate(parts)]
    kept = {axis: part for axis, part in enumerate(parts) if np.abs(part).max() > noise}
    if not kept and abs(constant) > noise:
        kept = {axis: np.zeros(len(parts[axis])) for axis in sorted(table.twins) or [0]}
    return [{axis: part + constant / len(kept)} for axis, part in kept.items()]


def _one_axis_parts(core: Array, fibres: tuple[Array, ...]) -> list[Array]:
    return [own[:, 1:] @ one_axis_part(core, axis) for axis, own in enumerate(fibres)]


def _without_one_axis_parts(core: Array) -> Array:
    rest = core.copy()
    rest.flat[0] = 0
    for axis in range(core.ndim):
        one_axis_part(rest, axis)[:] = 0
    return rest


def _pair_block(core: Array, a: int, b: int) -> Array:
    return core[tuple(slice(1, None) if axis in (a, b) else 0 for axis in range(core.ndim))]
