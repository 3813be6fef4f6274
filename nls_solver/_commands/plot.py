"""nls-plot."""

import argparse
import atexit
import gc

from .._plots.startup import prepare_to_draw
from .._problem.names import QUANTITIES
from . import shell


def main() -> int:
    parser = shell.new_parser("nls-plot", "Draw a run, finished or not, or stationary states. Several are overlaid.")
    parser.add_argument(
        "directories", metavar="DIR", nargs="+", help="a directory that nls-run or nls-stationary wrote"
    )
    parser.add_argument("--output", metavar="DIR", help="where the pictures go (default: the run; for several, here)")
    shell.add_xlim_option(parser, "the range of each axis (default: grid.window, or where the solution is)")
    parser.add_argument("--format", choices=("png", "pdf", "svg"), default="png", type=str.lower, help="default: png")
    parser.add_argument("--animate", action="store_true", help="also write solution.gif")
    parser.add_argument(
        "--show",
        metavar="NAME",
        nargs="+",
        help=f"draw one panel for each, in place of the standard pictures: {', '.join(QUANTITIES)}, or a column",
    )
    parser.add_argument("--times", metavar="T", nargs="+", type=float, help="draw profiles at these times, not a map")
    parser.add_argument("--scale", choices=("linear", "sqrt", "log"), type=str.lower, help="of the colours or values")
    parser.add_argument("--labels", metavar=("X", "T"), nargs=2, help="the names of the two variables, as in: t z")
    parser.add_argument(
        "--slice",
        metavar="AXIS=VALUE",
        nargs="+",
        action="extend",
        help="a cut through the plane, or a plane through space, as in y=0; in space two give a line",
    )
    parser.add_argument("--field", metavar="NAME", help="draw only this field (default: all, side by side)")
    arguments = parser.parse_args()
    atexit.register(gc.freeze)  # spares a last collection of garbage
    return shell.execute(lambda: _plot(arguments))


def _plot(arguments: argparse.Namespace) -> int:
    prepare_to_draw()
    from .._plots.drawing import draw, plot_options

    choices = plot_options(
        arguments.xlim, arguments.times, arguments.scale, arguments.labels, arguments.slice, arguments.field
    )
    options = arguments.output, arguments.format, arguments.animate, arguments.show
    for path in draw(arguments.directories, *options, choices, shell.note):
        shell.show(path)
    return 0
