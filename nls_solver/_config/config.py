"""A checked config, with every default filled in."""

import os
import re
from collections.abc import Iterator, Mapping
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

import tomli_w

from operators import Grid

from .._common.errors import InputError, about
from .._problem.grids import build_grid
from .._problem.integrators import INTEGRATORS
from .._problem.names import TAKEN_NAMES
from .._problem.problem import Schedule, Stepping
from .expressions.expression import Expression
from .expressions.functions import RESERVED
from .readers import real
from .schema import KEYS, OBSERVABLE, REQUIRED, RIVALS, SECTIONS, variables_of
from .settings import Settings, parse_toml, read_settings

_STAND_INS = {"grid.points": 1024, "grid.scale": 5.0, "grid.length": 100.0}


class Config(Mapping[str, Any]):
    """A read-only mapping from dotted keys to values, as in `config["time.end"]`. Make one with `load_config`."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        with about(settings.origin):
            values = _read_values(settings.values)
            _check_combination(values)
            _fill_dependent_defaults(values, settings)
            self._values = values
            for key in filter(variables_of, values):
                expression(self, key)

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
        """The grid that it describes, with its nodes `x` and their `weights`."""
        settings = {key.removeprefix("grid."): value for key, value in self.items() if key.startswith("grid.")}
        return build_grid(settings.pop("kind"), settings)

    def to_toml(self) -> str:
        """The config as the text of a file that runs as it is."""
        tables: dict[str, dict[str, Any]] = {section: {} for section in SECTIONS}
        for key in [*(key for key in KEYS if key in self), *sorted(self.keys() - KEYS.keys())]:
            section, _, name = key.partition(".")
            tables[section][name] = self[key]
        return tomli_w.dumps({section: table for section, table in tables.items() if table})


Source = str | os.PathLike[str] | Mapping[str, Any]


def load_config(source: Source, overrides: Mapping[str, Any] | None = None) -> Config:
    """Read and check a config from a TOML file, a dict or another `Config`.

    `overrides` maps dotted keys to values; None removes a key. Raises `InputError` for anything wrong.
    """
    if isinstance(source, Config) and not overrides:
        return source
    return Config(_overridden(source, overrides))


def _overridden(source: Source, overrides: Mapping[str, Any] | None) -> Settings:
    settings = settings_of(source) if isinstance(source, Config) else read_settings(source)
    return settings.overridden(overrides) if overrides else settings


def with_any_grid(source: Source, overrides: Mapping[str, Any] | None = None) -> Config:
    """As `load_config`, for a config whose grid is still to be chosen: stand-ins fill its missing keys."""
    settings = _overridden(source, overrides)
    kind = str(settings.values.get("grid.kind", KEYS["grid.kind"].default)).lower()
    missing = {
        key: stand_in
        for key, stand_in in _STAND_INS.items()
        if key not in settings.values and ((condition := KEYS[key].only_if) is None or kind in condition.values)
    }
    return Config(settings.overridden(missing))


@lru_cache(maxsize=4)  # a resume and its checkpoints all ask for the same one
def stored_config(text: str) -> Config:
    """The config that `to_toml` wrote into a run's files."""
    return load_config(parse_toml(text))


def settings_of(config: Config) -> Settings:
    """What the user gave, without the defaults."""
    return config._settings


def expression(config: Mapping[str, Any], key: str) -> Expression:
    parameters = tuple((name.partition(".")[2], config[name]) for name in config if name.startswith("parameters."))
    return _expression(key, config[key], parameters)


@lru_cache(maxsize=32)  # a config is checked first, and translated later
def _expression(key: str, text: str, parameters: tuple[tuple[str, float], ...]) -> Expression:
    with about(key):
        return Expression(text, variables_of(key), dict(parameters))


def _is_for_a_run(given: Mapping[str, Any]) -> bool:
    """Stationary states and linear levels need no [initial] and no [time]."""
    sections = {key.partition(".")[0] for key in given}
    return bool(sections & {"initial", "time"}) and "stationary" not in sections


def _missing(key: str) -> InputError:
    section, name = key.split(".")
    chooser = " Or let nls-verify --target ERROR --any-method choose the grid." if section == "grid" else ""
    return InputError(f"{key} is missing. Add a line '{name} = …' under [{section}].{chooser}")


def require(values: Mapping[str, Any], *keys: str) -> None:
    for key in keys:
        if key not in values:
            raise _missing(key)


def require_a_run(values: Mapping[str, Any]) -> None:
    require(values, "time.end")
    if "initial.expression" not in values and "initial.file" not in values:
        raise InputError('initial.expression is missing. Add expression = "exp(-x^2)", or a file, under [initial].')


def _read_values(given: Mapping[str, Any]) -> dict[str, Any]:
    values: dict[str, Any] = {}
    missing = []
    for key, spec in KEYS.items():
        condition = spec.only_if
        if condition and values.get(condition.selector) not in condition.values:
            if key in given:
                wanted = " or ".join(f'"{value}"' for value in condition.values)
                raise InputError(f"{key} applies only with {condition.selector} = {wanted}. Remove it, or set that.")
        elif key in given:
            with about(key):
                values[key] = spec.read(given[key])
        elif spec.default is REQUIRED:
            missing += [key] if key != "time.end" or _is_for_a_run(given) else []
        elif spec.default is not None:
            values[key] = spec.default
    for key in missing:
        raise _missing(key)
    for key in given:
        section, _, name = key.partition(".")
        if section == "parameters":
            with about(key):
                if name in RESERVED or not re.fullmatch(r"[^\W\d]\w*", name):
                    raise InputError(f"rename it. Use letters, digits and _, and none of {', '.join(RESERVED)}.")
                values[key] = real(given[key])
        elif section == "observables":
            with about(key):
                _check_observable(name)
                values[key] = OBSERVABLE.read(given[key])
    return values


def _check_observable(name: str) -> None:
    if not re.fullmatch(r"[A-Za-z]\w{0,63}", name, re.A):
        raise InputError("rename it. Use up to 64 plain letters, digits and _, beginning with a letter.")
    if name in TAKEN_NAMES:
        raise InputError(f"a column or a picture has that name already. Rename it, as in my_{name}.")


def check_powers(alpha: object, dispersion: object) -> None:
    counts = [len(each) if isinstance(each, list) else 1 for each in (alpha, dispersion)]
    if counts[0] != counts[1]:
        raise InputError(
            "equation.alpha and equation.dispersion need an entry each for every term, but have {} and {}. Give lists "
            "of equal length, as in alpha = [2, 4] with dispersion = [0.5, 0.04].".format(*counts)
        )


def _check_combination(values: Mapping[str, Any]) -> None:
    for first, second in RIVALS:
        if first in values and second in values:
            raise InputError(f"{first} and {second} contradict each other. Keep one.")
    alpha = values["equation.alpha"]
    check_powers(alpha, values["equation.dispersion"])
    name = values["time.integrator"]
    integrator = INTEGRATORS[name]
    if "time.tolerance" in values and not integrator.adapts:
        raise InputError(f'time.tolerance does not apply: {name} takes fixed steps. Give time.step, or use "dop853".')
    if not integrator.adapts and "time.step" not in values:
        raise InputError(
            f'time.step is missing, and {name} needs it. Give one, or time.integrator = "dop853" for adaptive steps.'
        )
    if values.get("operator.method") == "convolution":
        if any(each == 1 or each >= 2 for each in (alpha if isinstance(alpha, list) else [alpha])):
            raise InputError(
                'operator.method = "convolution" needs equation.alpha < 2 and ≠ 1. Use method = "galerkin".'
            )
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
        values["output.interval"], values["output.diagnostics_interval"] = schedule.intervals(values.get("time.step"))
    values.setdefault("output.directory", f"output/{settings.path.stem if settings.path else 'run'}")
    if "initial.file" in values:
        folder = settings.working_directory / (settings.path.parent if settings.path else "")
        values["initial.file"] = os.path.realpath(folder / expand_home(values["initial.file"]))


def expand_home(path: str) -> Path:
    try:
        return Path(path).expanduser()
    except RuntimeError:  # no such user, so the tilde is part of a name
        return Path(path)
