"""Trial vectors from the scouts' modes, one of which resembles any low state."""

import numpy as np

from .._lowrank import BlockLowRank
from .._typing import Array
from .inner import block_eigh
from .problem import Problem
from .space import Space

_LOWEST_PRODUCTS = 8
_MOST_PRODUCTS = 48


def localised_trials(
    problem: Problem, modes: tuple[Array, ...], known: Array
) -> tuple[Array, Array]:
    """Return the quotients and cores of each mode times its best partner, as for narrow wells.

    `known` marks the products that are not worth a trial.
    """
    quotients = np.where(known, np.inf, problem.kernels.product_quotients(problem.pencil, *modes))
    chosen = np.zeros(quotients.shape, bool)
    chosen[np.arange(len(chosen)), quotients.argmin(axis=1)] = True
    chosen[quotients.argmin(axis=0), np.arange(len(chosen.T))] = True
    order = np.argsort(quotients, axis=None, kind="stable")
    chosen.flat[order[:_LOWEST_PRODUCTS]] = True
    places = order[(chosen & ~known).flat[order]][:_MOST_PRODUCTS]
    cores = np.zeros((len(places), quotients.size))
    cores[np.arange(len(places)), places] = 1
    return quotients.flat[places], cores.reshape(-1, *quotients.shape)


def mixed_trials(scouting: Space, count: int) -> tuple[Array, BlockLowRank]:
    """Return the Ritz pairs on the lowest coordinates of a space, as for wide wells."""
    spread = np.zeros((1, *scouting.ranks))
    steps = np.arange(max(scouting.ranks))
    spread[0, steps % scouting.ranks[0], steps % scouting.ranks[1]] = 1
    projected = scouting.project(spread)
    levels = projected.diagonal() / projected.mass_diagonal()
    chosen = np.argsort(levels, kind="stable")[:count]
    values, vectors = block_eigh(projected, chosen)
    rows = np.zeros((len(values), len(levels)), vectors.dtype)
    rows[:, chosen] = vectors.T
    return values, scouting.block(scouting.cores(projected, rows))
