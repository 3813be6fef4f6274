"""Find the names of a table's columns among the titles and comments above it."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ..._common.errors import InputError, excerpt
from ..._config.column_names import are_placeholders, is_unit, name_of
from .columns import ADVICE

_POLAR = ("modulus", "rho", "phase")
_PREFIX = re.compile(r"(?i)^(?: *(?:[#%!]|//)+ *)?(?:(?:columns?|cols|fields|variables|format|units?) *[:=] *)?")
_NUMBERED = re.compile(
    r"""(?: \bcol(?:umn)?\ *\(?(\d+)\)?\ *[:=)-]? | (?<![\w.:])\(?(\d)[:)] )  # "column 2:", or "2:"
        \ *(.+?)[\ ,;]*
        (?= \bcol(?:umn)?\ *\d | \(?\b\d[:)] | $ )""",
    re.I | re.X,
)
_WORD = re.compile(r'"[^"]*"|\S*\|[^|]*\|\S*|(?:[^\s(\[]|[(\[][^)\]]*[)\]]+)+(?: +[(\[][^)\]]*[)\]]| +/ +\S+)*')
_TWO_WORDS = re.compile(r"(?i)\b(re|im|real|imag|imaginary|abs|arg) +(part|psi|ψ|u(?= +im|$)|value)\b")
_TITLE_WORD = re.compile(
    r"(?i)\b(a|an|at|by|for|from|in|my|of|the|with|beam|condition|data|example|export|file|gaussian|generated|initial"
    r"|input|measured|measurement|output|profile|pulse|result|run|sample|sech|soliton|state|table|test)s?\b"
)
_SETTING = re.compile(r"=|(?<![\w^*.])\d+(?![\w)\]])")
_BRACKETED = re.compile(r"[(\[].*[)\]]")
_BOUNDARY = re.compile(r"(?i)\W*(?:end[ _]of[ _]header|(?:begin|start)\b[\w ]*data|(?:trace )?data(?=[]:]))\W*")


class Header(NamedTuple):
    """The names of the columns with their units, and the lines above the table that gave neither."""

    names: list[str] | None
    remarks: list[str]
    score: int = 0


def _splits(text: str, separator: str) -> Iterator[list[str]]:
    for mark in dict.fromkeys([separator.strip(" ") or ";", ";", "\t", ","]):
        if mark in text:
            for line in (text.rstrip(f"{mark} "), text):  # the last column may have no unit
                yield re.split(rf"{mark}(?![^(\[]*[)\]])", line)
    yield re.split(r"\s\s+", text.strip())
    yield _WORD.findall(text)
    yield _WORD.findall(_TWO_WORDS.sub(r"\1_\2", text))


def _split_names(text: str, separator: str, width: int, margin: int, has_index: bool) -> list[str] | None:
    """Split the line into one name per column, or return None."""
    for count in (width, width - 1) if has_index else (width,):  # an index often has no name
        for names in _splits(text, separator):
            names = [name.strip().strip("\"'") for name in (names if any(names[:margin]) else names[margin:])]
            if len(names) == count and any(names):
                return [""] * (width - count) + names
    return None


def _numbered(lines: Sequence[str], width: int) -> list[str] | None:
    found = {int(first or second): name for line in lines for first, second, name in _NUMBERED.findall(line)}
    is_complete = width > 1 and sorted(found) in ([*range(width)], [*range(1, width + 1)])
    return [found[number] for number in sorted(found)] if is_complete else None


def _looks_like_names(names: list[str], line: str, separator: str) -> bool:
    """Distinguish a header from a title that happens to have as many words."""
    if are_placeholders(names):
        return False
    if any(_SETTING.search(name) for name in names) or all(re.fullmatch(r"[(\[].*[)\]]|[-=]*", name) for name in names):
        return False
    if separator != " " and separator in line:
        return all(len(name.split()) < 4 for name in names)
    return len(names) > 1 and not any(_TITLE_WORD.search(name) for name in names)


def _candidates(lines: Sequence[str]) -> list[str]:
    """The lines without their comment marks, starting with the one nearest to the data."""
    unboxed = [line.rstrip("% ") if line.lstrip().startswith("%") else line for line in lines]
    return [_PREFIX.sub("", line, count=1) for line in unboxed[::-1] if len(line) < 2000]


def ends_preamble(line: str) -> bool:
    """Whether the line announces the table, with a marker or by naming x and another column."""
    names = re.split(r"[,;\t]", line) if re.search(r"[,;\t]", line) else _WORD.findall(line)
    return bool(_BOUNDARY.fullmatch(line)) or _score(names) > 1


def find_header(lines: Sequence[str], separator: str, width: int, margin: int, has_index: bool) -> Header:
    texts = _candidates(lines)
    if numbered := _numbered(lines, width):
        return Header(numbered, [text for text in texts if not _NUMBERED.search(text)], width)
    rows = {
        distance: names
        for distance, text in enumerate(texts)
        if (names := _split_names(text, separator, width, margin, has_index))
    }
    # Above a marker are an instrument's settings, so one known word there does not make a header.
    marker = next((distance for distance, text in enumerate(texts) if _BOUNDARY.fullmatch(text)), len(texts))
    scores = {
        distance: score
        for distance, names in rows.items()
        if (score := _score(names)) > (distance > marker)
        or (distance < min(marker, 2) and _looks_like_names(names, texts[distance], separator))
    }
    if not scores:
        return Header(None, texts)
    best = max(scores, key=lambda each: (_share_of_units(rows[each]) < 1, each < marker, scores[each]))
    below = [distance for distance in rows if distance < best and _share_of_units(rows[distance]) >= 0.5]
    names = rows[best]
    for distance in below:
        names = [_with_unit(name, unit) for name, unit in zip(names, rows[distance], strict=True)]
    return Header(names, [text for each, text in enumerate(texts) if each not in (best, *below)], scores[best])


def _share_of_units(cells: list[str]) -> float:
    """The fraction of the filled cells that hold a unit alone. In such a row, s and A do not name x and ψ."""
    filled = [cell for cell in cells if cell.strip("-")]
    return sum(map(_is_unit, filled)) / max(len(filled), 1)


def _is_unit(cell: str) -> bool:
    if _BRACKETED.fullmatch(cell) or cell in ("A", "a.u."):
        return True
    is_setting = re.search(r"[=:]|(?:^| )[.\d]+ ?(?!pi|π)(?:[^\W\d]|%)", cell)
    is_name = name_of(cell).role and name_of(cell).units
    return any(map(is_unit, name_of(f"_ ({cell})").units)) and not (is_setting or is_name)


def _with_unit(name: str, unit: str) -> str:
    if name_of(unit).role in ("x", "psi") and not name_of(unit).units:  # such as A, which would be taken for a name
        return name
    return f"{name} {unit}" if _BRACKETED.fullmatch(unit) else f"{name} ({unit})" if unit else name


def _score(names: list[str]) -> int:
    """The number of recognised roles. It is 0 unless one of them is unlikely to occur in a title."""
    bare = [re.sub(r"(?<=.)[(\[/].*", "", name) for name in names]  # a unit may have a number
    roles = [
        name_of(name).role if name and not _SETTING.search(stem) else "" for name, stem in zip(names, bare, strict=True)
    ]
    is_specific = any(role in ("x", "real", "imag", *_POLAR) for role in roles) or roles == ["psi"]
    is_title = any(re.search(r"=|^[-+]?\d[\d.,:/eE+-]*$|:$", name) for name in names if not name.startswith("Unnamed"))
    return len(set(roles) - {""}) if is_specific and not is_title and not are_placeholders(names) else 0


def refuse_mismatched_header(lines: Sequence[str], separator: str, width: int) -> None:
    """A line that names columns, but not the right number of them, must not be ignored as a title."""
    for text in _candidates(lines):
        words = re.findall(r"[^\s,;]+", text)
        roles = [name_of(word).role for word in words]
        names_both = "phase" in roles and {"modulus", "rho"} & set(roles) and not re.search("[=:]", text)
        if _SETTING.search(re.sub(r"\b[tz] *= *\S+", "", text)) and not names_both:
            continue
        if separator == "," and "x" in roles and 1 < len(text.split(",")) < width:
            raise InputError(
                f"is ambiguous: its commas make {width} columns, more than its header names, so some may be decimal "
                "commas. Separate the columns with semicolons."
            )
        if roles == ["x", "psi"] and width == 3:  # ψ in its two parts
            continue
        is_polar = any(role in _POLAR and len(word) > 1 for role, word in zip(roles, words, strict=True))
        if is_polar or (all(roles) and "x" in roles and len(roles) > 1):
            raise InputError(f"has a heading {excerpt(text)} that does not fit its {width} columns. {ADVICE}")
