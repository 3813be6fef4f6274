"""The functions and constants available in expressions."""

import re
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np

from ..._problem.term import Function
from .noise import noise


def _special(name: str, x: Any) -> Any:
    return getattr(import_module("scipy.special"), name)(x)


def _heaviside(x: Any) -> Any:
    return np.heaviside(x, 0.5)


def _sech(x: Any) -> Any:
    decay = np.exp(np.where(np.real(x) > 0, -x, x))
    return 2 * decay / (1 + decay * decay)


def _airy(x: Any) -> Any:
    # SciPy gives NaN far out, where Ai has long since underflowed.
    return np.where((np.real(x) > 200) & (np.imag(x) == 0), 0, _special("airy", x)[0])


_TRIGONOMETRIC = ["sin", "cos", "tan", "sinh", "cosh", "tanh"]
_NUMPY = ["abs", "conj", "exp", "imag", "log", "log10", "real", "sign", "sqrt", *_TRIGONOMETRIC]

FUNCTIONS: dict[str, Function] = {
    **{name: getattr(np, name) for name in _NUMPY},
    **{prefix + name: getattr(np, "arc" + name) for name in _TRIGONOMETRIC for prefix in ("arc", "a")},
    **{name: partial(_special, name) for name in ("erf", "erfc", "gamma")},
    "airy": _airy,
    "heaviside": _heaviside,
    "ln": np.log,
    "max": np.maximum,
    "min": np.minimum,
    "noise": noise,
    "sech": _sech,
}

GROUND_STATE, STATIONARY = STATES = "ground_state", "stationary"  # they depend on the problem, which supplies them
ARITY = {name: 2 if name in ("max", "min", "noise", GROUND_STATE) else 1 for name in [*FUNCTIONS, *STATES]}

MOST_ARGUMENTS = {"noise": 64, GROUND_STATE: 3, STATIONARY: 3}  # the grid decides how many they take

CONSTANTS = {"pi": np.float64(np.pi), "π": np.float64(np.pi), "i": np.complex128(1j), "e": np.float64(np.e)}
RESERVED = ("x", "t", "rho", "pi", "π", "i")

_HINTS = {
    r"\b(rand[ni]?|random\w*|rng|normal|uniform|wgn)\b": "For a random function, write noise(x, 1); 1 is its seed.",
    r"^(k?[yz]|theta)$": "For a coordinate beyond x, set grid.dimensions.",
    r"(\||abs2?\( *)(psi|ψ|Ψ|u)\b|^(psi|ψ|Ψ|abs2)$": "Write rho for abs(psi)^2, and sqrt(rho) for abs(psi).",
}


def hint(text: str) -> str | None:
    """Advice for a name or notation that the user knows from another program."""
    return next((remedy for pattern, remedy in _HINTS.items() if re.search(pattern, text, re.I)), None)
