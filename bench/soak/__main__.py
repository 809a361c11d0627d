"""Solve many random problems, and count the answers that differ from SciPy's."""

import argparse
import sys
import time
from collections import Counter, defaultdict

from threadpoolctl import threadpool_limits

from .cases import CRASH, LOUD, RIGHT, TARGETS, WRONG, Outcome, draw, run
from .problems import KINDS

FALLBACK = "by a fallback"
COLUMNS = (RIGHT, LOUD, WRONG, CRASH, FALLBACK)


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser("python -m bench.soak", description=__doc__)
    parser.add_argument("--count", type=int, default=2400, help="problems (default: %(default)s)")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--kind", choices=KINDS, help="only this kind (default: all in turn)")
    parser.add_argument("--solver", choices=TARGETS, default="eigsh")
    parser.add_argument("--threads", type=int, default=1, help="for the solver (default: 1)")
    parser.add_argument("--verbose", action="store_true", help="print a line for every problem")
    return parser.parse_args()


def print_table(counts: dict[str, Counter[str]], seconds: Counter[str]) -> None:
    print(f"{'kind':<16}", *(f"{column:>15}" for column in COLUMNS), f"{'seconds':>8}")
    for kind in sorted(counts, key=lambda name: name == "all"):
        cells = (f"{counts[kind][column]:>15}" for column in COLUMNS)
        print(f"{kind:<16}", *cells, f"{seconds[kind]:>8.1f}")


def main() -> int:
    arguments = parse_arguments()
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    seconds: Counter[str] = Counter()
    for seed in range(arguments.first, arguments.first + arguments.count):
        case = draw(seed, arguments.kind, arguments.solver)
        started = time.perf_counter()
        try:
            outcome = run(case, threads=arguments.threads)
        except Exception as error:
            outcome = Outcome(CRASH, detail=repr(error))
        elapsed = time.perf_counter() - started
        for row in (case.kind, "all"):
            counts[row][outcome.verdict] += 1
            counts[row][FALLBACK] += outcome.method not in ("", arguments.solver)
            seconds[row] += elapsed
        if arguments.verbose or outcome.verdict != RIGHT:
            summary = f"{outcome.verdict} ({outcome.method or 'no result'}, {elapsed:.2f} s)"
            print(f"{summary}, {case} {outcome.detail}", flush=True)
    print_table(counts, seconds)
    total = counts["all"]
    return int(total[WRONG] + total[CRASH] > 0 or 200 * total[LOUD] > arguments.count)


if __name__ == "__main__":
    # The references are too small to gain from BLAS threads, which would spin beside the solver.
    with threadpool_limits(1):
        sys.exit(main())
