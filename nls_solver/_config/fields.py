"""The fields of a config: their names, their settings, and the variables by which expressions refer to them."""

import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from .._common.errors import InputError, excerpt, suggestion
from .._common.types import WAVENUMBERS
from .._problem.names import FIELD_COLUMNS, RESERVED_NAMES, UNNAMED, standard_columns
from .schema import FIELD_KEYS, FIELDS, field_of, general_key

MOST_FIELDS = 16

# Those of variables in expressions, and of variables in the files of runs and of stationary states.
_TAKEN = {"x", "y", "z", "r", "theta", "t", "pi", "i", "e", "psi", "rho", "response", "omega", "weights", "complex"}
_TAKEN |= {"state", "frequency", "peak", "residual", "event", "stability", "branch", "letter", "tangent", "modes"}
_TAKEN |= {"mode", "exponent", "exponents", "growth_rate", "next_step", "azimuthal_index", "index"}
_TAKEN_PREFIXES = ("rho_", "response_", "tangent_", "index_")


def named_fields(config: Mapping[str, Any]) -> list[str]:
    """Empty if there is no [fields]."""
    return list(config.get(FIELDS, ()))


def field_names(config: Mapping[str, Any]) -> list[str]:
    return named_fields(config) or [UNNAMED]


def key_for(config: Mapping[str, Any], field: str, setting: str) -> str:
    """The field's own key if the config gives it, and otherwise the one with the default."""
    own = f"{FIELDS}.{field}.{setting}"
    return own if own in config else FIELD_KEYS[setting]


def index_of(field: object, names: Sequence[str]) -> int:
    """For a name that a user gave."""
    if field not in names:
        remedy = "It has no [fields] section, so give no field." if UNNAMED in names else suggestion(str(field), names)
        raise InputError(f"there is no field {excerpt(field)}. {remedy}")
    return names.index(field)


def check_names(names: Sequence[str]) -> None:
    if len(names) > MOST_FIELDS:
        raise InputError(f"[fields] has {len(names)} fields, over the limit of {MOST_FIELDS}. Keep fewer.")
    columns = Counter([*standard_columns(3), *names, *(f"{each}_{name}" for each in FIELD_COLUMNS for name in names)])
    for name in names:
        if not re.fullmatch(r"[A-Za-z]\w{0,31}", name, re.A):
            raise InputError(f"fields.{name}: rename it. Use up to 32 ASCII letters, digits and _, a letter first.")
        is_repeated = any(columns[each] > 1 for each in (name, *(f"{each}_{name}" for each in FIELD_COLUMNS)))
        if name in _TAKEN or name in RESERVED_NAMES or name.startswith(_TAKEN_PREFIXES) or is_repeated:
            raise InputError(f"fields.{name}: a variable or a column has that name already. Rename it, as in u or v.")


def aliases_of(config: Mapping[str, Any], key: str, field: str | None) -> dict[str, str]:
    """The names of the state that this key's expression knows, each with its variable. `field` is its own field."""
    key, named = general_key(key), named_fields(config)
    is_observable = key.startswith("observables.")
    if key == "fields.frequency":
        return {"omega": "omega"}
    if not is_observable and key not in ("equation.nonlinearity", "equation.source"):
        return {}
    filtered = [name for name in field_names(config) if key_for(config, name, "response") in config]
    aliases = {f"rho_{name}": "rho" if name == field else f"rho.{name}" for name in named}
    aliases |= {f"response_{name}": f"response.{name}" for name in filtered if named}
    if is_observable and len(named) < 2:
        field = field_names(config)[0]
    if field in filtered:
        aliases["response"] = f"response.{field}"
    if key != "equation.nonlinearity":
        aliases |= {name: f"psi.{name}" for name in named}
        is_hidden = is_observable and not named and "parameters.psi" in config
        aliases |= {"psi": f"psi.{field}"} if field and not is_hidden else {}
    return aliases


def misplaced(config: Mapping[str, Any], key: str, unknown: Collection[str]) -> str | None:
    """Why one of these names of the state cannot be used in this key, and the remedy."""
    named, general = named_fields(config), general_key(key)
    densities = [f"rho_{name}" for name in named]
    responses = ["response", *(f"response_{name}" for name in named)]
    for name in sorted(unknown):
        if general in ("equation.source", "equation.nonlinearity", "equation.potential") and name in WAVENUMBERS:
            return f"only a symbol or a response can use {name}. The other terms have no derivatives."
        if general == "equation.potential" and name in (*densities, *responses, "rho"):
            return f"a potential cannot depend on {name}. Put that term in the nonlinearity, with the opposite sign."
        if general in ("equation.potential", "equation.nonlinearity") and name in named:
            return f"only a source can use the field {name}. Put that term there, or write rho_{name} for |{name}|²."
        if general.startswith("observables.") and name in ("psi", "response") and named:
            return f"{name} does not say which field is meant. Write {'response_' * (name != 'psi')}{named[0]}."
        if general.startswith(("observables.", "equation.nonlinearity", "equation.source")) and name in responses:
            section = name.removeprefix("response").lstrip("_") or field_of(key)
            place = f"fields.{section}" if section else "equation"
            return f'{name} is not defined. Add a symbol such as response = "1/(1 + k^2)" under [{place}].'
    return None
