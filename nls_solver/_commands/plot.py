"""nls-plot."""

import argparse
import sys

from .._console import say
from . import shell


def main() -> int:
    parser = shell.new_parser("nls-plot", "Draw a run, finished or not. With several, overlay their drifts.")
    parser.add_argument("directories", metavar="DIR", nargs="+", help="a directory that nls-run wrote")
    parser.add_argument("--output", metavar="DIR", help="where the pictures go (default: the run; for several, here)")
    shell.add_window_option(parser, "the range of x to show (default: grid.window, or where the solution is)")
    parser.add_argument("--format", choices=("png", "pdf", "svg"), default="png", type=str.lower, help="default: png")
    parser.add_argument("--animate", action="store_true", help="also write solution.gif")
    arguments = parser.parse_args()
    return shell.execute(lambda: _plot(arguments))


def _plot(arguments: argparse.Namespace) -> int:
    from .._plots.api import plot

    options = {name: getattr(arguments, name) for name in ("output", "xlim", "format", "animate")}
    for path in plot(*arguments.directories, **options):
        say(str(path), sys.stdout)
    return 0
