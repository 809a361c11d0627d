"""Choose the rows of a benchmark on its command line."""

from argparse import ArgumentParser
from collections.abc import Sequence
from fnmatch import fnmatch

ROWS_HELP = "names, their beginnings or glob patterns (default: all)"


def select_rows(parser: ArgumentParser, patterns: Sequence[str], names: Sequence[str]) -> list[str]:
    selected = []
    for pattern in patterns or ["*"]:
        matches = [name for name in names if fnmatch(name, f"{pattern}*")]
        selected += matches or parser.error(f"no row matches {pattern!r}; --help lists them")
    return list(dict.fromkeys(selected))
