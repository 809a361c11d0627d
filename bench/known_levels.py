"""Equations whose levels are known in closed form, from a matching condition, or from print."""

import itertools
import math
from typing import Any, NamedTuple

import numpy as np
from scipy import constants, optimize, special

INF = np.inf
LINE, HALF = (-INF, INF), (0, INF)
MEV, NM = constants.e * 1e-3, 1e-9
GAAS = constants.hbar**2 / (2 * 0.067 * constants.m_e)


class Known(NamedTuple):
    V: object
    box: list
    exact: object
    options: dict = {}  # noqa: RUF012
    uncertainty: float = 0.0  # Of published values.


def oscillator(quanta: Any, k: int) -> list[float]:
    """Return the lowest sums of (n + 1/2) times each quantum."""
    ladders = [[(n + 0.5) * quantum for n in range(k)] for quantum in quanta]
    return sorted(map(sum, itertools.product(*ladders)))[:k]


def roots(function: Any, low: float, high: float) -> list[float]:
    x = np.linspace(low, high, 4001)[1:-1]
    signs = np.sign(function(x))
    return [
        optimize.brentq(function, x[i], x[i + 1], xtol=1e-15, rtol=1e-15)
        for i in np.flatnonzero(signs[:-1] != signs[1:])
    ]


def square_well(depth: float, half_width: float, inside: float = 1, outside: float = 1) -> Any:
    """Return the levels above the floor, with these kinetic coefficients and a continuous flux."""

    def mismatch(E: Any, odd: int) -> Any:
        q, kappa = np.sqrt(E / inside), np.sqrt((depth - E) / outside)
        phase = q * half_width - odd * np.pi / 2
        return inside * q * np.sin(phase) - outside * kappa * np.cos(phase)

    return np.sort([E for odd in (0, 1) for E in roots(lambda E: mismatch(E, odd), 0, depth)])  # noqa: B023


def round_well(
    dimension: int, depth: float, radius: float, inside: float = 1, outside: float = 1
) -> Any:
    def mismatch(E: Any, m: int) -> Any:
        q, kappa = np.sqrt(E / inside), np.sqrt((depth - E) / outside)
        if dimension == 2:
            J, dJ = special.jv(m, q * radius), special.jvp(m, q * radius)
            K, dK = special.kv(m, kappa * radius), special.kvp(m, kappa * radius)
        else:
            J, dJ = (special.spherical_jn(m, q * radius, d) for d in (False, True))
            K, dK = (special.spherical_kn(m, kappa * radius, d) for d in (False, True))
        return inside * q * dJ - outside * kappa * dK / K * J

    copies = (lambda m: min(m + 1, 2)) if dimension == 2 else (lambda m: 2 * m + 1)
    found = [(m, roots(lambda E, m=m: mismatch(E, m), 0, depth)) for m in range(4)]
    return np.sort([E for m, own in found for E in own for _ in range(copies(m))])


def fock_darwin(B: float, k: int) -> list[float]:
    total = math.hypot(1, B / 2)
    pairs = itertools.product(range(k), range(-k, k))
    return sorted((2 * n + 1 + abs(m)) * total + m * B / 2 for n, m in pairs)[:k]


def woods_saxon(x: Any, y: Any, z: Any) -> Any:
    t = np.exp((np.sqrt(x * x + y * y + z * z) - 7) / 0.6)
    return -50 * (1 - 5 / 3 * t / (1 + t)) / (1 + t)


def h2_plus(x: Any, y: Any, z: Any) -> Any:
    return -1 / np.sqrt(x * x + y * y + (z - 1) ** 2) - 1 / np.sqrt(x * x + y * y + (z + 1) ** 2)


def helium(x: Any, y: Any) -> Any:
    return 1 / np.sqrt(1 + (x - y) ** 2) - 2 / np.sqrt(1 + x * x) - 2 / np.sqrt(1 + y * y)


def in_dot(x: Any, y: Any, z: Any) -> Any:
    return x * x + y * y + z * z < 25


AIRY, AIRY_SLOPE = (-zeros for zeros in special.ai_zeros(6)[:2])
for _ in range(2):  # SciPy's zeros have only twelve digits.
    AIRY = AIRY + np.divide(*special.airy(-AIRY)[:2])
    AIRY_SLOPE = (
        AIRY_SLOPE - special.airy(-AIRY_SLOPE)[1] / AIRY_SLOPE / special.airy(-AIRY_SLOPE)[0]
    )
WELL = square_well(30, 1)
HALVES = {"kinetic": 0.5}
HBAR2_2M = 0.0380998212  # In eV nm².

ONE_AXIS = {
    "oscillator": Known(lambda x: x * x, [LINE], oscillator([2], 6)),
    "forty levels": Known(lambda x: x * x, [LINE], oscillator([2], 40)),
    "far from the origin": Known(lambda x: (x - 4321) ** 2, [LINE], oscillator([2], 3)),
    "with an offset": Known(lambda x: x * x + 1e3, [LINE], np.add(oscillator([2], 3), 1e3)),
    "level at zero": Known(lambda x: x * x - 1, [LINE], [0]),
    "in a huge box": Known(lambda x: x * x, [(-3e3, 1e4)], oscillator([2], 3)),
    "in SI units": Known(
        lambda x: (3 * MEV * (x - 200 * NM)) ** 2 / (4 * GAAS),
        [LINE],
        oscillator([3 * MEV], 4),
        {"kinetic": GAAS},
    ),
    "Morse": Known(
        lambda x: 30.25 * (np.exp(-2 * x) - 2 * np.exp(-x)),
        [LINE],
        [-((5 - n) ** 2) for n in range(5)],
    ),
    "Morse, for numbers": Known(
        lambda x: 9 * (1 - math.exp(2 - x)) ** 2, [LINE], [9 - (2.5 - n) ** 2 for n in range(3)]
    ),
    "Poeschl-Teller": Known(lambda x: -20 / np.cosh(x) ** 2, [LINE], [-16, -9, -4, -1]),
    "weakly bound": Known(lambda x: -0.0101 / np.cosh(x) ** 2, [LINE], [-1e-4]),
    "remote and narrow": Known(
        lambda x: 5 - 600 / np.cosh(10 * (x + 250)) ** 2, [LINE], [-395, -95]
    ),
    "Airy": Known(lambda x: x, [HALF], AIRY),
    "Airy, Neumann": Known(lambda x: x, [HALF], AIRY_SLOPE, {"bc": "neumann"}),
    "bouncing ball": Known(lambda x: x - 0.3 if x > 0.3 else INF, [LINE], AIRY[:3]),
    "kink": Known(lambda x: abs(x - 0.37), [LINE], np.sort([*AIRY, *AIRY_SLOPE])[:6]),
    "finite well": Known(lambda x: 30.0 * (abs(x - 0.21) > 1), [LINE], WELL),
    "deep well": Known(
        lambda x: 1e6 * (abs(x) > 1),
        [LINE],
        roots(
            lambda E: np.sqrt(E) * np.sin(np.sqrt(E)) - np.sqrt(1e6 - E) * np.cos(np.sqrt(E)), 0, 4
        ),
    ),
    "heterostructure": Known(
        lambda x: 0.3 * (abs(x) > 5),
        [LINE],
        square_well(0.3, 5, HBAR2_2M / 0.067, HBAR2_2M / 0.092)[:2],
        {"kinetic": lambda x: HBAR2_2M / np.where(abs(x) > 5, 0.092, 0.067)},
    ),
    "box": Known(None, [(0, np.pi)], np.arange(1, 6) ** 2),
    "box with two ends": Known(
        None, [(0, np.pi)], (np.arange(4) + 0.5) ** 2, {"bc": ("dirichlet", "neumann")}
    ),
    "Mathieu": Known(
        lambda x: 6 * np.cos(2 * x),
        [(0, np.pi)],
        [special.mathieu_a(0, 3), special.mathieu_b(2, 3), special.mathieu_a(2, 3)],
        {"bc": "periodic"},
        1e-12,
    ),
    "radial hydrogen": Known(lambda r: -1 / r, [HALF], -0.5 / np.arange(1, 7) ** 2, HALVES),
    "hydrogen's d states": Known(
        lambda r: 3 / r**2 - 1 / r, [HALF], -0.5 / np.arange(3, 6) ** 2, HALVES
    ),
    "singular oscillator": Known(lambda r: r * r + 0.75 / r**2, [HALF], 4 * np.arange(3) + 4),
    # The well-known values; tests/levels confirms them in a basis of oscillator states.
    "quartic": Known(lambda x: x**4, [LINE], [1.0603620904841829, 3.7996730298013941], {}, 1e-15),
}

TWO_AXES = {
    "coupled oscillators": Known(
        lambda x, y: x * x + y * y + x * y, [LINE] * 2, oscillator(2 * np.sqrt([0.5, 1.5]), 6)
    ),
    "very unequal axes": Known(
        lambda x, y: (x - 70) ** 2 + 1e4 * (y + 3) ** 2, [LINE] * 2, oscillator([2, 200], 4)
    ),
    "dot in SI units": Known(
        lambda x, y: (2 * MEV) ** 2 * (x * x + y * y) / (4 * GAAS),
        [LINE] * 2,
        oscillator([2 * MEV] * 2, 3),
        {"kinetic": GAAS},
    ),
    "Fock-Darwin": Known(
        lambda x, y: (x * x + y * y) / 2,
        [LINE] * 2,
        fock_darwin(1.5, 5),
        HALVES | {"vector_potential": (lambda x, y: -0.75 * y, lambda x, y: 0.75 * x)},
    ),
    "two fermions": Known(
        lambda x, y: x * x + y * y + (x - y) ** 2,
        [LINE] * 2,
        [1 + 3 * np.sqrt(3), 3 + 3 * np.sqrt(3)],
        {"exchange": {(0, 1): -1}},
    ),
    "two remote wells": Known(
        lambda x, y: np.minimum((x - 30) ** 2 + y * y, (x + 20) ** 2 + (y - 25) ** 2 + 0.5),
        [LINE] * 2,
        [2, 2.5, 4, 4],
    ),
    "rectangular well": Known(
        {(0,): lambda x: 30.0 * (abs(x) > 1), (1,): lambda y: 30.0 * (abs(y - 0.4) > 1)},
        [LINE] * 2,
        np.sort(np.add.outer(WELL, WELL), None)[:4],
    ),
    "wire in a trap": Known(
        lambda x, y: x * x, [LINE, (0, 1)], np.add(oscillator([2], 3), np.pi**2)
    ),
    # From the tests of twist-numerical/matslise2d and twist-numerical/schrodinger.
    "Henon-Heiles": Known(
        lambda x, y: (x * x + y * y) / 2 + (x * x * y - y**3 / 3) / np.sqrt(80),
        [(-8, 8)] * 2,
        [0.99859477260462, 1.99007676008316, 1.99007676008316, 2.95624298898781],
        HALVES,
        1e-12,
    ),
    "round quartic": Known(
        lambda x, y: x * x + y * y + (x * x + y * y) ** 2,
        [LINE] * 2,
        [2.95205009196287, 6.46290599986387, 6.46290599986387],
        {},
        1e-13,
    ),
    # The Octopus tutorial has seven digits; the others are from a sine basis.
    "helium on a line": Known(helium, [LINE] * 2, [-2.238257824108], HALVES, 1e-11),
    "planar hydrogen": Known(
        lambda x, y: -1 / np.hypot(x, y), [LINE] * 2, [-2, -2 / 9, -2 / 9, -2 / 9], HALVES
    ),
    "planar hydrogen off centre": Known(
        lambda x, y: -2 / np.hypot(x - 0.3, y + 17), [LINE] * 2, [-8], HALVES
    ),
}

THREE_AXES = {
    "three oscillators": Known(
        lambda x, y, z: x * x + y * y + z * z + x * y + y * z,
        [LINE] * 3,
        oscillator(2 * np.sqrt([1 - 0.5**0.5, 1, 1 + 0.5**0.5]), 4),
    ),
    "hydrogen": Known(
        lambda x, y, z: -1 / np.sqrt(x * x + y * y + z * z),
        [LINE] * 3,
        [-0.5, *[-0.125] * 4],
        HALVES,
    ),
    # Kullie, Phys. Rev. A 110, 052808.
    "H2+": Known(h2_plus, [LINE] * 3, [-1.1026342144949], HALVES, 1e-13),
    # The first is in Vanden Berghe et al., 1989; the second from the radial equation.
    "Woods-Saxon": Known(woods_saxon, [LINE] * 3, [-49.457788728, *[-48.951731624] * 3], {}, 1e-9),
}

CURVED = {
    "round well": Known(
        lambda x, y: 30.0 * (x * x + y * y > 1), [LINE] * 2, round_well(2, 30, 1)[:3]
    ),
    "disc": Known(
        lambda x, y: np.where(x * x + y * y < 1, 0, INF), [LINE] * 2, special.jn_zeros(0, 1) ** 2
    ),
    "spherical dot": Known(
        lambda *r: np.where(in_dot(*r), 0, 0.7),
        [LINE] * 3,
        round_well(3, 0.7, 5, HBAR2_2M / 0.024, HBAR2_2M / 0.067)[:4],
        {"kinetic": lambda *r: HBAR2_2M / np.where(in_dot(*r), 0.024, 0.067)},
    ),
}


def in_other_units(known: Known, rng: np.random.Generator) -> Known:
    """Return the same equation with random units of length and energy, and a moved origin."""
    is_si = known.options.get("kinetic") == GAAS
    length, energy = 10 ** rng.uniform(-10 * (not is_si), 4), 10 ** rng.uniform(-22, 5)
    shifts = rng.choice([0, 1, 10], len(known.box)) * rng.uniform(-1, 1, len(known.box))
    shifts *= "exchange" not in known.options and not is_si

    def converted(function: Any, factor: float, axes: Any = slice(None)) -> Any:
        if isinstance(function, dict):
            return {key: converted(f, factor, list(key)) for key, f in function.items()}
        if not callable(function):
            return function and factor * function
        own = shifts[axes].tolist()
        return lambda *p: factor * function(*(x / length - s for x, s in zip(p, own, strict=True)))

    options = known.options | {
        "kinetic": converted(known.options.get("kinetic", 1), energy * length**2)
    }
    if "vector_potential" in options:
        options["vector_potential"] = [
            converted(A, 1 / length) for A in options["vector_potential"]
        ]
    box = (np.array(known.box) + shifts[:, None]) * length
    exact = np.multiply(known.exact, energy)
    return Known(
        converted(known.V, energy), box.tolist(), exact, options, known.uncertainty * energy
    )
