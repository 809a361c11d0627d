"""The cheap rows of bench.hard, against values from SciPy's shift-invert."""

import numpy as np
import pytest
from bench.hard.rows import ROWS

from helpers import assert_close

LOWEST_VALUES = {
    "spin_hall_bar": np.repeat([-0.0364195494, -0.0276634917, -0.0162317415, -0.0044365304], 2),
    "shiba_state": [0.0119644099],
    "graded_hydrogen": [-2.0051722529, -0.2229697352, -0.2229446625, -0.2229446625],
    "anderson_torus": [2.0018641598],
    "crystal_of_rods": [338.1711947689, 339.7768452794, 340.5510787134, 344.9855204546],
    "repelling_pair": np.repeat([2.7576820958, 3.2084752826, 3.2522082667, 3.6557153642], 2),
    "coupled_channels": [21.9273251432, 22.0027392225, 22.0041840101, 22.0762455099],
}


@pytest.mark.parametrize(("name", "expected"), LOWEST_VALUES.items(), ids=list(LOWEST_VALUES))
def test_a_hard_problem_comes_out_right_and_proved(name, expected):
    row = ROWS[name]
    result = row.solve(row.pencil())
    assert result.complete
    assert len(result.eigenvalues) == row.request.get("k", len(expected))
    assert_close(result.eigenvalues[: len(expected)], expected, 1e-8, scale=1)
