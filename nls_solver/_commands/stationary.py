"""nls-stationary."""

import argparse
import sys
from typing import TYPE_CHECKING

from .._common.console import say
from .._common.errors import NumericsError
from .._common.signals import pause_on_signals
from . import shell

if TYPE_CHECKING:
    from pathlib import Path

    from .._config.config import Config


def main() -> int:
    parser = shell.new_parser("nls-stationary", "Find a stationary state or its family, and their stability.")
    shell.add_config_options(parser, "where the results go (default: output/<the config's name>)")
    parser.add_argument("--overwrite", action="store_true", help="replace earlier results")
    parser.add_argument("--levels", metavar="N", type=shell.count, help="give the N lowest linear eigenstates instead")
    parser.add_argument("--no-stability", action="store_true", help="skip the perturbations' exponents")
    parser.add_argument("--no-plots", action="store_true", help="draw nothing")
    arguments = parser.parse_args()
    return shell.execute(lambda: _stationary(arguments))


def _stationary(arguments: argparse.Namespace) -> int:
    from .._config.config import load_config
    from .._config.translate import output_of
    from .._stationary import files

    config = load_config(arguments.config, shell.overrides(arguments.set, arguments.output))
    directory = output_of(config).directory
    files.refuse_to_replace(
        directory, files.LEVEL_FILES if arguments.levels else files.STATE_FILES, arguments.overwrite
    )
    (_levels if arguments.levels else _states)(config, directory, arguments)
    return 0


def _levels(config: "Config", directory: "Path", arguments: argparse.Namespace) -> None:
    from .._api import stationary as api
    from .._stationary import files, report

    levels = api.linear_levels(config, arguments.levels)
    files.write_levels(directory, levels)
    say(f"{report.levels_report(levels)}\nwrote {directory / files.LEVELS_TABLE}", sys.stdout)
    if not arguments.no_plots:
        from .._plots.stationary import levels_figure
        from .._plots.style import save, styled

        with styled(), api.equation_in(config) as equation:
            save(levels_figure(equation, levels), directory / files.LEVELS_PICTURE)


def _states(config: "Config", directory: "Path", arguments: argparse.Namespace) -> None:
    from .._api import stationary as api
    from .._config.translate import has_section
    from .._stationary import files, report

    stability, varied = not arguments.no_stability, config.get("family.vary")
    if has_section(config, "family"):
        should_stop = pause_on_signals(None)  # so that what was found is kept
        states = api.trace_family(config, stability, not arguments.quiet, should_stop)
        text = report.family_report(states, str(varied), stability)
    else:
        states = api.Family([api.stationary_state(config)])
        text = report.state_report(states[0], stability)
    files.write_states(directory, states, varied, stability, config.to_toml())
    say(f"{text}\nwrote {directory / files.STATES_TABLE}", sys.stdout)
    if not arguments.no_plots:
        from .._plots.stationary import family_figure, state_figure
        from .._plots.style import save, styled

        with styled():
            save(state_figure(states[-1], stability), directory / files.STATE_PICTURE)
            if varied:
                save(family_figure(states, varied, stability), directory / files.FAMILY_PICTURE)
    if states.failure:
        raise NumericsError(states.failure)
