"""The functions in a problem: its initial state and the terms of its equation, independent of the grid."""

import operator
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import cached_property, reduce
from typing import Any, NamedTuple

import numpy as np

from operators import Grid

from .._common.errors import InputError
from .._common.types import AXES, Array

Function = Callable[..., Any]
Library = Mapping[str, Function]

OPAQUE = "python"  # the name of a Python function, whose formula is unknown


# The variables that depend on the state, with their degrees in it. A term knows its own field's density as "rho".
# Every other such variable has its field's name, as in "rho.v", "psi.v" and "response.v".
DEGREES = {"psi": 1.0, "rho": 2.0, "response": 2.0}


WHOLE_POWERS = (2, 3, 4)


def power(base: Any, exponent: Any) -> Any:
    """Small whole powers are products, which are faster, and which a compiled loop can repeat exactly."""
    if isinstance(exponent, float) and exponent in WHOLE_POWERS:
        return reduce(operator.mul, [base] * int(exponent))
    return base**exponent


def kind_of(variable: str) -> str:
    return variable.partition(".")[0]


class Instruction(NamedTuple):
    """Apply the function `value` to `arity` operands; or push the variable `name`; or push the constant `value`."""

    name: str = ""
    arity: int = 0
    value: Any = None

    @property
    def is_constant(self) -> bool:
        return not self.name and not self.arity


class Term:
    """A function of named variables, as a program in postfix order. Call it as in `term(rho=density, t=0.0)`.

    An expression, a Python function and an array of values at the nodes all take this form.
    The result may be a scalar, or one of the arguments itself.
    """

    def __init__(self, program: Sequence[Instruction], only_at_nodes: bool = False, fills_tails: bool = False) -> None:
        self.program = program
        self._only_at_nodes = only_at_nodes
        self._fills_tails = fills_tails

    @staticmethod
    def of_function(
        function: Function, variables: Sequence[str], unused: Collection[str] = (), only_at_nodes: bool = False
    ) -> "Term":
        """`function` takes the variables in this order, and gets 0 for those that are `unused`."""
        operands = [Instruction(value=0.0) if name in unused else Instruction(name) for name in variables]
        return Term([*operands, Instruction(OPAQUE, len(variables), function)], only_at_nodes)

    @staticmethod
    def of_values(values: Array | float) -> "Term":
        return Term([Instruction(value=np.asarray(values))])

    def __call__(self, **variables: Any) -> Any:
        stack: list[Any] = []
        for name, arity, value in self.program:
            if arity:
                stack[-arity:] = [value(*stack[-arity:])]
            else:
                stack.append(variables[name] if name else value)
        return fill_tails(stack[0]) if self._fills_tails else stack[0]

    def checked(self, **variables: Any) -> Any:
        """Evaluate before a run: overflow is silent, and a complex argument of a real function is an `InputError`."""
        return _checked(self, **variables)

    def given(self, /, **variables: Any) -> "Term":
        """Substitute these values for the variables."""
        program = [
            Instruction(value=variables[each.name]) if each.name in variables and not each.arity else each
            for each in self.program
        ]
        return Term(program, self._only_at_nodes, self._fills_tails)

    def bind(self, library: Library | None = None, **coordinates: Array) -> "Term":
        """Substitute the coordinates, and evaluate every constant subexpression once.

        `library` supplies the functions that depend on the problem, such as its ground state.
        """
        program: list[Instruction] = []
        for name, arity, value in self.given(**coordinates).program:
            if arity and library:
                value = library.get(name, value)
            if arity and all(operand.is_constant for operand in program[-arity:]):
                result = _checked(value, *(operand.value for operand in program[-arity:]))
                program[-arity:] = [Instruction(value=result)]
            else:
                program.append(Instruction(name, arity, value))
        return Term(program, fills_tails=self.depends_on(*coordinates))

    def on(self, grid: Grid, library: Library | None = None) -> "Term":
        """Bind the term to the nodes of a grid. Its x is the first coordinate, which on a radial grid is r."""
        return self.bind(library, **dict(zip(AXES, grid.coordinates, strict=False)))

    def at_nodes(self, nodes: Array) -> "Term":
        """Restrict a bound term to some nodes, as a column, so that it broadcasts against a row of times."""
        program = list(self.program)
        for index, instruction in enumerate(program):
            if instruction.is_constant and np.ndim(instruction.value):
                program[index] = Instruction(value=np.ravel(instruction.value)[nodes, None])
        return Term(program)

    def on_slab(self, rows: slice) -> "Term":
        """Restrict a bound term to some nodes of the first axis."""
        return Term(
            [
                each._replace(value=each.value[rows]) if each.is_constant and np.shape(each.value)[:1] > (1,) else each
                for each in self.program
            ]
        )

    def then(self, function: Function, name: str = "") -> "Term":
        """The composition of `function` with this term."""
        return Term([*self.program, Instruction(name, 1, function)], self._only_at_nodes, self._fills_tails)

    @cached_property
    def variables(self) -> frozenset[str]:
        return frozenset(name for name, arity, _ in self.program if name and not arity)

    def depends_on(self, *variables: str) -> bool:
        return not self.variables.isdisjoint(variables)

    def calls(self, *functions: str) -> bool:
        return any(name in functions for name, arity, _ in self.program if arity)

    @property
    def arrays(self) -> list[Array]:
        """Its constants that are given at the nodes."""
        return [each.value for each in self.program if each.is_constant and np.ndim(each.value)]

    @property
    def varies_in_space(self) -> bool:
        return self.depends_on(*AXES)

    @property
    def is_known_between_nodes(self) -> bool:
        """Whether it varies in space, and can be evaluated anywhere."""
        return self.varies_in_space and not self._only_at_nodes

    @cached_property
    def is_zero(self) -> bool:
        """Whether it is the constant 0."""
        return len(self.program) == 1 and self.program[0].is_constant and not np.any(self.program[0].value)

    @cached_property
    def state_variables(self) -> list[str]:
        """Those of its variables that depend on the fields."""
        return sorted(name for name in self.variables if kind_of(name) in DEGREES)

    @property
    def is_coupled(self) -> bool:
        """Whether it depends on more of the state than its own density."""
        return any(name != "rho" for name in self.state_variables)

    def at_amplitude(self, amplitude: float) -> "Term":
        """With every field at this modulus, and in a phase of its own."""
        names = self.state_variables
        values = {name: np.float64(amplitude) ** 2 for name in names}
        return self.given(
            **values | {name: amplitude * np.exp(0.7j * n) for n, name in enumerate(names, 1) if kind_of(name) == "psi"}
        )

    @cached_property
    def degree(self) -> float:
        """The degree as a polynomial in the fields and their conjugates; infinite if it is not written as one."""
        stack: list[tuple[float, object]] = []
        for name, arity, value in self.program:
            if not arity:
                stack.append((DEGREES.get(kind_of(name), 0), value))
                continue
            degrees = [degree for degree, _ in stack[-arity:]]
            exponent = stack[-1][1]
            del stack[-arity:]
            if name in ("+", "-", "negate", "real", "imag", "conj") or not any(degrees):
                degree = max(degrees)
            elif name == "*" or (name == "/" and degrees[1] == 0):
                degree = sum(degrees)
            elif name == "^" and isinstance(exponent, float) and exponent in range(1, 20):
                degree = degrees[0] * exponent
            else:
                degree = np.inf
            stack.append((degree, None))
        return stack[0][0]


def _checked(function: Function, /, *arguments: Any, **variables: Any) -> Any:
    try:
        with np.errstate(all="ignore"):
            return function(*arguments, **variables)
    except TypeError:
        raise InputError("a function of real numbers got a complex one. Wrap it in real(…) or abs(…).") from None


def fill_tails(values: Array) -> Array:
    """Replace NaNs from overflow at the outer nodes by the function's limit, if it has converged to one.

    sinh(x)/cosh(x)² is ∞/∞ beyond |x| = 710, though its true value is negligible there.
    """
    finite = np.isfinite(values)
    if finite.all() or finite.sum() < 4:
        return values
    values = values.copy()
    if values.ndim > 1:
        for axis in range(values.ndim):
            lines = np.moveaxis(values, axis, -1)
            for index in zip(*np.nonzero(np.isnan(lines).any(axis=-1)), strict=True):
                lines[index] = fill_tails(lines[index])
        return values
    inside = np.flatnonzero(finite)
    noise = 1e-13 * np.abs(values[inside]).max()
    for last, previous, tail in (
        (inside[0], inside[1], values[: inside[0]]),
        (inside[-1], inside[-2], values[inside[-1] + 1 :]),
    ):
        if abs(values[last] - values[previous]) <= noise or abs(values[last]) <= 1e-30 * noise:
            tail[np.isnan(tail)] = values[last]
    return values
