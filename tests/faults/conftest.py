"""Faults that users have reported in other eigensolvers, restated for each of ours."""

import pytest

from faults.cases import SOLVERS


@pytest.fixture(params=SOLVERS)
def solver(request):
    return request.param
