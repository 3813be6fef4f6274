"""Run a config from Python."""

import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from .._common.errors import InputError, NumericsError
from .._common.signals import deadline
from .._common.types import Array
from .._config.config import Config, Source, load_config
from .._config.fields import aliases_of, field_names
from .._config.python_terms import by_field, python_term, while_unchanged
from .._config.readers import optional, positive, whole
from .._config.schema import general_key
from .._config.translate import initial_of, output_of, problem_of, problem_without_start
from .._files import layout
from .._files.reader import Run, open_run
from .._problem.problem import Equation, InitialFile
from .._problem.term import Term
from .._run.job import Job
from .._run.stream import Stream
from .._setup.discrete_problem import DiscreteProblem
from .._setup.resources import check_resources

TermLike = ArrayLike | Callable[..., Any] | Mapping[str, Any] | None

_VARIABLES = {"potential": ("x", "t"), "nonlinearity": ("rho", "x", "t"), "source": ("x", "t")}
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
    initial : array_like, callable or dict, optional
        Replaces the config's initial state: its values at the nodes, or a function of the coordinates.
        With [fields], a dict of those by name, or an array with a first axis for the fields.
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
    terms = _initial_terms(checked, initial)
    if terms:  # the stored config must be complete, so it refers to the run's own first snapshot
        snapshots = output_of(checked).directory.absolute() / layout.SNAPSHOTS
        terms = _with_other_fields(checked, terms)
        removed = {key: None for key in checked if general_key(key).startswith("initial.")}
        checked = load_config(checked, removed | {"initial.file": snapshots, "initial.time": 0})
    threads = optional("threads", threads, _thread_count)
    result = Job(checked, resume, overwrite, threads, progress, should_pause, terms).execute()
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
    source: TermLike = None,
    threads: int | None = None,
) -> Iterator[tuple[float, Array]]:
    """Solve the equation in memory, with the checks and warnings of `run`, and yield the state at each output time.

    Parameters
    ----------
    config : path, dict or Config
        The problem, as for `load_config`.
    initial, potential, nonlinearity, source : array_like, callable or dict, optional
        Replace the config's terms. The functions are called as ``initial(x)``, ``potential(x, t)`` and
        ``nonlinearity(rho, x, t)``, and may omit trailing arguments. Beyond the line, y and z follow x. An array gives
        the values at the nodes; for the nonlinearity, those are the coefficient of rho. With [fields], give a dict by
        name. A source, and a nonlinearity that needs more than its own density, name what they need as their
        parameters, as in ``lambda v, rho_u, x: ...``.
    threads : int, optional
        The maximum number of threads, as for `run`.

    Yields
    ------
    t : float
        The time, starting with 0.
    psi : ndarray
        A copy of the complex wave function at the nodes. With [fields], its first axis is that of the fields.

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
    problem = problem_of(checked, _initial_terms(checked, initial))
    check_resources(problem)
    grid, fields = problem.grid, {field.name: field for field in problem.equation.fields}
    for key, given in (("potential", potential), ("nonlinearity", nonlinearity), ("source", source)):
        for name, each in by_field(key, given, list(fields), grid).items():
            aliases = aliases_of(checked, f"equation.{key}", name)
            term = python_term(fields[name].whose(key), each, _VARIABLES[key], grid, problem.end, aliases)
            changes: dict[str, Any] = {key: term}
            fields[name] = replace(fields[name], **changes)
    equation = Equation(tuple(fields.values()))
    stream = Stream(replace(problem, equation=equation), optional("threads", threads, _thread_count))
    return while_unchanged(stream.states(), *equation.terms)


def _initial_terms(config: Config, given: TermLike) -> dict[str, Term]:
    if given is None:
        return {}
    problem = problem_without_start(config)
    check_resources(problem)  # before a function is called on every node
    chosen = by_field("initial", given, field_names(config), config.grid)
    fields = [field for field in problem.equation.fields if field.name in chosen]
    return {each.name: python_term(each.whose("initial"), chosen[each.name], ("x",), config.grid, 0) for each in fields}


def _with_other_fields(config: Config, terms: dict[str, Term]) -> dict[str, Term]:
    """A term for every field. Files are read now, since the stored config will no longer name them."""
    initial = dict(zip(field_names(config), initial_of(config, terms), strict=True))
    files = [name for name, each in initial.items() if isinstance(each, InitialFile)]
    psi = (
        dict(zip(initial, DiscreteProblem(problem_of(config, terms)).initial_state().psi, strict=True)) if files else {}
    )
    return {name: each if isinstance(each, Term) else Term.of_values(psi[name]) for name, each in initial.items()}
