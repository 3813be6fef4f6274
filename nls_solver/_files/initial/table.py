"""Read a text table: find its separator, its first row and its header."""

import re
from collections.abc import Sequence
from itertools import islice

import numpy as np

from ..._common.errors import InputError
from ..._common.types import Note, ignore
from ..._config.column_names import name_of
from .cells import Layout, Line, Misfit, careful_numbers, cells_of, lines_of, not_a_number, plain_numbers
from .columns import Samples, assemble, counts_rows
from .header import find_header, refuse_a_misfit
from .numerals import joined, number

_SEPARATORS = (";", "\t", ",", " ")
_FIRST_LINES = 1000  # they show the layout
_LONGEST_COLUMN = 4  # of a table that lies on its side, with a row for x
_COMMON_FACTOR = re.compile(r"\s*1\.0+e[+-]0?\d\d +\*")  # MATLAB and Octave display a matrix under "1.0e+03 *"


def parse_table(text: str, told: Sequence[str] | None = None, note: Note = ignore) -> Samples:
    """`told` is initial.columns."""
    text = joined(text.replace("−", "-"))
    lines = list(islice(lines_of(text), _FIRST_LINES))
    factors = [line for line in lines if _COMMON_FACTOR.fullmatch(line.text)]
    layout = _layout([line for line in lines if line not in factors], told)
    factor = _common_factor(factors, layout, note)
    table = plain_numbers(text, layout)
    if table is None:
        table = careful_numbers(lines_of(text), layout)
    if factor != 1:
        table *= factor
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


def _common_factor(factors: list[Line], layout: Layout, note: Note) -> float:
    if not factors:
        return 1
    line = factors[-1]
    if len(factors) > 1 or line.number > layout.first.number:
        raise InputError(f"line {line.number} has a common factor for part of the table. Save it with save -ascii.")
    factor = float(line.text.rstrip("*"))
    note(f"multiplied the numbers of the initial file by {factor:g}, as its line {line.number} says")
    return factor


def _layout(lines: list[Line], told: Sequence[str] | None) -> Layout:
    """Rows begin with two numbers; failing that with a label and two numbers, or they are single numbers."""
    for pattern in ("nn", "wnn", "nwn", "n$"):
        misfits = []
        for separator in _SEPARATORS:
            try:
                if layout := _layout_with(lines, separator, pattern, told):
                    careful_numbers(iter(lines), layout)
                    return layout
            except Misfit as misfit:
                misfits.append(misfit)
        if misfits:
            raise InputError(str(max(misfits, key=lambda misfit: misfit.rows)))
    raise InputError("has no rows of numbers. Give x, the real part and optionally the imaginary part a line.")


def _layout_with(lines: list[Line], separator: str, pattern: str, told: Sequence[str] | None) -> Layout | None:
    for index, line in enumerate(lines):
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
        cells = cells_of(last.text, separator, margin)
        if _is_damaged_row(cells, kinds.count("n"), separator):
            raise Misfit(len(rows) + 1, not_a_number(last, next(cell for cell in cells if number(cell) is None)))
    layout = Layout(separator, line, margin, None, [kind == "n" for kind in kinds])
    return _with_header(layout, [each.whole for each in above], rows, told)


def _is_numbering(cells: list[str]) -> bool:
    named = cells if cells[0] else cells[1:]
    return len(cells) > 1 and named == [str(count) for count in range(len(named))]


def _numbers_the_columns(cells: list[str], next_lines: list[Line], separator: str) -> bool:
    """pandas heads nameless columns with 0, 1, 2."""
    if not _is_numbering(cells) or len(next_lines) < 2:
        return False
    first, second = (number([*cells_of(line.text, separator), ""][0]) for line in next_lines)
    return first is not None and second is not None and (not cells[0] or first.real * (second - first).real < 0)


def _with_header(layout: Layout, above: list[str], rows: list[list[str]], told: Sequence[str] | None) -> Layout:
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


def _is_damaged_row(cells: list[str], width: int, separator: str) -> bool:
    """A first row with a bad cell must not be skipped as a title, nor a title such as "Run 2" be refused."""
    figures = [cell for cell in cells if re.match(r"[-+(]*[.,]?\d[\d.,eEdDijm*+-]*\)?$", cell)]
    is_prose = separator == " " and all(figure.isdigit() for figure in figures)
    is_bad = any(number(cell) is None for cell in cells) and not _is_numbering(cells)
    return is_bad and len(cells) >= width > 1 and len(figures) >= max(width - 1, len(cells) / 2) and not is_prose
