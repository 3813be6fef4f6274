"""Pick the arrays that describe the state from a file's variables, whatever their dimension."""

import math
import re
from collections.abc import Iterator, Sequence

import numpy as np

from ..._common.console import size
from ..._common.errors import InputError
from ..._common.types import AXES, Array, Note
from ..._config.column_names import PARTS, name_of
from .columns import is_position
from .variables import Variables, members_of

MAX_ARRAY_BYTES = 2 * 10**9

Arrays = dict[str, Array]


def pick_arrays(
    variables: Variables, wants_all: bool, note: Note, further_axes: Sequence[str] = ()
) -> tuple[Arrays, list[str]]:
    """Return ψ and its coordinates if they are named so, or else every array; and what strings say about units."""
    arrays_at_top = {name for name, each in variables.items() if each.kind == "numbers" and math.prod(each.shape) > 1}
    if wants_all or not {"x", "psi", *further_axes} <= arrays_at_top:
        variables = _with_members(variables)
    found = _numeric(variables)
    if not found:
        raise InputError("contains no numeric arrays. Save real or complex arrays.")
    states = [name for name in found if _field(name).lower() == "psi"]
    if states and not wants_all:
        names = _state_and_positions(_only(states, "psi", found), found)
        if further_axes:
            names = [*_coordinates(names[-1], ["x", *further_axes], found), names[-1]]
    else:
        fields = dict.fromkeys(map(_field, found))
        names = [_only([name for name in found if _field(name) == field], field, found) for field in fields]
    if unread := [name for name in found if name not in names]:
        note(f"read {_listed(names)} from the initial file, and not {_listed(unread)}")
    units = [name for name, each in variables.items() if each.kind == "text" and "unit" in name.lower()]
    remarks = [f"{name}: {value}" for name, value in _load(units, variables).items()]
    arrays = {_field(name): array for name, array in _load(names, found).items()}
    if not all(np.isfinite(array).all() for array in arrays.values()):
        raise InputError("contains values that are not finite. Correct or remove them.")
    return {name: each.astype(complex if each.dtype.kind == "c" else float) for name, each in arrays.items()}, remarks


def _coordinates(psi: str, axes: Sequence[str], found: Variables) -> Iterator[str]:
    """A mesh is preferred to a vector, since it also shows the order of the axes."""
    for axis in axes:
        if named := [name for name in found if _field(name).lower() == axis]:
            yield _only([name for name in named if found[name].shape == found[psi].shape] or named, axis, found)


def _field(name: str) -> str:
    """The name without the structs that contain it."""
    return re.sub(r"^(?:\w+(?:\(\d+\))*\.)+", "", name)


def _listed(names: Sequence[str]) -> str:
    return ", ".join(names[:8]) + ", …" * (len(names) > 8)


def _check_size(names: Sequence[str], variables: Variables) -> None:
    if sum(variables[name].size for name in names) > MAX_ARRAY_BYTES:
        raise InputError(
            f"needs more than the limit of {size(MAX_ARRAY_BYTES)} to load {_listed(names)}. "
            "Save the state as variables named x and psi."
        )


def _load(names: Sequence[str], variables: Variables) -> Arrays:
    _check_size(names, variables)
    return {name: np.squeeze(variables[name].load()) for name in names}


def _with_members(variables: Variables) -> Variables:
    structs = [name for name, each in variables.items() if each.kind == "struct"]
    _check_size(structs, variables)
    members = {path: each for name in structs for path, each in members_of(name, variables[name].load()).items()}
    return members | {name: each for name, each in variables.items() if name not in structs}


def _numeric(variables: Variables) -> Variables:
    """The arrays of numbers, less the sparse or nested ones that neither name nor size ties to the state."""
    arrays = {
        name: each._replace(shape=tuple(length for length in each.shape if length != 1))
        for name, each in variables.items()
        if each.kind in ("numbers", "sparse") and math.prod(each.shape) > 1
    }
    plain = [
        name for name, each in arrays.items() if each.kind == "numbers" and name.count(".") < 2 and ")." not in name
    ]
    shapes = {arrays[name].shape for name in plain}
    has_state = any(_field(name) == "psi" for name in arrays)
    found = {}
    for name, each in variables.items():
        is_named = _field(name).lower() in (*AXES, "psi") or name_of(_field(name)).role in PARTS
        if name in arrays and (is_named or not plain or arrays[name].shape in shapes):
            found[name] = arrays[name]
        elif each.kind == "other" and is_named and not has_state:
            raise InputError(f"has a variable {name} that is not an array of numbers. Save it as one, or remove it.")
    return found


def _only(names: Sequence[str], exact: str, found: Variables) -> str:
    """The one of several candidates that has the exact name. Without one, they must be equal."""
    scopes = {name.removesuffix(_field(name)) for name in names}
    for name in names:
        if len(names) == 1 or name == exact or (len(scopes) == 1 and _field(name) == exact):
            return name
    first, *others = _load(names, found).values()
    if not all(np.array_equal(first, other) for other in others):
        raise InputError(f"has several candidates for {_field(exact)}: {_listed(names)}. Save only the one you mean.")
    return names[0]


def _state_and_positions(psi: str, found: Variables) -> list[str]:
    """The rest of a workspace does not matter, unless it may supply what ψ lacks: its positions or its phase."""
    alike = [name for name in found if found[name].shape == found[psi].shape and _field(name).lower() != "psi"]
    if named_x := [name for name in found if _field(name).lower() == "x"]:
        positions = [_only(named_x, psi.removesuffix(_field(psi)) + "x", found)]
    else:
        positions = [name for name in alike if name_of(_field(name)).role == "x"]
    phases = [name for name in alike if name_of(_field(name)).role == "imag" or "phase" in name.lower()]
    doubtful = []
    if phases and not _load([psi], found)[psi].imag.any():
        doubtful += [name for name, values in _load(phases, found).items() if values.any()]
    if not positions:
        doubtful += [name for name, values in _load(alike, found).items() if values.ndim == 1 and is_position(values)]
    if doubtful:
        raise InputError(
            f"has {_listed(doubtful)} beside {psi}, which may give its positions or its phase. "
            "Save x and the whole of psi under those names, or name every array with initial.columns."
        )
    return [*positions, psi]
