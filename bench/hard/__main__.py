"""Time eigsh on hard problems, beside SciPy's eigsh with its best shift on the assembled matrix.

The target is the same values in at most twice SciPy's time plus 0.3 s, and less time than SciPy's
at n=299. The table goes to bench/out/hard.md, and the exit status is 1 if a target is missed.
"""

import argparse
import sys

import kroneig as ke

from ..measure import OUT, duration, hardware, markdown_row
from ..selection import ROWS_HELP, select_rows
from .rows import ROWS
from .run import compare

HEADER = ("problem", "unknowns", "ours", "SciPy", "ratio", "method", "proved", "verdict")
WIDTHS = (20, 8, 7, 7, 5, 9, 6, 7)
MET = "met"


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        "python -m bench.hard", description=__doc__, epilog=f"rows: {', '.join(ROWS)}"
    )
    parser.add_argument("rows", nargs="*", help=ROWS_HELP)
    parser.add_argument(
        "--budget", type=float, default=2.5, help="seconds of repeats a row (default: %(default)s)"
    )
    arguments = parser.parse_args()
    arguments.rows = select_rows(parser, arguments.rows, list(ROWS))
    return arguments


def cells_of(name: str, budget: float) -> tuple[str, ...]:
    try:
        found = compare(ROWS[name], budget)
    except ke.ConvergenceError:
        return name, *[""] * 6, "MISSED: no convergence"
    times = duration(found.ours), duration(found.theirs), f"{found.ours / found.theirs:.2f}"
    verdict = f"MISSED: {', '.join(found.misses)}" if found.misses else MET
    return name, str(found.unknowns), *times, found.method, "yes" if found.proved else "no", verdict


def main() -> int:
    arguments = parse_arguments()
    lines, missed = [hardware(), ""], False
    print(*lines, sep="\n")
    OUT.mkdir(exist_ok=True)

    def write(*cells: str) -> None:
        lines.append(markdown_row(list(map(str.ljust, cells, WIDTHS))))
        print(lines[-1], flush=True)
        (OUT / "hard.md").write_text("\n".join([*lines, ""]))

    write(*HEADER)
    write(*("-" * width for width in WIDTHS))
    for name in arguments.rows:
        cells = cells_of(name, arguments.budget)
        write(*cells)
        missed |= cells[-1] != MET
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
