"""nls-stationary."""

import argparse
from typing import TYPE_CHECKING

from .._common.errors import NumericsError, about
from .._common.signals import pause_on_signals
from . import shell

if TYPE_CHECKING:
    from .._config.config import Config


def main() -> int:
    parser = shell.new_parser("nls-stationary", "Find a stationary state or its family, and their stability.")
    shell.add_config_options(parser, "where the results go (default: output/<the config's name>)")
    shell.add_run_options(parser)
    instead = parser.add_mutually_exclusive_group()
    instead.add_argument("--levels", metavar="N", type=shell.count, help="give the N lowest linear eigenstates instead")
    instead.add_argument("--bands", metavar="PERIOD", help="give the lowest bands of a lattice of this period instead")
    parser.add_argument("--no-stability", action="store_true", help="skip the perturbations' exponents")
    arguments = parser.parse_args()
    return shell.execute(lambda: _stationary(arguments))


def _stationary(arguments: argparse.Namespace) -> int:
    from .._config.config import load_config

    config = load_config(arguments.config, shell.overrides(arguments.set, arguments.output))
    return (_levels if arguments.levels else _bands if arguments.bands else _states)(config, arguments)


def _levels(config: "Config", arguments: argparse.Namespace) -> int:
    from .._api.stationary import linear_levels
    from .._config.translate import equation_of, output_of
    from .._stationary import files, report
    from .._stationary.library import equation_on

    directory = output_of(config).directory
    files.refuse_to_replace(directory, files.LEVEL_FILES, arguments.overwrite)
    levels = linear_levels(config, arguments.levels)
    files.write_levels(directory, levels)
    shell.show(f"{report.levels_report(levels)}\nwrote {directory / files.LEVELS_TABLE}")
    if not arguments.no_plots:
        from .._plots.linear_spectra import levels_figure
        from .._plots.style import save, styled

        with styled():
            save(levels_figure(equation_on(config.grid, equation_of(config)), levels), directory / files.LEVELS_PICTURE)
    return 0


def _bands(config: "Config", arguments: argparse.Namespace) -> int:
    from .._config.readers import positive
    from .._config.translate import output_of
    from .._run.stationary_solver import StationarySolver
    from .._stationary import files, report

    with about("--bands"):
        period = positive(arguments.bands)
    directory, solver = output_of(config).directory, StationarySolver(config)
    files.refuse_to_replace(directory, files.BAND_FILES, arguments.overwrite)
    bands = solver.bands(period)
    files.write_bands(directory, bands)
    shell.show(f"{report.bands_report(bands)}\nwrote {directory / files.BANDS_TABLE}")
    if not arguments.no_plots:
        from .._plots.linear_spectra import bands_figure
        from .._plots.style import save, styled

        with styled():
            save(bands_figure(solver.equation, bands), directory / files.BANDS_PICTURE)
    return 0


def _states(config: "Config", arguments: argparse.Namespace) -> int:
    from .._config.translate import has_section
    from .._run.stationary_job import StationaryJob
    from .._stationary import files, report

    # One state is not worth a checkpoint, so a signal ends its search at once.
    should_pause = pause_on_signals(arguments.wall_time) if has_section(config, "family") else lambda: False
    options = arguments.resume, arguments.overwrite, not arguments.no_stability, not arguments.quiet
    job = StationaryJob(config, *options, should_pause)
    states, is_finished = job.execute()
    shell.show(report.states_report(states))
    if not is_finished:
        shell.show(f"paused; these states are saved in {job.path}")
        return shell.paused("nls-stationary")
    shell.show(f"wrote {job.path / files.STATES_TABLE}")
    if not arguments.no_plots:
        job.draw(states)
    if states.failure:
        raise NumericsError(states.failure)
    return 0
