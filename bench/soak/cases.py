"""A random problem with a random request, and the verdict on a solver's answer."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

import kroneig as ke

from . import factors
from .problems import KINDS, Problem
from .reference import Array, lowest_eigenvalues

TARGETS = {
    "eigsh": ("lowest", "lowest", "lowest", "highest", "sigma", "interval"),
    "lobpcg": ("lowest", "lowest", "lowest", "sigma"),
    "contour": ("interval",),
}
RIGHT, LOUD, WRONG, CRASH = "right", "loud failure", "quietly wrong", "other exception"

_KNOWN_LEVELS = 16
_EPS = float(np.finfo(float).eps)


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

    def __str__(self) -> str:
        start = f", {self.start} start" if self.start else ""
        dims, note = self.A.dims, self.problem.note
        return f"seed {self.seed}: {self.kind} {dims} {self.request}{start} [{note}]"

    def solve(self, **options: Any) -> ke.EigenResult:
        options = {"M": self.problem.M, "rng": self.seed, **self.request, **options}
        return getattr(ke, self.solver)(self.A, v0=self._warm_start(), **options)

    def _warm_start(self) -> Any:
        if self.start == "neighbour":
            sign = 1 if self.A is self.problem.A else -1
            return ke.eigsh(sign * self.problem.neighbour, **self.request)
        if self.start == "incomplete":
            return ke.eigsh(self.A, M=self.problem.M, **self.request).eigenvectors[1:]
        if self.start == "random":
            rng = np.random.default_rng(self.seed)
            bases = [factors.normal(rng, (n, 3)) for n in self.A.dims]
            return ke.BlockLowRank(bases, factors.normal(rng, (2, 3, 3)))
        return None


class Outcome(NamedTuple):
    verdict: str
    method: str = ""
    detail: str = ""


def draw(seed: int, kind: str | None = None, solver: str = "eigsh") -> Case:
    """Return the case of a seed. Without `kind`, successive seeds take the kinds in turn."""
    kind = kind or list(KINDS)[seed % len(KINDS)]
    rng = np.random.default_rng(seed)
    problem = KINDS[kind](rng)
    A, spectrum = problem.A, problem.spectrum
    if spectrum is None:
        spectrum = lowest_eigenvalues(*_assembled(A, problem.M), _KNOWN_LEVELS, problem.below)
    complete = len(spectrum) == A.shape[0]
    target = rng.choice(TARGETS[solver])
    if target == "highest" and not (complete and problem.hidden is None and rng.random() < 0.5):
        A, spectrum = -A, -spectrum[::-1]
    request, expected = _request(rng, target, spectrum, problem.hidden)
    starts = ["random", "incomplete", *["neighbour"] * 3 * (problem.neighbour is not None)]
    start = str(rng.choice(starts)) if solver != "contour" and rng.random() < 0.25 else None
    return Case(seed, kind, solver, problem, A, request, start, spectrum, expected)


def run(case: Case, **options: Any) -> Outcome:
    """Solve a case and judge the answer."""
    try:
        result = case.solve(**options)
    except ke.ConvergenceError as error:
        return Outcome(LOUD, detail=str(error))
    fault = find_fault(case, result)
    return Outcome(WRONG if fault else RIGHT, result.method, fault)


def find_fault(case: Case, result: ke.EigenResult) -> str:
    """Say what is wrong with an answer that claims to have converged, if anything is."""
    values, X = result.eigenvalues, result.eigenvectors.toarray()
    mismatch = f"found {values}, expected {case.expected}"
    if len(values) != len(case.expected):
        return mismatch
    if not len(values):
        return ""
    A, M = _assembled(case.A, case.problem.M)
    MX = X if M is None else M @ X
    if not (defect := abs(X.conj().T @ MX - np.eye(len(values))).max()) < 1e-9:
        return f"the vectors are orthonormal only to {defect:.0e}"

    lengths = np.linalg.norm(MX, axis=0)
    residuals = np.linalg.norm(A @ X - MX * values, axis=0) / lengths
    rounding = 200 * _EPS * abs(A).sum(axis=1).max() / (1 if M is None else M.diagonal().real.min())
    if not np.allclose(result.residual_norms / lengths, residuals, rtol=1e-3, atol=rounding):
        return f"reported residuals {result.residual_norms}, true ones {residuals * lengths}"
    scale = _scale(case)
    if residuals.max() > 1e-5 * scale + rounding:
        return f"a residual of {residuals.max():.0e} at a scale of {scale:.0e}"
    tolerance = np.linalg.norm(residuals) + 1e-7 * scale + rounding
    right = any(abs(values - answer).max() <= tolerance for answer in _answers(case, tolerance))
    return "" if right else mismatch


def _request(
    rng: Generator, target: str, spectrum: Array, hidden: int | None
) -> tuple[dict[str, Any], Array]:
    k = int(rng.integers(1, 11)) if hidden is None else hidden + 1
    if target == "lowest":
        return {"k": k}, spectrum[:k]
    if target == "highest":
        return {"k": k, "which": "LA"}, spectrum[-k:]
    # The last known level may have neighbours beyond it, so the wanted ones stay short of it.
    known = spectrum[: 60 if rng.random() < 0.2 else _KNOWN_LEVELS]
    if target == "sigma":
        centre = int(rng.integers(len(known) - 6)) if hidden is None else hidden
        sigma = known[centre] + rng.choice([0, 1, 1, 1]) * rng.uniform(-0.5, 0.5) * _gap(known)
        distances = abs(spectrum - sigma)
        k = max(1, min(int(rng.integers(1, 6)), int((distances < spectrum[-1] - sigma).sum())))
        sigma = min(sigma, known[centre]) if sigma >= spectrum[-1] else sigma
        nearest = np.sort(spectrum[np.argsort(abs(spectrum - sigma))[:k]])
        return {"k": k, "sigma": float(sigma)}, nearest
    low, high = _interval(rng, known, hidden)
    return {"interval": (low, high)}, spectrum[(low < spectrum) & (spectrum < high)]


def _interval(rng: Generator, known: Array, hidden: int | None) -> tuple[float, float]:
    """Return ends that lie in gaps, clear of the eigenvalues on both sides."""
    edges = np.concatenate([[known[0] - _gap(known)], known])
    gaps = np.flatnonzero(np.diff(edges) > 1e-5 * np.ptp(edges))
    last = rng.choice(gaps) if hidden is None else gaps[min(np.sum(gaps <= hidden), len(gaps) - 1)]
    first = rng.choice(gaps[(gaps <= last) & (gaps >= last - 12)])
    ends = [edges[i] + rng.uniform(0.05, 0.95) * (edges[i + 1] - edges[i]) for i in (first, last)]
    return float(min(ends)), float(max(ends))


def _gap(levels: Array) -> float:
    return float(np.ptp(levels) / len(levels)) or 1.0


def _scale(case: Case) -> float:
    """Return the width of the wanted values together with the nearest end of the spectrum."""
    spectrum = case.spectrum[::-1] if "which" in case.request else case.spectrum
    return float(np.ptp(np.concatenate([spectrum[:_KNOWN_LEVELS], case.expected]))) or 1.0


def _answers(case: Case, tolerance: float) -> list[Array]:
    """Return the right answers: several, if levels on both sides of sigma are equally near."""
    if "sigma" not in case.request:
        return [case.expected]
    runs = np.lib.stride_tricks.sliding_window_view(case.spectrum, len(case.expected))
    distances = np.sort(abs(runs - case.request["sigma"]))
    least = np.sort(abs(case.expected - case.request["sigma"]))
    return list(runs[(distances <= least + tolerance).all(axis=1)])


def _assembled(A: ke.KronOperator, M: ke.KronOperator | None) -> tuple[Any, Any]:
    M = M or A.mass
    return A.tosparse(), M and M.tosparse()
