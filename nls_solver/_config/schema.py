"""Every config key: how its value is read, its default, and where it applies."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from .._common.errors import InputError, excerpt, suggestion
from .._problem.grids import GRIDS, kinds_where, settings_taken
from .._problem.integrators import INTEGRATORS
from .._problem.problem import Checks, Stepping
from .expressions.functions import GROUND_STATE, STATES
from .readers import Reader, between, choice, column_names, formula, one_or_more, positive, real, text, whole

REQUIRED = object()
MOST_POINTS = 2**26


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


_LENGTH = between(1e-30, 1e30)
_DURATION = between(1e-45, 1e30)
_coefficient = between(-1e100, 1e100)
_HAS_METHODS = Condition("grid.kind", kinds_where(lambda grid: len(grid.stepping_methods) > 1))
_SPECTRAL = 'It evaluates the operator, but is not self-adjoint, so it cannot step in time. Use "galerkin".'

KEYS = {
    "equation.alpha": Key(one_or_more(lambda value: positive(value, 4)), REQUIRED),
    "equation.dispersion": Key(one_or_more(_coefficient), 0.5),
    "equation.nonlinearity": Key(formula, "rho", variables=("rho", "x", "t")),
    "equation.potential": Key(formula, "0", variables=("x", "t", GROUND_STATE)),
    "grid.kind": Key(choice(*dict.fromkeys(GRIDS.values())), "mapped"),
    "grid.points": Key(whole(8, MOST_POINTS), REQUIRED),
    "grid.scale": Key(_LENGTH, REQUIRED, _grid_takes("scale")),
    "grid.length": Key(_LENGTH, REQUIRED, _grid_takes("length")),
    "grid.window": Key(_LENGTH, None, _grid_takes("window")),
    "operator.method": Key(choice("galerkin", "convolution", spectral=_SPECTRAL), "galerkin", _HAS_METHODS),
    "operator.refinement": Key(whole(1, 2**20), 8, Condition("operator.method", ("convolution",))),
    "initial.expression": Key(formula, variables=("x", *STATES)),
    "initial.file": Key(text),
    "initial.columns": Key(column_names),
    "initial.time": Key(between(0, 1e30)),
    "initial.state": Key(whole(0, 10**6)),
    "time.end": Key(between(1e-30, 1e30), REQUIRED),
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
    "family.branch": Key(whole(1, 1000)),
}
OBSERVABLE = Key(formula, variables=("x", "t", "rho", "psi", *STATES))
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
