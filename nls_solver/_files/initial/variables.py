"""List the variables in NumPy's, MATLAB's and Octave's files, so that only the needed ones are loaded."""

import io
import math
import re
import struct
import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..._common.errors import InputError
from ..._common.types import Array
from .numerals import normalised, number

_NOT_NUMPY = "is not a NumPy file of numbers ({}). Save it again with numpy.save."
_NOT_MATLAB = "is not a readable MATLAB file ({}). Save it again, with save(…, '-v7')."
_NOT_OCTAVE = "has a variable that is damaged ({}). Save it again."
_MATLAB_KINDS = {"char": "text", "sparse": "sparse", "struct": "struct", "cell": "struct"}
_COMPRESSED = 15  # the type of an element of a MAT-file


class Variable(NamedTuple):
    """`kind` is "numbers", "sparse", "text", "struct" or "other". `size` is in bytes, once it is loaded."""

    kind: str
    shape: tuple[int, ...]
    size: int
    load: Callable[[], Any]


Variables = dict[str, Variable]  # a member of a struct is named struct.member


@contextmanager
def _refusing(message: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except Exception as error:  # a damaged file can raise almost anything
        raise InputError(message.format(error)) from None


def _kind_of(dtype: np.dtype[Any]) -> str:
    return "struct" if dtype.names else "numbers" if dtype.kind in "iufc" else "text" if dtype.kind in "US" else "other"


def members_of(name: str, value: Any) -> Variables:
    """The variables in a loaded value, at any depth."""
    if isinstance(value, np.ndarray) and value.dtype.names:
        value = {field: value[field] for field in value.dtype.names}
    if isinstance(value, dict):
        parts = {f"{name}.{field}".lstrip("."): each for field, each in value.items()}
    elif isinstance(value, list):  # an array of structs
        parts = {f"{name}({count})": each for count, each in enumerate(value, 1)}
    elif hasattr(value, "toarray"):
        return {name: Variable("sparse", value.shape, 8 * math.prod(value.shape), value.toarray)}
    else:
        array = np.asarray(value)
        if array.dtype == object and all(isinstance(each, str) for each in array.flat):  # a cell array of strings
            array = array.astype(str)
        return {name: Variable(_kind_of(array.dtype), array.shape, array.nbytes, lambda: array)}
    return {path: member for part in parts.items() for path, member in members_of(*part).items()}


def from_numpy(content: bytes) -> Variables:
    @_refusing(_NOT_NUMPY)
    def load(member: str | None = None) -> Any:
        loaded = np.load(io.BytesIO(content), allow_pickle=False)
        return loaded if member is None else loaded[member]

    with _refusing(_NOT_NUMPY):
        if content.startswith(b"PK"):
            archive = zipfile.ZipFile(io.BytesIO(content))
            return {
                name.removesuffix(".npy"): _numpy_variable(archive.open(name), partial(load, name))
                for name in archive.namelist()
                if name.endswith(".npy")
            }
        if not content.startswith(b"\x93NUMPY"):
            raise ValueError("it has no NumPy header")
    return members_of("", load())


def _numpy_variable(file: Any, load: Callable[[], Any]) -> Variable:
    is_first_version = np.lib.format.read_magic(file) == (1, 0)
    read_header = np.lib.format.read_array_header_1_0 if is_first_version else np.lib.format.read_array_header_2_0
    shape, _, dtype = read_header(file)
    return Variable(_kind_of(dtype), shape, max(dtype.itemsize, 8) * math.prod(shape), load)


def from_matlab(content: bytes) -> Variables:
    from scipy.io import loadmat, whosmat

    @_refusing(_NOT_MATLAB)
    def load(name: str) -> Any:
        value = loadmat(io.BytesIO(content), variable_names=[name], simplify_cells=True)[name]
        return value.toarray() if hasattr(value, "toarray") else value

    variables = {}
    with _refusing(_NOT_MATLAB):
        sizes = _unpacked_sizes(content)
        for name, shape, kind in whosmat(io.BytesIO(content)):
            is_numeric = re.fullmatch(r"double|single|logical|u?int\d+", kind)
            size = max(next(sizes, 0), 8 * math.prod(shape))
            kind = "numbers" if is_numeric else _MATLAB_KINDS.get(kind, "other")
            variables[name] = Variable(kind, tuple(shape), size, partial(load, name))
    variables.pop("__function_workspace__", None)
    return variables


def _unpacked_sizes(content: bytes) -> Iterator[int]:
    """The bytes in each variable, from its tag. SciPy does not report them, and a struct's shape does not tell."""
    order = {b"IM": "<", b"MI": ">"}.get(content[126:128])
    start = 128
    while order and all(content[:4]):  # version 4 starts with a zero, and has neither tags nor structs
        kind, count = struct.unpack_from(f"{order}II", content, start)
        start += 8
        if kind == _COMPRESSED:
            yield struct.unpack(f"{order}II", zlib.decompressobj().decompress(content[start : start + 4096], 8))[1]
        else:
            yield count
        start += count


def from_octave(text: str) -> Variables:
    """Parse the default text format of Octave's `save`."""
    variables = {}
    owners: list[str] = []  # the struct of each of the members that are still to come
    pattern = r"(?ms)^# name: (\w+)\n# type: (?:global )?(.*?)\n(.*?)(?=^# name: \w|\Z)"
    with _refusing(_NOT_OCTAVE):
        for field, kind, block in re.findall(pattern, normalised(text)):
            name = f"{owners.pop()}.{field}" if owners else field
            counts = {key: int(count) for key, count in re.findall(r"(?m)^# (\w+): (\d+)$", block)}
            if kind.endswith("struct"):
                owners += [name] * min(counts["length"], len(text))
            else:
                rows = [line for line in block.split("\n") if line.strip() and line[0] != "#"]
                variables[name] = _octave_variable(kind, counts, rows)
    return variables


def _octave_variable(kind: str, counts: dict[str, int], rows: list[str]) -> Variable:
    if kind.endswith("range"):
        first, limit, step = map(float, rows[0].split()[:3])
        count = max(math.floor((limit - first) / step + 1e-9) + 1, 0) if step else 0
        return Variable("numbers", (count,), 8 * count, lambda: first + step * np.arange(count))
    if not re.fullmatch(r"(float |sparse |u?int\d+ )?(complex )?matrix", kind):
        other = "text" if kind.endswith("string") else "numbers" if kind.endswith("scalar") else "other"
        return Variable(other, (), 0, lambda: " ".join(rows))
    shape = tuple(map(int, rows.pop(0).split())) if "ndims" in counts else (counts["rows"], counts["columns"])

    @_refusing(_NOT_OCTAVE)
    def load() -> Array:
        values = np.array([number(cell) for row in rows for cell in row.split()], complex)
        values = values if "complex" in kind else values.real
        if "sparse" not in kind:
            return values.reshape(shape, order="F" if "ndims" in counts else "C")
        row, column, entries = values.reshape(counts["nnz"], 3).T
        dense = np.zeros(shape, values.dtype)
        dense[row.real.astype(int) - 1, column.real.astype(int) - 1] = entries
        return dense

    return Variable("sparse" if "sparse" in kind else "numbers", shape, 8 * math.prod(shape), load)
