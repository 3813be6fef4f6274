"""Units that change what a column's numbers mean. Each is obeyed, or is the cause of a refusal."""

import re
from collections.abc import Iterable, Sequence

from ..._common.errors import InputError, excerpt
from ..._config.column_names import Name, is_unit

_MEASURED = ("psi", "real", "imag", "modulus", "rho")

# What a remark may say of the columns, and the roles of those that it may concern.
_STATEMENTS = [
    (r"(?<![.\w])db[a-zµ]{0,2}\b|\bdecibels?\b|\blog(?:arithmic|10|\W+scale)|(?:scale\W+|[(\[])log\b", _MEASURED),
    (r"\bper ?cent\b|(?<![^\s(\[:=,;])%(?![\w.%])", _MEASURED),
    (r"(?:\b(?:deg|degrees?|grad)\b|°)(?! ?[CFK]\b)|\b(?:m|µ|u|milli)rad(?:ians?)?\b|\b(?:cycles|turns)\b", ("phase",)),
    (r"(?:\bunits?\W+(?:of )?|\bin |\bmultiples of |[(\[/])\W*2? ?\*?(?:pi|π)\b(?! ?[*/,])", ("phase",)),
]
_ANGLE = re.compile(r"(?i)\b(?:m?rad|radians?|deg|degrees)\b(?!/| ?[CFK]\b)")
_SPACING = re.compile(r"(?i)\bdelta_x\b|\bx?_?increment\b|\bsampl(?:e|ing) (?:interval|rate)\b")


def _states(pattern: str | re.Pattern[str], remark: str) -> bool:
    """A unit beside a number, as in "attenuation 10 dB" or "gain (dB): 3", belongs to that number."""
    return any(
        not re.search(r"\d[\W_]*$", remark[: found.start()])
        and not re.match(r"\W*\d[\d.,eE+-]*\W*$", remark[found.end() :])
        for found in re.finditer(pattern, remark, re.I if isinstance(pattern, str) else 0)
    )


def check_remarks(remarks: Iterable[str], names: Sequence[Name]) -> None:
    """Text outside the header is skipped only if it gives no unit that a column without its own may have."""
    without_unit = {name.role for name in names if not name.units}
    has_guessed_parts = Name("", "imag") in names
    for remark in dict.fromkeys(each[:2000] for each in remarks):
        text = remark.replace("_", " ")
        if any(without_unit.intersection(roles) and _states(pattern, text) for pattern, roles in _STATEMENTS) or (
            has_guessed_parts and _states(_ANGLE, text)
        ):
            raise InputError(
                f"says {excerpt(remark.strip())}, but not which column has that unit. Give the units in the header "
                'or in initial.columns, as in ["x", "rho (linear)", "phase (deg)"]. Convert a logarithmic scale first.'
            )
        if _SPACING.search(remark) and not any(name.role == "x" for name in names):
            raise InputError(f"says {excerpt(remark.strip())}, but has no column for x. Save x as a column.")


def check_same_unit(names: Sequence[Name]) -> None:
    parts = [name for name in names if name.role in ("real", "imag")]
    stated = {name.units for name in parts if name.units and all(map(is_unit, name.units))}
    if len(stated) > 1 or len({name.scale for name in parts}) > 1:
        raise InputError(f"has {' and '.join(excerpt(name.text) for name in parts)}. Give both in the same unit.")
