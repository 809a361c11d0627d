"""The splitting of a pencil at an energy."""

import numpy as np

from .._base.types import Array
from .._pencil.magnitudes import term_norm
from .._pencil.problem import Problem
from .._tensors import factors as _factors
from .._tensors.factors import Factor
from .._tensors.translation import Term
from .metric import resembles_mass
from .splitting import NoSplittingError, Splitting


def split(problem: Problem, energy: float) -> tuple[Splitting, float] | None:
    """Return S + W, and a level with as many of its eigenvalues below as `energy` has of A's.

    By Sylvester's law those are the negative eigenvalues of ``A - energy M``, against any metric.
    """
    metric = (
        _natural_metric(problem) if problem.has_mass and not problem.exchange else problem.metric
    )
    translator = problem.translator.copy()
    rest = metric, problem.dtype, problem.has_walls, translator, problem.exchange
    first = problem.mass[0] if problem.mass_is_a_product else None
    try:
        if not (first and first.weight == 1 and all(map(_factors.equal, metric, first.factors))):
            terms = [*problem.terms, *(Term(-energy * w, own) for w, own in problem.mass)]
            grids = [*problem.grids, *(grid.scaled(-energy) for grid in problem.mass_grids)]
            return Splitting(problem.dims, terms, grids, *rest), 0.0
        if "splitting" not in problem.cache:
            problem.cache["splitting"] = Splitting(
                problem.dims, problem.terms, problem.grids, *rest
            )
    except NoSplittingError:
        return None
    return problem.cache["splitting"], energy


def lowest_modes(problem: Problem, energy: float, most: int, seed: int) -> tuple[Array, ...]:
    """Return up to `most` modes of S on each axis. They reach wells that a mean field misses."""
    if (found := split(problem, energy)) is None:
        return tuple(np.zeros((size, 0)) for size in problem.dims)
    splitting, level = found
    bottoms = [pencil.levels(1)[0] for pencil in splitting.pencils]
    columns = []
    for pencil, bottom in zip(splitting.pencils, bottoms, strict=True):
        count = pencil.count_below(np.array([level - sum(bottoms) + bottom]))[0] + 1
        modes = pencil.modes(min(count, most), seed)[1]
        modes /= np.linalg.norm(modes, axis=0)
        columns.append(
            modes if modes.dtype == problem.dtype else np.hstack([modes.real, modes.imag])
        )
    return tuple(columns)


def _natural_metric(problem: Problem) -> list[Factor]:
    """Take on each axis the factor that stands beside the stiffest stencil on another.

    Against that metric a density is a potential, and the stencils form a Kronecker sum.
    """
    metric, largest = list(problem.metric), [0.0] * len(problem.dims)
    for term in problem.terms:
        factors, size = term.factors, term_norm(term, problem.dims)
        masses = list(map(resembles_mass, factors, problem.dims))
        stencils = [
            not (mass or _factors.is_diagonal(f)) for mass, f in zip(masses, factors, strict=True)
        ]
        for axis, factor in enumerate(factors):
            if (
                masses[axis]
                and any(stencils[:axis] + stencils[axis + 1 :])
                and size > largest[axis]
            ):
                metric[axis], largest[axis] = factor, size
    return metric
