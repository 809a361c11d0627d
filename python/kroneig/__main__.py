"""The command line: ``python -m kroneig "x**2 + y**2 + x*y" -k 4``."""

import argparse
import difflib
import inspect
import math
import re
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import kroneig as ke

from ._axes.axis import SCHEMES
from ._formula import Formula
from ._results.figures import pyplot
from ._results.files import require_writable

_DEFAULT_K = 4
_FOR_THE_GALLERY = ("n", "sigma", "interval", "solver", "scheme", "tol", "maxiter")
_FOR_A_FORMULA = ("box", "axes", "accuracy", "kinetic", "bc")
_EXAMPLES = """examples:
  python -m kroneig "x**2 + y**2 + x*y" -k 4
  python -m kroneig "-1/r" --axes 2 --kinetic 0.5 --accuracy 1e-4 --plot atom.png
  python -m kroneig "x" --box 0 inf
  python -m kroneig quadratic
  python -m kroneig gaussian3 -k 4 --tol 1e-5
  python -m kroneig henon_heiles -n 500 -k 12 --plot modes.png
  python -m kroneig mathieu --sigma -0.2 -k 1
  python -m kroneig gaussian --interval -70 -10 --solver contour

exit status: 0 if converged, 1 if not, 2 for bad input"""


def main(argv: Sequence[str] | None = None) -> int:
    """Solve a formula or a problem of the gallery, print the table and return the exit status."""
    parser = _parser()
    words = sys.argv[1:] if argv is None else argv
    args = parser.parse_args([_shielded(word) for word in words])
    try:
        _check_outputs(args)
        return _run(args)
    except (ValueError, TypeError, MemoryError, OSError, ImportError) as error:
        print(f"{parser.prog}: error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130


def _shielded(word: str) -> str:
    """Put a space before a number or a formula that argparse would take for an option."""
    is_value = re.match(r"-(?!-|h$|[kn](=?[-+\d.e]*)$).", word)
    return f" {word}" if is_value else word


def _parser() -> argparse.ArgumentParser:
    problems = "\n".join(f"  {name:20}{_summary(name)}" for name in ke.gallery.__all__)
    parser = argparse.ArgumentParser(
        prog="python -m kroneig",
        description="Print the levels of -kinetic * Laplacian + V, or of a problem of the gallery.",
        epilog=f"problems, with their default n:\n{problems}\n\n{_EXAMPLES}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("problem", metavar="PROBLEM", help="V as a formula in x, y, z and r, or a name from below")
    add("-k", type=int, help=f"number of eigenpairs (default: {_DEFAULT_K})")
    add("--threads", type=int, help="number of threads")
    add(
        "--progress",
        action=argparse.BooleanOptionalAction,
        help="show a progress bar (default: if standard error is a terminal)",
    )
    add("--plot", type=_path, metavar="FILE", help="draw the modes into a .png, .pdf or .svg file")
    add("--save", type=_path, metavar="FILE", help="write the result to an .npz file")
    add = parser.add_argument_group("for a formula").add_argument
    add(
        "--box",
        type=float,
        nargs="+",
        metavar="END",
        help="two ends, or two for each axis (default: -inf inf)",
    )
    add("--axes", type=int, choices=(1, 2, 3), help="their number, if the formula does not show it")
    add("--accuracy", type=float, help="the largest relative error of a level (default: 1e-6)")
    add("--kinetic", help="hbar**2 / (2 m), as a number or a formula (default: 1)")
    add("--bc", help="dirichlet (the default), neumann or periodic, at the finite ends")
    add = parser.add_argument_group("for the gallery").add_argument
    add("-n", type=_whole_number, help="unknowns along each axis")
    add("--sigma", type=float, help="find the k eigenvalues nearest to this, not the lowest")
    add("--interval", type=float, nargs=2, metavar=("LOW", "HIGH"), help="find all in between")
    add("--solver", type=str.lower, choices=["eigsh", "lobpcg", "contour"], help="default: eigsh")
    add("--scheme", type=str.lower, choices=SCHEMES, help="if not the problem's own")
    add("--tol", type=float, help="residual tolerance, relative to the wanted part of the spectrum")
    add("--maxiter", type=int, help="limit on the number of steps")
    return parser


def _whole_number(word: str) -> int:
    if not float(word).is_integer():
        raise argparse.ArgumentTypeError(f"{word} is not a whole number")
    return int(float(word))


def _path(word: str) -> Path:
    return Path(word).expanduser()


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
    options = _given(args, "threads", "progress")
    options.setdefault("progress", sys.stderr is not None and sys.stderr.isatty())
    is_named = args.problem in ke.gallery.__all__
    V = None if is_named else _formula(args.problem)
    if unused := _given(args, *(_FOR_A_FORMULA if is_named else _FOR_THE_GALLERY)):
        kind = "a formula" if is_named else "a problem of the gallery"
        raise ValueError(
            f"{', '.join('-' * min(len(name), 2) + name for name in unused)}: only for {kind}"
        )
    try:
        result = _solve_named(args, options) if V is None else _solve_formula(V, args, options)
    except ke.ConvergenceError as error:
        print(error, file=sys.stderr)
        result = error.result
    if not isinstance(result, ke.EigenResult):
        return 1
    print(result)
    if args.save:
        result.save(args.save)
    if args.plot and len(result.eigenvalues):
        figure = result.plot(V=V)
        figure.savefig(args.plot)
        pyplot().close(figure)
    elif args.plot:
        print(f"There is no mode to draw, so {args.plot} was not written.", file=sys.stderr)
    return 0 if result.converged else 1


def _formula(text: str) -> Formula:
    if text.isidentifier() and len(text) > 1 and text not in ("pi", "inf"):
        close = difflib.get_close_matches(text, ke.gallery.__all__) or ke.gallery.__all__
        raise ValueError(
            f"invalid choice: {text!r} is no formula. The gallery has {', '.join(close)}"
        )
    return Formula("PROBLEM", text)


def _solve_formula(V: Formula, args: argparse.Namespace, options: dict[str, Any]) -> Any:
    c, ends = Formula("--kinetic", args.kinetic or "1"), args.box or [-math.inf, math.inf]
    needed = max(V.axes, c.axes)
    count = args.axes or (len(ends) // 2 if len(ends) > 2 else needed)
    if not count and "r" in V.names | c.names:
        raise ValueError("r leaves the number of axes open: give --axes")
    count = count or 1
    if count < needed or len(ends) not in (2, 2 * count):
        raise ValueError(
            f"the formula has {needed} axes, --box has {len(ends)} ends and --axes is {args.axes}: "
            "give two ends, or two for each axis"
        )
    ends = ends * (2 * count // len(ends))
    box, kinetic = list(zip(ends[::2], ends[1::2], strict=True)), c if c.names else float(c())
    options |= {"k": _DEFAULT_K} | _given(args, "k", "accuracy", "bc")
    return ke.levels(V, box, kinetic=kinetic, **options)


def _solve_named(args: argparse.Namespace, options: dict[str, Any]) -> Any:
    options |= _target(args) | _given(args, "tol", "maxiter")
    build = getattr(ke.gallery, args.problem)
    if args.scheme and "scheme" not in inspect.signature(build).parameters:
        raise ValueError(f"{args.problem} has no choice of --scheme")
    return getattr(ke, args.solver or "eigsh")(build(**_given(args, "n", "scheme")), **options)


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
