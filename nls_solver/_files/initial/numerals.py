"""Numbers as NumPy, pandas, MATLAB, Octave, Julia, Mathematica and Fortran write them."""

import re

_DIGITS = r"(?:\d+(?:\.\d*)?|\.\d+)"
_UNSIGNED = rf"(?:{_DIGITS}(?:[edf][+-]?\d+|[+-]\d\d\d(?![\d.ij]))?|nan|inf(?:inity)?)"
_IMAGINARY_UNIT = r"(?:\*?im|\*?[ij])"

_REAL = re.compile(rf"[+-]?(?:{_UNSIGNED}|\d*,\d+(?:[ed][+-]?\d+)?|\d+/[1-9]\d*)", re.I | re.A)
_COMPLEX = re.compile(rf"(?:([+-]?{_UNSIGNED})(?=[+-]))?(?:\+(?=-))?([+-]?{_UNSIGNED}){_IMAGINARY_UNIT}", re.I | re.A)
_NUMBER_LIKE = re.compile(r"[-+(]*[.,]?\d.*|#.*|nan|inf|n/?a|null|missing", re.I)

# Notations that must be rewritten before a line is split into cells.
_PAIR = re.compile(rf"(?:\(|Complex\[) *([+-]?{_UNSIGNED}) *, *([+-]?{_UNSIGNED}) *[)\]]", re.I | re.A)
_SPACED = re.compile(rf"(?<=[\d.]) +([+-]) +(?={_UNSIGNED}{_IMAGINARY_UNIT}\b)", re.I | re.A)
_REPEATED = re.compile(rf"(?<= )([1-9])\*([+-]?{_UNSIGNED}|\([^()]*\))(?!\S)", re.I | re.A)  # Fortran's 2*0.0
_MATHEMATICA = [
    (re.compile(r"(?<=[\d.])`+[\d.]*"), ""),  # the precision
    (re.compile(r"\*\^"), "e"),
    (re.compile(r"(?<=[\d.]) I\b"), "*I"),
    (re.compile(r"(?m)(?<=[\d.] [+-] )I\b"), "1*I"),
]


def normalised(text: str) -> str:
    """Put each row of a Mathematica list on a line, and remove the spaces and commas within numbers."""
    bare = re.sub(r"(?s)\(\*.*?\*\)", "", text).strip() if "{" in text[:10_000] else ""
    if bare.startswith("{") and bare.endswith("}") and '":' not in bare:
        flat = " ".join(bare.replace("\\\n", "").split())
        text = re.sub(r"\} ?,? ?\{" if "{" in flat[1:] else ",", "\n", flat).strip("{} ")
    if "*^" in text or "`" in text or " I" in text:
        for pattern, replacement in _MATHEMATICA:
            text = pattern.sub(replacement, text)
    if "*" in text and re.search(r"\*[-+.(\d]", text):
        text = _REPEATED.sub(lambda repeat: " ".join([repeat[2]] * int(repeat[1])), text)
    # In a table with semicolons, (2,5) is a spreadsheet's −2.5.
    if "," in text and ";" not in text and ("Complex[" in text or re.search(r"\([^(),]*+,", text)):
        text = _PAIR.sub(lambda pair: f"{_real(pair[1])}{_real(pair[2]):+}j", text)
    return _SPACED.sub(r"\1", text) if " + " in text or " - " in text else text


def _real(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        top, _, bottom = text.lower().replace(",", ".").replace("d", "e").replace("f", "e").partition("/")
        # Fortran drops the letter of an exponent with three digits.
        return float(re.sub(r"(?<=[\d.])(?=[+-])", "e", top)) / float(bottom or 1)


def number(cell: str) -> complex | None:
    if _REAL.fullmatch(cell):
        return _real(cell)
    if cell.endswith("%") and _REAL.fullmatch(cell[:-1]):
        return _real(cell[:-1]) / 100
    if parts := _COMPLEX.fullmatch(cell[1:-1] if cell.startswith("(") and cell.endswith(")") else cell):
        return complex(_real(parts[1] or "0"), _real(parts[2]))
    return None


def looks_numeric(cell: str) -> bool:
    """Whether the cell was meant as a number, or marks a missing one."""
    return bool(_NUMBER_LIKE.fullmatch(cell))
