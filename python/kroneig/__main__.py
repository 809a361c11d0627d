"""The command line: ``python -m kroneig quadratic``."""

import argparse
import inspect
import re
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import kroneig as ke

from ._axes.axis import SCHEMES
from ._results.figures import pyplot
from ._results.files import require_writable

_DEFAULT_K = 4
_EXAMPLES = """examples:
  python -m kroneig quadratic
  python -m kroneig gaussian3 -k 4 --tol 1e-5
  python -m kroneig henon_heiles -n 500 -k 12 --plot modes.png
  python -m kroneig mathieu --sigma -0.2 -k 1
  python -m kroneig gaussian --interval -70 -10 --solver contour

exit status: 0 if converged, 1 if not, 2 for bad input"""


def main(argv: Sequence[str] | None = None) -> int:
    """Solve a gallery problem, print the table and return the exit status."""
    parser = _parser()
    words = sys.argv[1:] if argv is None else argv
    # argparse takes a number such as -1e3 for an option, unless it starts with a space.
    args = parser.parse_args([f" {word}" if re.match(r"-\.?\d", word) else word for word in words])
    try:
        _check_outputs(args)
        return _run(args)
    except (ValueError, TypeError, MemoryError, OSError, ImportError) as error:
        print(f"{parser.prog}: error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130


def _parser() -> argparse.ArgumentParser:
    problems = "\n".join(f"  {name:20}{_summary(name)}" for name in ke.gallery.__all__)
    parser = argparse.ArgumentParser(
        prog="python -m kroneig",
        description="Solve a problem of the gallery and print its eigenvalues.",
        epilog=f"problems, with their default n:\n{problems}\n\n{_EXAMPLES}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("problem", choices=ke.gallery.__all__, metavar="PROBLEM", help="one of those listed below")
    add("-n", type=int, help="unknowns along each axis")
    add("-k", type=int, help=f"number of eigenpairs (default: {_DEFAULT_K})")
    add("--sigma", type=float, help="find the k eigenvalues nearest to this, not the lowest")
    add("--interval", type=float, nargs=2, metavar=("LOW", "HIGH"), help="find all in between")
    add("--solver", choices=["eigsh", "lobpcg", "contour"], default="eigsh", help="default: eigsh")
    add("--scheme", choices=SCHEMES, help="the discretisation, if not the problem's own")
    add("--tol", type=float, help="residual tolerance, relative to the wanted part of the spectrum")
    add("--maxiter", type=int, help="limit on the number of steps")
    add("--threads", type=int, help="number of threads")
    add(
        "--progress",
        action=argparse.BooleanOptionalAction,
        help="show a progress bar (default: if standard error is a terminal)",
    )
    add("--plot", type=Path, metavar="FILE", help="draw the modes into a .png, .pdf or .svg file")
    add("--save", type=Path, metavar="FILE", help="write the result to an .npz file")
    return parser


def _summary(name: str) -> str:
    build = getattr(ke.gallery, name)
    n = inspect.signature(build).parameters["n"].default
    title = re.split("[:,.]", build.__doc__ or "")[0]
    # Not every terminal can print an accent.
    encoding = sys.stdout.encoding or "ascii"
    return f"{n:5}  {title.encode(encoding, 'replace').decode(encoding)}"


def _check_outputs(args: argparse.Namespace) -> None:
    """Find out before the solve whether its files can be written."""
    for path in filter(None, (args.plot, args.save)):
        require_writable(path)
    if args.plot:
        plt = pyplot()
        plt.switch_backend("agg")
        formats = plt.FigureCanvasBase.get_supported_filetypes()
        if args.plot.suffix[1:].lower() not in formats:
            raise ValueError(f"the file of --plot must end in one of .{', .'.join(formats)}")


def _run(args: argparse.Namespace) -> int:
    options = _target(args) | _given(args, "tol", "maxiter", "threads", "progress")
    options.setdefault("progress", sys.stderr is not None and sys.stderr.isatty())
    build = getattr(ke.gallery, args.problem)
    if args.scheme and "scheme" not in inspect.signature(build).parameters:
        raise ValueError(f"{args.problem} has no choice of --scheme")
    operator = build(**_given(args, "n", "scheme"))
    try:
        result = getattr(ke, args.solver)(operator, **options)
    except ke.ConvergenceError as error:
        print(error, file=sys.stderr)
        result = error.result
    if not isinstance(result, ke.EigenResult):
        return 1
    print(result)
    if args.save:
        result.save(args.save)
    if args.plot and len(result.eigenvalues):
        figure = result.plot()
        figure.savefig(args.plot)
        pyplot().close(figure)
    elif args.plot:
        print(f"There is no mode to draw, so {args.plot} was not written.", file=sys.stderr)
    return 0 if result.converged else 1


def _target(args: argparse.Namespace) -> dict[str, Any]:
    if args.interval is None:
        if args.solver == "contour":
            raise ValueError("--solver contour needs --interval LOW HIGH")
        return {"k": _DEFAULT_K} | _given(args, "k", "sigma")
    if args.solver == "lobpcg":
        raise ValueError("--solver lobpcg takes no --interval: use --sigma, or another solver")
    if _given(args, "k", "sigma"):
        raise ValueError("--interval finds all eigenvalues in it, and takes neither -k nor --sigma")
    return {"interval": tuple(args.interval)}


def _given(args: argparse.Namespace, *names: str) -> dict[str, Any]:
    return {name: getattr(args, name) for name in names if getattr(args, name) is not None}


if __name__ == "__main__":
    sys.exit(main())
