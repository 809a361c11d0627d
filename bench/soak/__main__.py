"""Solve many random problems, and count the answers that differ from SciPy's.

Each solve is also timed against SciPy's fastest method on the assembled matrix, in CPU time if it
has one thread. The target is twice SciPy's time plus 0.3 s; it does not affect the exit status.
A case on which SciPy is wrong, or takes over twice our time plus 1 s, has no ratio.
"""

import argparse
import statistics
import sys
import time
from collections import Counter, defaultdict

from threadpoolctl import threadpool_limits

from ..measure import allowed_seconds
from .cases import TARGETS, draw
from .problems import KINDS, kinds_for
from .scipy_time import scipy_seconds
from .verdicts import CRASH, LOUD, RIGHT, TIMED_OUT, WRONG, Outcome, run

FALLBACK, PROVED, SLOW = "by a fallback", "proved", "above target"
COLUMNS = (RIGHT, PROVED, LOUD, WRONG, CRASH, TIMED_OUT, FALLBACK, SLOW)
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
    parser.add_argument("--no-timing", action="store_true", help="do not time SciPy")
    parser.add_argument("--verbose", action="store_true", help="print a line for every problem")
    arguments = parser.parse_args()
    suitable = kinds_for(arguments.solver)
    arguments.kind = arguments.kind or suitable
    if refused := [kind for kind in arguments.kind if kind not in suitable]:
        parser.error(f"{arguments.solver} does not take {', '.join(refused)}")
    return arguments


def print_table(
    counts: dict[str, Counter[str]], seconds: Counter[str], ratios: dict[str, list[float]]
) -> None:
    titles = (*COLUMNS, "median ratio", "worst ratio", "seconds")

    def print_row(name: str, *cells: object) -> None:
        padded = (f"{cell:>{len(title) + 1}}" for cell, title in zip(cells, titles, strict=True))
        print(f"{name:<16}", *padded)

    print_row("kind", *titles)
    for kind in sorted(counts, key=lambda name: name == "all"):
        own = ratios[kind]
        summary = (f"{pick(own):.2f}" if own else "-" for pick in (statistics.median, max))
        print_row(kind, *(counts[kind][c] for c in COLUMNS), *summary, f"{seconds[kind]:.1f}")


def describe(outcome: Outcome, theirs: float | None, is_slow: bool) -> str:
    remarks = [outcome.verdict, PROVED if outcome.proved else "unproved", *[SLOW] * is_slow]
    times = (("ours", outcome.seconds), ("SciPy", theirs))
    facts = [outcome.method or "no result", *(f"{who} {t:.3f} s" for who, t in times if t)]
    return f"{', '.join(remarks)} ({', '.join(facts)})"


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
    ratios: dict[str, list[float]] = defaultdict(list)
    # CPU time is the steadier on a busy machine, but it adds up over threads.
    clock = time.process_time if arguments.threads == 1 else time.perf_counter
    kinds = arguments.kind
    count = arguments.count or CASES_PER_KIND * len(kinds)
    for seed in range(arguments.first, arguments.first + count):
        case = draw(seed, kinds[seed % len(kinds)], arguments.solver)
        started = time.perf_counter()
        try:
            outcome = run(case, arguments.time_limit, clock, threads=arguments.threads)
        except Exception as error:
            outcome = Outcome(CRASH, detail=repr(error))
        elapsed = time.perf_counter() - started
        theirs = None
        if outcome.seconds is not None and not arguments.no_timing:
            theirs = scipy_seconds(case, clock, patience=1 + 2 * outcome.seconds)
        is_slow = theirs is not None and outcome.seconds > allowed_seconds(theirs)
        for row in (case.kind, "all"):
            counts[row][outcome.verdict] += 1
            counts[row][PROVED] += outcome.proved
            counts[row][FALLBACK] += outcome.method not in ("", arguments.solver)
            counts[row][SLOW] += is_slow
            seconds[row] += elapsed
            if theirs:
                ratios[row].append(outcome.seconds / theirs)
        if arguments.verbose or outcome.verdict != RIGHT or not outcome.proved or is_slow:
            print(f"{describe(outcome, theirs, is_slow)}, {case} {outcome.detail}", flush=True)
    print_table(counts, seconds, ratios)
    return 0 if passes(counts["all"], count) else 1


if __name__ == "__main__":
    # The references are too small to gain from BLAS threads, which would spin beside the solver.
    with threadpool_limits(1):
        sys.exit(main())
