"""The functions in a problem: its initial state, potential and nonlinearity, apart from any grid."""

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._common.errors import InputError
from .._common.types import Array

Function = Callable[..., Any]
Library = Mapping[str, Function]

OPAQUE = "python"  # the name of a function whose insides cannot be seen


class Instruction(NamedTuple):
    """Push a value or a variable if `arity` is 0; else apply `item` to that many values from the stack."""

    item: object
    arity: int = 0


class Term:
    """A function of `variables`, as a program in postfix order that calls the functions in `library`.

    An expression, a Python function and an array of values at the nodes all take this one form.
    """

    def __init__(
        self, program: Sequence[Instruction], variables: Sequence[str], library: Library, only_at_nodes: bool = False
    ) -> None:
        self._program, self._variables, self._library = program, variables, library
        self._only_at_nodes = only_at_nodes
        self._used = {item for item, arity in program if isinstance(item, str) and not arity}

    @staticmethod
    def of_function(
        function: Function, variables: Sequence[str], unused: Collection[str] = (), only_at_nodes: bool = False
    ) -> "Term":
        """`function` takes the variables in this order, and gets 0 for those that are `unused`."""
        operands = [Instruction(0.0 if name in unused else name) for name in variables]
        return Term([*operands, Instruction(OPAQUE, len(variables))], variables, {OPAQUE: function}, only_at_nodes)

    @staticmethod
    def of_values(values: Array | float) -> "Term":
        return Term([Instruction(np.asarray(values))], (), {})

    def given(self, variable: str, value: float) -> "Term":
        """With a variable held at one value."""
        program = [
            Instruction(np.float64(value))
            if isinstance(item, str) and (item, arity) == (variable, 0)
            else Instruction(item, arity)
            for item, arity in self._program
        ]
        return Term(program, self._variables, self._library, self._only_at_nodes)

    def real_part(self) -> "Term":
        library: Library = {**self._library, "real": np.real}
        return Term([*self._program, Instruction("real", 1)], self._variables, library, self._only_at_nodes)

    def depends_on(self, variable: str) -> bool:
        return variable in self._used

    def calls(self, *functions: str) -> bool:
        return any(item in functions for item, arity in self._program if arity)

    @property
    def is_known_between(self) -> bool:
        """Whether it varies with x, and can be worked out between the nodes too."""
        return self.depends_on("x") and not self._only_at_nodes

    @property
    def is_zero(self) -> bool:
        """Whether it is plainly so, without being worked out."""
        return len(self._program) == 1 and not self._used and not np.any(np.asarray(self._program[0].item))

    def degree(self, variable: str) -> float:
        """The degree as a polynomial in `variable`; infinite if it is not plainly one."""
        stack: list[tuple[float, object]] = []
        for item, arity in self._program:
            if not arity:
                stack.append((float(isinstance(item, str) and item == variable), item))
                continue
            degrees = [degree for degree, _ in stack[-arity:]]
            exponent = stack[-1][1]
            del stack[-arity:]
            if item in ("+", "-", "negate", "real") or not any(degrees):
                degree = max(degrees)
            elif item == "*" or (item == "/" and degrees[1] == 0):
                degree = sum(degrees)
            elif item == "^" and isinstance(exponent, float) and exponent in range(1, 20):
                degree = degrees[0] * exponent
            else:
                degree = np.inf
            stack.append((degree, None))
        return stack[0][0]

    def bind(self, x: Array | None = None, library: Library | None = None) -> "Formula":
        """Work out, once, every part that depends on nothing but constants and `x`.

        `library` supplies the functions that depend on the problem, such as its ground state.
        """
        functions = {**self._library, **(library or {})}
        arguments = [name for name in self._variables if name != "x"]
        steps: list[Step] = []
        for item, arity in self._program:
            if arity:
                function, operands = functions[str(item)], steps[-arity:]
                if all(operand.is_value for operand in operands):
                    steps[-arity:] = [Step(_checked(function, *(operand.item for operand in operands)))]
                else:
                    steps.append(Step(function, arity, name=str(item)))
            elif not isinstance(item, str):
                steps.append(Step(item))
            else:
                steps.append(Step(x) if item == "x" else Step(None, argument=arguments.index(item)))
        return Formula(steps, self.depends_on("x"))


class Step(NamedTuple):
    """Apply the function `item`, called `name`, to `arity` values; or push an argument; or push `item`."""

    item: Any
    arity: int = 0
    argument: int | None = None
    name: str = ""

    @property
    def is_value(self) -> bool:
        return not self.arity and self.argument is None


class Formula:
    """A term at given x, as a function of its other variables. The result may be a scalar, or an argument itself."""

    def __init__(self, steps: Sequence[Step], settles_tails: bool = False) -> None:
        self.steps = steps
        self._settles_tails = settles_tails

    def __call__(self, *arguments: Any) -> Any:
        stack: list[Any] = []
        for item, arity, argument, _ in self.steps:
            if arity:
                stack[-arity:] = [item(*stack[-arity:])]
            else:
                stack.append(item if argument is None else arguments[argument])
        return settle_tails(stack[0]) if self._settles_tails else stack[0]

    @property
    def is_opaque(self) -> bool:
        return any(step.name == OPAQUE for step in self.steps)

    def at_nodes(self, nodes: Array) -> "Formula":
        """At some of its nodes, as a column. With a row of times, it then gives a table."""
        return Formula(
            [
                step._replace(item=np.ravel(step.item)[nodes, None]) if step.is_value and np.ndim(step.item) else step
                for step in self.steps
            ]
        )

    def checked(self, *arguments: Any) -> Any:
        """The value, for use before a run: quiet about overflow, and clear about misuse."""
        return _checked(self, *arguments)


def _checked(function: Function, *arguments: Any) -> Any:
    try:
        with np.errstate(all="ignore"):
            return function(*arguments)
    except TypeError:
        raise InputError("a function of real numbers got a complex one. Wrap it in real(…) or abs(…).") from None


def settle_tails(values: Array) -> Array:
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
