"""What can go wrong, and the exit code of each."""

import difflib
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

PAUSED_EXIT_CODE = 75


class SolverError(Exception):
    exit_code: int


class InputError(SolverError, ValueError):
    """Bad input, or a refusal. Nothing was changed."""

    exit_code = 2


class NumericsError(SolverError, ArithmeticError):
    """The numerics failed. The last good state is saved."""

    exit_code = 3


class OutputError(SolverError, OSError):
    """Output could not be written. The run resumes from its last checkpoint."""

    exit_code = 74


class SolverWarning(UserWarning):
    """The work goes on, but its result may not be what you expect."""


def warn(message: str) -> None:
    warnings.warn(message, SolverWarning, stacklevel=2)


@contextmanager
def about(subject: object) -> Iterator[None]:
    """Name the file or the key that an InputError raised inside is about."""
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
    """A user's value, short enough to quote."""
    text = "a huge number" if isinstance(value, int) and abs(value) > 1e300 else repr(value)
    return text if len(text) <= 60 else f"{text[:57]}…"
