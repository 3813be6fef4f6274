"""Find the names of a table's columns among the titles and comments above it."""

import re
from collections.abc import Iterator, Sequence

from ..._common.errors import InputError, excerpt
from ..._config.column_names import are_placeholders, name_of
from .columns import ADVICE

_POLAR = ("modulus", "rho", "phase")
_PREFIX = re.compile(r"(?i)^(?: *(?:[#%!]|//)+ *)?(?:(?:columns?|cols|fields|variables|format) *[:=] *)?")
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


def _splits(text: str, separator: str) -> Iterator[list[str]]:
    for mark in dict.fromkeys([separator.strip(" ") or ";", ";", "\t", ","]):
        if mark in text:
            yield re.split(rf"{mark}(?![^(\[]*[)\]])", text.rstrip(f"{mark} "))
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
    if any(_SETTING.search(name) for name in names) or all(re.fullmatch(r"[(\[].*[)\]]|[-=]*", name) for name in names):
        return False
    if separator != " " and separator in line:
        return all(len(name.split()) < 4 for name in names)
    return len(names) > 1 and not any(_TITLE_WORD.search(name) for name in names)


def _candidates(lines: Sequence[str]) -> list[str]:
    """The lines without their comment marks, starting with the one nearest to the data."""
    return [_PREFIX.sub("", line, count=1) for line in lines[::-1] if len(line) < 2000]


def find_header(lines: Sequence[str], separator: str, width: int, margin: int, has_index: bool) -> list[str] | None:
    """The names of the columns, or None if no line has one for each."""
    if names := _numbered(lines, width):
        return names
    texts = _candidates(lines)
    fitting = [(text, names) for text in texts if (names := _split_names(text, separator, width, margin, has_index))]
    if not fitting:
        return None
    text, names = max(fitting, key=lambda each: _score(each[1]))
    is_unknown = text in texts[:2] and not are_placeholders(names) and _looks_like_names(names, text, separator)
    return names if _score(names) or is_unknown else None


def _score(names: list[str]) -> int:
    """The number of recognised names. It is 0 unless one of them is unlikely to occur in a title."""
    roles = [name_of(name).role if name and not _SETTING.search(name) else "" for name in names]
    is_specific = any(role in ("x", "real", "imag", *_POLAR) for role in roles) or roles == ["psi"]
    is_title = any(re.search(r"=|^\d+$|:$", name) for name in names if not name.startswith("Unnamed"))
    return sum(map(bool, roles)) if is_specific and not is_title and not are_placeholders(names) else 0


def refuse_mismatched_header(lines: Sequence[str], separator: str, width: int) -> None:
    """A line that names columns, but not the right number of them, must not be ignored as a title."""
    for text in _candidates(lines):
        if _SETTING.search(re.sub(r"\b[tz] *= *\S+", "", text)):
            continue
        words = re.findall(r"[^\s,;]+", text)
        roles = [name_of(word).role for word in words]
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
