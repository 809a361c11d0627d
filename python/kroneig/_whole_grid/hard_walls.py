"""The size up to which hard walls can be solved: they always need the assembled pencil."""

from .._base.limits import TooLargeError
from .._pencil.problem import Problem
from .dense import suits_dense
from .factorisation import can_factorise


def require_room_for_walls(problem: Problem, count: float = 0) -> None:
    """Refuse at once what neither a dense solve for `count` pairs nor a factorisation can do."""
    if not (suits_dense(problem, count) or can_factorise(problem, 0)):
        raise TooLargeError(
            f"hard walls (np.inf in V) call for a sparse factorisation, and that of "
            f"{problem.size:,} unknowns on {' x '.join(map(str, problem.dims))} points is too "
            "large. Use a coarser grid, a box that fits the walls closely, or a large finite value."
        )
