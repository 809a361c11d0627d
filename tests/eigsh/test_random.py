"""Hundreds of small random problems against dense SciPy; bench/soak runs thousands."""

import itertools

import pytest
from bench.soak.cases import RIGHT, draw, run
from bench.soak.problems import KINDS

SMALL_KINDS = [kind for kind in KINDS if kind not in ("walls", "tuned_well")]


@pytest.mark.parametrize("kind", KINDS)
def test_random_problems_agree_with_scipy(kind):
    cases = (draw(seed, kind) for seed in itertools.count(10**6))
    for case in itertools.islice(cases, 20 if kind in SMALL_KINDS else 5):
        outcome = run(case, threads=1)
        assert outcome.verdict == RIGHT, f"{case}: {outcome.detail}"
        assert outcome.method != "dense", str(case)
