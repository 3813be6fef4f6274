"""A checked config, with every default filled in."""

import os
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

import tomli_w

from operators import Grid

from .._common.errors import InputError, about
from .._common.types import AXES
from .._problem.grids import build_grid
from .._problem.integrators import INTEGRATORS
from .._problem.names import RESERVED_NAMES, standard_columns
from .._problem.problem import Schedule, Stepping
from .expressions.expression import Expression
from .expressions.functions import RESERVED
from .expressions.syntax import parse
from .fields import aliases_of, check_names, field_names, key_for, misplaced, named_fields
from .readers import LARGEST_COEFFICIENT, real
from .schema import (
    ANY_KEYS,
    CONFLICTS,
    FIELD_KEYS,
    FIELDS,
    KEYS,
    OBSERVABLE,
    REQUIRED,
    SECTIONS,
    field_of,
    general_key,
    variables_of,
)
from .settings import Settings, parse_toml, read_settings

_PLACEHOLDER_GRID = {"grid.points": 1024, "grid.scale": 5.0, "grid.length": 100.0}
_PLACEHOLDER_POINTS = {"2": 128, "3": 48}  # by dimensions


class Config(Mapping[str, Any]):
    """A validated config: a read-only mapping from dotted keys to values, with the defaults filled in.

    Create one with `load_config`.

    Attributes
    ----------
    grid : Grid
        The grid that the config describes.

    Examples
    --------
    >>> import nls_solver
    >>> config = nls_solver.load_config({"equation.alpha": 1.5, "grid.points": 64, "grid.scale": 4})
    >>> config["equation.nonlinearity"], config.grid.x.shape
    ('rho', (64,))
    """

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        with about(settings.origin):
            values = _read_values(settings.values)
            _check_axes(values)
            _check_combination(values)
            _fill_dependent_defaults(values, settings)
            self._values = values
            _check_expressions(self)

    def __getitem__(self, key: str) -> Any:
        value = self._values[key]
        return list(value) if isinstance(value, list) else value

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __repr__(self) -> str:
        return f"load_config({self._values!r})"

    @cached_property
    def grid(self) -> Grid:
        """The grid, with its nodes `x` and their `weights`."""
        settings = section_of(self, "grid")
        return build_grid(settings.pop("kind"), settings)

    def to_toml(self) -> str:
        """Format the config as TOML.

        Returns
        -------
        str
            The text of a complete config file, defaults included.
        """
        tables: dict[str, dict[str, Any]] = {section: {} for section in SECTIONS}
        for key in [*(key for key in KEYS if key in self), *sorted(self.keys() - KEYS.keys())]:
            section, _, name = key.partition(".")
            if section != FIELDS:
                tables[section][name] = self[key]
        for field in named_fields(self):
            keys = {setting: f"{FIELDS}.{field}.{setting}" for setting in FIELD_KEYS}
            tables[FIELDS][field] = {setting: self[key] for setting, key in keys.items() if key in self}
        return tomli_w.dumps({section: table for section, table in tables.items() if table})


Source = str | os.PathLike[str] | Mapping[str, Any]


def load_config(source: Source, overrides: Mapping[str, Any] | None = None) -> Config:
    """Read and validate a config.

    Parameters
    ----------
    source : path, dict or Config
        A TOML file, or a mapping with nested or dotted keys.
    overrides : dict, optional
        New values by dotted key, as with ``--set``. None removes a key. Keys that conflict with a new value are
        dropped.

    Returns
    -------
    Config
        The settings, with the defaults filled in.

    Raises
    ------
    InputError
        If the file cannot be read, or a key is unknown, missing or invalid.

    Examples
    --------
    >>> import nls_solver
    >>> source = {"equation": {"alpha": 1.5}, "grid": {"points": 64, "scale": 4}}
    >>> config = nls_solver.load_config(source, overrides={"grid.points": 128})
    >>> config["grid.points"], config["grid.kind"]
    (128, 'mapped')
    """
    if isinstance(source, Config) and not overrides:
        return source
    return Config(_overridden(source, overrides))


def _overridden(source: Source, overrides: Mapping[str, Any] | None) -> Settings:
    settings = settings_of(source) if isinstance(source, Config) else read_settings(source)
    return settings.overridden(overrides) if overrides else settings


def with_any_grid(source: Source, overrides: Mapping[str, Any] | None = None) -> Config:
    """As `load_config`, for a config whose grid is still to be chosen: placeholders fill the missing grid keys."""
    settings = _overridden(source, overrides)
    kind = str(settings.values.get("grid.kind", KEYS["grid.kind"].default)).lower()
    dimensions = settings.values.get("grid.dimensions")
    missing = {
        key: _PLACEHOLDER_POINTS.get(str(dimensions), placeholder) if key == "grid.points" else placeholder
        for key, placeholder in _PLACEHOLDER_GRID.items()
        if key not in settings.values and KEYS[key].applies({"grid.kind": kind})
    }
    return Config(settings.overridden(missing))


@lru_cache(maxsize=4)  # a resume and its checkpoints all parse the same text
def stored_config(text: str) -> Config:
    """The config that `to_toml` wrote into a run's files."""
    return load_config(parse_toml(text))


def settings_of(config: Config) -> Settings:
    """The settings that the user gave, without the defaults."""
    return config._settings


def section_of(config: Mapping[str, Any], section: str) -> dict[str, Any]:
    """The values of one section, by their names within it."""
    return {key.partition(".")[2]: config[key] for key in config if key.startswith(f"{section}.")}


def expression(config: Mapping[str, Any], key: str, field: str | None = None) -> Expression:
    """As a term of that `field`. It looks up only the parameters that it names, so a config loads in linear time."""
    with about(key):
        return _parsed(config, key, config[key], tuple(aliases_of(config, key, field).items()))


def _parsed(config: Mapping[str, Any], key: str, text: str, aliases: tuple[tuple[str, str], ...] = ()) -> Expression:
    variables, axes = variables_of(key), axes_of(config)
    names = [each.name for each in parse(text) if each.name and not each.arity]
    parameters = {name: config[f"parameters.{name}"] for name in names if f"parameters.{name}" in config}
    with suppress(InputError):
        return _expression(text, variables, tuple(parameters.items()), axes, aliases)
    if remedy := misplaced(config, key, set(names).difference(variables, parameters, dict(aliases))):
        raise InputError(remedy)
    return Expression(text, variables, section_of(config, "parameters"), axes, dict(aliases))  # raises


@lru_cache(maxsize=128)  # a config is checked first, and translated later
def _expression(text: str, variables: tuple[str, ...], parameters: Any, axes: Any, aliases: Any) -> Expression:
    return Expression(text, variables, dict(parameters), axes, dict(aliases))


def coefficients(config: Mapping[str, Any], key: str) -> list[complex]:
    """The values of a dispersion."""
    with about(key):
        values = [
            _parsed(config, key, each).checked() if isinstance(each, str) else each for each in listed(config[key])
        ]
        if not all(abs(value) <= LARGEST_COEFFICIENT for value in values):
            raise InputError(f"is out of range. Give a number within ±{LARGEST_COEFFICIENT:g}.")
    return values


def _check_expressions(config: Config) -> None:
    """A default is checked for each field that takes it."""
    for key in config:
        if general_key(key) == "equation.dispersion":
            coefficients(config, key)
        elif key.startswith("equation.") and variables_of(key):
            for field in field_names(config):
                if key_for(config, field, key.removeprefix("equation.")) == key:
                    expression(config, key, field)
        elif variables_of(key):
            expression(config, key, field_of(key))


def require(values: Mapping[str, Any], *keys: str) -> None:
    for key in keys:
        if key not in values:
            section, name = key.split(".")
            other = " Or let nls-verify --target ERROR --any-method choose the grid." if section == "grid" else ""
            raise InputError(f"{key} is missing. Add a line '{name} = …' under [{section}].{other}")


def _read_values(given: Mapping[str, Any]) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for key, spec in KEYS.items():
        if not spec.applies(values):
            if key in given:
                raise InputError(f"{key} applies only with {spec.only_if}. Remove it, or set that.")
        elif key in given:
            with about(key):
                values[key] = spec.read(given[key])
        elif spec.default not in (None, REQUIRED):
            values[key] = spec.default

    required = [key for key, spec in KEYS.items() if spec.default is REQUIRED and spec.applies(values)]
    sections = {general_key(key).partition(".")[0] for key in given}
    if "stationary" in sections or sections.isdisjoint({"initial", "time"}):
        required.remove("time.end")  # stationary states and linear levels do not evolve in time
    check_names(named_fields(given))
    if FIELDS not in given and "equation.symbol" not in given:
        required.insert(0, "equation.alpha")
    require(values, *required)
    if not any(general_key(key) == "equation.alpha" for key in given) and "equation.dispersion" not in given:
        del values["equation.dispersion"]

    for key in given:
        section, _, name = key.partition(".")
        with about(key):
            if section == FIELDS:
                values[key] = ANY_KEYS[general_key(key)].read(given[key]) if name else list(given[key])
            elif section == "parameters":
                _check_parameter_name(name)
                values[key] = real(given[key])
            elif section == "observables":
                _check_observable_name(
                    name, {*standard_columns(values["grid.dimensions"], named_fields(given)), *named_fields(given)}
                )
                values[key] = OBSERVABLE.read(given[key])
    return values


def _check_parameter_name(name: str) -> None:
    if name in RESERVED or not re.fullmatch(r"[^\W\d]\w*", name):
        raise InputError(f"rename it. Use letters, digits and _, and none of {', '.join(RESERVED)}.")


def _check_observable_name(name: str, columns: set[str]) -> None:
    if not re.fullmatch(r"[A-Za-z]\w{0,63}", name, re.A):
        raise InputError("rename it. Use up to 64 ASCII letters, digits and _, beginning with a letter.")
    if name in RESERVED_NAMES or name in columns:
        raise InputError(f"a column or a picture has that name already. Rename it, as in my_{name}.")


def check_powers(
    alpha: object, dispersion: object, alpha_key: str = "equation.alpha", dispersion_key: str = "equation.dispersion"
) -> None:
    counts = [len(each) if isinstance(each, list) else 1 for each in (alpha, dispersion)]
    if counts[0] != counts[1]:
        raise InputError(
            f"{alpha_key} and {dispersion_key} need one entry per term, but have {counts[0]} and {counts[1]}. "
            "Give lists of equal length, as in alpha = [2, 4] with dispersion = [0.5, 0.04]."
        )


def _check_axes(values: Mapping[str, Any]) -> None:
    dimensions = values["grid.dimensions"]
    for key, value in values.items():
        if key.startswith("grid.") and isinstance(value, list) and len(value) != dimensions:
            raise InputError(
                f"{key} has {len(value)} entries, but grid.dimensions = {dimensions}. "
                "Give one number, or one for each axis."
            )
    if "grid.charge" in values:
        return _check_radial(values)
    if dimensions == 1:
        return
    if "grid.scale" in values and any(points % 2 for points in _shape_of(values)):
        raise InputError("grid.points must be even on a mapped grid of two or three dimensions. Add one.")
    if values.get("operator.method") == "convolution":
        raise InputError(
            'operator.method = "convolution" works on the line alone. Remove it, or set grid.dimensions = 1.'
        )


def _check_radial(values: Mapping[str, Any]) -> None:
    if values["grid.dimensions"] == 1:
        raise InputError("a radial grid is for the plane or for space. Set grid.dimensions = 2 or 3.")
    if isinstance(values["grid.points"], list) or isinstance(values["grid.scale"], list):
        raise InputError("a radial grid has one axis. Give one number each for grid.points and grid.scale.")
    if values["grid.charge"] and values["grid.dimensions"] == 3:
        raise InputError(
            "grid.charge is for the plane: a vortex in space is not radial. Remove it, or change grid.kind."
        )


def axes_of(values: Mapping[str, Any]) -> tuple[str, ...]:
    return ("r",) if "grid.charge" in values else AXES[: values.get("grid.dimensions", 1)]


def _shape_of(values: Mapping[str, Any]) -> tuple[int, ...]:
    points = values["grid.points"]
    return tuple(points) if isinstance(points, list) else (points,) * len(axes_of(values))


def listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _checked_alphas(values: Mapping[str, Any], field: str) -> list[float]:
    alpha, dispersion, symbol = (key_for(values, field, each) for each in ("alpha", "dispersion", "symbol"))
    if f"{FIELDS}.{field}.initial" in values and f"{FIELDS}.{field}.file" in values:
        raise InputError(f"fields.{field}.initial and fields.{field}.file contradict each other. Keep one.")
    if alpha in values:
        check_powers(values[alpha], values[dispersion], alpha, dispersion)
        return listed(values[alpha])
    if field_of(dispersion) and values[dispersion] == 0:
        return []
    if symbol not in values:
        raise InputError(f"{field} has no alpha. Give one under [equation] or [fields.{field}], or dispersion = 0.")
    is_shared = any(key_for(values, other, "alpha") in values for other in field_names(values))
    if dispersion in values and (field_of(dispersion) or not is_shared):
        raise InputError(f"{dispersion} multiplies |k|^alpha, but alpha is missing. Add that, or remove {dispersion}.")
    return []


def _check_combination(values: Mapping[str, Any]) -> None:
    for first, second in CONFLICTS:
        if first in values and second in values:
            raise InputError(f"{first} and {second} contradict each other. Keep one.")
    alphas = [alpha for field in field_names(values) for alpha in _checked_alphas(values, field)]
    has_own = [{f"{FIELDS}.{each}.initial", f"{FIELDS}.{each}.file"} & values.keys() for each in field_names(values)]
    for key in {"initial.expression", "initial.file"} & values.keys() if all(has_own) else ():
        raise InputError(f"{key} has no effect, since every field has its own start. Remove it, or theirs.")
    name = values["time.integrator"]
    integrator = INTEGRATORS[name]
    if "time.tolerance" in values and not integrator.adapts:
        raise InputError(f'time.tolerance does not apply: {name} takes fixed steps. Give time.step, or use "dop853".')
    if "time.step" not in values and not integrator.adapts:
        raise InputError(f'time.step is missing: {name} takes fixed steps. Give one, or time.integrator = "dop853".')
    if values.get("operator.method") != "convolution":
        return
    for key in values:
        if general_key(key) == "equation.symbol":
            raise InputError(f'operator.method = "convolution" has no {key}. Use method = "galerkin".')
    if any(each == 1 or each >= 2 for each in alphas):
        raise InputError('operator.method = "convolution" needs equation.alpha < 2 and ≠ 1. Use method = "galerkin".')
    if integrator.exact_linear_part:
        raise InputError(
            f'time.integrator = "{name}" needs a self-adjoint operator, which operator.method = "convolution" '
            'is not. Use method = "galerkin", or rk4, dopri5 or dop853.'
        )


def _fill_dependent_defaults(values: dict[str, Any], settings: Settings) -> None:
    if "time.step" not in values:
        values.setdefault("time.tolerance", Stepping.tolerance)
    if end := values.get("time.end"):
        schedule = Schedule(end, values.get("output.interval"), values.get("output.diagnostics_interval"))
        intervals = schedule.intervals(values.get("time.step"), _shape_of(values), len(field_names(values)))
        values["output.interval"], values["output.diagnostics_interval"] = intervals
    values.setdefault("output.directory", f"output/{settings.path.stem if settings.path else 'run'}")
    for key in [key for key in values if general_key(key) == "initial.file"]:
        folder = settings.working_directory / (settings.path.parent if settings.path else "")
        values[key] = os.path.realpath(folder / expand_home(values[key]))


def expand_home(path: str) -> Path:
    try:
        return Path(path).expanduser()
    except RuntimeError:  # no such user, so the tilde is part of a name
        return Path(path)
