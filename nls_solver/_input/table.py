"""Parse a text table of x, a real part and an optional imaginary part."""

import csv
import re
from typing import NamedTuple

import numpy as np

from .._errors import InputError, excerpt
from .._types import Array

_NUMBER = re.compile(r"[+-]?(?:(?:\d+(?:\.\d*|,\d+)?|[.,]\d+)(?:[ed][+-]?\d+)?|nan|inf|infinity)", re.I | re.A)
_FIGURE = re.compile(r"[-+(]?[.,]?\d[\d.,eEdD+-]*\)?")  # meant as a number
_COMMENT = re.compile(r"#(?!N/A|DIV/0|VALUE!|REF!|NUM!|NAME\?)|%|(?<!\w)!|//")  # a spreadsheet's errors are no comments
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
    above: list[_Line] = []  # titles, comments and the header
    margin = 0  # empty columns on the left, as a spreadsheet leaves them
    for line in lines:
        fields = _fields(line.text, separator)
        if not rows:
            margin = next((i for i, field in enumerate(fields) if field), 0)
        fields = fields if any(fields[:margin]) else fields[margin:]
        is_numeric = all(map(_NUMBER.fullmatch, fields))
        if not rows and not (is_numeric and len(fields) > 1):
            above.append(line)
        elif not is_numeric:
            raise _Misfit(len(rows), _not_a_number(line, fields))
        elif rows and fields and len(fields) != len(rows[0]):
            raise _Misfit(
                len(rows),
                f"line {line.number} has {len(fields)} columns, but line {numbers[0]} has {len(rows[0])}. Give every "
                "row the same; if commas also mark decimals that is ambiguous, so separate columns with semicolons.",
            )
        elif fields:
            rows.append(fields)
            numbers.append(line.number)
    last = [line for line in above if line.text][-1:]
    for line in last:
        fields = _fields(line.text, separator)[margin:]
        if _is_damaged_row(fields, len(rows[0]) if rows else 2, separator):
            raise _Misfit(len(rows) + 1, _not_a_number(line, fields))
    if not rows:
        raise _Misfit(0, "has no rows of numbers. Give x, the real part and optionally the imaginary part a line.")
    # The header may itself be a comment.
    headers = [_fields(line.whole.lstrip("#%!/ "), separator)[margin:] for line in (*last, *above[-1:])]
    header = next((names for names in headers if any(_X.match(name.lower()) for name in names)), None)
    return _to_numbers(rows, numbers)[:, _column_order(header or (headers or [[]])[0], len(rows[0]), separator)]


def _not_a_number(line: _Line, fields: list[str]) -> str:
    bad = next((field for field in fields if not _NUMBER.fullmatch(field)), "")
    return f"line {line.number}: {excerpt(bad)} is not a number. Mend it, or put # before the line."


def _is_damaged_row(fields: list[str], width: int, separator: str) -> bool:
    """A first row with a bad cell must not be skipped as a title, nor a title such as "Run 2" be refused."""
    figures = [field for field in fields if _FIGURE.fullmatch(field)]
    is_prose = separator == " " and all(figure.isdigit() for figure in figures)
    return len(fields) >= width and len(figures) >= max(width - 1, len(fields) / 2) and not is_prose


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
