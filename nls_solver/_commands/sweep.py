"""nls-sweep."""

import argparse

from .._common.errors import NumericsError, OutputError
from .._common.signals import pause_on_signals
from . import shell


def main() -> int:
    parser = shell.new_parser("nls-sweep", "Run every combination of the values in a config's [sweep] section.")
    shell.add_config_options(parser, "where the runs and summary.csv go (default: output/<the config's name>)")
    shell.add_run_options(parser)
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--jobs", metavar="N", type=shell.count, help="run N members at once (default: one per core)")
    where.add_argument("--scheduler", metavar="ADDRESS", help="run on the Dask cluster with this scheduler")
    arguments = parser.parse_args()
    return shell.execute(lambda: _sweep(arguments))


def _sweep(arguments: argparse.Namespace) -> int:
    should_pause = pause_on_signals(arguments.wall_time)  # before the slow imports, so that no signal is missed
    from .._config.settings import read_settings
    from .._sweep.cluster import DaskPool
    from .._sweep.plan import plan_sweep
    from .._sweep.pools import LocalPool
    from .._sweep.runner import run_sweep

    plan = plan_sweep(read_settings(arguments.config).overridden(shell.overrides(arguments.set, arguments.output)))
    with DaskPool(arguments.scheduler) if arguments.scheduler else LocalPool(arguments.jobs) as pool:
        options = arguments.resume, arguments.overwrite, not arguments.no_plots, not arguments.quiet
        summary = run_sweep(plan, pool, should_pause, *options)
    shell.show(summary)
    if summary.count("paused", "pending"):
        return shell.paused("nls-sweep")
    if unwritten := summary.count("unwritten"):
        raise OutputError(f"{unwritten} of the members could not write their output. Free some space, then --resume.")
    if failed := summary.count("failed", "refused"):
        raise NumericsError(f"{failed} of the members failed or were refused. Their reasons are in summary.csv.")
    return 0
