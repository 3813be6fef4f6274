"""Every config key: how its value is read, its default, and where it applies."""

import math
import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from numbers import Real
from typing import Any, NamedTuple

from .._errors import InputError, about, excerpt, suggestion
from .._grids import GRIDS, kinds_where, settings_taken
from .._integrators import INTEGRATORS
from .._problem import Checks
from .data.names import ROLES, name_of
from .expression import constant
from .functions import GROUND_STATE, STATES
from .text import UNDECODABLE

REQUIRED = object()
MOST_POINTS = 2**26
MOST_POWERS = 8

Reader = Callable[[object], Any]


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
    if not abs(value) < 1e300:  # type: ignore[operator]
        raise InputError(f"{excerpt(value)} is not finite. Give a finite number.")
    return float(value)


def _between(low: float, high: float) -> Reader:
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


def _one_or_more(read_one: Reader) -> Reader:
    def read(value: object) -> Any:
        if not (isinstance(value, list | tuple) or getattr(value, "ndim", 0) == 1):
            return read_one(value)
        values = [read_one(each) for each in value]  # type: ignore[attr-defined]
        if not 1 <= len(values) <= MOST_POWERS:
            raise InputError(f"has {len(values)} entries. Give a number, or a list of up to {MOST_POWERS}.")
        return values if len(values) > 1 else values[0]

    return read


def window(xlim: object) -> tuple[float, float]:
    with about("xlim"):
        ends = [real(end) for end in xlim] if isinstance(xlim, Iterable) and not isinstance(xlim, str) else []
    if len(ends) != 2 or ends[0] >= ends[1]:
        raise InputError(f"xlim = {excerpt(xlim)} is not a range. Give two numbers, the smaller first.")
    return ends[0], ends[1]


def _text(value: object) -> str:
    text = os.fspath(value) if isinstance(value, os.PathLike) else value
    if not isinstance(text, str) or not text.strip():
        raise InputError(f"{excerpt(value)} is not usable here. Give text in quotes.")
    if UNDECODABLE in text or not text.replace("\n", "").replace("\t", "").replace("\u202f", "").isprintable():
        raise InputError(
            f"{excerpt(text)} has letters that cannot be read. Save the file as UTF-8, and write paths with /."
        )
    return text.strip()


def _formula(value: object) -> str:
    return f"{real(value):.17g}" if isinstance(value, Real) else _text(value)


def _columns(value: object) -> list[str]:
    listed = value.strip("[]").split(",") if isinstance(value, str) else value  # a shell takes the quotes away
    if not isinstance(listed, list | tuple) or not listed:
        raise InputError(f'{excerpt(value)} is not a list of names. Give one such as ["x", "rho", "phase"].')
    names = [_text(name) for name in listed]
    names = [
        "skip" if name.lower() in ("skip", "ignore") or name_of(name).role in ("skip", "index") else name
        for name in names
    ]
    for name in names:
        if name != "skip" and name_of(name).role not in ROLES:
            raise InputError(f"{excerpt(name)} is not a kind of column. {suggestion(name, ROLES)}")
    return names


def _choice(*choices: str, **refused: str) -> Reader:
    def read(value: object) -> str:
        word = _text(value).lower()
        if word not in choices:
            raise InputError(f"{excerpt(value)} is not offered. {refused.get(word) or suggestion(word, choices)}")
        return word

    return read


class Condition(NamedTuple):
    """Holds where the key `selector` has one of these values."""

    selector: str
    values: tuple[str, ...]


def _grid_takes(setting: str) -> Condition:
    return Condition("grid.kind", kinds_where(lambda grid: setting in settings_taken(grid)))


@dataclass(frozen=True)
class Key:
    """A default of None means that the key is optional, or that its default follows from other keys."""

    read: Reader
    default: Any = None
    only_if: Condition | None = None
    variables: tuple[str, ...] = ()  # for an expression


_LENGTH = _between(1e-30, 1e30)
_DURATION = _between(1e-45, 1e30)
_coefficient = _between(-1e100, 1e100)
_HAS_METHODS = Condition("grid.kind", kinds_where(lambda grid: len(grid.stepping_methods) > 1))
_SPECTRAL = 'It evaluates the operator, but is not self-adjoint, so it cannot step in time. Use "galerkin".'

KEYS = {
    "equation.alpha": Key(_one_or_more(lambda value: positive(value, 4)), REQUIRED),
    "equation.dispersion": Key(_one_or_more(_coefficient), 0.5),
    "equation.nonlinearity": Key(_formula, "rho", variables=("rho", "x", "t")),
    "equation.potential": Key(_formula, "0", variables=("x", "t", GROUND_STATE)),
    "grid.kind": Key(_choice(*dict.fromkeys(GRIDS.values())), "mapped"),
    "grid.points": Key(whole(8, MOST_POINTS), REQUIRED),
    "grid.scale": Key(_LENGTH, REQUIRED, _grid_takes("scale")),
    "grid.length": Key(_LENGTH, REQUIRED, _grid_takes("length")),
    "grid.window": Key(_LENGTH, None, _grid_takes("window")),
    "operator.method": Key(_choice("galerkin", "convolution", spectral=_SPECTRAL), "galerkin", _HAS_METHODS),
    "operator.refinement": Key(whole(1, 2**20), 8, Condition("operator.method", ("convolution",))),
    "initial.expression": Key(_formula, variables=("x", *STATES)),
    "initial.file": Key(_text),
    "initial.columns": Key(_columns),
    "initial.time": Key(_between(0, 1e30)),
    "initial.state": Key(whole(0, 10**6)),
    "time.end": Key(_between(1e-30, 1e30), REQUIRED),
    "time.integrator": Key(_choice(*INTEGRATORS), "dop853"),
    "time.step": Key(_DURATION),
    "time.tolerance": Key(_between(1e-15, 0.1)),
    "time.max_step": Key(_DURATION),
    "output.directory": Key(_text),
    "output.interval": Key(_DURATION),
    "output.diagnostics_interval": Key(_DURATION),
    "output.checkpoint_seconds": Key(_between(0, 1e15), 60.0),
    "checks.mass_tolerance": Key(positive, Checks.mass_tolerance),
    "checks.resolution_tolerance": Key(positive, Checks.resolution_tolerance),
    "checks.max_amplitude": Key(positive),
    "stationary.frequency": Key(real),
    "stationary.mass": Key(positive),
    "stationary.guess": Key(_formula, variables=("x", GROUND_STATE)),
    "stationary.level": Key(whole(0, 1000)),
    "family.vary": Key(_text),
    "family.to": Key(real),
    "family.branch": Key(whole(1, 1000)),
}
OBSERVABLE = Key(_formula, variables=("x", "t", "rho", "psi", *STATES))
SECTIONS = (
    "equation",
    "parameters",
    "grid",
    "operator",
    "initial",
    "time",
    "output",
    "checks",
    "observables",
    "stationary",
    "family",
    "sweep",
)

# Giving the first key of a pair rules out the second.
RIVALS = [
    ("initial.file", "initial.expression"),
    ("initial.expression", "initial.file"),
    ("initial.expression", "initial.columns"),
    ("initial.expression", "initial.time"),
    ("initial.expression", "initial.state"),
    ("stationary.frequency", "stationary.mass"),
    ("stationary.mass", "stationary.frequency"),
    ("stationary.guess", "stationary.level"),
    ("stationary.level", "stationary.guess"),
    ("time.step", "time.tolerance"),
    ("time.tolerance", "time.step"),
]

_OTHER_NAMES = {"n": "grid.points", "l": "grid.scale", "r": "operator.refinement", "dt": "time.step"}


def variables_of(key: str) -> tuple[str, ...]:
    """Those that the expression under this key may use; none if it holds no expression."""
    return OBSERVABLE.variables if key.startswith("observables.") else KEYS[key].variables if key in KEYS else ()


def check_key(key: str) -> None:
    section, _, name = key.partition(".")
    if key in KEYS or (section in ("parameters", "observables", "sweep") and name):
        return
    if key in SECTIONS:
        raise InputError(f"{key} is a section, not a key. Write [{key}] on a line, and its keys below it.")
    last = key.rpartition(".")[2].lower()
    homes = [known for known in KEYS if known.endswith("." + last) or known == _OTHER_NAMES.get(last)]
    if homes:
        raise InputError(f"unknown key {excerpt(key)}. Did you mean '{homes[0]}'?")
    if section not in SECTIONS:
        raise InputError(f"unknown section or key {excerpt(section)}. {suggestion(section, SECTIONS)}")
    siblings = [known.partition(".")[2] for known in KEYS if known.startswith(section + ".")]
    raise InputError(f"unknown key {excerpt(key)}. {suggestion(name, siblings)}")
