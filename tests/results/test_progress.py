"""The bar names the phase and keeps moving, and appears only where it is wanted."""

import sys
import threading
import time

import numpy as np
import pytest

import kroneig as ke
from kroneig.__main__ import main
from kroneig._running import bar


def test_the_phases_are_named_only_when_asked(capsys):
    axes = [ke.Axis(-1, 1, 30)] * 2
    H = ke.schrodinger(lambda x, y: np.where((x > 0) & (y > 0), np.inf, 0), axes)
    ke.eigsh(H, 2)
    assert capsys.readouterr() == ("", "")
    ke.eigsh(H, 2, progress=True)
    ke.eigsh(H, 300, progress=True)
    shown = capsys.readouterr().err
    for name in ("search", "whole grid", "counting, factorising 675 unknowns", "dense solve"):
        assert f"eigsh ({name})" in shown


def test_the_clock_runs_between_steps_and_stops_at_the_end(capsys, monkeypatch):
    monkeypatch.setattr(bar, "_SECONDS_BETWEEN_TICKS", 0.01)

    def wait_for_a_tick(step):
        capsys.readouterr()
        deadline = time.monotonic() + 10
        while "eigsh (search)" not in capsys.readouterr().err:
            assert time.monotonic() < deadline
            time.sleep(0.01)

    ke.eigsh(ke.gallery.quadratic(100), 2, progress=True, callback=wait_for_a_tick)
    assert not any("tick" in thread.name for thread in threading.enumerate())


@pytest.mark.parametrize(
    ("terminal", "flags", "shown"),
    [
        (True, [], True),
        (True, ["--no-progress"], False),
        (False, [], False),
        (False, ["--progress"], True),
    ],
)
def test_the_command_line_shows_it_on_a_terminal(capsys, monkeypatch, terminal, flags, shown):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    assert main(["quadratic", "-n", "40", *flags]) == 0
    assert ("eigsh (search)" in capsys.readouterr().err) == shown
