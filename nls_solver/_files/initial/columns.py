"""Assemble a wave function from columns. A file whose names contradict its contents is refused."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..._common.errors import InputError, excerpt
from ..._common.types import Array, Note
from ..._config.column_names import PARTS, ROLES, Name, is_scale, name_of
from .units import check_remarks, check_same_unit

ADVICE = f'Name the columns with initial.columns, from {", ".join(ROLES)}: for example columns = ["x", "rho", "phase"].'

_MAX_COLUMNS = 6
_DEFAULT_ROLES = {1: ["psi"], 2: ["x", "psi"], 3: ["x", "real", "imag"]}


class Samples(NamedTuple):
    """ψ at `x`, or at the grid's nodes if `x` is None."""

    x: Array | None
    psi: Array


def is_row_index(values: Array | None) -> bool:
    return values is not None and values[0] in (0, 1) and bool((np.diff(values) == 1).all())


def is_position(values: Array | None) -> bool:
    if values is None or len(values) < 4 or values.imag.any():
        return False
    steps = np.diff(values.real)
    is_even = np.ptp(steps) < 0.01 * np.abs(steps).min()
    return bool(((steps > 0).all() or (steps < 0).all()) and (is_even or values[0].real * values[-1].real < 0))


def _names_by_position(columns: Sequence[Array | None]) -> list[Name]:
    """Without a header, the columns are an optional index, x, and ψ or its two parts."""
    kept = [index for index, column in enumerate(columns) if column is not None]
    if len(kept) > 2 and is_row_index(columns[kept[0]]) and (len(kept) == 4 or is_position(columns[kept[1]])):
        kept = kept[1:]
    if len(kept) not in _DEFAULT_ROLES:
        raise InputError(f"has {len(kept)} columns of numbers, and no header that names them. {ADVICE}")
    roles = dict(zip(kept, _DEFAULT_ROLES[len(kept)], strict=True))
    return [Name("", roles.get(index, "skip")) for index in range(len(columns))]


def _resolved_names(names: Sequence[Name], columns: Sequence[Array | None]) -> list[Name]:
    """Resolve the roles that depend on the values, or on the other names."""
    texts, roles = [name.text for name in names], [name.role for name in names]
    for index, (role, values) in enumerate(zip(list(roles), columns, strict=True)):
        if role == "phi":
            roles[index] = "phase" if {"modulus", "rho", "psi"} & set(roles) else "psi"
        elif role in ("index", "") and values is None:
            roles[index] = "skip"
        elif role == "index" and values is not None:
            is_count = len(values) > 1 and (np.diff(values.real) > 0).all() and not (values.real % 1).any()
            roles[index] = "skip" if is_count else "x" if not texts[index] and "x" not in roles else ""
        elif role == "x" and roles.count("x") > 1 and values is not None:
            is_snapshot_time = np.ptp(values.real) == 0
            roles[index] = "skip" if is_snapshot_time or is_row_index(values) else "x"
    for real, imag in ("uv", "UV"):  # but V beside u is a potential
        if real in texts and imag in texts:
            roles[texts.index(real)], roles[texts.index(imag)] = "real", "imag"
    if "x" not in roles and not roles[0] and is_position(columns[0]):
        roles[0] = "x"
    return [name._replace(role=role) for name, role in zip(names, roles, strict=True)]


def _declared_names(declared: Sequence[str], names: Sequence[Name] | None, count: int) -> list[Name]:
    if len(declared) != count:
        raise InputError(f'has {count} columns, but initial.columns names {len(declared)}. Name each, or "skip" it.')
    result = []
    for text, own in zip(declared, names or [Name("", "")] * count, strict=True):
        wanted = Name(text, "skip") if text == "skip" else name_of(text)
        is_ambiguous = own.role not in ROLES or own.role == "psi" or len(own.text) == 1 or wanted.role == "skip"
        if not is_ambiguous and own.role != wanted.role:
            raise InputError(f"has a column {excerpt(own.text)}, but initial.columns calls it {text!r}. Correct one.")
        own_units = tuple(filter(is_scale, own.units)) if wanted.units else own.units  # an unknown one is explained
        result.append(Name(own.text or text * bool(wanted.units), wanted.role, wanted.units + own_units))
    return result


def samples_in(
    arrays: Mapping[str, Array], remarks: Iterable[str], declared: Sequence[str] | None, note: Note
) -> Samples:
    """A profile from one table, or from vectors whose names give their roles."""
    first, *others = arrays.values()
    if not others and first.ndim == 2 and min(first.shape) <= _MAX_COLUMNS:
        return assemble(list(first.T if first.shape[1] <= _MAX_COLUMNS else first), None, remarks, declared, note)
    if any(array.ndim != 1 or array.shape != first.shape for array in arrays.values()):
        shapes = ", ".join(f"{name} {array.shape}".strip() for name, array in arrays.items())
        raise InputError(f"has arrays of shape {shapes}. Give one state named psi, with an x of the same length.")
    names = list(arrays)
    rest = [name_of(name) for name in names if name.lower() != "x"]
    if len(rest) == 1 and rest[0].role not in PARTS and rest[0]._replace(role="psi").scale == 1 and not declared:
        names[names.index(rest[0].text)] = "psi"  # the only state, whatever it is called
    return assemble(list(arrays.values()), names, remarks, declared, note)


def assemble(
    columns: Sequence[Array | None],
    header: Sequence[str] | None,
    remarks: Iterable[str],
    declared: Sequence[str] | None,
    note: Note,
) -> Samples:
    """A non-numeric column is None. `remarks` is the file's other text, and `declared` is initial.columns."""
    names = None if header is None else [name_of(text) for text in header]
    if declared:
        names = _declared_names(declared, names, len(columns))
    else:
        names = _names_by_position(columns) if names is None else _resolved_names(names, columns)
    parts: dict[str, Array] = {}
    for number, (name, values) in enumerate(zip(names, columns, strict=True), 1):
        if name.role in ("skip", "") or (scale := name.scale) is None:
            continue
        if name.role in parts:
            both = " and ".join(excerpt(each.text or each.role) for each in names if each.role == name.role)
            raise InputError(f"has two columns for {ROLES[name.role]}, {both}. {ADVICE}")
        if values is None or (name.role != "psi" and values.imag.any()):
            kind = "words" if values is None else "complex numbers"
            raise InputError(f"has {kind} in column {number}, which would be {ROLES[name.role]}. {ADVICE}")
        values = values if values.imag.any() else values.real
        parts[name.role] = values if scale == 1 else scale * values
    psi, used, is_complete = _wave_function(parts)
    unknown = [name for name in names if not name.role or (name.role != "skip" and name.scale is None)]
    if unknown and not (is_complete and "x" in parts):
        if unknown[0].scale is None:
            raise InputError(
                f"has a column {excerpt(unknown[0].text)}, whose unit cannot be obeyed. Convert a logarithmic scale "
                'to a linear one. Give the unit of a phase in initial.columns, as in "phase (deg)" or "phase (rad)".'
            )
        raise InputError(f"has a column {excerpt(unknown[0].text)}, whose meaning is not known. {ADVICE}")
    if psi is None:
        found = " and ".join(ROLES[role] for role in parts) or "nothing that is known"
        raise InputError(f"has {found}, which does not give ψ. Add the missing part. {ADVICE}")
    read = [name for name in names if name.role in ("x", *used) and name.scale is not None]
    check_same_unit(read)
    check_remarks(remarks, read)
    note(f"read the columns of the initial file as: {', '.join(_described(name, name in read) for name in names)}")
    return Samples(parts.get("x"), psi)


def _described(name: Name, is_read: bool) -> str:
    meaning = ROLES[name.role if is_read else "skip"]
    if is_read and name.scale != 1:
        meaning += " in degrees" if name.scale == np.pi / 180 else f" in units of {name.scale:.6g}"
    return f"{name.text} → {meaning}" if name.text not in ("", meaning) else meaning


def _wave_function(parts: dict[str, Array]) -> tuple[Array | None, list[str], bool]:
    """Return ψ, the parts that were used, and whether they determine both its modulus and its phase."""
    if "psi" in parts and np.iscomplexobj(parts["psi"]):
        return parts["psi"], ["psi"], True
    if "imag" in parts and (real := next((role for role in ("real", "psi") if role in parts), None)):
        return parts[real] + 1j * parts["imag"], [real, "imag"], True
    if "phase" in parts and (size := next((role for role in ("modulus", "rho", "psi") if role in parts), None)):
        return _modulus(parts, size) * np.exp(1j * parts["phase"]), [size, "phase"], True
    alone = next((role for role in ("psi", "real", "modulus", "rho") if role in parts), None)
    if alone is None or {"imag", "phase"} & parts.keys():
        return None, [], False
    psi = _modulus(parts, alone)
    # A modulus that differs from this shows that there is an imaginary part.
    sizes = [_modulus(parts, role) for role in ("modulus", "rho") if role in parts]
    agrees = all(np.abs(size - np.abs(psi)).max() <= 1e-2 * size.max() for size in sizes)
    return psi if agrees else None, [alone], False


def _modulus(parts: dict[str, Array], role: str) -> Array:
    values = parts[role]
    if role in ("psi", "real"):
        return values
    if values.min() < -1e-9 * values.max():
        remedy = "If the scale is logarithmic, as in dBm, convert it. If that is noise, set such values to 0."
        raise InputError(f"has {ROLES[role]} = {values.min():.3g}, which is negative. {remedy}")
    return np.sqrt(values.clip(min=0)) if role == "rho" else values
