"""Random requests, each with the eigenvalues that answer it."""

from typing import Any

import numpy as np
from numpy.random import Generator

from .levels import Levels
from .reference import Array

KNOWN_LEVELS = 16


def draw_request(
    rng: Generator, target: str, spectrum: Array, hidden: int | None, most_pairs: int
) -> tuple[dict[str, Any], Array]:
    """Draw a request near one end of a spectrum that is known from that end."""
    k = int(rng.integers(1, most_pairs + 1)) if hidden is None else hidden + 1
    if target == "lowest":
        return {"k": k}, spectrum[:k]
    if target == "highest":
        return {"k": k, "which": "LA"}, spectrum[-k:]
    # The last known level may have neighbours beyond it, so the wanted ones stay short of it.
    known = spectrum[: 60 if rng.random() < 0.2 else KNOWN_LEVELS]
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


def aim_request(
    rng: Generator, target: str, levels: Levels, index: int
) -> tuple[dict[str, Any], Array]:
    """Draw a request that the known levels answer, and whose answer has the one of this index."""
    values = levels.values
    if target == "lowest":
        return {"k": index + 1}, values[: index + 1]
    if target == "highest":
        return {"k": len(values) - index, "which": "LA"}, values[index:]
    # A level further away than this is a runaway.
    near = abs(values - values[index]) <= levels.scales[index]
    if target == "sigma":
        room = min(values[index] - levels.low, levels.high - values[index], _gap(values[near]))
        room = min(room, levels.scales[index])
        sigma = values[index] + rng.choice([0, 1, 1, 1]) * rng.uniform(-0.45, 0.45) * room
        distances = abs(values - sigma)
        most = (distances < min(sigma - levels.low, levels.high - sigma)).sum()
        k = int(min((distances <= distances[index]).sum() + rng.choice([0, 0, 1, 3]), most))
        return {"k": k, "sigma": float(sigma)}, np.sort(values[np.argsort(distances)[:k]])
    bottom = max(levels.low, values[near][0] - levels.scales[index] / KNOWN_LEVELS)
    edges = np.concatenate([[bottom], values[near], [levels.high]])
    gaps = np.flatnonzero(np.diff(edges) > 1e-5 * np.ptp(edges))
    under = edges[gaps] < values[index]
    around = rng.choice(gaps[under][-4:]), gaps[~under][0]
    low, high = (float(edges[i] + rng.uniform(0.05, 0.95) * np.diff(edges)[i]) for i in around)
    return {"interval": (low, high)}, values[(low < values) & (values < high)]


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
