"""Recognise a stencil that a positive diagonal on each axis would make Hermitian."""

import itertools
from typing import NamedTuple

import numpy as np

from .._base.types import Array
from .._tensors import factors as _factors
from .._tensors.kron_operator import KronOperator
from .hermitian import NotHermitianError, hermitian_terms

_WIDEST_RANGE = 1e10
"""Under a scaling wider than this, rounding would hide an asymmetry of the lightest rows."""

_MOST_TRIALS = 64
"""Combinations of one scaling an axis. The first is nearly always the right one."""


class _Scaling(NamedTuple):
    """A diagonal, and the terms whose factors on that axis sum to the stencil that it suits."""

    diagonal: Array
    terms: list[int]


def scaling_advice(A: KronOperator, M: KronOperator | None) -> str | None:
    """Return code that makes the pencil Hermitian and keeps its eigenpairs, if there is any."""
    if any(each._grids or each._free is not None for each in (A, M or A)):
        return None
    options = ([*_scalings(A, axis), None] for axis in range(len(A.dims)))
    for choice in itertools.islice(itertools.product(*options), _MOST_TRIALS):
        D = KronOperator([[own and own.diagonal for own in choice]], A.dims)
        try:
            for each in filter(None, (A, M)):
                hermitian_terms("the scaled operator", D @ each)
        except NotHermitianError:
            continue
        return _code(choice, "D" if M is None else "D @ A.mass" if M is A.mass else "D @ M")
    return None


def _scalings(A: KronOperator, axis: int) -> list[_Scaling]:
    """Terms that agree on the other axes count as one, as u'' and u'/r do."""
    terms = A.terms
    rests = [term[:axis] + term[axis + 1 :] for term in terms]
    stencils = [t for t, term in enumerate(terms) if not _factors.is_diagonal(term[axis])]
    groups = {
        tuple(s for s in stencils if all(map(_factors.equal, rests[s], rests[t]))) for t in stencils
    }
    found = []
    for group in sorted(groups):
        above, below = (sum(terms[t][axis].diagonal(side) for t in group) for side in (1, -1))
        with np.errstate(all="ignore"):
            diagonal = np.cumprod(np.r_[1, abs(above / below)])
            if 1 < diagonal.max() / diagonal.min() < _WIDEST_RANGE:
                found.append(_Scaling(diagonal, list(group)))
    return found


def _code(choice: tuple[_Scaling | None, ...], mass: str) -> str:
    lines = []
    for axis, own in enumerate(choice):
        if own:
            lines.append("F = " + " + ".join(f"A.terms[{t}][{axis}]" for t in own.terms))
            lines.append(f"d{axis} = np.cumprod(np.r_[1, abs(F.diagonal(1) / F.diagonal(-1))])")
    factors = ", ".join(f"d{axis}" if own else "None" for axis, own in enumerate(choice))
    lines.append(f"D = ke.KronOperator([[{factors}]], A.dims)")
    lines.append(f"w, X = ke.eigsh(D @ A, k, M={mass})")
    return "".join(f"\n    {line}" for line in lines)
