"""Draw the pictures of the manual: ``python docs/make_images.py``.

A page that shows images/NAME.png gets the figure that its code leaves in the variable NAME.
"""

import re
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
from PIL import Image

import kroneig as ke

DOCS = Path(__file__).resolve().parent


def run_page(page: Path) -> dict[str, Any]:
    """Run the Python blocks of a page in one namespace, with the page's own line numbers."""
    text, names = page.read_text(encoding="utf-8"), {"__name__": "__main__"}
    for block in re.finditer(r"^```python\n(.*?)^```", text, re.DOTALL | re.MULTILINE):
        padding = "\n" * text.count("\n", 0, block.start(1))
        exec(compile(padding + block[1], page, "exec"), names)
    return names


def draw_first_example() -> None:
    """Write the README's picture, with a palette to keep it under 100 kB."""
    axes, path = [ke.Axis(-1, 1, 1000)] * 3, DOCS / "images" / "modes.png"
    H = ke.schrodinger(lambda x, y, z: (x**2 + y**2 + z**2 - x * y - y * z) / 2, axes)
    ke.eigsh(H, k=4).plot().savefig(path, dpi=80)
    Image.open(path).convert("RGB").quantize(method=Image.Quantize.MAXCOVERAGE, kmeans=4).save(path)


def main() -> None:
    """Write docs/images."""
    plt.switch_backend("agg")
    page = DOCS / "examples.md"
    names = run_page(page)
    shown = re.findall(r"\(images/(\w+)\.png\)", page.read_text(encoding="utf-8"))
    figures = {name: names[name] for name in shown}
    for name, figure in figures.items():
        figure.savefig(DOCS / "images" / f"{name}.png", dpi=80)
    draw_first_example()


if __name__ == "__main__":
    main()
