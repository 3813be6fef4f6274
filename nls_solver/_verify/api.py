"""Estimate a config's error, or find settings that meet a target."""

import math
import os
import warnings
from collections.abc import Sequence
from pathlib import Path

from .._errors import SolverWarning, about
from .._input.config import Config, Source, load_config, settings_of
from .._input.schema import positive, window
from .estimate import estimate
from .report import Verification, write
from .target import meet_target
from .trials import OutOfReach, Trials

TARGET_SECONDS = 600.0


def verify(
    config: Source,
    output: str | os.PathLike[str] | None = None,
    *,
    xlim: Sequence[float] | None = None,
    target: float | None = None,
    wall_time: float | None = None,
    progress: bool = False,
) -> Verification:
    """Estimate the true error of `config` at its end, or with `target` find a cheap config that meets it.

    Check the result's `failure`. The work stops after `wall_time` seconds: by default 600 with a target, else
    never. Files are written, as `nls-verify` writes them, only if `output` names a directory.
    """
    checked = load_config(config)
    with about("target"):
        target = None if target is None else positive(target)
    with about("wall_time"):
        seconds = positive(wall_time) if wall_time is not None else TARGET_SECONDS if target else math.inf
    trials = Trials(None if xlim is None else window(xlim), seconds, progress)
    with about(settings_of(checked).origin), warnings.catch_warnings():
        warnings.simplefilter("ignore", SolverWarning)  # they would be about trial grids, not the user's
        try:
            result = _meet(trials, checked, target) if target else _estimate(trials, checked)
        except OutOfReach as reason:
            result = Verification(checked, checked["time.end"], trials.xlim, None, target=target, failure=str(reason))
    if output is not None:
        write(result, Path(output))
    return result


def _ending_at(config: Config, time: float) -> Config:
    """Runs that stop at `max_amplitude` stop at slightly different times, so they are compared at one."""
    return load_config(config, {"time.end": time, "checks.max_amplitude": None})


def _estimate(trials: Trials, config: Config) -> Verification:
    trials.note("running the config as it is")
    given = trials.as_given(config)
    return estimate(trials, config if given.failure else _ending_at(config, given.time), given)


def _meet(trials: Trials, config: Config, target: float) -> Verification:
    if "checks.max_amplitude" not in config:
        return meet_target(trials, config, target)
    # The result ends at that time, for its error to be the one measured.
    first = trials.accurate(config, 1e-9)
    if first.failure:
        raise OutOfReach(f"the run fails before it reaches checks.max_amplitude: {first.failure}")
    return meet_target(trials, _ending_at(config, first.time), target)
