"""Each test runs on every installed build, and on both fields."""

import importlib

import pytest

from kroneig._native import usable_builds


@pytest.fixture(params=usable_builds())
def build(request):
    return importlib.import_module(f"kroneig._core_{request.param}")


@pytest.fixture
def kernels(build, field):
    previous = build.set_threads(2)  # Small cases still run on one thread.
    yield build.complex if field is complex else build.real
    build.set_threads(previous)


@pytest.fixture
def as_kernel(kernels):
    """Give the translation of a NumPy or SciPy factor, in the form in which it is stored."""

    def translate(factor, size=None):
        if factor is None:
            return kernels.Factor.identity(size)
        if hasattr(factor, "indptr"):
            factor = factor.sorted_indices()
            return kernels.Factor.sparse(factor.indptr, factor.indices, factor.data)
        return (kernels.Factor.diagonal if factor.ndim == 1 else kernels.Factor.dense)(factor)

    return translate
