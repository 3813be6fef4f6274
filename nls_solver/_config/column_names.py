"""Infer the role of a column or an array, such as x or the phase, from its name."""

import math
import re
from typing import NamedTuple

# Each role, and its description in messages.
ROLES = {
    "x": "x",
    "psi": "ψ",
    "real": "Re ψ",
    "imag": "Im ψ",
    "modulus": "|ψ|",
    "rho": "|ψ|²",
    "phase": "the phase",
    "skip": "skipped",
}
PARTS = ("real", "imag", "modulus", "rho", "phase")

_WORDS = {
    "real": "re real ℜ",
    "imag": "im imag imaginary ℑ",
    "phase": "phase phases arg argument angle theta θ varphi",
    "rho": "rho ρ density dens intensity power irradiance probability prob",
    "modulus": "abs mod modulus magnitude mag absolute norm",
    "psi": "psi ψ u q y f e a field wave wavefunction function envelope signal state solution "
    "amplitude amp ampl complex",
    "x": "x xs position positions pos coordinate coord grid t time tau τ xi ξ z s distance delay "
    "location space node nodes",
    "skip": "note notes comment comments remark remarks label labels name tag flag date description weight weights",
    "index": "index idx ind row id no nr number unnamed",
    "phi": "phi φ ϕ",  # a phase if there is a modulus, otherwise the wave function
}
_ROLE_OF = {word: role for role, words in _WORDS.items() for word in words.split()}
_FILLERS = "part of the value values val vals data initial init normalised normalized optical pulse out np"
_LINEAR = (
    "m cm mm um µm μm nm fm s sec second seconds ms us µs μs ns ps fs w kw mw uw µw μw nw v mv uv µv μv volt volts "
    "watt watts counts au arb units linear"
)
_LOGARITHMIC = re.compile(r"db.{0,2}|decibels?|log|ln|lg|logarithmic")
_RADIANS_PER: dict[str, float | None] = {
    word: factor
    for words, factor in {
        "rad rads radian radians": 1.0,
        "mrad milliradians": 1e-3,
        "urad µrad μrad": 1e-6,
        "deg degs degree degrees": math.pi / 180,
        "pi π": math.pi,
        "2pi cycles turns waves": 2 * math.pi,
        "grad gon \ufffd": None,  # Grad may be degrees or gradians, and the last a degree sign in a legacy code page
    }.items()
    for word in words.split()
}
# Words beside a phase that leave its unit as it is.
_NEUTRAL = (
    f"{_FILLERS} {_WORDS['psi']} x 1 in unit units arb au multiples unwrapped wrapped temporal measured retrieved"
)
_UNIT_WORD = re.compile(r"2pi|[^\W\d_]+|\d+|\ufffd")
_SPELLINGS = [
    (r"%", " percent "),
    (r"°|º|\\circ", " deg "),
    (r"2[ *·\\]*(?:pi|π)", "2pi"),
    (r"[(\[] *(?:0|-\\?(?:pi|π))(?:\W|to)+(?:2?pi|π) *[)\]]|\(?mod(?:ulo)? 2pi\)?", ""),  # a range is not a unit
    (r"(?:\b1 ?/|(?<=\w) ?\*) ?(2?pi|π)", r"(times or over \1)"),  # which is meant cannot be told
]
_SQUARED = re.compile(r"(?:\^|\*\*) *\{?2|²|(?<=abs)2|(?<=psi)_?2$|(?<=mod)2|\bsqr?(?:uared?)?\b|(?<=psi)sq|(?<=abs)sq")
_COMPOUND = re.compile(r"\b(?:(re|real|im|imag|abs|arg)(psi|u|part)|(psi|u)(re|real|im|imag|abs|arg))\b")
_PART_SUFFIX = re.compile(r"(?:psi|ψ|u|e|a|q)0?[ _]?([ri])")
_PLACEHOLDER = re.compile(r"(?:col(?:umn)?|var|v|c|x|field|data)[ _]?\d+|\d+")


class Name(NamedTuple):
    """`role` is one of `ROLES`, or empty if unknown. "index" and "phi" are resolved later, from the other columns."""

    text: str
    role: str
    units: tuple[str, ...] = ()

    @property
    def scale(self) -> float | None:
        """The factor that turns the numbers into the quantity, or None if the unit cannot be obeyed."""
        words = [word for word in self.units if word not in _NEUTRAL.split()]
        if self.role == "x":
            return _RADIANS_PER[words[0]] if words in (["pi"], ["π"], ["2pi"]) else 1
        if self.role != "phase":
            return None if any(map(_LOGARITHMIC.fullmatch, words)) else 0.01 if "percent" in words else 1
        factors = {_RADIANS_PER.get(word) for word in words} or {1.0}
        if factors & {math.pi, 2 * math.pi}:  # "π rad" is one unit
            factors.discard(1.0)
        return factors.pop() if len(factors) == 1 else None


def is_scale(word: str) -> bool:
    """Whether the word is a unit with a definite effect on the numbers."""
    return bool(_RADIANS_PER.get(word) or word == "percent" or _LOGARITHMIC.fullmatch(word))


def is_unit(word: str) -> bool:
    return word in _LINEAR.split() or word in _RADIANS_PER or is_scale(word)


def are_placeholders(texts: list[str]) -> bool:
    """Whether the names are generated ones, such as Column1, Column2."""
    named = [text.lower() for text in texts if text]
    return len(named) > 1 and all(map(_PLACEHOLDER.fullmatch, named))


def _split_units(text: str) -> tuple[str, list[str]]:
    """The name without its arguments and units, and the words of the units."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])(?!(?<=\bm)Rad)", " ", text.replace("dB", " db")).lower()
    for pattern, replacement in _SPELLINGS:
        text = re.sub(pattern, replacement, text)
    text = re.sub(r"[$\\{}]|mathrm|(?<=[^\W\d_])[(\[][xtz](?:, ?[^()\[\]]*)?[)\]]", "", text)
    units: list[str] = []

    def unwrap(group: re.Match[str]) -> str:
        words = re.findall(r"[^\W\d_]+", group[1])
        if words and all(word in _ROLE_OF for word in words) and group[1].strip() not in ("s", "a.u.", "a.u"):
            return f" {group[1]} "
        found = _UNIT_WORD.findall(group[1])
        is_argument = group.string[: group.start()].endswith(("arg", "angle")) and not any(map(is_unit, found))
        units.extend([] if is_argument else found)
        return " "

    for _ in range(3):
        text = re.sub(r"[(\[]([^()\[\]]*)[)\]]", unwrap, text)
    text, *rest = re.split(r"/| in ", text, maxsplit=1)
    return text.strip(), units + _UNIT_WORD.findall("".join(rest))


def name_of(text: str) -> Name:
    name, units = _split_units(text)
    if suffixed := _PART_SUFFIX.fullmatch(name):
        return Name(text, "real" if suffixed[1] == "r" else "imag", tuple(units))
    name, squares = _SQUARED.subn(" ", re.sub(r"(?<!psi)_(?!2)|(?<=psi)_(?!2)", " ", name))
    words = re.findall(r"[^\W\d_]+", _COMPOUND.sub(lambda parts: " ".join(filter(None, parts.groups())), name))
    units += [word for word in words[1:] if is_unit(word) and word != "v"]
    words[1:] = [word for word in words[1:] if word not in units]
    words = [word for word in words if word not in _FILLERS.split()]
    role = _role(words, text, has_bars="|" in name)
    if squares:
        role = "rho" if role in ("psi", "phi", "modulus") else ""
    return Name(text, role, tuple(units))


def _role(words: list[str], text: str, has_bars: bool) -> str:
    if not words:
        if re.search(r"(?i)val|data|init|pulse", text):
            return "psi"
        return "index" if text.strip() in ("", "#") else ""
    if len(words) == 1 and words[0] in ("i", "p", "n", "j", "k"):
        return "rho" if re.match(r"[IP]", text.strip("$ ")) else "index"  # capitals mean intensity and power
    if words[0] in ("x", "position") and not has_bars:
        return "x"
    roles = {_ROLE_OF.get(word, "") for word in words}
    if roles == {"phi"} and not has_bars:
        return "phi"
    qualifiers = roles - {"psi", "phi"}  # such as "real" in "real psi"
    if not qualifiers:
        return "modulus" if has_bars else "psi"
    if qualifiers == {"index", "x"}:
        return "index"
    return qualifiers.pop() if len(qualifiers) == 1 else ""
