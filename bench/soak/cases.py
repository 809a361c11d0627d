"""A random problem with a random request."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

import kroneig as ke

from . import factors
from .levels import Levels
from .problems import KINDS
from .problems.problem import Problem, assembled
from .reference import Array, lowest_eigenvalues
from .requests import KNOWN_LEVELS, aim_request, draw_request

TARGETS = {
    "eigsh": ("lowest", "lowest", "lowest", "highest", "sigma", "interval"),
    "lobpcg": ("lowest", "lowest", "lowest", "sigma"),
    "contour": ("interval",),
}


@dataclass(frozen=True)
class Case:
    """``solver(A, M=M, **request)`` must give `expected`, which is a part of `spectrum`."""

    seed: int
    kind: str
    solver: str
    problem: Problem
    A: ke.KronOperator
    request: dict[str, Any]
    start: str | None
    spectrum: Array
    expected: Array
    levels: Levels | None

    def __str__(self) -> str:
        start = f", {self.start} start" if self.start else ""
        dims, note = self.A.dims, self.problem.note
        return f"seed {self.seed}: {self.kind} {dims} {self.request}{start} [{note}]"

    @cached_property
    def matrices(self) -> tuple[Any, Any]:
        A, M = self.problem.matrices or assembled(self.problem.A, self.problem.M)
        return self._sign * A, M

    @property
    def _sign(self) -> int:
        return 1 if self.A is self.problem.A else -1

    def solve(self, **options: Any) -> ke.EigenResult:
        options = {"M": self.problem.M, "rng": self.seed, **self.request, **options}
        return getattr(ke, self.solver)(self.A, **options)

    def warm_start(self) -> Any:
        if self.start == "neighbour":
            return ke.eigsh(self._sign * self.problem.neighbour, **self.request)
        if self.start == "incomplete":
            return ke.eigsh(self.A, M=self.problem.M, **self.request).eigenvectors[1:]
        if self.start == "random":
            rng = np.random.default_rng(self.seed)
            bases = [factors.normal(rng, (n, 3)) for n in self.A.dims]
            return ke.BlockLowRank(bases, factors.normal(rng, (2, *[3] * len(bases))))
        return None


def draw(seed: int, kind: str, solver: str = "eigsh") -> Case:
    """Return the case of a seed."""
    rng = np.random.default_rng(seed)
    problem = KINDS[kind](rng)
    pose = _pose_anywhere if problem.levels is None else _pose_at_hidden_level
    A, request, spectrum, expected, levels = pose(rng, problem, TARGETS[solver])
    starts = ["random", "incomplete", *["neighbour"] * 3 * (problem.neighbour is not None)]
    start = str(rng.choice(starts)) if solver != "contour" and rng.random() < 0.25 else None
    return Case(seed, kind, solver, problem, A, request, start, spectrum, expected, levels)


class _Question(NamedTuple):
    A: ke.KronOperator
    request: dict[str, Any]
    spectrum: Array
    expected: Array
    levels: Levels | None = None


def _pose_anywhere(rng: Generator, problem: Problem, targets: tuple[str, ...]) -> _Question:
    A, spectrum = problem.A, problem.spectrum
    if spectrum is None:
        pencil = problem.matrices or assembled(A, problem.M)
        count = max(KNOWN_LEVELS, problem.most_pairs)
        spectrum = lowest_eigenvalues(*pencil, count, problem.below)
    complete = len(spectrum) == A.shape[0]
    target = rng.choice(targets)
    if target == "highest" and not (complete and problem.hidden is None and rng.random() < 0.5):
        A, spectrum = -A, -spectrum[::-1]
    request, expected = draw_request(rng, target, spectrum, problem.hidden, problem.most_pairs)
    if problem.exchange:
        request["exchange"] = problem.exchange
    return _Question(A, request, spectrum, expected)


def _pose_at_hidden_level(rng: Generator, problem: Problem, targets: tuple[str, ...]) -> _Question:
    A, levels, index = problem.A, problem.levels, problem.hidden
    if levels.skipped:
        targets = tuple(target for target in targets if target in ("sigma", "interval"))
    target = rng.choice(targets)
    if target == "highest":
        A, levels, index = -A, levels.negated(), len(levels.values) - 1 - index
    request, expected = aim_request(rng, target, levels, index)
    return _Question(A, request, levels.values, expected, levels)
