"""Draw the pictures of the manual: ``python docs/make_images.py``.

A page that shows images/NAME.png gets the figure that its code leaves in the variable NAME.
"""

import re
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt

import kroneig as ke

DOCS = Path(__file__).resolve().parent


def run_page(page: Path) -> dict[str, Any]:
    """Run the Python blocks of a page in one namespace, with the page's own line numbers."""
    text, names = page.read_text(encoding="utf-8"), {"__name__": "__main__"}
    for block in re.finditer(r"^```python\n(.*?)^```", text, re.DOTALL | re.MULTILINE):
        padding = "\n" * text.count("\n", 0, block.start(1))
        exec(compile(padding + block[1], page, "exec"), names)
    return names


def main() -> None:
    """Write docs/images."""
    plt.switch_backend("agg")
    page = DOCS / "examples.md"
    names = run_page(page)
    shown = re.findall(r"\(images/(\w+)\.png\)", page.read_text(encoding="utf-8"))
    figures = {name: names[name] for name in shown}
    figures["modes"] = ke.eigsh(ke.gallery.quadratic(3000), k=4).plot()  # for the README
    for name, figure in figures.items():
        figure.savefig(DOCS / "images" / f"{name}.png", dpi=80)


if __name__ == "__main__":
    main()
