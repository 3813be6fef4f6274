"""Check the names in an expression, and make a term of it."""

import operator
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from ..._common.errors import InputError, excerpt, suggestion
from ..._common.types import AXES, WAVENUMBERS
from ..._problem.term import Instruction, Library, Term, power
from .functions import ARITY, CONSTANTS, FUNCTIONS, GROUND_STATE, STATES, STATIONARY, hint
from .syntax import parse

_MAX_GROUND_STATES = 64

_OPERATIONS: Library = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": power,
    "negate": operator.neg,
    **FUNCTIONS,
}


class Expression(Term):
    """A user's formula in `names`, which may include the functions in `STATES`, and in the user's `parameters`.

    `aliases` maps further names, which depend on the config's fields, to the variables that they stand for.
    """

    def __init__(
        self,
        text: str,
        names: Collection[str],
        parameters: Mapping[str, float],
        axes: Sequence[str] = ("x",),
        aliases: Mapping[str, str] | None = None,
    ) -> None:
        parsed = Term(parse(text))
        dimensions, is_radial = len(axes), "r" in axes
        coordinates = _further_coordinates(dimensions) if "x" in names else {}
        if is_radial:
            for name in sorted(parsed.variables.difference(parameters) & {*AXES, *WAVENUMBERS, "theta"}):
                raise InputError(f"a radial grid knows only r and k, not {name}. Its winding is grid.charge.")
            coordinates = {"r": _length([Instruction("x")])} if "x" in names else {}
        for name in sorted(parsed.variables & coordinates.keys() & parameters.keys()):
            place = "on a radial grid" if is_radial else f"in {dimensions} dimensions"
            raise InputError(f"{name} is a coordinate {place}. Rename parameters.{name}.")
        derived = coordinates | (_wavenumbers(dimensions) if "k" in names else {})
        derived |= {name: [Instruction(variable)] for name, variable in (aliases or {}).items()}
        for name in sorted(parsed.variables & derived.keys() & parameters.keys()):
            raise InputError(f"{name} is both a variable of this expression and a parameter. Rename parameters.{name}.")
        variables = [name for name in dict.fromkeys([*names, *derived]) if name not in STATES]
        constants = CONSTANTS | {name: np.float64(value) for name, value in parameters.items()}
        _check_names(parsed, [*variables, *constants], text)
        _check_states(parsed, names)
        _check_dimensions(parsed, dimensions)
        program: list[Instruction] = []
        for each in parsed.given(**constants).program:
            program += (
                [each._replace(value=_OPERATIONS.get(each.name))] if each.arity else derived.get(each.name, [each])
            )
        super().__init__(program)


def _length(components: list[Instruction]) -> list[Instruction]:
    first, *others = components
    program = [first] if others else [first, Instruction("abs", 1, np.abs)]
    return program + [each for other in others for each in (other, Instruction("hypot", 2, np.hypot))]


def _further_coordinates(dimensions: int) -> dict[str, list[Instruction]]:
    """The names that an expression knows beyond x, each as a program in the grid's own axes."""
    if dimensions == 1:
        return {}
    x, y, *z = axes = [Instruction(axis) for axis in AXES[:dimensions]]
    polar = {"r": _length(axes), "theta": [y, x, Instruction("atan2", 2, np.arctan2)]}
    return {each.name: [each] for each in (y, *z)} | polar


def _wavenumbers(dimensions: int) -> dict[str, list[Instruction]]:
    components = [Instruction(name) for name in WAVENUMBERS[:dimensions]]
    return {"k": _length(components)} | {each.name: [each] for each in components}


def _check_dimensions(term: Term, dimensions: int) -> None:
    for each in term.program:
        if each.name == STATIONARY and each.arity not in (0, dimensions):
            usual = f"stationary({', '.join(AXES[:dimensions])})"
            raise InputError(f"stationary takes an argument for each axis, not {each.arity}. Write {usual}.")
        if each.name == "noise" and each.arity > dimensions + 1:
            usual = f"noise({', '.join(AXES[:dimensions])}, 1)"
            raise InputError(f"noise takes an argument for each axis and a seed, not {each.arity}. Write {usual}.")


def _check_names(term: Term, known: list[str], text: str) -> None:
    for name in sorted(term.variables.difference(known)):
        if name in ARITY:
            raise InputError(f"'{name}' is a function. Write {name}(…), or define it in [parameters].")
        remedy = "Did you mean 'i'?" if name in ("j", "I") else suggestion(name, known)
        if (usual := hint(name) or hint(text)) and ("rho" in known or "rho" not in usual) and "psi" not in known:
            remedy = usual
        raise InputError(f"unknown name {excerpt(name)}. {remedy} Constants go in [parameters].")


def _check_states(term: Term, names: Collection[str]) -> None:
    calls = sum(each.name == GROUND_STATE for each in term.program if each.arity)
    if calls and GROUND_STATE not in names:
        raise InputError("ground_state cannot be used here, only in the initial state, the potential or an observable.")
    if calls > _MAX_GROUND_STATES:
        raise InputError(f"ground_state is called more than {_MAX_GROUND_STATES} times. Use fewer.")
    if term.calls(STATIONARY) and STATIONARY not in names:
        raise InputError(
            "stationary(x) cannot be used here, since it depends on this term. Use it in the initial state."
        )


def constant(text: str) -> complex:
    """The value of an expression that has no variables, such as "1e-2" or "2*pi"."""
    return complex(Expression(text, (), {}).checked())
