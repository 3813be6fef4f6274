"""Parse the numbers of a text table whose layout is known."""

import cmath
import csv
import io
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ..._common.errors import InputError, excerpt
from ..._common.types import Array
from .columns import ADVICE
from .numerals import looks_numeric, number

_COMMENT = re.compile(
    r"""\#(?!N/A|DIV/0|VALUE!|REF!|NUM!|NAME\?)  # but not a spreadsheet's error
        | (?<![\d.])% | %(?![\s,;"]|$)          # but not a percent sign
        | (?<!\w)! | //""",
    re.X,
)
_SPACED_PERCENT = re.compile(r'(?<=\d)[ \u202f]%(?=[\t,;"]|[-+.,\d\seE%]*$)')
_PREFIXED = re.compile(r"([afpnuµμmckMGT]?)(V|W|A|J|s|m|Hz)")


class Line(NamedTuple):
    number: int
    start: int  # its offset in the file's text
    text: str  # without its comment
    whole: str

    @property
    def comment(self) -> str:
        return "".join(_COMMENT.split(self.whole, maxsplit=1)[1:]).strip("#%! ")


class Layout(NamedTuple):
    """`first` is the first row, and `margin` counts the empty columns that a spreadsheet leaves on the left."""

    separator: str
    first: Line
    margin: int
    header: list[str] | None
    is_numeric: list[bool]  # for each column
    skipped: Sequence[bool] = ()  # because of their names, whatever they contain
    remarks: Sequence[str] = ()  # the text that is neither the header nor a number


class LayoutMismatch(InputError):
    """The table cannot be parsed with this separator. `rows` counts the rows parsed before the error."""

    def __init__(self, rows: int, message: str) -> None:
        super().__init__(message)
        self.rows = rows


def lines_of(text: str) -> Iterator[Line]:
    for count, line in enumerate(re.finditer(r"(?m)^.*", text), 1):
        if line[0].strip(' \t,;"'):
            whole = _SPACED_PERCENT.sub("%", line[0]) if "%" in line[0] else line[0]
            yield Line(count, line.start(), _COMMENT.split(whole, maxsplit=1)[0].rstrip(), whole)


def cells_of(text: str, separator: str, margin: int = 0) -> list[str]:
    if separator == " ":
        cells = text.split()
    elif '"' in text and len(text) < 10_000 and "\0" not in text:
        cells = next(csv.reader([text.replace("\r", "")], delimiter=separator, skipinitialspace=True))
    else:
        cells = text.split(separator)
    cells = [cell.strip().strip("\"'").strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells if any(cells[:margin]) else cells[margin:]


def not_a_number(line: Line, cell: str) -> str:
    return f"line {line.number}: {excerpt(cell)} is not a number. Correct it, or put # before the line."


def parse_fast(text: str, layout: Layout) -> Array | None:
    """Parse with numpy.loadtxt, which is twenty times as fast as `parse_by_cell`. None if that cannot be used."""
    body = text[layout.first.start :]
    if len(body) < 10**4:
        return None
    if any(mark in body for mark in "#%!"):
        body = re.sub(r"(?m)^[#%!] .*", "", body)
    is_complex = any(mark in body for mark in "ijI")
    for old, new in (("im", "j"), ("*I", "j"), ("i", "j"), ("D", "e")):
        body = body.replace(old, new)
    if layout.separator == ";" and "." not in body:  # decimal commas
        body = body.replace(",", ".")
    delimiter = None if layout.separator == " " else layout.separator
    with suppress(ValueError), warnings.catch_warnings(action="ignore"):
        content = io.BytesIO(body.encode())
        del body
        table = np.loadtxt(content, complex if is_complex else float, None, delimiter, ndmin=2, quotechar='"')
        if table.shape[1] == len(layout.is_numeric) and np.isfinite(table).all():
            return table[:, layout.is_numeric]
    return None


def parse_by_cell(lines: Iterator[Line], layout: Layout) -> Array:
    """Parse any supported notation, and report an error with its line number."""
    wanted = [index for index, is_numeric in enumerate(layout.is_numeric) if is_numeric]
    values: list[complex] = []
    marks: dict[str, int] = {}  # the first line with each decimal mark
    signs: dict[tuple[int, bool], int] = {}  # for each column, the first lines with and without a percent sign
    prefixes: dict[tuple[int, str], str] = {}  # for each column and base unit, the first unit after a number
    for line in lines:
        if line.number < layout.first.number or not (cells := cells_of(line.text, layout.separator, layout.margin)):
            continue
        rows = len(values) // max(len(wanted), 1)
        _check_width(line, cells, layout, rows)
        for index in wanted:
            cell = cells[index]
            if (value := number(cell)) is None:
                raise LayoutMismatch(rows, not_a_number(line, cell))
            if not cmath.isfinite(value):
                raise InputError(f"line {line.number} has a value that is not finite. Correct or remove it.")
            marks.setdefault("," if "," in cell else "." if "." in cell else "", line.number)
            if value:
                signs.setdefault((index, cell[-1] == "%"), line.number)
            if value and index + 1 not in wanted and (unit := _PREFIXED.fullmatch("".join(cells[index + 1 :][:1]))):
                _check_prefix(prefixes.setdefault((index, unit[2]), unit[0]), unit[0], line)
            values.append(value)
    for index in wanted:
        if (index, True) in signs and (index, False) in signs:
            raise InputError(
                f"is ambiguous: a column has a percent sign on line {signs[index, True]}, but none on line "
                f"{signs[index, False]}. Use it on every row, or begin a comment with #."
            )
    if "," in marks and "." in marks:
        raise InputError(
            f"is ambiguous: line {marks[',']} has a comma in a number and line {marks['.']} a point, so one of them "
            "may group thousands. Use one decimal mark, and no grouping."
        )
    if not wanted:
        raise InputError(f"has no column that is known to contain ψ. {ADVICE}")
    return np.array(values).reshape(-1, len(wanted))


def _check_prefix(first: str, unit: str, line: Line) -> None:
    if unit != first:
        raise InputError(f"line {line.number} has a number in {unit}, and an earlier one in {first}. Use one unit.")


def _check_width(line: Line, cells: list[str], layout: Layout, rows: int) -> None:
    """After the numbers there may be a note, but not a number that would be dropped."""
    kinds = layout.is_numeric
    width = max((index + 1 for index, is_numeric in enumerate(kinds) if is_numeric), default=0)
    has_more = len(cells) > width and looks_numeric(cells[width]) and not any(layout.skipped[width : width + 1])
    if len(cells) >= width and not has_more:
        return
    if bad := [cell for cell in cells[: width + 1] if number(cell) is None]:
        raise LayoutMismatch(rows, not_a_number(line, bad[0]))
    raise LayoutMismatch(
        rows,
        f"line {line.number} has {len(cells)} columns, but line {layout.first.number} has {width}. Give every "
        "row the same; if commas also mark decimals that is ambiguous, so separate columns with semicolons.",
    )
