"""The settings that a user gave, as dotted keys, before any value is checked."""

import os
import re
import tomllib
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from .._common.errors import InputError, about, excerpt, suggestion
from .._problem.integrators import INTEGRATORS
from .schema import CONFLICTS, FIELDS, KEYS, SECTIONS, check_key, field_of, general_key, variables_of
from .text import decode, read_bytes

_MAX_FILE_BYTES = 10**6
_MAX_CHARACTERS = 2 * _MAX_FILE_BYTES  # of a dict; a file with its defaults and overrides stays within it
_MAX_TABLE_DEPTH = 4
_MAX_NAMES = 5000  # in one section


@dataclass(frozen=True)
class Settings:
    values: Mapping[str, Any]
    path: Path | None = None
    working_directory: Path = field(default_factory=Path.cwd)  # saved, since the program may change it later

    def __post_init__(self) -> None:
        with about(self.origin):
            _check_size(self.values)

    @property
    def origin(self) -> str:
        return str(self.path or "config")

    def overridden(self, overrides: Mapping[str, Any]) -> "Settings":
        """Apply the overrides. None removes a key, and keys that conflict with a new value are dropped."""
        if not isinstance(overrides, Mapping):
            raise InputError('overrides must be a dict, such as {"time.end": 10}.')
        with about(self.origin):
            changes = _flatten(overrides)
            self._check_parameters(changes)
            self._check_fields(changes)
        kept = {key: value for key, value in self.values.items() if not _is_dropped(key, changes)}
        values = _with_field_names({k: v for k, v in (kept | changes).items() if v is not None})
        return replace(self, values=values)

    def _check_fields(self, changes: dict[str, Any]) -> None:
        """A misspelt field would be added to the others, and a default that no field takes would change nothing."""
        names = self.values.get(FIELDS, [])
        if not names or FIELDS in changes:
            return
        for key, value in changes.items():
            if (field := field_of(key)) and field not in names:
                raise InputError(f"{key}: there is no field {excerpt(field)}. {suggestion(field, names)}")
            own = [f"{FIELDS}.{name}.{key.removeprefix('equation.')}" for name in names]
            if value is not None and all(changes.get(each, self.values.get(each)) is not None for each in own):
                raise InputError(f"{key} would change nothing, since every field has its own. Set {own[0]}.")

    def _check_parameters(self, changes: Mapping[str, Any]) -> None:
        """Setting a misspelt parameter would silently change nothing."""
        given = [*self.values.items(), *changes.items()]
        formulas = [str(value) for key, value in given if variables_of(key) or key.endswith(".dispersion")]
        used = set(re.findall(r"\w+", " ".join(formulas)))
        declared = {key.partition(".")[2] for key in self.values if key.startswith("parameters.")}
        for key in changes:
            section, _, name = key.partition(".")
            if section == "parameters" and name not in used and name not in declared:
                remedy = suggestion(name, sorted(declared)) if declared else "Use it in an expression."
                raise InputError(f"{key} is neither in [parameters] nor in any expression. {remedy}")


def _check_size(values: Mapping[str, Any]) -> None:
    for section, count in Counter(key.partition(".")[0] for key in values).items():
        if count > _MAX_NAMES:
            raise InputError(f"[{section}] has {count} entries, over the limit of {_MAX_NAMES}. Keep fewer.")
    if sum(len(value) for value in values.values() if isinstance(value, str)) > _MAX_CHARACTERS:
        raise InputError(f"its expressions in all pass the limit of {_MAX_CHARACTERS} characters. Use fewer.")


def _is_dropped(key: str, changes: Mapping[str, Any]) -> bool:
    """Whether `key` conflicts with the changes, or no longer applies after them."""
    if any(key == second and changes.get(first) is not None for first, second in CONFLICTS):
        return True
    if field := field_of(key):
        if FIELDS in changes and field not in (changes[FIELDS] or ()):
            return True
        if changes.get("initial.file") and general_key(key).startswith("initial."):  # it is to start all the fields
            return True
        own = [general_key(each) for each, value in changes.items() if field_of(each) == field and value is not None]
        return any((each, general_key(key)) in CONFLICTS for each in own)
    if key == "time.tolerance":
        integrator = INTEGRATORS.get(str(changes.get("time.integrator")).lower())
        return integrator is not None and not integrator.adapts
    if key not in KEYS or (condition := KEYS[key].only_if) is None:
        return False
    chosen = changes.get(condition.selector)
    return bool(chosen and str(chosen).lower() not in condition.values) or _is_dropped(condition.selector, changes)


def _is_list_of_names(value: object) -> bool:
    return isinstance(value, list | tuple) and all(isinstance(each, str) for each in value)


def _with_field_names(values: dict[str, Any]) -> dict[str, Any]:
    """The list of names keeps the fields in the order written, whichever of their keys come and go."""
    names = list(dict.fromkeys([*(values.get(FIELDS) or ()), *filter(None, map(field_of, values))]))
    return values | {FIELDS: names} if names else {key: value for key, value in values.items() if key != FIELDS}


def _flatten(table: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for name, value in table.items():
        key = f"{prefix}{name}"
        if key == FIELDS and (value is None or _is_list_of_names(value)):
            entries = {key: value and list(value)}
        elif isinstance(value, Mapping) and not value and key == f"{FIELDS}.{field_of(key)}":
            entries = {f"{key}.initial": None}  # a field that takes every default
        elif isinstance(value, Mapping) and (value or key in SECTIONS) and key.count(".") < _MAX_TABLE_DEPTH:
            entries = _flatten(value, key + ".")
        else:
            check_key(key)
            entries = {key: value}
        for repeated in flat.keys() & entries.keys():
            raise InputError(f"{repeated} is given twice. Keep one.")
        flat |= entries
    return flat


def parse_toml(text: str) -> dict[str, Any]:
    dotted = "\n".join(line for line in text.split("\n") if line.count(".") >= 50)  # the search below is slow
    if re.search(r"(?m)^[ \t\[]*(?:[\w\"' \t-]+\.){50}", dotted):  # tomllib is quadratic in a key's depth
        raise InputError("has a key with more than 50 dots. Keys are written section.key.")
    try:
        return tomllib.loads(text)
    except (RecursionError, ValueError) as error:
        found = re.search(r"at line (\d+)", str(error))
        lines = text.rstrip("\n").split("\n")
        number = min(int(found[1]), len(lines)) if found else len(lines)
        cause = str(error) if isinstance(error, tomllib.TOMLDecodeError) else "too long or too deeply nested"
        raise InputError(
            f"line {number} is not valid TOML: {cause}\n    {excerpt(lines[number - 1])}\n"
            'Write each key once, as key = value, with text in "straight quotes", decimals as 0.5 and paths with /.'
        ) from None


def parse_assignment(text: str) -> tuple[str, Any]:
    """`section.key=value` from a command line. Quotes are optional, and an empty value removes the key."""
    key, equals, value = (part.strip() for part in text.partition("="))
    if not equals:
        raise InputError(f"--set {excerpt(text)} has no '='. Write it as in --set time.end=10.")
    if general_key(key) in ("initial.file", "initial.field", "output.directory") and not value.startswith(("'", '"')):
        return key, value or None
    try:
        return key, parse_toml(f"value = {value}")["value"]
    except InputError:
        return key, value or None


def read_settings(source: str | os.PathLike[str] | Mapping[str, Any]) -> Settings:
    if not isinstance(source, Mapping | str | os.PathLike):
        raise InputError(f"a config is a path or a dict, not {excerpt(source)}.")
    path = None if isinstance(source, Mapping) else Path(source)
    with about(path or "config"):
        table: Any = parse_toml(decode(read_bytes(path, _MAX_FILE_BYTES))) if path else source
        values = _with_field_names(_flatten(table))
        return Settings({key: value for key, value in values.items() if value is not None}, path)
