"""Every config key: how its value is read, its default, and where it applies."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from operators import Grid

from .._common.errors import InputError, excerpt, suggestion
from .._problem.grids import GRIDS, setting_names
from .._problem.integrators import INTEGRATORS
from .._problem.problem import ALL_BRANCHES, Checks, Stepping
from .._problem.symbols import HIGHEST_ORDER
from .expressions.functions import GROUND_STATE, STATES
from .readers import (
    Reader,
    between,
    choice,
    coefficient,
    column_names,
    formula,
    one_or_more,
    positive,
    real,
    text,
    whole,
)

REQUIRED = object()


class Condition(NamedTuple):
    """The condition that the key `selector` has one of these values."""

    selector: str
    values: tuple[str, ...]

    def __str__(self) -> str:
        return f"{self.selector} = " + " or ".join(f'"{value}"' for value in self.values)


class Key(NamedTuple):
    """A default of None means that the key is optional, or that its default follows from other keys."""

    read: Reader
    default: Any = None
    only_if: Condition | None = None
    variables: tuple[str, ...] = ()  # for an expression

    def applies(self, values: Mapping[str, Any]) -> bool:
        return self.only_if is None or values.get(self.only_if.selector) in self.only_if.values


def _grid_where(predicate: Callable[[type[Grid]], bool]) -> Condition:
    kinds = dict.fromkeys(kind for grid_class, kind in GRIDS.items() if predicate(grid_class))
    return Condition("grid.kind", tuple(kinds))


def _grid_takes(setting: str) -> Condition:
    return _grid_where(lambda grid: setting in setting_names(grid))


_LENGTH = between(1e-30, 1e30)
_DURATION = between(1e-60, 1e30)  # far below the least time.end, whose fractions are the defaults
_HAS_METHODS = _grid_where(lambda grid: len(grid.stepping_methods) > 1)
_SPECTRAL = 'It evaluates the operator, but is not self-adjoint, so it cannot step in time. Use "galerkin".'


def _branch(value: object) -> int | str:
    if isinstance(value, str) and value.strip().isalpha():
        return choice(ALL_BRANCHES)(value)
    return whole(1, 1000)(value)


KEYS = {
    "equation.alpha": Key(one_or_more(lambda value: positive(value, HIGHEST_ORDER))),
    "equation.dispersion": Key(one_or_more(coefficient), 0.5),
    "equation.symbol": Key(formula, variables=("k",)),
    "equation.nonlinearity": Key(formula, "rho", variables=("rho", "x", "t")),
    "equation.potential": Key(formula, "0", variables=("x", "t", GROUND_STATE)),
    "equation.source": Key(formula, variables=("rho", "x", "t")),
    "equation.response": Key(formula, variables=("k",)),
    "grid.dimensions": Key(whole(1, 3), 1),
    "grid.kind": Key(choice(*dict.fromkeys(GRIDS.values())), "mapped"),
    "grid.points": Key(one_or_more(whole(8, 2**26)), REQUIRED),
    "grid.scale": Key(one_or_more(_LENGTH), REQUIRED, _grid_takes("scale")),
    "grid.length": Key(one_or_more(_LENGTH), REQUIRED, _grid_takes("length")),
    "grid.window": Key(_LENGTH, None, _grid_takes("window")),
    "grid.charge": Key(whole(-32, 32), 0, _grid_takes("charge")),
    "operator.method": Key(choice("galerkin", "convolution", spectral=_SPECTRAL), "galerkin", _HAS_METHODS),
    "operator.refinement": Key(whole(1, 2**20), 8, Condition("operator.method", ("convolution",))),
    "initial.expression": Key(formula, variables=("x", *STATES)),
    "initial.file": Key(text),
    "initial.columns": Key(column_names),
    "initial.time": Key(between(0, 1e30)),
    "initial.state": Key(whole(0, 10**6)),
    "initial.field": Key(text),
    "time.end": Key(between(1e-45, 1e30), REQUIRED),
    "time.integrator": Key(choice(*INTEGRATORS), Stepping.name),
    "time.step": Key(_DURATION),
    "time.tolerance": Key(between(1e-15, 0.1)),
    "time.max_step": Key(_DURATION),
    "output.directory": Key(text),
    "output.interval": Key(_DURATION),
    "output.diagnostics_interval": Key(_DURATION),
    "output.checkpoint_seconds": Key(between(0, 1e15), 60.0),
    "checks.mass_tolerance": Key(positive, Checks.mass_tolerance),
    "checks.resolution_tolerance": Key(positive, Checks.resolution_tolerance),
    "checks.max_amplitude": Key(positive),
    "stationary.frequency": Key(real),
    "stationary.mass": Key(positive),
    "stationary.guess": Key(formula, variables=("x", GROUND_STATE)),
    "stationary.level": Key(whole(0, 1000)),
    "family.vary": Key(text),
    "family.to": Key(real),
    "family.branch": Key(_branch),
}
OBSERVABLE = Key(formula, variables=("x", "t", "rho", *STATES))

FIELDS = "fields"  # the key of the list of the fields' names, in their order
# The keys under [fields.NAME], each with the key that gives its default.
FIELD_KEYS = {key.partition(".")[2]: key for key in KEYS if key.startswith("equation.")}
FIELD_KEYS |= {"initial": "initial.expression", "file": "initial.file"}
FIELD_KEYS |= {"guess": "stationary.guess", "frequency": "fields.frequency"}
ANY_KEYS = KEYS | {"fields.frequency": Key(formula, variables=("omega",))}

SECTIONS = (
    "equation",
    FIELDS,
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

_ALTERNATIVES = [
    ("initial.file", "initial.expression"),
    ("stationary.frequency", "stationary.mass"),
    ("stationary.guess", "stationary.level"),
    ("time.step", "time.tolerance"),
]
# Pairs of keys that cannot both be given. An override of the first drops the second.
CONFLICTS = _ALTERNATIVES + [(second, first) for first, second in _ALTERNATIVES]
CONFLICTS += [
    ("initial.expression", key) for key in ("initial.columns", "initial.time", "initial.state", "initial.field")
]

# The keys, and the sections, that a resume may change.
RESUMABLE = ("time.end", "output.directory", "output.checkpoint_seconds", "checks.", "family.")

_SHORT_NAMES = {"n": "grid.points", "l": "grid.scale", "r": "operator.refinement", "dt": "time.step"}
_SHORT_NAMES |= dict.fromkeys(("d", "dim", "dims", "ndim", "dimension"), "grid.dimensions")


def field_of(key: str) -> str | None:
    """The field in whose section this key lies."""
    section, _, rest = key.partition(".")
    return rest.partition(".")[0] if section == FIELDS and rest else None


def general_key(key: str) -> str:
    """For a key of one field, the key that gives its default. Any other key is returned as it is."""
    return FIELD_KEYS.get(key.split(".", 2)[-1], key) if field_of(key) else key


def variables_of(key: str) -> tuple[str, ...]:
    """The variables that this key's expression may use. Empty if the key is not an expression."""
    if key.startswith("observables."):
        return OBSERVABLE.variables
    return ANY_KEYS[key].variables if (key := general_key(key)) in ANY_KEYS else ()


def check_key(key: str) -> None:
    section, _, name = key.partition(".")
    if key in KEYS or (section in ("parameters", "observables", "sweep") and name):
        return
    if field := field_of(key):
        return _check_field_key(key, field)
    if key in SECTIONS:
        raise InputError(f"{key} is a section, not a key. Write [{key}] on a line, and its keys below it.")
    last = key.rpartition(".")[2].lower()
    matches = [known for known in KEYS if known.endswith("." + last) or known == _SHORT_NAMES.get(last)]
    if matches:
        raise InputError(f"unknown key {excerpt(key)}. Did you mean '{matches[0]}'?")
    if section not in SECTIONS:
        raise InputError(f"unknown section or key {excerpt(section)}. {suggestion(section, SECTIONS)}")
    siblings = [known.partition(".")[2] for known in KEYS if known.startswith(section + ".")]
    raise InputError(f"unknown key {excerpt(key)}. {suggestion(name, siblings)}")


def _check_field_key(key: str, field: str) -> None:
    setting = key.removeprefix(f"{FIELDS}.{field}").removeprefix(".")
    if not setting:
        raise InputError(
            f"{excerpt(key)} is not a table. Give each field a section, such as [fields.u], with its keys."
        )
    if setting not in FIELD_KEYS:
        remedy = suggestion("initial" if "expression" in setting else setting, FIELD_KEYS)
        raise InputError(f"unknown key {excerpt(key)}. {remedy}")
