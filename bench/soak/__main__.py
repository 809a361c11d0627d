"""Solve many random problems, and count the answers that differ from SciPy's."""

import argparse
import sys
import time
from collections import Counter, defaultdict

from threadpoolctl import threadpool_limits

from .cases import TARGETS, draw
from .problems import KINDS, kinds_for
from .verdicts import CRASH, LOUD, RIGHT, TIMED_OUT, WRONG, Outcome, run

FALLBACK, PROVED = "by a fallback", "proved"
COLUMNS = (RIGHT, PROVED, LOUD, WRONG, CRASH, TIMED_OUT, FALLBACK)
CASES_PER_KIND = 200
LEAST_PROVED = 0.95
MOST_UNANSWERED = 0.005


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser("python -m bench.soak", description=__doc__)
    parser.add_argument("--count", type=int, help=f"problems (default: {CASES_PER_KIND} a kind)")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument(
        "--kind",
        nargs="+",
        choices=KINDS,
        help="taken in turn (default: all that the solver takes)",
    )
    parser.add_argument("--solver", choices=TARGETS, default="eigsh")
    parser.add_argument("--threads", type=int, default=1, help="for the solver (default: 1)")
    parser.add_argument("--time-limit", type=float, help="seconds for each solve (default: none)")
    parser.add_argument("--verbose", action="store_true", help="print a line for every problem")
    arguments = parser.parse_args()
    suitable = kinds_for(arguments.solver)
    arguments.kind = arguments.kind or suitable
    if refused := [kind for kind in arguments.kind if kind not in suitable]:
        parser.error(f"{arguments.solver} does not take {', '.join(refused)}")
    return arguments


def print_table(counts: dict[str, Counter[str]], seconds: Counter[str]) -> None:
    print(
        f"{'kind':<16}", *(f"{column:>{len(column) + 1}}" for column in COLUMNS), f"{'seconds':>8}"
    )
    for kind in sorted(counts, key=lambda name: name == "all"):
        cells = (f"{counts[kind][column]:>{len(column) + 1}}" for column in COLUMNS)
        print(f"{kind:<16}", *cells, f"{seconds[kind]:>8.1f}")


def passes(total: Counter[str], count: int) -> bool:
    return (
        total[WRONG] + total[CRASH] == 0
        and total[LOUD] + total[TIMED_OUT] <= MOST_UNANSWERED * count
        and total[PROVED] >= LEAST_PROVED * count
    )


def main() -> int:
    arguments = parse_arguments()
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    seconds: Counter[str] = Counter()
    kinds = arguments.kind
    count = arguments.count or CASES_PER_KIND * len(kinds)
    for seed in range(arguments.first, arguments.first + count):
        case = draw(seed, kinds[seed % len(kinds)], arguments.solver)
        started = time.perf_counter()
        try:
            outcome = run(case, arguments.time_limit, threads=arguments.threads)
        except Exception as error:
            outcome = Outcome(CRASH, detail=repr(error))
        elapsed = time.perf_counter() - started
        for row in (case.kind, "all"):
            counts[row][outcome.verdict] += 1
            counts[row][PROVED] += outcome.proved
            counts[row][FALLBACK] += outcome.method not in ("", arguments.solver)
            seconds[row] += elapsed
        if arguments.verbose or outcome.verdict != RIGHT:
            proof = PROVED if outcome.proved else "unproved"
            summary = (
                f"{outcome.verdict}, {proof} ({outcome.method or 'no result'}, {elapsed:.2f} s)"
            )
            print(f"{summary}, {case} {outcome.detail}", flush=True)
    print_table(counts, seconds)
    return 0 if passes(counts["all"], count) else 1


if __name__ == "__main__":
    # The references are too small to gain from BLAS threads, which would spin beside the solver.
    with threadpool_limits(1):
        sys.exit(main())
