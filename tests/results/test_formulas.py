"""The command line with the user's own formula."""

import numpy as np
import pytest
from scipy import special

import kroneig as ke
from kroneig.__main__ import main
from kroneig._formula import Formula


@pytest.mark.parametrize(
    ("words", "exact"),
    [
        (["x**2 + y**2 + x*y", "-k", "1"], [np.sqrt(0.5) + np.sqrt(1.5)]),
        (["-6*sech(x)^2", "-k2", "--accuracy", "1e-8"], [-4, -1]),
        (["-exp(0) + r^2", "--axes", "2", "--kinetic", "1/4", "-k", "1"], [0]),
        (["x", "--box", "0", "inf", "-k", "2"], -special.ai_zeros(2)[0]),
        (["x^2", "--box", "-inf", "inf", "0", "1", "-k", "1", "--bc", "neumann"], [1]),
        (["0 if 0 < x < pi else inf", "-k", "2"], [1, 4]),
    ],
)
def test_levels_of_a_formula(words, exact, tmp_path, capsys):
    assert main([*words, "--save", str(tmp_path / "a.npz"), "--plot", str(tmp_path / "a.png")]) == 0
    result = ke.load(tmp_path / "a.npz")
    assert (abs(result.eigenvalues - exact) <= result.errors + 1e-11).all()
    assert "estimated error" in capsys.readouterr().out
    assert (tmp_path / "a.png").stat().st_size > 1000


def test_too_few_bound_states_are_printed_with_status_1(capsys):
    assert main(["-2*sech(x)**2"]) == 1
    out, err = capsys.readouterr()
    assert "only 1 bound" in err
    assert "1 eigenpair(s)" in out


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["open('a', 'w')"], "may not contain"),
        (["x.real"], "may not contain 'x.real'"),
        (["[x for x in (1, 2)]"], "may not contain"),
        (["(lambda: 1)()"], "may not contain"),
        (["a * x"], "may not contain 'a'"),
        (["sin(x, y)"], "sin takes 1"),
        (["2x"], "not a formula"),
        (["+" * 1500 + "x"], "nested too deeply"),
        (["-1/r"], "give --axes"),
        (["x*y", "--axes", "1"], "formula has 2 axes"),
        (["x*x", "--box", "0", "1", "2"], "3 ends"),
        (["x*x", "-n", "1e2"], "-n: only for a problem of the gallery"),
        (["quadratic", "--accuracy", "1e-3"], "--accuracy: only for a formula"),
    ],
)
def test_refusals(words, message, capsys):
    assert main(words) == 2
    assert message in capsys.readouterr().err


def test_a_tower_of_powers_does_not_hang():
    assert Formula("V", "9**9**9**9")() == np.inf
