"""Parse an expression into a flat list of instructions. User text never reaches Python's own parser."""

import re
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from ..._common.errors import InputError, excerpt, suggestion
from ..._problem.term import Instruction
from .functions import ARITY, MOST_ARGUMENTS, hint

_MAX_LENGTH = 10_000
_MAX_DEPTH = 64

_TOKEN = re.compile(
    r"""\s*(?:
        (?P<number>(?:[0-9]+(?:\.(?![*/^])[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?(?:[ijJ](?!\w))?)
      | (?P<name>[^\W\d]\w*)
      | \.?(?P<sign>\*\*|[*/^]) | (?P<mark>[-+(),]) | (?P<other>\S)
    )""",
    re.VERBOSE,
)
_TYPESET = str.maketrans({"−": "-", "–": "-", "×": "*", "·": "*", "²": "^2", "³": "^3", "⁴": "^4"})
_HINTS = {
    ".": "Call functions by their bare names, as in exp(x).",
    "|": "Write abs(x).",
    **dict.fromkeys("<>", "For a step, write heaviside(x)."),
    **dict.fromkeys("[]{}", "Use round brackets."),
}


def _tokens(text: str) -> Iterator[tuple[str, str]]:
    for match in _TOKEN.finditer(text.translate(_TYPESET).strip()):
        kind = match.lastgroup or ""
        if kind == "other":
            usual = _HINTS.get(match[kind], "Use only numbers, names, + - * / ^ and function calls.")
            raise InputError(f"{match[kind]!r} is not allowed in {excerpt(text)}. {hint(text) or usual}")
        yield kind, "^" if match[kind] == "**" else match[kind]
    yield "end", ""


class _Parser:
    """A recursive descent parser. Constructing it parses the text into `program`."""

    def __init__(self, text: str) -> None:
        self._text, self._tokens = text, list(_tokens(text))
        self._position = self._depth = 0
        self.program: list[Instruction] = []
        self._sum()
        self._expect("")  # the end of the text

    def _take(self, *wanted: str) -> str | None:
        token = self._tokens[self._position][1]
        if token not in wanted:
            return None
        self._position += 1
        return token

    def _expect(self, closer: str) -> None:
        if self._take(closer) is not None:
            return
        (_, before), (kind, token) = self._tokens[self._position - 1 : self._position + 1]
        if kind in ("number", "name") or token == "(":
            remedy = f"Write {before}*{token} for a product."
            raise InputError(f"an operator is missing before {excerpt(token)} in {excerpt(self._text)}. {remedy}")
        if token == ",":
            raise InputError(f"{excerpt(self._text)} has a stray comma. Write decimals with a point, as in 0.5.")
        raise InputError(f"the brackets in {excerpt(self._text)} do not match. Give each '(' one ')'.")

    def _sum(self) -> None:
        self._product()
        while sign := self._take("+", "-"):
            self._product()
            self.program.append(Instruction(sign, 2))

    def _product(self) -> None:
        self._factor()
        while sign := self._take("*", "/"):
            self._factor()
            self.program.append(Instruction(sign, 2))

    def _factor(self) -> None:
        self._depth += 1
        if self._depth > _MAX_DEPTH:
            raise InputError(f"the expression is nested deeper than the limit of {_MAX_DEPTH}. Simplify it.")
        if sign := self._take("+", "-"):
            self._factor()
            if sign == "-":
                self.program.append(Instruction("negate", 1))
        else:
            self._atom()
            if self._take("^"):
                self._factor()
                self.program.append(Instruction("^", 2))
        self._depth -= 1

    def _atom(self) -> None:
        kind, token = self._tokens[self._position]
        self._position += 1
        if kind == "number":
            value = np.float64(token.rstrip("ijJ"))
            self.program.append(Instruction(value=np.complex128(complex(0, value)) if token[-1] in "ijJ" else value))
        elif kind == "name" and self._take("("):
            self._call(token)
        elif kind == "name":
            self.program.append(Instruction(token))
        elif token == "(":
            self._sum()
            self._expect(")")
        else:
            place = f"before '{token}'" if token else "at the end"
            raise InputError(f"a value is missing {place} in {excerpt(self._text)}. Add a number or a name.")

    def _call(self, name: str) -> None:
        if name not in ARITY:
            usual = f"{suggestion(name, sorted(ARITY))} For a product, write {name[:40]}*(…)."
            raise InputError(f"unknown function {excerpt(name)}. {hint(name) or usual}")
        count = 1
        self._sum()
        while self._take(","):
            self._sum()
            count += 1
        self._expect(")")
        if not ARITY[name] <= count <= MOST_ARGUMENTS.get(name, ARITY[name]):
            wanted = "one argument" if ARITY[name] == 1 else "two arguments"
            remedy = hint("random") if name == "noise" else "Check its commas; decimals take a point."
            raise InputError(f"{name} takes {wanted}, not {count}. {remedy}")
        self.program.append(Instruction(name, count))


@lru_cache(maxsize=32)  # a family or a sweep changes only the parameters
def parse(text: str) -> tuple[Instruction, ...]:
    """The instructions in postfix order."""
    if len(text) > _MAX_LENGTH:
        raise InputError(f"the expression is longer than the limit of {_MAX_LENGTH} characters. Shorten it.")
    return tuple(_Parser(text).program)
