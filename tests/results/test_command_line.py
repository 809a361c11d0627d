"""``python -m kroneig``, against the closed form for the membrane."""

import subprocess
import sys

import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose

import kroneig as ke
from kroneig.__main__ import main

MEMBRANE = "free_membrane -n 80 --scheme fd2"
ALONG_AXIS = (81 * np.sin(np.pi * np.arange(1, 5) / 162)) ** 2
LEVELS = np.sort(np.add.outer(ALONG_AXIS, ALONG_AXIS), axis=None)


def printed_values(text):
    return [float(line.split()[1]) for line in text.splitlines()[3:]]


def test_the_module_runs():
    command = [sys.executable, "-m", "kroneig", *MEMBRANE.split()]
    run = subprocess.run(command, capture_output=True, text=True, check=True)
    assert_allclose(printed_values(run.stdout), LEVELS[:4], rtol=1e-10)
    assert not run.stderr


@pytest.mark.parametrize(
    ("options", "wanted"),
    [
        ("-k 1 --sigma 19", LEVELS[3:4]),
        ("--interval -1e2 15", LEVELS[:3]),
        ("--interval 6 7", []),
        ("-k 3 --solver lobpcg --threads 1", LEVELS[:3]),
        ("--interval 10 22 --solver contour", LEVELS[1:4]),
    ],
)
def test_targets_and_solvers(capsys, options, wanted):
    assert main(f"{MEMBRANE} {options}".split()) == 0
    assert_allclose(printed_values(capsys.readouterr().out), wanted, rtol=1e-9)


def test_files_are_written(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(f"{MEMBRANE} -k 1 --plot modes.png --save modes.npz".split()) == 0
    assert_allclose(ke.load("modes.npz").eigenvalues, LEVELS[:1])
    assert plt.imread("modes.png").std() > 0.1


def test_no_convergence_shows_the_best_result_and_fails(capsys):
    assert main(["gaussian", "-n", "300", "--maxiter", "1"]) == 1
    out, err = capsys.readouterr()
    assert "NOT CONVERGED" in out
    assert "maxiter" in err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("quadratic -n 0", "n must be at least 1"),
        ("quadratic -n 5 -k 26", "k must be"),
        ("quadratic --solver contour", "needs --interval"),
        ("quadratic --solver lobpcg --interval 0 1", "takes no --interval"),
        ("quadratic -k 2 --interval 0 1", "neither -k nor --sigma"),
        ("clamped_plate --scheme fem", "no choice of --scheme"),
        ("quadratic --plot missing/modes.png", "no folder"),
        ("quadratic --plot modes.doc", "must end in"),
    ],
)
def test_bad_input_gets_one_line(capsys, tmp_path, monkeypatch, words, message):
    monkeypatch.chdir(tmp_path)
    assert main(words.split()) == 2
    out, err = capsys.readouterr()
    assert (out, err.count("\n")) == ("", 1)
    assert message in err


def test_the_help_describes_each_problem(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["--help"])
    text = capsys.readouterr().out
    assert all(f"\n  {name} " in text for name in ke.gallery.__all__)
    assert "3000  A Gaussian well\n" in text
    assert "``" not in text
