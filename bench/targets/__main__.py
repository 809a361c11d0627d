"""Time each target in its own process, as a ratio to a baseline of the same run.

The baseline Y is SciPy's lobpcg with a sine transform on quadratic at n=1023. The table goes to
bench/out/targets.md, and the exit status is 1 if a target is missed.
"""

import argparse
import sys
from pathlib import Path

from ..measure import OUT, RunError, duration, hardware, in_own_process, markdown_row
from ..selection import ROWS_HELP, select_rows
from . import baselines
from .rows import ROWS, Row
from .run import Measured, measure

HEADER = ("row", "time", "CPU", "ratio (limit)", "error", "residual", "MB", "verdict")
WIDTHS = (26, 8, 8, 36, 7, 8, 4, 7)


class Session:
    """Measures each row and each baseline once, and writes its line."""

    def __init__(self, arguments: argparse.Namespace) -> None:
        self.arguments, self.missed = arguments, False
        self.lines: list[str] = []
        self.seconds: dict[str, float | None] = {}
        self.write(*HEADER)
        self.write(*("-" * width for width in WIDTHS))
        if arguments.yardstick:
            self.seconds[baselines.YARDSTICK] = arguments.yardstick
            self.write(baselines.YARDSTICK, duration(arguments.yardstick), *[""] * 5, "given")

    def run(self, name: str) -> float | None:
        """Return the time of a row or baseline, or None if it failed."""
        if name not in self.seconds:
            row, given = ROWS.get(name), self.arguments
            others = [other for other in (row.within if row else ()) if other != baselines.UNPROVED]
            units = {baseline: self.run(baseline) for baseline in others}
            limit = given.limit or time_limit(row, units) + given.budget
            try:
                found = in_own_process(limit, measure, name, given.budget, given.sketch)
            except RunError as error:
                self.seconds[name] = None
                self.missed |= given.sketch is not None or not name.startswith(baselines.SKETCH)
                self.write(name, *[""] * 6, str(error))
            else:
                self.seconds[name] = found.timing.seconds
                if found.unproved_seconds:
                    units[baselines.UNPROVED] = found.unproved_seconds
                self.report(name, row, found, units)
        return self.seconds[name]

    def report(
        self, name: str, row: Row | None, found: Measured, units: dict[str, float | None]
    ) -> None:
        timing, shown, verdict = found.timing, "", ""
        if row is not None:
            ratios = {baseline: timing.seconds / unit for baseline, unit in units.items() if unit}
            shown = ", ".join(
                f"{fraction(ratio)} {baseline} ({fraction(row.within[baseline])})"
                for baseline, ratio in ratios.items()
            )
            misses = missed_limits(row, found, ratios)
            self.missed |= bool(misses)
            verdict = "met" if len(ratios) == len(units) else "accurate; no baseline"
            verdict = f"MISSED: {', '.join(misses)}" if misses else verdict
            verdict += "".join(f"; {remark}" for remark in found.remarks)
        accuracy = ("" if x is None else f"{x:.0e}" for x in (found.error, found.residual))
        times = duration(timing.seconds), duration(timing.cpu_seconds)
        self.write(name, *times, shown, *accuracy, f"{timing.megabytes:.0f}", verdict)

    def write(self, *cells: str) -> None:
        self.lines.append(markdown_row(list(map(str.ljust, cells, WIDTHS))))
        print(self.lines[-1], flush=True)


def time_limit(row: Row | None, units: dict[str, float | None]) -> float:
    """Leave room to see by how much a target is missed, but keep the whole run short."""
    allowed = [unit * row.within[baseline] for baseline, unit in units.items() if row and unit]
    return min(3 * max(allowed, default=20) + 20, 170)


def missed_limits(row: Row, found: Measured, ratios: dict[str, float]) -> list[str]:
    kept = {
        "time": all(ratio <= row.within[baseline] for baseline, ratio in ratios.items()),
        "error": found.error is None or found.error <= row.error,
        "residual": found.residual is None or found.residual <= row.residual,
        "memory": found.timing.megabytes <= row.megabytes,
    }
    return [name for name, is_kept in kept.items() if not is_kept]


def fraction(ratio: float) -> str:
    return f"{ratio:.3g}" if ratio >= 1 else f"1/{float(f'{1 / ratio:.3g}'):g}"


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        "python -m bench.targets", description=__doc__, epilog=f"rows: {', '.join(ROWS)}"
    )
    add = parser.add_argument
    add("rows", nargs="*", help=ROWS_HELP)
    add("--sketch", type=Path, metavar="FILE", help="a NumPy prototype of eigsh, as a baseline")
    add("--yardstick", type=float, metavar="SECONDS", help="take this for Y instead of timing it")
    add("--budget", type=float, default=2, help="seconds of repeats a row (default: %(default)s)")
    add("--limit", type=float, help="seconds allowed a row (default: 20 and thrice its target)")
    arguments = parser.parse_args()
    if arguments.sketch and not arguments.sketch.is_file():
        parser.error(f"there is no file {arguments.sketch}")
    arguments.rows = select_rows(parser, arguments.rows, [baselines.YARDSTICK, *ROWS])
    return arguments


def main() -> int:
    arguments = parse_arguments()
    print(hardware(), end="\n\n")
    session = Session(arguments)
    OUT.mkdir(exist_ok=True)
    for name in arguments.rows:
        session.run(name)
        (OUT / "targets.md").write_text("\n".join([hardware(), "", *session.lines, ""]))
    return int(session.missed)


if __name__ == "__main__":
    sys.exit(main())
