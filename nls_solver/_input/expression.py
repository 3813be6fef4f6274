"""Check an expression's names, and evaluate it on arrays."""

import operator
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from operators._arguments import Array

from .._errors import InputError, excerpt, suggestion
from .functions import ARITY, CONSTANTS, FUNCTIONS, GROUND_STATE, Function
from .syntax import Instruction, parse

MOST_GROUND_STATES = 64

_OPERATIONS: dict[str, Function] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": operator.pow,
    "negate": operator.neg,
    **FUNCTIONS,
}


class Expression:
    """A user's formula in `variables`, which may include `ground_state`, and in the user's `parameters`."""

    def __init__(self, text: str, variables: Collection[str], parameters: Mapping[str, float]) -> None:
        self._program = parse(text)
        self._constants = CONSTANTS | {name: np.float64(value) for name, value in parameters.items()}
        self.names = {item for item, arity in self._program if isinstance(item, str) and not arity}
        known = [*(name for name in variables if name != GROUND_STATE), *self._constants]
        for name in sorted(self.names.difference(known)):
            if name in ARITY:
                raise InputError(f"'{name}' is a function. Write {name}(…), or define it in [parameters].")
            remedy = "Did you mean 'i'?" if name in ("j", "I") else suggestion(name, known)
            raise InputError(f"unknown name {excerpt(name)}. {remedy} Constants go in [parameters].")
        calls = sum(item == GROUND_STATE for item, arity in self._program if arity)
        if calls and GROUND_STATE not in variables:
            raise InputError("ground_state cannot be used here. Use it in the initial state or the potential.")
        if calls > MOST_GROUND_STATES:
            raise InputError(f"ground_state is called more than {MOST_GROUND_STATES} times. Use fewer.")

    def degree(self, variable: str) -> float:
        """The degree as a polynomial in `variable`; infinite if it is not plainly one."""
        stack: list[tuple[float, object]] = []
        for item, arity in self._program:
            if not arity:
                stack.append((float(isinstance(item, str) and item == variable), item))
                continue
            (left, _), (right, exponent) = stack[-arity], stack[-1]
            del stack[-arity:]
            if item in ("+", "-", "negate") or left == right == 0:
                degree = max(left, right)
            elif item == "*" or (item == "/" and right == 0):
                degree = left + right
            elif item == "^" and isinstance(exponent, float) and exponent in range(1, 20):
                degree = left * exponent
            else:
                degree = np.inf
            stack.append((degree, None))
        return stack[0][0]

    def bind(self, x: Array | None = None, ground_state: Function | None = None) -> "Formula":
        """Work out, once, every part that depends on nothing but constants and `x`."""
        values = self._constants if x is None else self._constants | {"x": x}
        program: list[Instruction] = []
        for item, arity in self._program:
            if not arity:
                program.append(Instruction(values.get(item, item) if isinstance(item, str) else item))
                continue
            function = ground_state if item == GROUND_STATE else _OPERATIONS[str(item)]
            assert function is not None
            if any(count or isinstance(operand, str) for operand, count in program[-arity:]):
                program.append(Instruction(function, arity))
            else:
                program[-arity:] = [Instruction(_checked(function, *(operand for operand, _ in program[-arity:])))]
        return Formula(program, "x" in self.names)


class Formula:
    """An expression with at most one variable left. The result may be a scalar, or the argument itself."""

    def __init__(self, program: list[Instruction], varies_in_x: bool) -> None:
        self._program: list[Any] = [(item, arity, isinstance(item, str)) for item, arity in program]
        self._varies_in_x = varies_in_x
        self.is_constant = not any(is_variable for _, _, is_variable in self._program)

    def __call__(self, argument: Any) -> Any:
        stack: list[Any] = []
        for item, arity, is_variable in self._program:
            if arity:
                stack[-arity:] = [item(*stack[-arity:])]
            else:
                stack.append(argument if is_variable else item)
        return _settle_tails(stack[0]) if self._varies_in_x else stack[0]

    def checked(self, argument: Any = None) -> Any:
        """The value, for use before a run: quiet about overflow, and clear about misuse."""
        return _checked(self, argument)


def _checked(function: Function, *arguments: Any) -> Any:
    try:
        with np.errstate(all="ignore"):
            return function(*arguments)
    except TypeError:
        raise InputError("a function of real numbers got a complex one. Wrap it in real(…) or abs(…).") from None


def _settle_tails(values: Array) -> Array:
    """Continue a function that has reached its limit through the outer nodes, where it overflowed to NaN.

    sinh(x)/cosh(x)² is ∞/∞ beyond |x| = 710, though it is plainly zero there.
    """
    finite = np.isfinite(values)
    if finite.all() or finite.sum() < 4:
        return values
    values, inside = values.copy(), np.flatnonzero(finite)
    noise = 1e-13 * np.abs(values[inside]).max()
    for last, previous, tail in (
        (inside[0], inside[1], values[: inside[0]]),
        (inside[-1], inside[-2], values[inside[-1] + 1 :]),
    ):
        if abs(values[last] - values[previous]) <= noise or abs(values[last]) <= 1e-30 * noise:
            tail[np.isnan(tail)] = values[last]
    return values


def constant(text: str) -> complex:
    """The value of an expression that has no variables, such as "1e-2" or "2*pi"."""
    return complex(Expression(text, (), {}).bind().checked())
