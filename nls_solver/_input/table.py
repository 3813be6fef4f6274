"""Parse a text table of x, a real part and an optional imaginary part."""

import csv
import re
from typing import NamedTuple

import numpy as np

from operators._arguments import Array

from .._errors import InputError, excerpt

_NUMBER = re.compile(r"[+-]?(?:(?:\d+(?:\.\d*|,\d+)?|[.,]\d+)(?:[ed][+-]?\d+)?|nan|inf|infinity)", re.I | re.A)
_COMMENT = re.compile(r"#|%|!|//")
_SEPARATORS = (";", "\t", ",", " ")

_X = re.compile(r"(x|position)\b")
_IMAGINARY = re.compile(r"\b(im|imag|imaginary)\b")
_POLAR = re.compile(r"\b(phase|arg|angle|abs|modulus|intensity|density)\b|\|")
_ROW_NUMBER = re.compile(r"(|index|idx|row|unnamed.*)$")


class _Line(NamedTuple):
    number: int
    text: str  # without its comment
    whole: str


class _Misfit(Exception):
    """The table does not read with this separator; `rows` did before the trouble."""

    def __init__(self, rows: int, message: str) -> None:
        self.rows, self.message = rows, message


def parse_table(text: str) -> Array:
    """The numbers, one row a line, with x in the first column."""
    lines = [
        _Line(number, _COMMENT.split(line, maxsplit=1)[0].rstrip(), line)
        for number, line in enumerate(text.replace("−", "-").split("\n"), 1)
        if line.strip(' \t,;"')
    ]
    misfits = []
    for separator in _SEPARATORS:
        try:
            return _read(lines, separator)
        except _Misfit as misfit:
            misfits.append(misfit)
    raise InputError(max(misfits, key=lambda misfit: misfit.rows).message)


def _fields(text: str, separator: str) -> list[str]:
    if separator == " ":
        fields = text.split()
    elif '"' in text and len(text) < 10_000 and "\0" not in text:
        fields = next(csv.reader([text.replace("\r", "")], delimiter=separator, skipinitialspace=True))
    else:
        fields = text.split(separator)
    fields = [field.strip().strip("\"'").strip() for field in fields]
    while fields and not fields[-1]:
        fields.pop()
    return fields


def _read(lines: list[_Line], separator: str) -> Array:
    rows: list[list[str]] = []
    numbers: list[int] = []
    above: _Line | None = None
    margin = 0  # empty columns on the left, as a spreadsheet leaves them
    for line in lines:
        fields = _fields(line.text, separator)
        if not rows:
            margin = next((i for i, field in enumerate(fields) if field), 0)
        fields = fields if any(fields[:margin]) else fields[margin:]
        bad = next((field for field in fields if not _NUMBER.fullmatch(field)), None)
        if not rows and (bad is not None or len(fields) < 2):
            if len(fields) > 1 and _NUMBER.fullmatch(fields[0]) and re.match(r"[-+.\d]|$", bad or ""):
                raise _Misfit(1, f"line {line.number}: {excerpt(bad)} is not a number. Mend it, or put # before it.")
            above = line if line.text or not (above and above.text) else above
        elif bad is not None:
            raise _Misfit(
                len(rows), f"line {line.number}: {excerpt(bad)} is not a number. Mend it, or put # before it."
            )
        elif rows and fields and len(fields) != len(rows[0]):
            raise _Misfit(
                len(rows),
                f"line {line.number} has {len(fields)} columns, but line {numbers[0]} has {len(rows[0])}. Give every "
                "row the same; if commas also mark decimals that is ambiguous, so separate columns with semicolons.",
            )
        elif fields:
            rows.append(fields)
            numbers.append(line.number)
    if not rows:
        raise _Misfit(0, "has no rows of numbers. Give x, the real part and optionally the imaginary part a line.")
    header = _fields(above.whole.lstrip("#%!/ "), separator)[margin:] if above else []
    if above and above.text and header and len(header) == len(rows[0]) and _NUMBER.fullmatch(header[0]):
        raise InputError(f"line {above.number} is part numbers and part text. Mend it, or put # before it.")
    return _to_numbers(rows, numbers)[:, _column_order(header, len(rows[0]), separator)]


def _to_numbers(rows: list[list[str]], numbers: list[int]) -> Array:
    joined = [" ".join(row) for row in rows]
    comma, point = (next((n for n, row in zip(numbers, joined, strict=True) if m in row), 0) for m in ",.")
    if comma and point:
        raise InputError(
            f"is ambiguous: line {comma} has a comma in a number and line {point} a point, so one of them may "
            "group thousands. Use one decimal mark, and no grouping."
        )
    plain = " ".join(joined).lower().replace(",", ".").replace("d", "e")
    table = np.array(plain.split(), float).reshape(len(rows), -1)
    for row in np.flatnonzero(~np.isfinite(table).all(axis=1))[:1]:
        raise InputError(f"line {numbers[row]} has a value that is not finite. Mend or remove it.")
    return table


def _column_order(header: list[str], width: int, separator: str) -> list[int]:
    """Follow the header where it says which column is which."""
    names = [re.sub(r"_", " ", name.lower()) for name in header]
    order = list(range(width))
    x = next((i for i, name in enumerate(names) if _X.match(name)), None)
    if len(names) == width and (x is not None or separator != " "):
        if polar := next((name for name in names if _POLAR.search(name)), None):
            raise InputError(f"has a column {excerpt(polar)}. Give the real and imaginary parts instead.")
        if x is not None:
            order = [x, *(i for i in order if i != x and not (i < x and _ROW_NUMBER.match(names[i])))]
        order[1:] = sorted(order[1:], key=lambda i: bool(_IMAGINARY.search(names[i])))
        if len(order) == 2 and _IMAGINARY.search(names[order[1]]):
            raise InputError("has an imaginary part but no real part. Add a column for it.")
    if separator == "," and (len(order) > 3 or (x is not None and 1 < len(names) < width)):
        raise InputError(
            f"is ambiguous: its commas make {width} columns, so some may be decimal commas. Give two or three "
            "columns (x, real part, imaginary part), and with decimal commas separate them with semicolons."
        )
    if len(order) not in (2, 3):
        raise InputError(f"has {len(order)} columns. Give x, the real part and optionally the imaginary part.")
    return order
