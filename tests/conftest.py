import numpy as np
import pytest
from hypothesis import HealthCheck, settings
from threadpoolctl import threadpool_limits

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def _one_blas_thread():
    """The references are too small to gain from threads, which would spin beside the solvers."""
    with threadpool_limits(1):
        yield


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture(params=[float, complex], ids=["real", "complex"])
def field(request):
    return request.param


@pytest.fixture
def search_alone(monkeypatch):
    """Keep the search going on a problem so small that another method would be faster."""
    monkeypatch.setattr("kroneig._whole_grid.costs._LEAST_ALLOWANCE", 1e12)


@pytest.fixture
def impatient(monkeypatch):
    """Let it give way on a small problem as it would on a large one."""
    monkeypatch.setattr("kroneig._whole_grid.costs._LEAST_ALLOWANCE", 0)
