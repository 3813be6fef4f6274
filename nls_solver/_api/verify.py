"""Estimate a config's error, or find settings that meet a target."""

import math
import os
import warnings
from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from .._common.errors import InputError, SolverWarning, about, warn
from .._config.config import Config, Source, load_config, settings_of, with_any_grid
from .._config.readers import optional, positive, x_range
from .._config.translate import config_for, is_stationary, problem_of, target_of
from .._problem.problem import Problem, Schedule
from .._run.stationary_solver import StationarySolver
from .._setup.resources import check_output
from .._verify.any_method import meet_target_any_way
from .._verify.cost import output_cost_ratio
from .._verify.estimate import estimate
from .._verify.report import Verification, write
from .._verify.stationary import StateVerifier
from .._verify.target import meet_target
from .._verify.trials import Finding, Trials, VerificationFailure, accurate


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
    """Estimate the error of a config at its end time, or find cheap settings that meet a target, as `nls-verify` does.

    Parameters
    ----------
    config : path, dict or Config
        The problem, as for `load_config`.
    output : path, optional
        The directory for verify.json and verified.toml. By default nothing is written.
    xlim : (float, float), optional
        The range of x in which the error is measured. By default the grid's window, or the whole line.
    target : float, optional
        Search for settings whose error is below this.
    any_method : bool
        With `target`, also choose the kind of grid, the window and the integrator. `config` then needs no grid.
    wall_time : float, optional
        Give up after this many seconds. By default 600 with a `target`, and unlimited without one.
    progress : bool
        Show progress on standard error.

    Returns
    -------
    Verification
        Check its `failure`: a missed target or a lack of convergence raises no exception.

    Raises
    ------
    InputError
        If the input is invalid.
    OutputError
        If a file cannot be written.

    Examples
    --------
    >>> import nls_solver
    >>> config = {"equation.alpha": 2, "grid.points": 64, "grid.scale": 4, "initial.expression": "sech(x)"}
    >>> result = nls_solver.verify(config | {"time.end": 0.1}, xlim=(-5, 5))
    >>> print(result.failure, result.error < 1e-4, result.dominant)
    None True grid
    """
    if any_method and target is None:
        raise InputError("--any-method needs a --target: give the error that the chosen method must meet.")
    checked = with_any_grid(config) if any_method else load_config(config)
    target = optional("target", target, positive)
    seconds = optional("wall_time", wall_time, positive) or (600.0 if target else math.inf)
    trials = Trials(checked.grid.xlim if xlim is None else x_range(xlim), seconds, progress)
    with closing(trials):
        result = (_verify_state if is_stationary(checked) else _verify_run)(checked, trials, target, any_method)
    if output is not None:
        write(result, Path(output))
    return result


def _verify_state(config: Config, trials: Trials, target: float | None, any_method: bool) -> Verification:
    if any_method:
        raise InputError("--any-method is for runs. For a stationary state, give a [grid] and --target alone.")
    solver, verifier = StationarySolver(config), StateVerifier(target_of(config), trials)
    state = solver.state()
    try:
        with solver.reporting():
            if target:
                state = verifier.meet(state, target)
                config = load_config(config, {f"grid.{name}": value for name, value in state.grid.settings.items()})
            errors, sources = verifier.estimate(state)
    except VerificationFailure as reason:
        return Verification(config, 0.0, trials.xlim, None, {}, target, str(reason))
    return Verification(config, 0.0, trials.xlim, errors["profile"], sources, target, None, errors)


def _verify_run(checked: Config, trials: Trials, target: float | None, any_method: bool) -> Verification:
    problem = problem_of(checked)
    with about(settings_of(checked).origin), warnings.catch_warnings():
        warnings.simplefilter("ignore", SolverWarning)  # they would concern trial grids, not the user's
        check_output(problem)
        try:
            found = _search(trials, problem, target, any_method) if target else _estimate(trials, problem)
        except VerificationFailure as reason:
            found = Finding(problem, problem.end, None, failure=str(reason))
    settings = config_for(found.problem, checked)
    if problem_of(settings).intervals != problem.intervals:  # the default depends on the step and the end
        settings = load_config(settings, {"output.interval": problem.intervals[0]})
    if ratio := output_cost_ratio(found.problem, found.cost, found.accurate_cost):
        warn(
            f"the settings keep your output times, which make the run about {ratio:.0f} times as costly as the "
            "target needs. For a quicker run, raise output.interval and output.diagnostics_interval, and verify again."
        )
    return Verification(settings, found.time, trials.xlim, found.error, found.sources, target, found.failure)


def _ending_at(problem: Problem, time: float) -> Problem:
    """Runs that stop at `max_amplitude` stop at slightly different times, so compare them at a fixed time."""
    schedule = replace(problem.schedule, end=time)
    return replace(problem, schedule=schedule, checks=replace(problem.checks, max_amplitude=None))


def _estimate(trials: Trials, problem: Problem) -> Finding:
    trials.note("running the config as it is")
    given = trials.as_given(problem)
    return estimate(trials, given.problem if given.failure else _ending_at(given.problem, given.time), given)


def _search(trials: Trials, problem: Problem, target: float, any_method: bool) -> Finding:
    meet = meet_target_any_way if any_method else meet_target
    problem = replace(problem, schedule=Schedule(problem.end, *problem.intervals))  # whatever step is chosen
    if not problem.checks.max_amplitude:
        return meet(trials, problem, target)
    # The returned config ends when the amplitude limit is reached, because the error is measured at that time.
    first = trials.run(accurate(problem, 1e-9))
    if first.failure:
        raise VerificationFailure(f"the run fails before it reaches checks.max_amplitude: {first.failure}")
    return meet(trials, _ending_at(problem, first.time), target)
