"""Saved results come back whole, and bad files are named."""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_equal

import kroneig as ke
from kroneig._base import limits

FORMAT_1 = Path(__file__).parents[1] / "data" / "format1.npz"
FORMAT_2 = FORMAT_1.with_name("format2.npz")


def contents(result):
    X = result.eigenvectors
    parts = [(array.dtype, array) for array in (*X.factors, X.core)]
    return vars(result) | {"eigenvectors": parts, "history": list(map(vars, result.history))}


def altered(path, source=FORMAT_1, **changes):
    with np.load(source) as arrays:
        np.savez(path, **{k: v for k, v in (dict(arrays) | changes).items() if v is not None})
    return path


@pytest.mark.parametrize("name", ["oscillator", "bloch", "empty"])
def test_everything_comes_back(request, tmp_path, name):
    result = request.getfixturevalue(name)
    result.save(str(tmp_path / "no suffix"))
    assert_equal(contents(ke.load(tmp_path / "no suffix")), contents(result))
    assert os.listdir(tmp_path) == ["no suffix"]


@pytest.mark.parametrize("physical", [True, False])
def test_any_number_of_axes_comes_back(tmp_path, mixed, physical):
    result = replace(mixed, complete=True, _potential_checked=False)
    result = result if physical else replace(result, axes=None, history=())
    result.save(tmp_path / "modes.npz")
    assert_equal(contents(ke.load(tmp_path / "modes.npz")), contents(result))


def test_a_failure_comes_back_as_one(tmp_path, bloch):
    failed = replace(bloch, converged=False, reason="step limit", residual_norms=np.full(3, np.nan))
    failed.save(tmp_path / "failed.npz")
    assert_equal(contents(ke.load(tmp_path / "failed.npz")), contents(failed))


def test_a_file_of_format_1_opens_whole(bloch, bloch_operator):
    result = ke.load(FORMAT_1)
    w, X = result.eigenvalues, result.eigenvectors.toarray()
    assert_allclose(w, bloch.eigenvalues, rtol=1e-12)
    assert_allclose(bloch_operator @ X, bloch_operator.mass @ X * w, atol=1e-11)
    assert (result.converged, result.reason, result.method) == (True, "tolerance reached", "eigsh")
    assert result.axes == bloch_operator.axes
    assert [(s.iteration, s.ranks, s.seconds) for s in result.history[:2]] == [
        (1, (2, 3), 0.25),
        (2, (3, 3), 0.5),
    ]
    assert_equal([s.eigenvalues for s in result.history], [w[:1] + 1, [], w])
    assert_equal([s.residual_norms for s in result.history], [[0.5], [], result.residual_norms])


def test_format_1_may_hold_the_verdicts_and_lack_axes(tmp_path):
    old = ke.load(FORMAT_1)
    assert (old.complete, old._potential_checked) == (False, True)
    with np.load(FORMAT_1) as arrays:
        no_axes = {name: a[:0] for name, a in arrays.items() if name.startswith("axes_")}
    new = ke.load(altered(tmp_path / "new.npz", complete=True, potential_checked=False, **no_axes))
    assert (new.complete, new._potential_checked, new.axes) == (True, False, None)


def test_a_file_of_format_2_opens_whole_and_is_what_is_written(tmp_path, result_of, mixed_axes):
    factors = [np.vander(np.arange(n) + 0.5, r) for n, r in ((5, 3), (2, 2), (4, 1), (6, 2))]
    wanted = result_of(factors, np.arange(24).reshape(2, 3, 2, 1, 2) + 1j, mixed_axes[:4])
    wanted = replace(wanted, complete=True, _potential_checked=False)
    assert_equal(contents(ke.load(FORMAT_2)), contents(wanted))
    wanted.save(tmp_path / "again.npz")
    with np.load(FORMAT_2) as kept, np.load(tmp_path / "again.npz") as written:
        assert_equal(dict(written), dict(kept))


def test_saved_levels_keep_their_errors_and_their_cells():
    levels = ke.load(FORMAT_2.with_name("format2_levels.npz"))  # Of V = x², to 1e-4.
    assert (abs(levels.eigenvalues - [1, 3]) <= levels.errors).all()
    assert_allclose(levels.errors, [2.5e-5, 5.6e-5], rtol=0.03)
    assert_allclose(np.diag(levels.matrix_elements(lambda x: x * x)), [0.5, 1.5], rtol=1e-3)


def test_a_saved_sweep_keeps_its_radial_and_uneven_axes():
    swept = ke.load(FORMAT_2.with_name("format2_sweep.npz"))
    axes = ke.Axis.radial(4, 6), ke.Axis.from_points([-3, -1.5, -0.5, 0, 1, 3])
    assert_equal(swept.parameters, (1.0, 2.0))
    for stiffness, result in zip(swept.parameters, swept, strict=True):
        H = ke.schrodinger({(0,): lambda r, w=stiffness: w * r * r, (1,): np.square}, axes)
        assert result.axes == axes
        assert_allclose(result.eigenvalues, np.linalg.eigvalsh(H.tosparse().toarray())[:2])


def test_a_file_from_a_machine_of_the_other_byte_order(tmp_path):
    with np.load(FORMAT_1) as arrays:
        swapped = {name: a.astype(a.dtype.newbyteorder()) for name, a in arrays.items()}
    loaded = ke.load(altered(tmp_path / "swapped.npz", **swapped))
    assert_equal(contents(loaded), contents(ke.load(FORMAT_1)))


@pytest.mark.parametrize("source", [FORMAT_1, FORMAT_2], ids=lambda path: path.stem)
def test_damage_anywhere_is_noticed_or_harmless(tmp_path, source):
    good, wanted, path = source.read_bytes(), contents(ke.load(source)), tmp_path / "bad.npz"
    complaints = []
    for at in range(0, len(good), 67):
        for data in (good[:at], good[:at] + bytes([good[at] ^ 0x15]) + good[at + 1 :]):
            path.write_bytes(data)
            try:
                assert_equal(contents(ke.load(path)), wanted)
            except ValueError as error:
                complaints.append(str(error))
    assert len(complaints) > 1.5 * len(good) / 67
    assert all("bad.npz is damaged" in complaint for complaint in complaints)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"kroneig_format": 3, "core": None}, "format 3, which is newer.*Upgrade"),
        ({"kroneig_format": None}, "not a kroneig result"),
        ({"kroneig_format": 0}, "no format 0"),
        ({"core": None}, "no entry 'core'"),
        ({"core": np.ones((3, 1, 1))}, "core does not match"),
        ({"eigenvalues": np.ones(2)}, "numbers of values"),
        ({"eigenvalues": np.ones((3, 1))}, "wrong type"),
        ({"axes_n": [7, 5]}, "axes do not match"),
        ({"history_eigenvalues_counts": [1, 1, 3]}, "history"),
        ({"reason": np.array(print, dtype=object)}, "allow_pickle"),
        ({"core": np.ones((3, 1))}, "core has 1 axes"),
        ({"source": FORMAT_2, "core": np.ones((1,) * 8)}, "core has 7 axes"),
        ({"source": FORMAT_2, "factor_3": None}, "no entry 'factor_3'"),
        ({"source": FORMAT_2, "complete": None}, "no entry 'complete'"),
        ({"source": FORMAT_2, "axes_index": [0, 2]}, "axes are incomplete"),
        ({"source": FORMAT_2, "axes_index": [0, 1, 3]}, "axes do not match"),
        ({"source": FORMAT_2, "axes_index": [0, 2, -1]}, "axes do not match"),
        ({"source": FORMAT_2, "history_ranks": [[1, 1]]}, "history has other axes"),
    ],
)
def test_a_newer_or_inconsistent_file_is_named(tmp_path, changes, message):
    with pytest.raises(ValueError, match=message):
        ke.load(altered(tmp_path / "odd.npz", **changes))


def test_a_file_that_cannot_fit_is_refused(monkeypatch):
    monkeypatch.setattr(limits, "fits", lambda nbytes: nbytes < 1000)
    with pytest.raises(MemoryError, match=r"format2\.npz would need"):
        ke.load(FORMAT_2)


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch, bloch, oscillator):
    def full_disk(descriptor):
        raise OSError("no space left")

    bloch.save(tmp_path / "modes.npz")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(OSError, match="no space"):
        oscillator.save(tmp_path / "modes.npz")
    assert_equal(contents(ke.load(tmp_path / "modes.npz")), contents(bloch))
    assert os.listdir(tmp_path) == ["modes.npz"]


@pytest.mark.skipif(os.name != "posix", reason="needs links and file modes")
def test_replacing_a_file_keeps_its_mode_and_its_links(tmp_path, bloch):
    target, link = tmp_path / "modes.npz", tmp_path / "latest.npz"
    target.touch(0o600)
    link.symlink_to(target)
    bloch.save(link)
    assert link.is_symlink()
    assert target.stat().st_mode & 0o777 == 0o600
    assert_equal(contents(ke.load(target)), contents(bloch))


def test_bad_paths_are_named(tmp_path, bloch):
    with pytest.raises(FileNotFoundError, match="no folder"):
        bloch.save(tmp_path / "missing" / "modes.npz")
    with pytest.raises(OSError, match="not a regular file"):
        bloch.save(tmp_path)
    with pytest.raises(FileNotFoundError):
        ke.load(tmp_path / "modes.npz")
    with pytest.raises(TypeError, match="path"):
        ke.load(3)
