"""Validators: each converts one config value or argument, or raises an InputError with the remedy."""

import math
import os
from collections.abc import Callable, Iterable
from contextlib import suppress
from numbers import Complex, Real
from typing import Any

import numpy as np

from .._common.errors import InputError, about, excerpt, suggestion
from .column_names import ROLES, name_of
from .expressions.expression import constant
from .text import UNDECODABLE

MAX_POWERS = 8
LARGEST_COEFFICIENT = 1e100
_MAX_COLUMN_NAMES = 10_000

Reader = Callable[[object], Any]


def optional(name: str, value: object, read: Reader) -> Any:
    """Validate the argument called `name`, unless it is None."""
    with about(name):
        return None if value is None else read(value)


def real(value: object) -> float:
    if isinstance(value, str):
        try:
            number = constant(value)
        except InputError as error:
            raise InputError(f"{excerpt(value)} is not a number: {error}") from None
        if number.imag:
            raise InputError(f"{excerpt(value)} is not real. Give a real number.")
        value = number.real
    if isinstance(value, bool) or not isinstance(value, Real):
        raise InputError(f"{excerpt(value)} is not a number. Give one such as 2 or 0.5.")
    if isinstance(value, np.floating):  # the bound below overflows in single precision
        value = float(value)
    if not abs(value) < 1e300:  # type: ignore[operator]
        raise InputError(f"{excerpt(value)} is not finite. Give a finite number.")
    return float(value)


def between(low: float, high: float) -> Reader:
    def read(value: object) -> float:
        number = real(value)
        if not low <= number <= high:
            raise InputError(f"{number:g} is out of range. Give a number from {low:g} to {high:g}.")
        return number

    return read


def positive(value: object, high: float = math.inf) -> float:
    number = real(value)
    if not 0 < number <= high:
        limit = f" and at most {high:g}" if high < math.inf else ""
        raise InputError(f"{number:g} is out of range. Give a number above 0{limit}.")
    return number


def whole(low: int, high: int) -> Reader:
    def read(value: object) -> int:
        number = real(value)
        if not (number.is_integer() and low <= number <= high):
            raise InputError(f"{number:.15g} is out of range. Give a whole number from {low} to {high}.")
        return int(number)

    return read


def one_or_more(read_one: Reader) -> Reader:
    def read(value: object) -> Any:
        if not (isinstance(value, list | tuple) or getattr(value, "ndim", 0) == 1):
            return read_one(value)
        entries: Any = value
        if not 1 <= len(entries) <= MAX_POWERS:
            raise InputError(f"has {len(entries)} entries. Give a number, or a list of up to {MAX_POWERS}.")
        values = [read_one(each) for each in entries]
        return values if len(values) > 1 else values[0]

    return read


def x_range(xlim: object) -> tuple[float, float]:
    """Validate a range of x."""
    with about("xlim"):
        ends = [real(end) for end in xlim] if isinstance(xlim, Iterable) and not isinstance(xlim, str) else []
    if len(ends) != 2 or ends[0] >= ends[1]:
        raise InputError(f"xlim = {excerpt(xlim)} is not a range. Give two numbers, the smaller first.")
    return ends[0], ends[1]


def text(value: object) -> str:
    given = os.fspath(value) if isinstance(value, os.PathLike) else value
    if not isinstance(given, str) or not given.strip():
        raise InputError(f"{excerpt(value)} is not usable here. Give text in quotes.")
    if UNDECODABLE in given or not given.replace("\n", "").replace("\t", "").replace("\u202f", "").isprintable():
        raise InputError(
            f"{excerpt(given)} has characters that cannot be read. Save the file as UTF-8, and write paths with /."
        )
    return given.strip()


def formula(value: object) -> str:
    if isinstance(value, Real):
        return f"{real(value):.17g}"
    if isinstance(value, Complex):
        return f"{real(value.real)!r} {'-' if real(value.imag) < 0 else '+'} {abs(real(value.imag))!r}i"
    return text(value)


def coefficient(value: object) -> float | str:
    """A real number; or the formula of one that is complex, or that depends on parameters."""
    if isinstance(value, str | Complex) and not isinstance(value, Real):
        value = formula(value)
        with suppress(InputError):
            return between(-LARGEST_COEFFICIENT, LARGEST_COEFFICIENT)(value)
        return value
    return between(-LARGEST_COEFFICIENT, LARGEST_COEFFICIENT)(value)


def column_names(value: object) -> list[str]:
    listed = value.strip("[]").split(",") if isinstance(value, str) else value  # the shell strips the quotes
    if not isinstance(listed, list | tuple) or not listed:
        raise InputError(f'{excerpt(value)} is not a list of names. Give one such as ["x", "rho", "phase"].')
    if len(listed) > _MAX_COLUMN_NAMES:
        raise InputError(f"has more than the limit of {_MAX_COLUMN_NAMES} names. Remove columns from the file.")
    names = [text(name) for name in listed]
    for index, name in enumerate(names):
        role = name_of(name).role
        if name.lower() in ("skip", "ignore") or role in ("skip", "index"):
            names[index] = "skip"
        elif role not in ROLES:
            raise InputError(f"{excerpt(name)} is not a kind of column. {suggestion(name, ROLES)}")
    return names


def choice(*choices: str, **refused: str) -> Reader:
    """`refused` maps a plausible but unsupported word to the reason."""

    def read(value: object) -> str:
        word = text(value).lower()
        if word not in choices:
            raise InputError(f"{excerpt(value)} is not supported. {refused.get(word) or suggestion(word, choices)}")
        return word

    return read
