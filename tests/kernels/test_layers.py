"""Includes point one way between the folders of the kernels."""

import re
from pathlib import Path

KERNELS = Path(__file__).parents[2] / "cpp" / "kroneig"

# A folder may include those of the layers before its own.
LAYERS = [
    {"runtime"},
    {"dense"},
    {"axis"},
    {"kronecker"},
    {"subspace", "sylvester", "counting"},
]


def test_includes_point_to_lower_layers():
    depth = {folder: i for i, layer in enumerate(LAYERS) for folder in layer}
    assert {path.name for path in KERNELS.iterdir()} == depth.keys()
    for source in KERNELS.glob("*/*pp"):
        own, text = source.parent.name, source.read_text()
        assert not re.search(r"#include <(pybind11|Python)", text), source
        for header in re.findall(r'#include "(.+)"', text):
            root, folder, _ = header.split("/")
            assert root == "kroneig", (source, header)
            assert folder == own or depth[folder] < depth[own], (source, header)


def test_each_folder_has_its_tests():
    for folder in KERNELS.iterdir():
        assert any((Path(__file__).parent / folder.name).glob("test_*.py")), folder
