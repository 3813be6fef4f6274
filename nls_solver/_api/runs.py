"""Run a config from Python."""

import os
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from .._common.errors import InputError, NumericsError, about
from .._common.signals import deadline
from .._common.types import Array
from .._config.config import Config, Source, load_config
from .._config.python_terms import python_term
from .._config.readers import positive, whole
from .._config.translate import output_of, problem_of
from .._files import layout
from .._files.reader import Run, open_run
from .._problem.term import Term
from .._run.job import Job
from .._run.stream import Stream

Given = ArrayLike | Callable[..., Any] | None


def run(
    config: Source,
    output: str | os.PathLike[str] | None = None,
    *,
    initial: Given = None,
    resume: bool = False,
    overwrite: bool = False,
    wall_time: float | None = None,
    threads: int | None = None,
    progress: bool = False,
    plots: bool = False,
) -> Run:
    """Run `config` into the directory `output` (by default `output.directory`), as `nls-run` does.

    `initial`, an array at `config.grid.x` or a function of x, takes the place of the config's initial state.
    After `wall_time` seconds it returns a run whose status is "paused". Raises `InputError` before anything is
    changed, `NumericsError` with the last good state saved, or `OutputError`.
    """
    if resume and overwrite:
        raise InputError("resume and overwrite contradict each other. Pass one.")
    with about("wall_time"):
        should_pause = deadline(None if wall_time is None else positive(wall_time))
    checked = load_config(config, None if output is None else {"output.directory": output})
    term = _initial(checked, initial)
    if term:  # the run's own first snapshot keeps it, so that the stored config is complete
        first = {"initial.file": output_of(checked).directory.absolute() / layout.SNAPSHOTS, "initial.time": 0}
        checked = load_config(checked, {key: None for key in checked if key.startswith("initial.")} | first)
    result = Job(checked, resume, overwrite, _threads(threads), progress, should_pause, term).execute()
    if plots:
        result.draw()
    if result.outcome.status == "failed":
        raise NumericsError(result.outcome.reason)
    return open_run(result.directory)


def evolve(
    config: Source,
    *,
    initial: Given = None,
    potential: Given = None,
    nonlinearity: Given = None,
    threads: int | None = None,
) -> Iterator[tuple[float, Array]]:
    """Yield (t, ψ) at t = 0 and at each output time, with a run's checks and warnings, and write no file.

    Each of `initial(x)`, `potential(x, t)` and `nonlinearity(rho, x, t)` takes the place of the config's own, and may
    also be an array at `config.grid.x`; for the nonlinearity, that is the factor of rho. Raises `InputError` for
    bad input, and on the way `NumericsError`.
    """
    checked = load_config(config)
    problem = problem_of(checked, _initial(checked, initial))
    x, equation = problem.grid.x, problem.equation
    if potential is not None:
        equation = replace(equation, potential=python_term("potential", potential, ("x", "t"), x, problem.end))
    if nonlinearity is not None:
        term = python_term("nonlinearity", nonlinearity, ("rho", "x", "t"), x, problem.end)
        equation = replace(equation, nonlinearity=term)
    return Stream(replace(problem, equation=equation), _threads(threads)).states()


def _initial(config: Config, given: Given) -> Term | None:
    return None if given is None else python_term("initial", given, ("x",), config.grid.x, 0)


def _threads(threads: int | None) -> int | None:
    with about("threads"):
        return None if threads is None else whole(1, 4096)(threads)
