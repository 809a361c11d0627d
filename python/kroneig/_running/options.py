"""The options that all solvers share."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._base import checks as _checks
from .._results.record import Step

DEFAULT_TOL = 1e-7
"""Eigenvalues err by about the square of the residual, so this leaves them near rounding."""

_LARGEST_LIMIT = 2**30
"""As good as no limit, and still an ``int`` of the kernels."""


@dataclass(frozen=True)
class Options:
    """The shared options; None stands for the solver's own default."""

    tol: float
    maxiter: int | None
    max_rank: int | None
    rng: np.random.Generator
    threads: int | None
    progress: bool
    callback: Callable[[Step], object] | None
    strict: bool
    prove: bool | None

    def unlimited(self) -> "Options":
        """Return the options for a silent side computation, to which the limits do not apply."""
        return replace(self, maxiter=None, max_rank=None, progress=False, callback=None)

    def seed(self) -> int:
        """Draw a seed for the kernels."""
        return int(self.rng.integers(2**63))


def read_options(
    tol: Any = DEFAULT_TOL,
    maxiter: Any = None,
    max_rank: Any = None,
    rng: Any = None,
    threads: Any = None,
    progress: Any = False,
    callback: Any = None,
    strict: Any = True,
    prove: Any = None,
) -> Options:
    def limit(name: str, value: Any) -> int | None:
        return None if value is None else min(_checks.integer(name, value, 1), _LARGEST_LIMIT)

    if callback is not None and not callable(callback):
        raise TypeError(f"callback must be a function of one step, not {callback!r}")
    if prove is not None and not isinstance(prove, bool | np.bool_ | int):
        raise TypeError(f"prove must be True, False or None, not {prove!r}")
    return Options(
        DEFAULT_TOL if tol is None else _checks.real_number("tol", tol, 0),
        limit("maxiter", maxiter),
        limit("max_rank", max_rank),
        _checks.generator(0 if rng is None else rng),
        limit("threads", threads),
        bool(progress),
        callback,
        bool(strict),
        None if prove is None else bool(prove),
    )
