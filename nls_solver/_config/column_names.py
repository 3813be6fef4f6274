"""Infer the role of a column or an array, such as x or the phase, from its name."""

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
_UNITS = "m cm mm um µm μm nm fm s ms ns ps fs w kw mw au arb units rad radian radians"
_DEGREES = {"deg", "degree", "degrees"}
_OTHER_SCALES = {"db", "dbm", "log", "ln", "pi", "π", "cycles", "turns", "waves"}
_SQUARED = re.compile(r"(?:\^|\*\*) *\{?2|²|(?<=abs)2|(?<=psi)_?2$|(?<=mod)2|\bsqr?(?:uared?)?\b|(?<=psi)sq|(?<=abs)sq")
_COMPOUND = re.compile(r"\b(?:(re|real|im|imag|abs|arg)(psi|u|part)|(psi|u)(re|real|im|imag|abs|arg))\b")
_PART_SUFFIX = re.compile(r"(?:psi|ψ|u|e|a|q)0?[ _]?([ri])")
_PLACEHOLDER = re.compile(r"(?:col(?:umn)?|var|v|c|x|field|data)[ _]?\d+|\d+")


class Name(NamedTuple):
    """`role` is one of `ROLES`, or empty if unknown. "index" and "phi" are resolved later, from the other columns."""

    text: str
    role: str
    in_degrees: bool = False


def are_placeholders(texts: list[str]) -> bool:
    """Whether the names are generated ones, such as Column1, Column2."""
    named = [text.lower() for text in texts if text]
    return len(named) > 1 and all(map(_PLACEHOLDER.fullmatch, named))


def _split_units(text: str) -> tuple[str, list[str]]:
    """The name without its arguments and units, and the words of the units."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", text).lower()
    text = re.sub(r"[$\\{}]|mathrm|(?<=[^\W\d_])[(\[][xtz](?:, ?[^()\[\]]*)?[)\]]", "", text)
    units: list[str] = []

    def unwrap(group: re.Match[str]) -> str:
        words = re.findall(r"[^\W\d_]+", group[1])
        is_unit = not words or not all(word in _ROLE_OF for word in words) or group[1].strip() in ("s", "a.u.", "a.u")
        units.extend(words if is_unit else [])
        return " " if is_unit else f" {group[1]} "

    for _ in range(3):
        text = re.sub(r"[(\[]([^()\[\]]*)[)\]]", unwrap, text)
    text, *rest = re.split(r"/| in ", text, maxsplit=1)
    return text.strip(), units + re.findall(r"[^\W\d_]+", "".join(rest))


def name_of(text: str) -> Name:
    name, units = _split_units(text)
    if suffixed := _PART_SUFFIX.fullmatch(name):
        return Name(text, "real" if suffixed[1] == "r" else "imag")
    name, squares = _SQUARED.subn(" ", re.sub(r"(?<!psi)_(?!2)|(?<=psi)_(?!2)", " ", name))
    words = re.findall(r"[^\W\d_]+", _COMPOUND.sub(lambda parts: " ".join(filter(None, parts.groups())), name))
    units += [word for word in words[1:] if word in _UNITS.split() or word in _DEGREES]
    words[1:] = [word for word in words[1:] if word not in units]
    words = [word for word in words if word not in _FILLERS.split()]
    role = _role(words, text, has_bars="|" in name)
    if squares:
        role = "rho" if role in ("psi", "phi", "modulus") else ""
    if role != "x" and _OTHER_SCALES.intersection(units):
        role = ""
    return Name(text, role, bool(_DEGREES.intersection(units)) or "°" in text)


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
