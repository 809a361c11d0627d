"""Hundreds of small random problems against SciPy; bench/soak runs thousands."""

import pytest
from bench.soak.cases import draw
from bench.soak.problems import AIMED_KINDS, BROAD_KINDS, OTHER_AXES_KINDS
from bench.soak.verdicts import RIGHT, run

FIRST_SEED = 10**6


def solve_and_check(seed, kind):
    case = draw(seed, kind)
    outcome = run(case, threads=1)
    assert outcome.verdict == RIGHT, f"{case}: {outcome.detail}"
    assert outcome.proved, str(case)
    return outcome


@pytest.mark.usefixtures("search_alone")
@pytest.mark.parametrize("kind", BROAD_KINDS)
def test_random_problems_agree_with_scipy(kind):
    count = 5 if kind in ("walls", "tuned_well") else 20
    for seed in range(FIRST_SEED, FIRST_SEED + count):
        assert solve_and_check(seed, kind).method != "dense", f"seed {seed}"


@pytest.mark.parametrize("seed", range(FIRST_SEED, FIRST_SEED + 4))
@pytest.mark.parametrize("kind", AIMED_KINDS)
def test_hidden_states_and_huge_entries_come_out_right(kind, seed):
    solve_and_check(seed, kind)


@pytest.mark.parametrize("seed", range(FIRST_SEED, FIRST_SEED + 2))
@pytest.mark.parametrize("kind", OTHER_AXES_KINDS)
def test_one_three_and_four_axes_agree_with_scipy(kind, seed):
    solve_and_check(seed, kind)
