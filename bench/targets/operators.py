"""The operators of the targets that the gallery lacks."""

from typing import Any

import numpy as np

import kroneig as ke


def hydrogen(n: int = 1000) -> ke.KronOperator:
    axes = [ke.Axis(-20, 20, n)] * 3
    return ke.schrodinger(lambda x, y, z: -1 / np.sqrt(x * x + y * y + z * z), axes, kinetic=0.5)


def hydrogen_molecular_ion() -> ke.KronOperator:
    """Two protons 2 apart. With a step of 0.02, each lies at the centre of a cell."""

    def V(x: Any, y: Any, z: Any) -> Any:
        return -sum(1 / np.sqrt(x * x + y * y + (z - nucleus) ** 2) for nucleus in (-1, 1))

    return ke.schrodinger(V, [ke.Axis(-10.01, 10.01, 1000)] * 3, kinetic=0.5)
