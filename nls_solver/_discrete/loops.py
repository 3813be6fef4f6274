"""The compiled forms of the loops in `pointwise.py`. Their arrays are flat."""

from typing import NamedTuple

import numpy as np

from operators import Loop

from .._common.types import Array
from .._problem.term import WHOLE_POWERS, Term

FEWEST_FOR_PADE = 2048
# Up to each |x|: the numerator and the denominator of tan(x)/x, as polynomials in x².
TAN_PADE = (
    (0.12, (0.0, 1.0, -105.0, 945.0), (0.0, 15.0, -420.0, 945.0)),
    (0.47, (-1.0, 378.0, -17325.0, 135135.0), (-28.0, 3150.0, -62370.0, 135135.0)),
)

_BLOCK = 512  # nodes whose operands stay in the fastest cache
# Only these round alike in NumPy and in compiled code.
_OPERATIONS = ("rho", "", "negate", "abs", "sqrt", "^", "+", "-", "*", "/")
_DENSITY, _CONSTANT, _NEGATE, _ABS, _SQRT, _POWER, _ADD, _SUBTRACT, _MULTIPLY, _DIVIDE = range(len(_OPERATIONS))

product = Loop.product


class Arithmetic(NamedTuple):
    """A nonlinearity as the codes of a postfix program, each with its constant."""

    codes: Array
    constants: Array


def as_arithmetic(term: Term) -> Arithmetic | None:
    """None unless it is arithmetic in its own density and real numbers."""
    rows: list[tuple[int, float]] = []
    for each in term.program:
        is_number = each.is_constant and not (np.ndim(each.value) or np.iscomplexobj(each.value))
        if not (each.name in _OPERATIONS if each.name else is_number):
            return None
        code, constant = _OPERATIONS.index(each.name), float(each.value) if each.is_constant else 0.0
        if code == _POWER and (rows[-1][0] != _CONSTANT or rows[-1][1] not in WHOLE_POWERS):
            return None
        rows.append((code, rows.pop()[1] if code == _POWER else constant))
    return Arithmetic(*map(np.array, zip(*rows, strict=True)))


@Loop.helper
def _densities(psi: Array, out: Array) -> None:
    for j in range(len(psi)):
        out[j] = psi[j].real * psi[j].real + psi[j].imag * psi[j].imag


@Loop.helper
def _apply(code: int, constant: float, a: Array, b: Array) -> None:
    """To `a`, in place."""
    if code == _ADD:
        for j in range(len(a)):
            a[j] += b[j]
    elif code == _SUBTRACT:
        for j in range(len(a)):
            a[j] -= b[j]
    elif code == _MULTIPLY:
        for j in range(len(a)):
            a[j] *= b[j]
    elif code == _DIVIDE:
        for j in range(len(a)):
            a[j] /= b[j]
    elif code == _POWER:
        for j in range(len(a)):
            a[j] *= a[j] if constant == 2 else a[j] * a[j] if constant == 3 else a[j] * (a[j] * a[j])
    else:
        for j in range(len(a)):
            a[j] = -a[j] if code == _NEGATE else abs(a[j]) if code == _ABS else np.sqrt(a[j])


@Loop.helper
def _frequencies(psi: Array, codes: Array, constants: Array, potential: Array, factor: float, out: Array) -> None:
    """factor·(g − V), a block at a time. An empty potential is none."""
    stack = np.empty((len(codes), _BLOCK))
    for start in range(0, len(psi), _BLOCK):
        values, result, top = psi[start : start + _BLOCK], out[start : start + _BLOCK], -1
        for index in range(len(codes)):
            code = codes[index]
            top += 1 if code <= _CONSTANT else -1 if code >= _ADD else 0
            if code == _DENSITY:
                _densities(values, stack[top])
            elif code == _CONSTANT:
                stack[top].fill(constants[index])
            else:
                _apply(code, constants[index], stack[top, : len(values)], stack[top + 1])
        if len(potential):
            _apply(_SUBTRACT, 0.0, stack[0, : len(values)], potential[start : start + _BLOCK])
        for j in range(len(values)):
            result[j] = stack[0, j] * factor


@Loop.helper
def _rotation(tangent: float) -> complex:
    scale = 2 / (tangent * tangent + 1)
    return complex(scale - 1, scale * tangent)


@Loop.helper
def _rotate_by_pade(psi: Array, angles: Array) -> bool:
    """By twice the angles, if they are many and small."""
    for limit, (a, b, c, d), (e, f, g, h) in TAN_PADE:
        small = 0
        for j in range(len(psi) if len(psi) >= FEWEST_FOR_PADE else 0):
            small += angles[j] * angles[j] < limit * limit
        if small == len(psi):
            for j in range(len(psi)):
                x, s = angles[j], angles[j] * angles[j]
                tangent = x * (((s * a + b) * s + c) * s + d) / (((s * e + f) * s + g) * s + h)
                psi[j] = product(psi[j], _rotation(tangent))
            return True
    return False


@Loop
def densities(psi: Array, out: Array) -> None:
    _densities(psi, out)


@Loop
def rotate_by_angles(psi: Array, angles: Array) -> bool:
    return _rotate_by_pade(psi, angles)


@Loop
def rotate_by_tangents(psi: Array, tangents: Array) -> None:
    for j in range(len(psi)):
        psi[j] = product(psi[j], _rotation(tangents[j]))


@Loop
def flow(psi: Array, codes: Array, constants: Array, potential: Array, duration: float, angles: Array) -> bool:
    """If it returns False, it has only found the half `angles`."""
    _frequencies(psi, codes, constants, potential, duration / 2, angles)
    return _rotate_by_pade(psi, angles)


@Loop
def add_slope(psi: Array, codes: Array, constants: Array, potential: Array, spare: Array, out: Array) -> None:
    _frequencies(psi, codes, constants, potential, 1.0, spare)
    for j in range(len(psi)):
        out[j] += product(complex(0, spare[j]), psi[j])
