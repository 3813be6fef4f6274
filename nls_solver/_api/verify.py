"""Estimate a config's error, or find settings that meet a target."""

import math
import os
import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from .._common.errors import InputError, SolverWarning, about
from .._config.config import Source, load_config, settings_of, with_any_grid
from .._config.readers import positive, window
from .._config.translate import config_for, problem_of
from .._problem.problem import Problem
from .._setup.resources import check_output
from .._verify.any_method import meet_target_any_way
from .._verify.estimate import estimate
from .._verify.report import Verification, write
from .._verify.target import meet_target
from .._verify.trials import Finding, OutOfReach, Trials

TARGET_SECONDS = 600.0


def verify(
    config: Source,
    output: str | os.PathLike[str] | None = None,
    *,
    xlim: Sequence[float] | None = None,
    target: float | None = None,
    any_method: bool = False,
    wall_time: float | None = None,
    progress: bool = False,
) -> Verification:
    """Estimate the true error of `config` at its end, or with `target` find a cheap config that meets it.

    With `any_method` it also chooses the grid's kind, the window and the integrator, and `config` needs no grid.
    The error is measured within `xlim`: by default the grid's window, or the whole line.

    Check the result's `failure`. The work stops after `wall_time` seconds: by default 600 with a target, else
    never. Files are written, as `nls-verify` writes them, only if `output` names a directory.
    """
    if any_method and target is None:
        raise InputError("--any-method needs a --target: give the error that the chosen method must meet.")
    checked = with_any_grid(config) if any_method else load_config(config)
    with about("target"):
        target = None if target is None else positive(target)
    with about("wall_time"):
        seconds = positive(wall_time) if wall_time is not None else TARGET_SECONDS if target else math.inf
    problem = problem_of(checked)
    trials = Trials(problem.grid.xlim if xlim is None else window(xlim), seconds, progress)
    with about(settings_of(checked).origin), warnings.catch_warnings():
        warnings.simplefilter("ignore", SolverWarning)  # they would be about trial grids, not the user's
        check_output(problem)
        try:
            found = _meet(trials, problem, target, any_method) if target else _estimate(trials, problem)
        except OutOfReach as reason:
            found = Finding(problem, problem.end, None, failure=str(reason))
    settings = config_for(found.problem, checked)
    result = Verification(settings, found.time, trials.xlim, found.error, found.sources, target, found.failure)
    if output is not None:
        write(result, Path(output))
    return result


def _ending_at(problem: Problem, time: float) -> Problem:
    """Runs that stop at `max_amplitude` stop at slightly different times, so they are compared at one."""
    schedule = replace(problem.schedule, end=time)
    return replace(problem, schedule=schedule, checks=replace(problem.checks, max_amplitude=None))


def _estimate(trials: Trials, problem: Problem) -> Finding:
    trials.note("running the config as it is")
    given = trials.as_given(problem)
    return estimate(trials, given.problem if given.failure else _ending_at(given.problem, given.time), given)


def _meet(trials: Trials, problem: Problem, target: float, any_method: bool) -> Finding:
    meet = meet_target_any_way if any_method else meet_target
    if not problem.checks.max_amplitude:
        return meet(trials, problem, target)
    # The result ends at that time, for its error to be the one measured.
    first = trials.accurate(problem, 1e-9)
    if first.failure:
        raise OutOfReach(f"the run fails before it reaches checks.max_amplitude: {first.failure}")
    return meet(trials, _ending_at(problem, first.time), target)
