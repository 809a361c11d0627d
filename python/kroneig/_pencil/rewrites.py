"""Refuse a pencil that is one step from a valid one with the code for that step."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from .._tensors.kron_operator import KronOperator
from .hermitian import NotDefiniteError, NotHermitianError
from .scaling import scaling_advice

_SWAP = """. A is definite, as in buckling, so swap them and invert the values:
    mu, X = ke.eigsh(M, k, M=A, which="LA")
    w, X = 1 / mu[::-1], X[::-1]
Where mu > 0, these are the lowest positive eigenvalues and their vectors. which="SA" gives the \
negative ones nearest to zero, and mu = 0 stands for an infinite one."""

_SCALE = """A is not Hermitian, but scaling its rows makes it so, as with a polar or collocation \
stencil. This has the same eigenvalues and eigenvectors:"""


@contextmanager
def advising(
    A: KronOperator, M: KronOperator | None, check_swapped: Callable[[], object]
) -> Iterator[None]:
    """Surround the checks of (A, M). `check_swapped` raises unless (M, A) passes them."""
    try:
        yield
    except NotHermitianError:
        comparable = M is None or (isinstance(M, KronOperator) and M.dims == A.dims)
        if comparable and (code := scaling_advice(A, M)):
            raise NotHermitianError(_SCALE + code) from None
        raise
    except NotDefiniteError as error:
        try:
            check_swapped()
        except ValueError:
            raise error from None
        raise NotDefiniteError(f"{error}{_SWAP}") from None
