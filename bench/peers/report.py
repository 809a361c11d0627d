"""The table and the plot of the results."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ..measure import duration, markdown_row
from .cases import CASES
from .run import CONTENDERS

Record = dict[str, Any]
Series = dict[str, Record]

LABELS = {
    "kroneig": "kroneig",
    "contracted": "contracted basis",
    "shift-invert": "eigsh, shift-invert",
    "lobpcg-amg": "lobpcg, PyAMG",
    "lobpcg-sine": "lobpcg, sine",
    "primme": "PRIMME, sine",
}


def table(results: dict[str, Any]) -> str:
    header = ["problem", "n", *(LABELS[name] for name in CONTENDERS), "best peer / kroneig"]
    lines = [header, ["---"] * len(header)]
    for problem in filter(results["problems"].__contains__, CASES):
        series = results["problems"][problem]
        for n in sorted({size for sizes in series.values() for size in sizes}, key=int):
            records = [series.get(name, {}).get(n, {}) for name in CONTENDERS]
            cells = [_cell(record, records[0]) for record in records]
            lines.append([f"`{problem}`, k={CASES[problem].k}", n, *cells, _lead(records)])
    caption = (
        f"Median time and peak memory, to a true residual of {results['residual']:g}. "
        "A solve that takes seconds runs once, and a dash is one that was ruled out by its size. "
        f"{results['hardware']}."
    )
    return "\n".join([caption, "", *map(markdown_row, lines), ""])


def plot(results: dict[str, Any]) -> Figure:
    figure = Figure(figsize=(12, 6.4), layout="constrained")
    panels = figure.subplots(2, len(CASES) // 2, sharex=True, sharey=True).ravel()
    styles = {
        name: {"color": f"C{i - 1}" if i else "black", "marker": "osD^v<"[i], "markersize": 4}
        for i, name in enumerate(CONTENDERS)
    }
    for panel, case in zip(panels, CASES.values(), strict=True):
        for name, series in results["problems"].get(case.name, {}).items():
            points = sorted((int(n), r["seconds"]) for n, r in series.items() if "seconds" in r)
            panel.plot(*np.reshape(points, (-1, 2)).T, **styles[name])
        panel.set(title=f"{case.name}, k={case.k}", xscale="log", yscale="log")
        panel.tick_params(which="minor", labelbottom=False)
        panel.grid(alpha=0.3)
    figure.supxlabel("unknowns along each axis, n", fontsize="medium")
    figure.supylabel(f"seconds to a residual of {results['residual']:g}", fontsize="medium")
    handles = [Line2D([], [], label=LABELS[name], **style) for name, style in styles.items()]
    figure.legend(handles=handles, loc="outside upper center", ncols=len(handles), frameon=False)
    return figure


def _cell(record: Record, ours: Record) -> str:
    if "seconds" not in record:
        return record.get("failure", "–" if record else "")
    text = f"{duration(record['seconds'])}, {record['megabytes']:.0f} MB"
    if "m" in record["settings"]:
        text += f", m={record['settings']['m']}"
    return text if _agree(record, ours) else f"{text}, **other eigenvalues**"


def _agree(record: Record, ours: Record) -> bool:
    """Compare the values, since a small residual does not show that the pairs are the wanted."""
    if "values" not in ours:
        return True
    return np.allclose(record["values"], ours["values"], 0, record["residual"] + ours["residual"])


def _lead(records: list[Record]) -> str:
    ours, *peers = records
    times = [peer["seconds"] for peer in peers if "seconds" in peer]
    if "seconds" not in ours or not times:
        return ""
    ratio = float(f"{min(times) / ours['seconds']:.2g}")
    return f"{ratio:g}" if ratio >= 1 else f"**{ratio:g}, behind**"
