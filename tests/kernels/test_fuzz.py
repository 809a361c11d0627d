"""No call into the extension crashes or hangs, whatever its arguments."""

import os
from pathlib import Path

import pytest

from helpers import run_python
from kroneig._native import usable_builds

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", 40))


@pytest.mark.parametrize(("seed", "isa"), list(enumerate(usable_builds())))
def test_spoilt_arguments_are_survived(seed, isa):
    script = Path(__file__).with_name("fuzz.py")
    output = run_python(script, seed, ROUNDS, timeout=1800, KRONEIG_ISA=isa)
    refused, accepted, *never_called = output.splitlines()[-1].split()
    assert "illegal value" not in output, "BLAS has refused an argument"
    assert not never_called, "extend the workload of fuzz.py"
    assert min(int(refused), int(accepted)) > 25 * ROUNDS
