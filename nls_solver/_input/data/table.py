"""Split a text table into its columns."""

import csv
import io
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

import numpy as np

from ..._errors import InputError, excerpt
from ..._types import Array, Note, ignore
from .columns import ASK, Samples, assemble, counts_rows
from .header import find_header, refuse_a_misfit
from .names import name_of
from .numerals import is_figure, joined, number

_COMMENT = re.compile(r"#(?!N/A|DIV/0|VALUE!|REF!|NUM!|NAME\?)|%|(?<!\w)!|//")  # a spreadsheet's errors are no comments
_SEPARATORS = (";", "\t", ",", " ")
_FIRST_LINES = 1000  # they show the layout
_LONGEST_COLUMN = 4  # of a table that lies on its side, with a row for x


class _Line(NamedTuple):
    number: int
    start: int  # in the text
    text: str  # without its comment
    whole: str


class _Layout(NamedTuple):
    """`first` is the first row, and `margin` counts the empty columns that a spreadsheet leaves on the left."""

    separator: str
    first: _Line
    margin: int
    header: list[str] | None
    is_numeric: list[bool]  # for each column
    skipped: Sequence[bool] = ()  # by their names, whatever they hold


class _Misfit(InputError):
    """The table does not read with this separator; `rows` did before the trouble."""

    def __init__(self, rows: int, message: str) -> None:
        super().__init__(message)
        self.rows = rows


def parse_table(text: str, told: Sequence[str] | None = None, note: Note = ignore) -> Samples:
    """`told` is initial.columns."""
    text = joined(text.replace("−", "-"))
    layout = _layout(list(islice(_lines(text), _FIRST_LINES)), told)
    table = _plain_numbers(text, layout)
    if table is None:
        table = _numbers(_lines(text), layout)
    if len(table) <= _LONGEST_COLUMN < table.shape[1] - 2 and not layout.header:
        return assemble(list(table), None, told, note)
    numeric = iter(table.T)
    columns = [next(numeric) if is_numeric else None for is_numeric in layout.is_numeric]
    if layout.separator == "," and table.shape[1] > 3 and not (layout.header or told or np.any(table.real % 1)):
        raise InputError(
            f"is ambiguous: its commas make {table.shape[1]} columns, so some may be decimal commas. Separate the "
            "columns with semicolons."
        )
    return assemble(columns, layout.header, told, note)


def _lines(text: str) -> Iterator[_Line]:
    for count, line in enumerate(re.finditer(r"(?m)^.*", text), 1):
        if line[0].strip(' \t,;"'):
            yield _Line(count, line.start(), _COMMENT.split(line[0], maxsplit=1)[0].rstrip(), line[0])


def _cells(text: str, separator: str, margin: int = 0) -> list[str]:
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


def _layout(lines: list[_Line], told: Sequence[str] | None) -> _Layout:
    """Rows begin with two numbers; failing that with a label and two numbers, or they are single numbers."""
    for pattern in ("nn", "wnn", "nwn", "n$"):
        misfits = []
        for separator in _SEPARATORS:
            try:
                if layout := _layout_with(lines, separator, pattern, told):
                    _numbers(iter(lines), layout)
                    return layout
            except _Misfit as misfit:
                misfits.append(misfit)
        if misfits:
            raise InputError(str(max(misfits, key=lambda misfit: misfit.rows)))
    raise InputError("has no rows of numbers. Give x, the real part and optionally the imaginary part a line.")


def _layout_with(lines: list[_Line], separator: str, pattern: str, told: Sequence[str] | None) -> _Layout | None:
    for index, line in enumerate(lines):
        cells = _cells(line.text, separator)
        margin = next((i for i, cell in enumerate(cells) if cell), 0)
        kinds = "".join("w" if number(cell) is None else "n" for cell in cells[margin:])
        if re.match(pattern, kinds) and not _numbers_the_columns(cells, lines[index + 1 : index + 3], separator):
            break
    else:
        return None
    above, rows = lines[:index], [_cells(each.text, separator, margin) for each in lines[index:] if each.text]
    if separator == " " or pattern == "n$":  # a note may have any number of words
        kinds = re.sub(r"(?<=nn)w.*", "w", kinds)
    elif max(map(len, rows)) > len(kinds) and not kinds.endswith("w"):  # a note on some rows only
        kinds += "w"
    for last in [each for each in above if each.text][-1:]:
        cells = _cells(last.text, separator, margin)
        if _is_damaged_row(cells, kinds.count("n"), separator):
            raise _Misfit(len(rows) + 1, _not_a_number(last, next(cell for cell in cells if number(cell) is None)))
    layout = _Layout(separator, line, margin, None, [kind == "n" for kind in kinds])
    return _with_header(layout, [each.whole for each in above], rows, told)


def _is_numbering(cells: list[str]) -> bool:
    named = cells if cells[0] else cells[1:]
    return len(cells) > 1 and named == [str(count) for count in range(len(named))]


def _numbers_the_columns(cells: list[str], next_lines: list[_Line], separator: str) -> bool:
    """pandas heads nameless columns with 0, 1, 2."""
    if not _is_numbering(cells) or len(next_lines) < 2:
        return False
    first, second = (number([*_cells(line.text, separator), ""][0]) for line in next_lines)
    return first is not None and second is not None and (not cells[0] or first.real * (second - first).real < 0)


def _with_header(layout: _Layout, above: list[str], rows: list[list[str]], told: Sequence[str] | None) -> _Layout:
    """A last column of notes may lack a name, and one that has a name may be empty."""
    kinds = layout.is_numeric
    has_index = (
        kinds[0] and len(rows) > 1 and counts_rows(np.array([number("".join(row[:1])) for row in rows], complex))
    )
    if layout.separator == "," and not any("." in cell for row in rows for cell in row):
        has_index = False  # the extra column may come from decimal commas
    for shape in (kinds, kinds[:-1] if not kinds[-1] else [*kinds, False]):
        header = find_header(above, layout.separator, len(shape), layout.margin, has_index)
        if header and (len(shape) <= len(kinds) or name_of(header[-1]).role == "skip"):
            break
    else:
        if not told:
            refuse_a_misfit(above, layout.separator, len(kinds))
        header, shape = None, kinds[:-1] if told and not kinds[-1] and len(told) < len(kinds) else kinds
    names = told if told and len(told) == len(shape) else header or [""] * len(shape)
    skipped = [name == "skip" or name_of(name).role == "skip" for name in names]
    if has_index and above and above[-1].startswith(f"{layout.separator}0") and not (header or told):
        skipped[0] = True  # pandas numbered the rows, as it did the columns
    is_numeric = [kind and not skip for kind, skip in zip(shape, skipped, strict=True)]
    return layout._replace(header=header, is_numeric=is_numeric, skipped=skipped)


def _not_a_number(line: _Line, cell: str) -> str:
    return f"line {line.number}: {excerpt(cell)} is not a number. Mend it, or put # before the line."


def _is_damaged_row(cells: list[str], width: int, separator: str) -> bool:
    """A first row with a bad cell must not be skipped as a title, nor a title such as "Run 2" be refused."""
    figures = [cell for cell in cells if re.match(r"[-+(]*[.,]?\d[\d.,eEdDijm*+-]*\)?$", cell)]
    is_prose = separator == " " and all(figure.isdigit() for figure in figures)
    is_bad = any(number(cell) is None for cell in cells) and not _is_numbering(cells)
    return is_bad and len(cells) >= width > 1 and len(figures) >= max(width - 1, len(cells) / 2) and not is_prose


def _plain_numbers(text: str, layout: _Layout) -> Array | None:
    """By NumPy's own reader, which is twenty times as fast. None if the table needs more care."""
    body = text[layout.first.start :]
    if len(body) < 10**4:
        return None
    if any(mark in body for mark in "#%!"):
        body = re.sub(r"(?m)^[#%!] .*", "", body)
    is_complex = any(mark in body for mark in "ijI")
    for old, new in (
        ("im", "j"),
        ("*I", "j"),
        ("i", "j"),
        ("D", "e"),
        *([(",", ".")] * (layout.separator == ";" and "." not in body)),
    ):
        body = body.replace(old, new)
    delimiter = None if layout.separator == " " else layout.separator
    with suppress(ValueError), warnings.catch_warnings(action="ignore"):
        content = io.BytesIO(body.encode())
        del body
        table = np.loadtxt(content, complex if is_complex else float, None, delimiter, ndmin=2, quotechar='"')
        if table.shape[1] == len(layout.is_numeric) and np.isfinite(table).all():
            return table[:, layout.is_numeric]
    return None


def _numbers(lines: Iterator[_Line], layout: _Layout) -> Array:
    """Cell by cell, so that a fault is named with its line."""
    wanted = [index for index, is_numeric in enumerate(layout.is_numeric) if is_numeric]
    values: list[complex] = []
    marks: dict[str, int] = {}  # the first line with each decimal mark
    for line in lines:
        if line.number < layout.first.number or not (cells := _cells(line.text, layout.separator, layout.margin)):
            continue
        rows = len(values) // max(len(wanted), 1)
        _check_width(line, cells, layout, rows)
        for cell in (cells[index] for index in wanted):
            if (value := number(cell)) is None:
                raise _Misfit(rows, _not_a_number(line, cell))
            if value - value != 0:
                raise InputError(f"line {line.number} has a value that is not finite. Mend or remove it.")
            marks.setdefault("," if "," in cell else "." if "." in cell else "", line.number)
            values.append(value)
    if "," in marks and "." in marks:
        raise InputError(
            f"is ambiguous: line {marks[',']} has a comma in a number and line {marks['.']} a point, so one of them "
            "may group thousands. Use one decimal mark, and no grouping."
        )
    if not wanted:
        raise InputError(f"has no column that is known to hold ψ. {ASK}")
    return np.array(values).reshape(-1, len(wanted))


def _check_width(line: _Line, cells: list[str], layout: _Layout, rows: int) -> None:
    """After the numbers there may be a note, but not a number that would be dropped."""
    kinds = layout.is_numeric
    width = max((index + 1 for index, is_numeric in enumerate(kinds) if is_numeric), default=0)
    has_more = len(cells) > width and is_figure(cells[width]) and not any(layout.skipped[width : width + 1])
    if (has_more or len(cells) < width) and (bad := [cell for cell in cells[: width + 1] if number(cell) is None]):
        raise _Misfit(rows, _not_a_number(line, bad[0]))
    if has_more or len(cells) < width:
        raise _Misfit(
            rows,
            f"line {line.number} has {len(cells)} columns, but line {layout.first.number} has {width}. Give every "
            "row the same; if commas also mark decimals that is ambiguous, so separate columns with semicolons.",
        )
