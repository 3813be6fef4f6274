"""Read a text table: find its separator, its first row and its header."""

import re
from collections.abc import Sequence
from itertools import islice

import numpy as np

from ..._common.errors import InputError
from ..._common.types import Note, ignore
from ..._config.column_names import name_of
from .cells import Layout, LayoutMismatch, Line, cells_of, lines_of, not_a_number, parse_by_cell, parse_fast
from .columns import Samples, assemble, is_row_index
from .header import ends_preamble, find_header, refuse_mismatched_header
from .numerals import looks_numeric, normalised, number

_SEPARATORS = (";", "\t", ",", " ")
_FIRST_LINES = 1000  # enough to detect the layout
_MAX_TRANSPOSED_ROWS = 4  # of a table that has a row for x, not a column
_MIN_ROWS = 4  # fewer rows in succession are not a table
_TAIL = 2000  # characters at the end, in which to look for remarks
_END_MARK = re.compile(r"(?i)\n\W*(?:end|eof)[^\d\n]*\s*\Z")
_COMMON_FACTOR = re.compile(r"\s*1\.0+e[+-]0?\d\d +\*")  # MATLAB and Octave display a matrix under "1.0e+03 *"


def parse_table(text: str, declared: Sequence[str] | None = None, note: Note = ignore) -> Samples:
    """`declared` is initial.columns."""
    text = normalised(text.replace("−", "-"))
    if end := _END_MARK.search(text, max(len(text) - 200, 0)):
        text = f"{text[: end.start()]}\n# {end[0].strip()}"
    lines = list(islice(lines_of(text), _FIRST_LINES))
    factors = [line for line in lines if _COMMON_FACTOR.fullmatch(line.text)]
    layout = _layout([line for line in lines if line not in factors], declared)
    factor = _common_factor(factors, layout, note)
    last_lines = list(lines_of(text[-_TAIL:]))[1:] if len(lines) == _FIRST_LINES else []
    remarks = [*layout.remarks, *(line.comment for line in last_lines)]
    table = parse_fast(text, layout)
    if table is None:
        table = parse_by_cell(lines_of(text), layout)
    if factor != 1:
        table *= factor
    if len(table) <= _MAX_TRANSPOSED_ROWS < table.shape[1] - 2 and not layout.header:
        return assemble(list(table), None, remarks, declared, note)
    numeric = iter(table.T)
    columns = [next(numeric) if is_numeric else None for is_numeric in layout.is_numeric]
    if layout.separator == "," and table.shape[1] > 3 and not (layout.header or declared or np.any(table.real % 1)):
        raise InputError(
            f"is ambiguous: its commas make {table.shape[1]} columns, so some may be decimal commas. Separate the "
            "columns with semicolons."
        )
    return assemble(columns, layout.header, remarks, declared, note)


def _common_factor(factors: list[Line], layout: Layout, note: Note) -> float:
    if not factors:
        return 1
    line = factors[-1]
    if len(factors) > 1 or line.number > layout.first.number:
        raise InputError(f"line {line.number} has a common factor for part of the table. Save it with save -ascii.")
    factor = float(line.text.rstrip("*"))
    note(f"multiplied the numbers of the initial file by {factor:g}, as its line {line.number} says")
    return factor


def _layout(lines: list[Line], declared: Sequence[str] | None) -> Layout:
    """Try each separator with each pattern for the start of a row, in which n is a number and w a word."""
    start = _preamble_length(lines)
    for pattern in ("nn", "wnn", "nwn", "n$"):
        errors = []
        for separator in _SEPARATORS:
            try:
                if layout := _layout_with(lines, start, separator, pattern, declared):
                    parse_by_cell(iter(lines), layout)
                    return layout
            except LayoutMismatch as mismatch:
                errors.append(mismatch)
        if errors:
            raise InputError(str(max(errors, key=lambda error: error.rows)))
    raise InputError("has no rows of numbers. Give x, the real part and optionally the imaginary part on each line.")


def _preamble_length(lines: list[Line]) -> int:
    """Numbers above a line that announces the table are settings, unless they are enough for a table of their own."""
    length = rows = 0
    for index, line in enumerate(lines[:-1]):
        if re.match(r'[\s,;"(]*[-+]?[.,]?\d', line.text):
            rows += 1
            if rows == _MIN_ROWS:
                return length
        elif rows and line.text and ends_preamble(line.text[:2000]):
            length, rows = index, 0
    return length


def _layout_with(
    lines: list[Line], start: int, separator: str, pattern: str, declared: Sequence[str] | None
) -> Layout | None:
    for index, line in enumerate(lines[start:], start):
        cells = cells_of(line.text, separator)
        margin = next((i for i, cell in enumerate(cells) if cell), 0)
        kinds = "".join("w" if number(cell) is None else "n" for cell in cells[margin:])
        if re.match(pattern, kinds) and not _numbers_the_columns(cells, lines[index + 1 : index + 3], separator):
            break
    else:
        return None
    above, rows = lines[:index], [cells_of(each.text, separator, margin) for each in lines[index:] if each.text]
    if separator == " " or pattern == "n$":  # a note may have any number of words
        kinds = re.sub(r"(?<=nn)w.*", "w", kinds)
    elif max(map(len, rows)) > len(kinds) and not kinds.endswith("w"):  # a note on some rows only
        kinds += "w"
    for last in [each for each in above if each.text][-1:]:
        has_tabs = separator == " " and "\t" in last.text and "\t" in line.text  # spaces would hide an empty cell
        cells = cells_of(last.text, "\t" if has_tabs else separator, margin)
        if _is_damaged_row(cells, kinds.count("n"), separator):
            raise LayoutMismatch(
                len(rows) + 1, not_a_number(last, next(cell for cell in cells if number(cell) is None))
            )
    notes = [cell for row in rows for cell in row if cell and not looks_numeric(cell)]
    remarks = [*notes, *(each.comment for each in lines[index:])]
    layout = Layout(separator, line, margin, None, [kind == "n" for kind in kinds], remarks=remarks)
    return _with_header(layout, [each.whole for each in above], rows, declared)


def _is_numbering(cells: list[str]) -> bool:
    named = cells if cells[0] else cells[1:]
    return len(cells) > 1 and named == [str(count) for count in range(len(named))]


def _numbers_the_columns(cells: list[str], next_lines: list[Line], separator: str) -> bool:
    """Whether this is the header 0, 1, 2 that pandas gives to unnamed columns."""
    if not _is_numbering(cells) or len(next_lines) < 2:
        return False
    first, second = (number([*cells_of(line.text, separator), ""][0]) for line in next_lines)
    return first is not None and second is not None and (not cells[0] or first.real * (second - first).real < 0)


def _with_header(layout: Layout, above: list[str], rows: list[list[str]], declared: Sequence[str] | None) -> Layout:
    """A last column of notes may lack a name, and one that has a name may be empty."""
    kinds = layout.is_numeric
    first_column = np.array([number(row[0]) if row else None for row in rows], complex)
    has_index = kinds[0] and len(rows) > 1 and is_row_index(first_column)
    if layout.separator == "," and not any("." in cell for row in rows for cell in row):
        has_index = False  # the extra column may come from decimal commas
    shapes = [kinds, kinds[:-1] if not kinds[-1] else [*kinds, False]]
    found = [find_header(above, layout.separator, len(shape), layout.margin, has_index) for shape in shapes]
    fitting = [
        (each, shape)
        for each, shape in zip(found, shapes, strict=True)
        if each.names and (len(shape) <= len(kinds) or name_of(each.names[-1]).role == "skip")
    ]
    (header, remarks, _), shape = max(fitting, key=lambda each: each[0].score, default=(found[0], kinds))
    if not header:
        if not declared:
            refuse_mismatched_header(above, layout.separator, len(kinds))
        shape = kinds[:-1] if declared and not kinds[-1] and len(declared) < len(kinds) else kinds
    names = declared if declared and len(declared) == len(shape) else header or [""] * len(shape)
    skipped = [name == "skip" or name_of(name).role == "skip" for name in names]
    if has_index and above and above[-1].startswith(f"{layout.separator}0") and not (header or declared):
        skipped[0] = True  # pandas numbered the rows, as it did the columns
    is_numeric = [kind and not skip for kind, skip in zip(shape, skipped, strict=True)]
    return layout._replace(header=header, is_numeric=is_numeric, skipped=skipped, remarks=[*remarks, *layout.remarks])


def _is_damaged_row(cells: list[str], width: int, separator: str) -> bool:
    """A first row with a bad cell must not be skipped as a title, nor a title such as "Run 2" be refused."""
    numeric = [cell for cell in cells if re.match(r"[-+(]*[.,]?\d[\d.,eEdDijm*%+-]*\)?$", cell)]
    is_prose = separator == " " and all(figure.isdigit() for figure in numeric)
    is_bad = any(number(cell) is None for cell in cells) and not _is_numbering(cells)
    return is_bad and len(cells) >= width > 1 and len(numeric) >= max(width - 1, len(cells) / 2) and not is_prose
