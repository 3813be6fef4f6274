"""Exceptions, their exit codes, and parts of their messages."""

import difflib
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

PAUSED_EXIT_CODE = 75


class SolverError(Exception):
    exit_code: int


class InputError(SolverError, ValueError):
    """The input is invalid, or the request was refused. No file was changed.

    It is a `ValueError`. The commands exit with code 2.

    Examples
    --------
    >>> import nls_solver
    >>> try:
    ...     nls_solver.load_config({"grid.pionts": 64})
    ... except nls_solver.InputError as error:
    ...     print(error)
    config: unknown key 'grid.pionts'. Did you mean 'points'?
    """

    exit_code = 2


class NumericsError(SolverError, ArithmeticError):
    """The computation failed, for example through mass drift or overflow. A stored run keeps its last good state.

    It is an `ArithmeticError`. The commands exit with code 3.

    Examples
    --------
    >>> import nls_solver
    >>> config = {"equation.alpha": 2, "grid.points": 96, "grid.scale": 4, "initial.expression": "sech(x)"}
    >>> long_steps = {"time.end": 1, "time.integrator": "etdrk4", "time.step": 0.1, "checks.mass_tolerance": 1e-10}
    >>> try:
    ...     list(nls_solver.evolve(config | long_steps))
    ... except nls_solver.NumericsError as error:
    ...     print("mass" in str(error))
    True
    """

    exit_code = 3


class OutputError(SolverError, OSError):
    """Output could not be written. A run can be resumed from its last checkpoint.

    It is an `OSError`. The commands exit with code 74.

    Examples
    --------
    >>> import os, nls_solver
    >>> os.makedirs("blocked/run.lock")  # a directory in the place of a file
    >>> config = {"equation.alpha": 2, "grid.points": 96, "grid.scale": 4, "initial.expression": "sech(x)"}
    >>> try:
    ...     nls_solver.run(config | {"time.end": 0.1}, "blocked")
    ... except nls_solver.OutputError as error:
    ...     print(error.exit_code)
    74
    """

    exit_code = 74


class SolverWarning(UserWarning):
    """The category of all the solver's warnings: the computation continues, but its result may be inaccurate.

    Examples
    --------
    Stop at the first warning, here about a grid that is too coarse:

    >>> import warnings, nls_solver
    >>> config = {"equation.alpha": 2, "grid.points": 16, "grid.scale": 4, "initial.expression": "sech(x)"}
    >>> with warnings.catch_warnings(action="error", category=nls_solver.SolverWarning):
    ...     try:
    ...         list(nls_solver.evolve(config | {"time.end": 0.1}))
    ...     except nls_solver.SolverWarning as warning:
    ...         print("grid.points" in str(warning))
    True
    """


def warn(message: str) -> None:
    warnings.warn(message, SolverWarning, stacklevel=2)


@contextmanager
def about(subject: object) -> Iterator[None]:
    """Prefix the message of any InputError raised in the block with `subject`, a file or a key."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{subject}: {error}") from error.__cause__


def suggestion(word: str, choices: Iterable[str]) -> str:
    """The remedy for a word that is not among `choices`."""
    names = {choice.lower(): choice for choice in choices}
    close = difflib.get_close_matches(word.lower()[:80], names, n=1)
    return f"Did you mean '{names[close[0]]}'?" if close else f"Choose from: {', '.join(names.values())}."


def excerpt(value: object) -> str:
    """The repr of a user's value, truncated for a message."""
    text = "a huge number" if isinstance(value, int) and abs(value) > 1e300 else repr(value)
    return text if len(text) <= 60 else f"{text[:57]}…"
