"""Detect a file's format from its content, and read it."""

import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from ..._common.errors import InputError
from ..._common.types import AXES, Note
from ..._config.text import decode, read_bytes
from ..._problem.names import UNNAMED
from ..netcdf import head_of
from .arrays import MAX_ARRAY_BYTES, pick_arrays
from .columns import Samples, samples_in
from .table import parse_table
from .variables import Variables, from_matlab, from_numpy, from_octave

_MAX_TABLE_BYTES = 2 * 10**8

_AS_TEXT = "Save x and ψ as a text table, or as .npz or .mat."
_UNSUPPORTED = [
    (rb"MATLAB 7\.3", "a MATLAB 7.3 file, which is HDF5", "Save it with save(…, '-v7')."),
    (rb"HDF5-based Julia|Julia data", "a Julia JLD file", "Save it with writedlm."),
    (rb"Octave-1-[LB]", "in Octave's binary format", "Save it with save -v7."),
    (rb"\x89HDF\r\n", "an HDF5 file", _AS_TEXT),
    (rb"PK.*(\[Content_Types\]|xl/|_rels/|docProps/)|\xd0\xcf\x11\xe0", "an Excel workbook", "Save the sheet as CSV."),
    (rb"PK.*opendocument", "an OpenDocument spreadsheet", "Save the sheet as CSV."),
    (rb"PK\x03\x04(?!.*\.npy)", "a zip archive", "Unpack it first."),
    (rb"\x1f\x8b", "compressed with gzip", "Unpack it first."),
    (rb"BZh\d|\xfd7zXZ|\x28\xb5\x2f\xfd", "compressed with bzip2, xz or zstd", "Unpack it first."),
    (rb"PAR1", "a Parquet file", _AS_TEXT),
    (rb"ARROW1|FEA1", "a Feather file", _AS_TEXT),
    (rb"\x80[\x02-\x05]", "a Python pickle", _AS_TEXT),
    (rb"SIMPLE  =", "a FITS file", _AS_TEXT),
    (rb"%PDF", "a PDF document", _AS_TEXT),
    (rb"\x89PNG|\xff\xd8\xff|GIF8|II\*\x00|MM\x00\*", "an image", _AS_TEXT),
    (
        rb"\(\*This is a (Wolfram|Mathematica)|\(\* Content-type: application/(vnd.wolfram|mathem)",
        "a Mathematica notebook or dump",
        "Export a CSV.",
    ),
    (rb"\s*(\{\s*\"|\[\s*[\[{\d-])", "JSON, or a printed list", _AS_TEXT),
    (rb"\s*<(\?xml|html|!DOCTYPE)", "XML or HTML", _AS_TEXT),
]


def _head(path: Path) -> bytes:
    with suppress(OSError):  # reading the whole file will report it
        if path.is_file():  # a pipe can be read only once
            return head_of(path)
    return b""


def is_netcdf(path: Path) -> bool:
    return path.suffix.lower() in (".nc", ".nc4", ".cdf") or _head(path)[:4] in (b"CDF\x01", b"CDF\x02", b"CDF\x05")


def only_field(content: Variables | str, field: str, fields: Sequence[str]) -> Variables | str:
    """An array with this field's name becomes psi. Names such as u and v must not pass for the parts of one field."""
    if isinstance(content, str):
        if len(named := set(fields).intersection(re.findall(r"\w+", content[:4096]))) > 1:
            raise InputError(
                f"names the fields {', '.join(sorted(named))}, but a table gives one. Give each field a file of its "
                "own, or save them under their names as .npz or .mat."
            )
    elif field in content:
        return {name: each for name, each in content.items() if name in (*AXES, "r")} | {UNNAMED: content[field]}
    elif named := set(fields).intersection(content):
        raise InputError(f"has {', '.join(sorted(named))}, but no array {field}. Add it, or give that field a start.")
    return content


def read_samples(content: Variables | str, declared: Sequence[str] | None, note: Note) -> Samples:
    """`declared` is initial.columns."""
    if isinstance(content, str):
        return parse_table(content, declared, note)
    arrays, remarks = pick_arrays(content, bool(declared), note)
    return samples_in(arrays, remarks, declared, note)


def read_content(path: Path) -> Variables | str:
    """The variables in a file of arrays, or the text of a table."""
    head, suffix = _head(path), path.suffix.lower()
    for pattern, name, remedy in _UNSUPPORTED:
        if re.match(pattern, head, re.S):
            raise InputError(f"is {name}, an unsupported format. {remedy}")
    if suffix in (".npy", ".npz") or head.startswith((b"\x93NUMPY", b"PK\x03\x04")):
        return from_numpy(read_bytes(path, MAX_ARRAY_BYTES))
    if head.startswith(b"MATLAB 5") or (suffix == ".mat" and b"\0" in head):
        return from_matlab(read_bytes(path, MAX_ARRAY_BYTES))
    text = decode(read_bytes(path, _MAX_TABLE_BYTES))
    if len(re.findall(r"[\x00-\x08\x0e-\x19]", text[:4096])) > 4:
        raise InputError(f"is raw binary, such as Fortran's unformatted output, an unsupported format. {_AS_TEXT}")
    return from_octave(text) if re.search(r"(?m)^# name: \w+\n# type: ", text[:4096]) else text
