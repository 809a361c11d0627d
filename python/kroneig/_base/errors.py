"""How a solver says that it has not converged."""

from typing import Any


class ConvergenceError(RuntimeError):
    """A solver stopped short of its tolerance. The message names the reason and the remedy.

    Attributes
    ----------
    result
        The best result so far, with its true residuals.
    """

    def __init__(self, message: str, result: Any = None) -> None:
        super().__init__(message)
        self.result = result
