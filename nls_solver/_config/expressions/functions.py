"""The functions and constants that expressions know."""

import re
from importlib import import_module
from typing import Any

import numpy as np

from ..._problem.term import Function
from .noise import noise


def _special(name: str) -> Function:
    return lambda x: getattr(import_module("scipy.special"), name)(x)


def _sech(x: Any) -> Any:
    decay = np.exp(np.where(np.real(x) > 0, -x, x))
    return 2 * decay / (1 + decay * decay)


def _airy(x: Any) -> Any:
    # SciPy gives NaN far out, where Ai has long since underflowed.
    return np.where((np.real(x) > 200) & (np.imag(x) == 0), 0, _special("airy")(x)[0])


_NUMPY = ["abs", "conj", "cos", "cosh", "exp", "imag", "log", "log10", "real", "sign", "sin", "sinh", "sqrt"]
_INVERSES = ["sin", "cos", "tan", "sinh", "cosh", "tanh"]

ONE_ARGUMENT: dict[str, Function] = {
    **{name: getattr(np, name) for name in [*_NUMPY, "tan", "tanh"]},
    **{prefix + name: getattr(np, "arc" + name) for name in _INVERSES for prefix in ("arc", "a")},
    **{name: _special(name) for name in ("erf", "erfc", "gamma")},
    "airy": _airy,
    "heaviside": lambda x: np.heaviside(x, 0.5),
    "ln": np.log,
    "sech": _sech,
}
TWO_ARGUMENTS: dict[str, Function] = {"max": np.maximum, "min": np.minimum, "noise": noise}
FUNCTIONS = ONE_ARGUMENT | TWO_ARGUMENTS

GROUND_STATE, STATIONARY = STATES = "ground_state", "stationary"  # they depend on the problem, which supplies them
ARITY = dict.fromkeys([*ONE_ARGUMENT, STATIONARY], 1) | dict.fromkeys([*TWO_ARGUMENTS, GROUND_STATE], 2)

CONSTANTS = {"pi": np.float64(np.pi), "π": np.float64(np.pi), "i": np.complex128(1j), "e": np.float64(np.e)}
RESERVED = ("x", "t", "rho", "pi", "π", "i")

_HINTS = {
    r"\b(rand[ni]?|random\w*|rng|normal|uniform|wgn)\b": "For a random function, write noise(x, 1); 1 is its seed.",
    r"(\||abs2?\( *)(psi|ψ|Ψ|u)\b|^(psi|ψ|Ψ|abs2)$": "Write rho for abs(psi)^2, and sqrt(rho) for abs(psi).",
}


def hint(text: str) -> str | None:
    """What to write here for something that other programs know."""
    return next((remedy for pattern, remedy in _HINTS.items() if re.search(pattern, text, re.I)), None)
