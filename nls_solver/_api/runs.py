"""Run a config from Python."""

import os
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from .._common.errors import InputError, NumericsError
from .._common.signals import deadline
from .._common.types import Array
from .._config.config import Config, Source, load_config
from .._config.python_terms import python_term, while_unchanged
from .._config.readers import optional, positive, whole
from .._config.translate import output_of, problem_of
from .._files import layout
from .._files.reader import Run, open_run
from .._problem.term import Term
from .._run.job import Job
from .._run.stream import Stream
from .._setup.resources import check_resources

TermLike = ArrayLike | Callable[..., Any] | None

_thread_count = whole(1, 4096)


def run(
    config: Source,
    output: str | os.PathLike[str] | None = None,
    *,
    initial: TermLike = None,
    resume: bool = False,
    overwrite: bool = False,
    wall_time: float | None = None,
    threads: int | None = None,
    progress: bool = False,
    plots: bool = False,
) -> Run:
    """Solve the equation and store the results in a directory, as `nls-run` does.

    Parameters
    ----------
    config : path, dict or Config
        The problem, as for `load_config`.
    output : path, optional
        The directory to write. By default the config's `output.directory`.
    initial : array_like or callable, optional
        Replaces the config's initial state: its values at the nodes, or a function of the coordinates.
    resume : bool
        Continue from the last checkpoint, or start if there is none.
    overwrite : bool
        Replace an existing run.
    wall_time : float, optional
        Checkpoint and return after this many seconds, with the status "paused".
    threads : int, optional
        The maximum number of threads. By default `OMP_NUM_THREADS`, or all available cores.
    progress : bool
        Show progress on standard error.
    plots : bool
        Draw the standard figures into the directory.

    Returns
    -------
    Run
        The stored results.

    Raises
    ------
    InputError
        If the input is invalid, or the directory has a run and neither `resume` nor `overwrite` is set.
    NumericsError
        If the computation fails. The last good state is saved.
    OutputError
        If a file cannot be written.

    Examples
    --------
    >>> import nls_solver
    >>> config = {"equation.alpha": 2, "grid.points": 96, "grid.scale": 4, "initial.expression": "sech(x)"}
    >>> nls_solver.run(config | {"time.end": 0.1}, "extended").status
    'finished'
    >>> run = nls_solver.run(config | {"time.end": 0.2}, "extended", resume=True)
    >>> print(run.times[-1])
    0.2
    """
    if resume and overwrite:
        raise InputError("resume and overwrite contradict each other. Pass one.")
    should_pause = deadline(optional("wall_time", wall_time, positive))
    checked = load_config(config, None if output is None else {"output.directory": output})
    term = _initial_term(checked, initial)
    if term:  # the stored config must be complete, so it refers to the run's own first snapshot
        snapshots = output_of(checked).directory.absolute() / layout.SNAPSHOTS
        removed = {key: None for key in checked if key.startswith("initial.")}
        checked = load_config(checked, removed | {"initial.file": snapshots, "initial.time": 0})
    threads = optional("threads", threads, _thread_count)
    result = Job(checked, resume, overwrite, threads, progress, should_pause, term).execute()
    if plots:
        result.draw()
    if result.outcome.status == "failed":
        raise NumericsError(result.outcome.reason)
    return open_run(result.directory)


def evolve(
    config: Source,
    *,
    initial: TermLike = None,
    potential: TermLike = None,
    nonlinearity: TermLike = None,
    threads: int | None = None,
) -> Iterator[tuple[float, Array]]:
    """Solve the equation in memory, with the checks and warnings of `run`, and yield the state at each output time.

    Parameters
    ----------
    config : path, dict or Config
        The problem, as for `load_config`.
    initial, potential, nonlinearity : array_like or callable, optional
        Replace the config's terms. The functions are called as ``initial(x)``, ``potential(x, t)`` and
        ``nonlinearity(rho, x, t)``, and may omit trailing arguments. Beyond the line, y and z follow x. An array gives
        the values at the nodes; for the nonlinearity, those are the coefficient of rho.
    threads : int, optional
        The maximum number of threads, as for `run`.

    Yields
    ------
    t : float
        The time, starting with 0.
    psi : ndarray
        A copy of the complex wave function at the nodes.

    Raises
    ------
    InputError
        If the input is invalid, or a function returns a wrong shape or a NaN, or if the potential or the nonlinearity
        does not depend on its arguments alone.
    NumericsError
        During iteration, if the computation fails.

    Examples
    --------
    >>> import nls_solver
    >>> config = {"equation.alpha": 2, "grid.points": 96, "grid.scale": 4, "initial.expression": "sech(x)"}
    >>> for t, psi in nls_solver.evolve(config | {"time.end": 1, "output.interval": 0.5}, potential=lambda x: -0.1j):
    ...     print(f"{t:.1f} {abs(psi).max():.1f}")
    0.0 1.0
    0.5 0.9
    1.0 0.9
    """
    checked = load_config(config)
    problem = problem_of(checked, _initial_term(checked, initial))
    grid, equation = problem.grid, problem.equation
    check_resources(problem)
    if potential is not None:
        equation = replace(equation, potential=python_term("potential", potential, ("x", "t"), grid, problem.end))
    if nonlinearity is not None:
        term = python_term("nonlinearity", nonlinearity, ("rho", "x", "t"), grid, problem.end)
        equation = replace(equation, nonlinearity=term)
    stream = Stream(replace(problem, equation=equation), optional("threads", threads, _thread_count))
    return while_unchanged(stream.states(), equation.potential, equation.nonlinearity)


def _initial_term(config: Config, given: TermLike) -> Term | None:
    if given is None:
        return None
    check_resources(problem_of(config, Term.of_values(0.0)))  # before the function is called on every node
    return python_term("initial", given, ("x",), config.grid, 0)
