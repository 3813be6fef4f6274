"""What the name of a column or an array says that it holds."""

import re
from typing import NamedTuple

ROLES = ("x", "psi", "real", "imag", "modulus", "rho", "phase", "skip")


def _words(text: str) -> set[str]:
    return set(text.split())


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
    "phi": "phi φ ϕ",  # a phase beside a modulus, else the field
}
_ROLE_OF = {word: role for role, words in _WORDS.items() for word in words.split()}
_FIELDS = _words(_WORDS["psi"]) | _words(_WORDS["phi"])
_FILLERS = _words("part of the value values val vals data initial init normalised normalized optical pulse out np")
_UNITS = _words("m cm mm um µm μm nm fm s ms ns ps fs w kw mw au arb units rad radian radians")
_DEGREES = {"deg", "degree", "degrees"}
_OTHER_SCALES = {"db", "dbm", "log", "ln", "pi", "π", "cycles", "turns", "waves"}
_SQUARED = re.compile(r"(?:\^|\*\*) *\{?2|²|(?<=abs)2|(?<=psi)_?2$|(?<=mod)2|\bsqr?(?:uared?)?\b|(?<=psi)sq|(?<=abs)sq")
_GLUED = re.compile(r"\b(?:(re|real|im|imag|abs|arg)(psi|u|part)|(psi|u)(re|real|im|imag|abs|arg))\b")
_LETTERED = re.compile(r"(?:psi|ψ|u|e|a|q)0?[ _]?([ri])")
_NAMELESS = re.compile(r"(?:col(?:umn)?|var|v|c|x|field|data)[ _]?\d+|\d+")


class Name(NamedTuple):
    """`role` is one of `ROLES`; or "index" or "phi", which the other columns settle; or empty if it is not known."""

    text: str
    role: str
    in_degrees: bool = False


def say_nothing(texts: list[str]) -> bool:
    """Whether they are a program's stand-ins, such as Column1, Column2."""
    named = [text.lower() for text in texts if text]
    return len(named) > 1 and all(map(_NAMELESS.fullmatch, named))


def _apart(text: str) -> tuple[str, list[str]]:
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
    name, units = _apart(text)
    if lettered := _LETTERED.fullmatch(name):
        return Name(text, "real" if lettered[1] == "r" else "imag")
    name, squares = _SQUARED.subn(" ", re.sub(r"(?<!psi)_(?!2)|(?<=psi)_(?!2)", " ", name))
    words = re.findall(r"[^\W\d_]+", _GLUED.sub(lambda parts: " ".join(filter(None, parts.groups())), name))
    units += [word for word in words[1:] if word in _UNITS | _DEGREES]
    words = [word for word in words[:1] + [w for w in words[1:] if w not in units] if word not in _FILLERS]
    role = _role(words, text, has_bars="|" in name)
    if squares:
        role = "rho" if role in ("psi", "phi", "modulus") else ""
    if role != "x" and _OTHER_SCALES.intersection(units):
        role = ""
    return Name(text, role, bool(_DEGREES.intersection(units)) or "°" in text)


def _role(words: list[str], text: str, has_bars: bool) -> str:
    if not words:
        return "psi" if re.search(r"(?i)val|data|init|pulse", text) else "index" if text.strip() in ("", "#") else ""
    if len(words) == 1 and words[0] in ("i", "p", "n", "j", "k"):
        return "rho" if re.match(r"[IP]", text.strip("$ ")) else "index"
    if words[0] in ("x", "position") and not has_bars:
        return "x"
    roles = {_ROLE_OF.get(word, "") for word in words}
    if roles == {"phi"} and not has_bars:
        return "phi"
    telling = {_ROLE_OF.get(word, "") for word in words if word not in _FIELDS}
    if len(telling) > 1:
        return "index" if telling == {"index", "x"} else ""
    return telling.pop() if telling else "modulus" if has_bars else "psi"
