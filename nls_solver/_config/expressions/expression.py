"""Check the names in an expression, and make a term of it."""

import operator
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from ..._common.errors import InputError, excerpt, suggestion
from ..._problem.term import Instruction, Library, Term
from .functions import ARITY, CONSTANTS, FUNCTIONS, GROUND_STATE, STATES, STATIONARY, hint
from .syntax import parse

MOST_GROUND_STATES = 64

_OPERATIONS: Library = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": operator.pow,
    "negate": operator.neg,
    **FUNCTIONS,
}


class Expression(Term):
    """A user's formula in `names`, which may include the functions in `STATES`, and in the user's `parameters`."""

    def __init__(self, text: str, names: Collection[str], parameters: Mapping[str, float]) -> None:
        program = parse(text)
        variables = [name for name in names if name not in STATES]
        constants = CONSTANTS | {name: np.float64(value) for name, value in parameters.items()}
        _check_names(program, [*variables, *constants], text)
        _check_ground_states(program, allowed=GROUND_STATE in names)
        if STATIONARY not in names and any(item == STATIONARY for item, arity in program if arity):
            raise InputError(
                "stationary(x) cannot be used here, since it depends on this. Use it in the initial state."
            )
        filled = [
            Instruction(constants.get(item, item) if isinstance(item, str) and not arity else item, arity)
            for item, arity in program
        ]
        super().__init__(filled, variables, _OPERATIONS)


def _check_names(program: Sequence[Instruction], known: list[str], text: str) -> None:
    used = {item for item, arity in program if isinstance(item, str) and not arity}
    for name in sorted(used.difference(known)):
        if name in ARITY:
            raise InputError(f"'{name}' is a function. Write {name}(…), or define it in [parameters].")
        remedy = "Did you mean 'i'?" if name in ("j", "I") else suggestion(name, known)
        if (usual := hint(name) or hint(text)) and ("rho" in known or "rho" not in usual):
            remedy = usual
        raise InputError(f"unknown name {excerpt(name)}. {remedy} Constants go in [parameters].")


def _check_ground_states(program: Sequence[Instruction], allowed: bool) -> None:
    calls = sum(item == GROUND_STATE for item, arity in program if arity)
    if calls and not allowed:
        raise InputError(
            "ground_state cannot be used here. Use it in the initial state, the potential or an observable."
        )
    if calls > MOST_GROUND_STATES:
        raise InputError(f"ground_state is called more than {MOST_GROUND_STATES} times. Use fewer.")


def constant(text: str) -> complex:
    """The value of an expression that has no variables, such as "1e-2" or "2*pi"."""
    return complex(Expression(text, (), {}).bind().checked())
