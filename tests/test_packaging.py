"""The version, the metadata and the notices, and benchmarks that outlive a failed install."""

import json
import re
import sys
from importlib import import_module, metadata
from pathlib import Path
from unittest.mock import Mock

import pytest

import kroneig as ke

ROOT = Path(__file__).parents[1]


@pytest.fixture
def installed():
    try:
        return metadata.distribution("kroneig")
    except metadata.PackageNotFoundError:
        pytest.skip("the package is not installed")


def test_the_version_is_a_release_number():
    assert re.match(r"\d+\.\d+\.\d+", ke.__version__)


def test_the_metadata_give_the_version_classifiers_and_keywords(installed):
    assert installed.version == ke.__version__
    assert installed.metadata.get_all("Classifier")
    assert "eigenvalues" in installed.metadata["Keywords"]


@pytest.mark.parametrize(
    ("name", "words"), [("Eigen.txt", "Mozilla Public License"), ("pybind11.txt", "Wenzel Jakob")]
)
def test_the_notices_ship_with_the_package(installed, name, words):
    assert words in installed.read_text(f"licenses/notices/{name}")


def test_the_command_for_the_benchmarks_names_what_primme_needs():
    pages = [ROOT / "README.md", *ROOT.glob("docs/*.md")]
    paragraphs = [text for page in pages for text in page.read_text("utf-8").split("\n\n")]
    with_command = [text for text in paragraphs if ".[bench]" in text]
    assert with_command
    assert all("libopenblas-dev" in text for text in with_command)


@pytest.mark.skipif(sys.platform == "win32", reason="the benchmarks need the module resource")
@pytest.mark.parametrize(("is_missing", "attempts"), [(True, 2), (False, 1)])
def test_a_missing_peer_is_tried_again_and_a_slow_one_is_not(
    is_missing, attempts, monkeypatch, tmp_path
):
    measure, peers = import_module("bench.measure"), import_module("bench.peers.__main__")
    calls = []

    def failing(limit, *_):
        calls.append(limit)
        return measure.in_own_process(60 if is_missing else 0, import_module, "an_absent_peer")

    selection = ["--problems", "quadratic", "--contenders", "primme", "--sizes", "9"]
    monkeypatch.setattr(sys, "argv", ["peers", *selection])
    monkeypatch.setattr(peers, "OUT", tmp_path)
    monkeypatch.setattr(peers, "in_own_process", failing)
    monkeypatch.setattr(peers.report, "plot", Mock())
    for _ in range(2):
        peers.main()
    assert len(calls) == attempts
    record = json.loads((tmp_path / "peers.json").read_text())["problems"]["quadratic"]["primme"]
    assert ("ModuleNotFoundError" in record["9"]["failure"]) == is_missing
