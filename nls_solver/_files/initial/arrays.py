"""Files of arrays: NumPy's, MATLAB's, and Octave's text format."""

import io
import math
import re
import warnings
import zipfile
from collections.abc import Sequence

import numpy as np

from ..._common.console import size
from ..._common.errors import InputError
from ..._common.types import Array, Note
from ..._config.column_names import name_of
from .columns import Samples, assemble
from .numerals import normalised, number

MAX_ARRAY_BYTES = 2 * 10**9
_MAX_COLUMNS = 6

Arrays = dict[str, Array]


def _check_unpacked(count: float) -> None:
    if count > MAX_ARRAY_BYTES:
        raise ValueError(f"it unpacks to more than the limit of {size(MAX_ARRAY_BYTES)}")


def from_numpy(content: bytes) -> Arrays:
    try:
        if content.startswith(b"PK"):
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                _check_unpacked(sum(member.file_size for member in archive.infolist()))
        elif not content.startswith(b"\x93NUMPY"):
            raise ValueError("it has no NumPy header")
        loaded = np.load(io.BytesIO(content), allow_pickle=False)
        if not isinstance(loaded, np.ndarray):
            return {name: np.asarray(array) for name, array in loaded.items()}
    except Exception as error:  # a damaged file can raise almost anything
        raise InputError(f"is not a NumPy file of numbers ({error}). Save it again with numpy.save.") from None
    return {name: loaded[name] for name in loaded.dtype.names} if loaded.dtype.names else {"": loaded}


def from_matlab(content: bytes) -> Arrays:
    from scipy.io import loadmat, whosmat

    try:
        with warnings.catch_warnings(action="ignore"):
            _check_unpacked(sum(16 * math.prod(shape) for _, shape, _ in whosmat(io.BytesIO(content))))
            variables = loadmat(io.BytesIO(content), simplify_cells=True)
    except Exception as error:
        raise InputError(f"is not a readable MATLAB file ({error}). Save it again, with save(…, '-v7').") from None
    members = {name: array for each in variables.values() if isinstance(each, dict) for name, array in each.items()}
    return {name: array for name, array in (members | variables).items() if isinstance(array, np.ndarray)}


def from_octave(text: str) -> Arrays:
    """Parse the default text format of Octave's `save`."""
    arrays = {}
    for name, block in re.findall(r"(?ms)^# name: (\w+)\n(.*?)(?=^# name: |\Z)", normalised(text)):
        kind = re.sub(r"(?s).*?# type: (.*?)\n.*", r"\1", block)
        if not re.fullmatch(r"(global )?(float )?(complex )?matrix|(double_)?range", kind) or "# ndims" in block:
            continue
        rows = [
            [number(cell) for cell in line.split()] for line in block.split("\n") if line.strip() and line[0] != "#"
        ]
        if not rows or any(None in row or len(row) != len(rows[0]) for row in rows):
            raise InputError(f"has a variable {name} that is damaged. Save it again.")
        arrays[name] = _range(*np.real(rows[0][:3])) if "range" in kind else np.array(rows)  # type: ignore[arg-type]
    return arrays


def _range(first: float = 0, limit: float = 0, step: float = 0) -> Array:
    count = (limit - first) / step if step else 0
    return first + step * np.arange(int(count + 1e-9) + 1 if 0 <= count < MAX_ARRAY_BYTES / 16 else 0)


def samples_in(arrays: Arrays, declared: Sequence[str] | None, note: Note) -> Samples:
    """One table, or vectors whose names give their roles. `declared` is initial.columns."""
    found = {name: np.squeeze(array) for name, array in arrays.items() if array.dtype.kind in "iufc" and array.size > 1}
    if not found:
        raise InputError("contains no numeric arrays. Save real or complex arrays.")
    lowered = {name.lower(): name for name in found}
    if not declared and {"x", "psi"} <= lowered.keys():  # the rest of a workspace does not matter
        found = {name: found[name] for name in (lowered["x"], lowered["psi"])}
    elif not declared and "psi" in lowered:
        psi = found[lowered["psi"]]
        positions = [name for name in found if name_of(name).role == "x" and found[name].shape == psi.shape]
        found = {name: array for name, array in found.items() if name.lower() == "psi" or name in positions}
    if not all(np.isfinite(array).all() for array in found.values()):
        raise InputError("contains values that are not finite. Correct or remove them.")
    found = {name: array.astype(complex if array.dtype.kind == "c" else float) for name, array in found.items()}
    first, *others = found.values()
    if not others and first.ndim == 2 and min(first.shape) <= _MAX_COLUMNS:
        return assemble(list(first.T if first.shape[1] <= _MAX_COLUMNS else first), None, declared, note)
    if any(array.ndim != 1 or array.shape != first.shape for array in found.values()):
        shapes = ", ".join(f"{name} {array.shape}".strip() for name, array in found.items())
        raise InputError(f"has arrays of shape {shapes}. Give one state named psi, with an x of the same length.")
    names = list(found)
    rest = [name for name in names if name.lower() != "x"]
    if len(rest) == 1 and name_of(rest[0]).role not in ("real", "imag", "modulus", "rho", "phase") and not declared:
        names[names.index(rest[0])] = "psi"  # the only state, whatever it is called
    return assemble(list(found.values()), names, declared, note)
