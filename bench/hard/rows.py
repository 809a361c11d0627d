"""Each problem with its request, and the shift that SciPy gets and kroneig does not."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

import kroneig as ke

from ..peers.cases import CASES
from . import continua, hidden_states, lattices, walls


class Row(NamedTuple):
    """`build` returns A, or A and M. `below` is a shift under the spectrum, if one helps SciPy."""

    build: Callable[[], Any]
    request: dict[str, Any]
    below: float | None = None
    must_lead: bool = False

    def pencil(self) -> tuple[ke.KronOperator, ke.KronOperator | None]:
        built = self.build()
        return built if isinstance(built, tuple) else (built, None)

    def solve(self, pencil: tuple[ke.KronOperator, ke.KronOperator | None]) -> ke.EigenResult:
        return ke.eigsh(pencil[0], M=pencil[1], **self.request)


def _from_gallery(name: str, n: int) -> Row:
    case = CASES[name]
    request = {"k": case.k} if case.sigma is None else {"k": case.k, "sigma": case.sigma}
    return Row(partial(case.operator, n), request, case.below, must_lead=n >= 299)


_OWN = (
    Row(hidden_states.second_dot, {"k": 2}, below=-5),
    Row(hidden_states.in_the_landau_gauge, {"k": 1}, below=-25),
    Row(hidden_states.defect_in_a_gap, {"interval": (-3.4, -2.0)}),
    Row(hidden_states.well_far_up, {"k": 1, "sigma": 56.243}),
    Row(walls.atom_and_rotor, {"k": 4}, below=-400),
    Row(walls.membrane_on_springs, {"k": 6}, below=0),
    Row(walls.triangular_room, {"k": 4}, below=0),
    Row(walls.loaded_drum, {"k": 4}, below=0),
    Row(walls.crystal_of_rods, {"k": 30, "sigma": (6.2 * np.pi) ** 2}),
    Row(lattices.spin_hall_bar, {"k": 8, "sigma": 0.0}),
    Row(lattices.shiba_state, {"interval": (-0.22, 0.22)}),
    Row(lattices.hubbard_chain, {"k": 1}),
    Row(lattices.anderson_torus, {"k": 1, "sigma": 2.0}),
    Row(continua.graded_hydrogen, {"k": 4}, below=-3),
    Row(continua.repelling_pair, {"k": 10}, below=0),
    Row(continua.wire_with_dents, {"k": 1, "sigma": 13.39}),
    Row(continua.coupled_channels, {"k": 4, "sigma": 22.0}),
    Row(continua.diamagnetic_hydrogen, {"k": 10}, below=-1.1),
    Row(continua.kirchhoff_plate, {"k": 80}, below=-100),
)

ROWS = {
    **{row.build.__name__: row for row in _OWN},
    "round_room-1e30": Row(partial(walls.round_room, 99, 1e30), {"k": 4}, below=0),
    "round_room-inf": Row(partial(walls.round_room, 300, np.inf), {"k": 4}, below=0),
    **{
        f"{name}-{n}": _from_gallery(name, n)
        for name in ("mathieu", "helium", "step36")
        for n in (99, 299)
    },
}
