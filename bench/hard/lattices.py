"""Lattice models: with spin, with pairing, with disorder and with interaction."""

from itertools import combinations
from typing import Any

import numpy as np
import scipy.sparse as sp

import kroneig as ke

from ..soak.factors import laplacian

PAULI_X = np.array([[0.0, 1.0], [1.0, 0.0]])
PAULI_Y = np.array([[0, -1j], [1j, 0]])
PAULI_Z = np.diag([1.0, -1.0])


def chain(n: int) -> Any:
    """Return the adjacency matrix of an open chain."""
    return sp.diags_array([1.0, 1.0], offsets=[-1, 1], shape=(n, n), format="csr")


def spin_hall_bar() -> ke.KronOperator:
    """Return the BHZ model on 20 x 15 sites; the second axis also holds spin and orbital."""
    length, width, spacing = 20, 15, 20
    velocity, gap = 3.65, -0.01

    def momentum(n: int) -> Any:
        return sp.diags_array([0.5j, -0.5j], offsets=[-1, 1], shape=(n, n)) / spacing

    def on_each_row(matrix: Any) -> Any:
        return sp.kron(sp.eye_array(width), matrix)

    same = np.eye(2)
    inverse_mass = np.kron(same, np.diag([51.1 + 68.6, 51.1 - 68.6])) / spacing**2
    transverse = (
        sp.kron(laplacian(width), inverse_mass)
        - velocity * sp.kron(momentum(width), np.kron(same, PAULI_Y))
        + gap * on_each_row(np.kron(same, PAULI_Z))
    )
    return ke.KronOperator(
        [
            (None, transverse),
            (laplacian(length), on_each_row(inverse_mass)),
            (velocity * momentum(length), on_each_row(np.kron(PAULI_Z, PAULI_X))),
        ]
    )


def shiba_state() -> ke.KronOperator:
    """Return a superconductor with one magnetic site; the first axis holds Nambu pairs."""
    n, chemical_potential, pairing, exchange = 48, -2.1, 0.25, 2.5
    sites, hop = sp.eye_array(n), -chain(n)
    return ke.KronOperator(
        [
            (sp.kron(hop - chemical_potential * sites, PAULI_Z), None),
            (sp.kron(sites, PAULI_Z), hop),
            (sp.kron(sites, pairing * PAULI_X), None),
            (exchange * (np.arange(2 * n) // 2 == 15), 1.0 * (np.arange(n) == 20)),
        ]
    )


def hubbard_chain() -> ke.KronOperator:
    """Return ten half-filled sites at U = 4. Each axis lists the fillings of one spin."""
    sites, repulsion = 10, 4.0
    fillings = np.array([np.isin(range(sites), taken) for taken in combinations(range(sites), 5)])
    # One hop changes, by one, the number of particles to the left of just one bond.
    to_the_left = fillings.cumsum(axis=1)
    hop = sp.csr_array(-1.0 * (abs(to_the_left[:, None] - to_the_left).sum(axis=2) == 1))
    on_site = [(repulsion * occupied, 1.0 * occupied) for occupied in fillings.T]
    return ke.KronOperator([(hop, None), (None, hop), *on_site])


def anderson_torus() -> ke.KronOperator:
    n = 50
    ring = chain(n) + sp.diags_array([1.0, 1.0], offsets=[1 - n, n - 1], shape=(n, n))
    energies = np.random.default_rng(1).uniform(-1, 1, (n, n))
    on_site = ke.schrodinger(energies, [ke.Axis(0, n, n, "periodic")] * 2, kinetic=0)
    return on_site + ke.KronOperator([(ring, None), (None, ring)])
