"""nls-run."""

import argparse
import sys
import time
from collections.abc import Callable

from .._common.console import say
from .._common.errors import PAUSED_EXIT_CODE, NumericsError
from .._common.signals import pause_on_signals
from . import shell


def main() -> int:
    parser = shell.new_parser("nls-run", "Solve the fractional nonlinear Schrödinger equation, and draw the result.")
    shell.add_config_options(parser, "where the run goes (default: output/<the config's name>)")
    shell.add_run_options(parser)
    parser.add_argument("--threads", metavar="N", type=shell.count, help="use at most N threads (default: all cores)")
    parser.add_argument("--dry-run", action="store_true", help="check the config and show what it needs; run nothing")
    arguments = parser.parse_args()
    should_pause = pause_on_signals(arguments.wall_time)
    return shell.execute(lambda: _run(arguments, should_pause))


def _run(arguments: argparse.Namespace, should_pause: Callable[[], bool]) -> int:
    started = time.monotonic()
    from .._config.config import load_config
    from .._run.job import Job
    from .._run.summary import closing_summary, dry_run

    config = load_config(arguments.config, shell.overrides(arguments.set, arguments.output))
    if arguments.dry_run:
        say(dry_run(config), sys.stdout)
        return 0
    job = Job(config, arguments.resume, arguments.overwrite, arguments.threads, not arguments.quiet, should_pause)
    result = job.execute()
    say(closing_summary(result, time.monotonic() - started), sys.stdout)
    if result.outcome.status == "paused":
        say(shell.resume_hint("nls-run"))
        return PAUSED_EXIT_CODE
    if not arguments.no_plots:
        result.draw(shell.note)
    if result.outcome.status == "failed":
        raise NumericsError(f"{result.outcome.reason} The last good state is saved.")
    return 0
