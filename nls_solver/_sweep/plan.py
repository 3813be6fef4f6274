"""Turn a [sweep] section into members."""

import hashlib
import itertools
import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .._common.errors import InputError, about
from .._config.config import Config, expand_home
from .._config.fields import named_fields
from .._config.schema import KEYS, check_key
from .._config.settings import Settings
from .._config.translate import initial_of, is_stationary, observables_of, target_of
from .._problem.grids import is_radial
from .._stationary.files import column_name

_MAX_MEMBERS = 10_000


@dataclass(frozen=True)
class Member:
    values: dict[str, Any]  # of the swept keys
    label: str
    name: str  # of its directory; it depends only on the values, so an extended sweep finds its old members
    config: Config | None
    error: str = ""  # why there is no config


@dataclass(frozen=True)
class Plan:
    directory: Path
    members: list[Member]

    @property
    def is_stationary(self) -> bool:
        return next(is_stationary(member.config) for member in self.members if member.config)

    @property
    def observables(self) -> list[str]:
        """The names of their columns."""
        config = next(member.config for member in self.members if member.config)
        if not self.is_stationary:
            return list(observables_of(config))
        names = [column_name(name, config.grid) for name in observables_of(config)]
        return [
            *names,
            *(f"mass_{name}" for name in named_fields(config)),
            *["azimuthal_index"] * is_radial(config.grid),
        ]


def plan_sweep(settings: Settings) -> Plan:
    with about(settings.origin):
        axes = _axes(settings)
        with about("output.directory"):
            given = settings.values.get("output.directory", f"output/{Path(settings.origin).stem}")
            directory = expand_home(KEYS["output.directory"].read(given))
    combinations = [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]
    members = [_member(settings, values, directory) for values in combinations]
    if not any(member.config for member in members):
        raise InputError(members[0].error)
    return Plan(directory, members)


def _axes(settings: Settings) -> dict[str, list[Any]]:
    axes: dict[str, list[Any]] = {}
    for name, values in settings.values.items():
        section, _, key = name.partition(".")
        if section != "sweep":
            continue
        with about(name):
            if f"parameters.{key}" in settings.values:
                key = f"parameters.{key}"
            check_key(key)
            if key == "output.directory" or key.partition(".")[0] == "sweep" or key in axes:
                raise InputError("this key cannot be swept, or is swept twice. Remove it.")
            if not isinstance(values, list) or not values or not all(map(_is_a_value, values)):
                raise InputError("give a list of numbers or of text, such as [1.2, 1.5].")
            has_equal_values = len({tuple(each) if isinstance(each, list) else each for each in values}) < len(values)
            has_equal_names = len(set(map(str, values))) < len(values)
            if has_equal_values or has_equal_names:
                raise InputError("a value is listed twice. Keep one.")
        axes[key] = values
    if not axes:
        raise InputError('there is nothing to sweep. Add [sweep] with a line such as "equation.alpha" = [1.2, 1.5].')
    if math.prod(map(len, axes.values())) > _MAX_MEMBERS:
        raise InputError(f"[sweep] makes more than the limit of {_MAX_MEMBERS} members. Split it.")
    return axes


def _is_a_value(value: object) -> bool:
    """A number or text, or a list of them for the terms of a mixed dispersion."""
    return all(isinstance(each, int | float | str) for each in (value if isinstance(value, list) else [value]))


def _member(settings: Settings, values: dict[str, Any], directory: Path) -> Member:
    label = ", ".join(f"{key.partition('.')[2]} = {value}" for key, value in values.items())
    name = label.replace(" = ", "=").replace(", ", "_")
    safe = re.sub(r"[^a-z0-9_.=+-]+", "_", name.lower())[:80]
    if safe != name:
        safe += "_" + hashlib.sha256(name.encode()).hexdigest()[:8]
    try:
        config = Config(settings.overridden(values | {"output.directory": directory / safe}))
        (target_of if is_stationary(config) else initial_of)(config)  # refuses one that describes nothing to compute
    except InputError as error:
        return Member(values, label, safe, None, str(error))
    return Member(values, label, safe, config)
