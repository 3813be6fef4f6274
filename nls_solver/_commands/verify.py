"""nls-verify."""

import argparse

from .._common.errors import NumericsError
from . import shell


def main() -> int:
    parser = shell.new_parser("nls-verify", "Estimate a config's true error, or find settings that meet a target.")
    shell.add_config_options(parser, "where verify.json and verified.toml go (default: the run's directory)")
    shell.add_xlim_option(parser, "measure the error in this range of x (default: grid.window, or everywhere)")
    parser.add_argument("--target", metavar="ERROR", type=float, help="write verified.toml, whose error is below this")
    parser.add_argument(
        "--any-method",
        action="store_true",
        help="with --target, also choose the kind of grid, the window and the integrator; [grid] may be left out",
    )
    shell.add_wall_time_option(parser, "the cost limit (default: 10m with --target, else none)")
    arguments = parser.parse_args()
    return shell.execute(lambda: _verify(arguments))


def _verify(arguments: argparse.Namespace) -> int:
    from .._api.verify import verify
    from .._config.config import expand_home, load_config, with_any_grid
    from .._files.disk import refuse_file_in_the_way
    from .._verify.report import write

    load = with_any_grid if arguments.any_method else load_config
    config = load(arguments.config, shell.overrides(arguments.set))
    directory = expand_home(arguments.output or config["output.directory"])
    refuse_file_in_the_way(directory)
    options = {name: getattr(arguments, name) for name in ("xlim", "target", "any_method", "wall_time")}
    result = verify(config, progress=not arguments.quiet, **options)
    shell.show(result)
    for path in write(result, directory):
        shell.show(f"wrote {path}")
    if result.failure:
        raise NumericsError(result.failure)
    return 0
