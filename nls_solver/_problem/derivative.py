"""The directional derivative of a term, by forward differentiation of its program."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from .term import Function, Term

_DIFFERENCE = 1e-5

# For each operand: the change of the result, from that operand's change d, the result, and the operands.
_RULES: dict[str, tuple[Callable[..., Any], ...]] = {
    "+": (lambda d, *_: d, lambda d, *_: d),
    "-": (lambda d, *_: d, lambda d, *_: -d),
    "*": (lambda d, _, a, b: d * b, lambda d, _, a, b: a * d),
    "/": (lambda d, _, a, b: d / b, lambda d, result, a, b: -result * d / b),
    "^": (lambda d, _, a, b: b * a ** (b - 1) * d, lambda d, result, a, b: result * np.log(a) * d),
    "max": (lambda d, _, a, b: d * (a >= b), lambda d, _, a, b: d * (a < b)),
    "min": (lambda d, _, a, b: d * (a <= b), lambda d, _, a, b: d * (a > b)),
    "negate": (lambda d, *_: -d,),
    "conj": (lambda d, *_: np.conj(d),),
    "real": (lambda d, *_: np.real(d),),
    "imag": (lambda d, *_: np.imag(d),),
    "abs": (lambda d, result, a: np.real(np.conj(a) * d) / result,),
    "sqrt": (lambda d, result, a: d / (2 * result),),
    "exp": (lambda d, result, a: d * result,),
    "log10": (lambda d, _, a: d / (a * np.log(10)),),
    **dict.fromkeys(("log", "ln"), (lambda d, _, a: d / a,)),
    **dict.fromkeys(("sign", "heaviside"), (lambda d, *_: 0 * d,)),
}


def derivative(term: Term, values: Mapping[str, Any], tangents: Mapping[str, Any]) -> Any:
    """Where it is ∞·0, as for a root of a density that vanishes, it is taken as 0."""
    stack: list[tuple[Any, Any]] = []  # each value, and its change or None
    with np.errstate(all="ignore"):
        for name, arity, function in term.program:
            if not arity:
                stack.append((values[name], tangents.get(name)) if name else (function, None))
                continue
            operands, changes = zip(*stack[-arity:], strict=True)
            result, total = function(*operands), None
            for index, change in enumerate(changes):
                if change is None:
                    continue
                if name in _RULES:
                    part = _RULES[name][index](change, result, *operands)
                else:
                    part = _by_difference(function, operands, index) * change
                total = part if total is None else total + part
            stack[-arity:] = [(result, total)]
    slope = 0.0 if stack[0][1] is None else stack[0][1]
    return slope if np.isfinite(slope).all() else np.where(np.isfinite(slope), slope, 0)


def _by_difference(function: Function, operands: tuple[Any, ...], index: int) -> Any:
    """The remaining functions are analytic, and take pure numbers, so the step needs no unit."""
    step = _DIFFERENCE * np.maximum(np.abs(operands[index]), 1) ** 0.5
    ahead, behind = (
        function(*operands[:index], operands[index] + side * step, *operands[index + 1 :]) for side in (1, -1)
    )
    return (ahead - behind) / (2 * step)
