"""Time kroneig and its peers, each in its own process, to the same true residual.

Results gather in bench/out/peers.json, so an interrupted run resumes, and tries again what broke.
The table and the plot go beside it. Building the operator or the matrix is not timed;
factorisations are.
"""

import argparse
import json
from itertools import product
from typing import Any

from ..measure import OUT, BrokenRunError, RunError, duration, hardware, in_own_process
from . import report
from .cases import CASES
from .run import CONTENDERS, FULL_GRID, run, tune

# The sine transform has length n + 1, and is at its best with small prime factors.
SIZES = {2: (99, 299, 999, 2999, 29999), 3: (31, 63, 127, 999)}
# The headline comparison may take this many times the limit.
PATIENCE = {
    ("quadratic", "primme"): 12,
    ("quadratic3", "lobpcg-sine"): 6,
    ("gaussian3", "lobpcg-sine"): 6,
}
# On more points, the matrix and a few vectors outgrow an ordinary machine.
_LARGEST_GRID = 4e7
_START_UP_SECONDS = 3


def measure(
    problem: str, contender: str, n: int, known: report.Series, given: argparse.Namespace
) -> report.Record:
    """Run one size, unless the next smaller one shows that it cannot finish."""
    limit = given.limit * PATIENCE.get((problem, contender), 1)
    smaller = max((size for size in map(int, known) if size < n), default=None)
    last = known.get(str(smaller), {})
    case = CASES[problem]
    if contender in FULL_GRID and n**case.axes > _LARGEST_GRID:
        return {"skipped": True}
    if contender != "kroneig" and last:
        growth = (n / smaller) ** (case.axes if contender in FULL_GRID else 0)
        if last.get("seconds", float("inf")) * growth > limit:
            return {"skipped": True}
    limit += _START_UP_SECONDS
    task, settings = (contender, case, n, given.residual), {}
    if contender not in FULL_GRID:
        try:
            settings = in_own_process(2 * limit, tune, *task, last.get("settings"))
        except RunError as error:
            return _failure(error, "no settings found: ")
    try:
        return in_own_process(limit, run, *task, settings, given.budget) | {"settings": settings}
    except RunError as error:
        return _failure(error)


def _failure(error: RunError, context: str = "") -> report.Record:
    """Keep only a measured failure for good: too slow, or not accurate enough."""
    return {"failure": f"{context}{error}", "measured": not isinstance(error, BrokenRunError)}


def is_result(record: report.Record) -> bool:
    return "seconds" in record or record.get("measured", False)


def earlier_results(given: argparse.Namespace) -> dict[str, Any]:
    """Return the results so far, if they are comparable with those to come."""
    conditions = {"hardware": hardware(), "residual": given.residual}
    path = OUT / "peers.json"
    results = json.loads(path.read_text()) if path.exists() else conditions | {"problems": {}}
    if any(results[name] != value for name, value in conditions.items()):
        raise SystemExit(f"{path} is from another machine, library or residual: move it away")
    return results


def keep(results: dict[str, Any]) -> None:
    OUT.mkdir(exist_ok=True)
    draft = OUT / "peers.json.tmp"
    draft.write_text(json.dumps(results, indent=1))
    draft.replace(OUT / "peers.json")
    (OUT / "peers.md").write_text(report.table(results))


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser("python -m bench.peers", description=__doc__)
    add = parser.add_argument
    add("--problems", nargs="+", choices=CASES, default=list(CASES))
    add("--contenders", nargs="+", choices=CONTENDERS, default=CONTENDERS)
    add("--sizes", nargs="+", type=int, metavar="N", help=f"default, by the axes: {SIZES}")
    add("--residual", type=float, default=1e-4, help="of unit vectors (default: %(default)s)")
    add("--limit", type=float, default=20, help="seconds allowed a run (default: %(default)s)")
    add("--budget", type=float, default=2, help="seconds of repeats (default: %(default)s)")
    add("--again", action="store_true", help="repeat the selected runs instead of resuming")
    return parser.parse_args()


def main() -> None:
    given = parse_arguments()
    results = earlier_results(given)
    tasks = [(n, name) for name in given.problems for n in given.sizes or SIZES[CASES[name].axes]]
    tasks.sort(key=lambda task: task[0])
    for (n, problem), contender in product(tasks, given.contenders):
        series = results["problems"].setdefault(problem, {}).setdefault(contender, {})
        is_done = is_result(series.get(str(n), {}))
        if n > CASES[problem].largest_n or (is_done and not given.again):
            continue
        record = series[str(n)] = measure(problem, contender, n, series, given)
        keep(results)
        if "skipped" not in record:
            outcome = record.get("failure") or duration(record["seconds"])
            print(f"{problem}, n={n}, {contender}: {outcome}", flush=True)
    keep(results)
    report.plot(results).savefig(OUT / "peers.png", dpi=110)
    print(f"\n{report.table(results)}\nThe table and the plot are in {OUT}.")


if __name__ == "__main__":
    main()
