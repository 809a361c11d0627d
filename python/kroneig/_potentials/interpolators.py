"""SciPy's interpolators that take rows of points, as functions of the coordinates."""

import sys
from typing import Any

import numpy as np

_OF_ROWS = ("RegularGridInterpolator", "RBFInterpolator", "NdBSpline")


def as_function(given: Any) -> Any:
    module = sys.modules.get("scipy.interpolate")  # Slow to import, and there if it was used.
    if not any(isinstance(given, getattr(module, name, ())) for name in _OF_ROWS):
        return given

    def interpolated(*coordinates: Any) -> Any:
        rows = np.stack(np.broadcast_arrays(*coordinates), axis=-1)
        return given(rows.reshape(-1, len(coordinates))).reshape(rows.shape[:-1])

    return interpolated
