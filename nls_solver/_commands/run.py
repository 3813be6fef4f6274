"""nls-run."""

import argparse
import atexit
import gc
import time

from .._common.errors import NumericsError
from .._common.signals import pause_on_signals
from .._plots.startup import prepare_to_draw
from . import shell


def main() -> int:
    parser = shell.new_parser("nls-run", "Solve the fractional nonlinear Schrödinger equation, and draw the result.")
    shell.add_config_options(parser, "where the run goes (default: output/<the config's name>)")
    shell.add_run_options(parser)
    parser.add_argument("--threads", metavar="N", type=shell.count, help="use at most N threads (default: all cores)")
    parser.add_argument("--dry-run", action="store_true", help="check the config and show what it needs; run nothing")
    arguments = parser.parse_args()
    atexit.register(gc.freeze)  # spares a last collection of garbage
    return shell.execute(lambda: _run(arguments))


def _run(arguments: argparse.Namespace) -> int:
    should_pause = pause_on_signals(arguments.wall_time)  # before the slow imports, so that no signal is missed
    started = time.monotonic()
    from .._config.config import load_config
    from .._run.job import Job
    from .._run.summary import closing_summary, dry_run

    config = load_config(arguments.config, shell.overrides(arguments.set, arguments.output))
    if arguments.dry_run:
        shell.show(dry_run(config))
        return 0
    job = Job(config, arguments.resume, arguments.overwrite, arguments.threads, not arguments.quiet, should_pause)
    result = job.execute()
    shell.show(closing_summary(result, time.monotonic() - started))
    if result.outcome.status == "paused":
        return shell.paused("nls-run")
    if not arguments.no_plots:
        prepare_to_draw()
        result.draw(shell.note)
    if result.outcome.status == "failed":
        raise NumericsError(f"{result.outcome.reason} The last good state is saved.")
    return 0
