"""Symbols: functions of the wavenumbers kx, ky and kz, by which Fourier modes are multiplied."""

from collections.abc import Sequence
from functools import cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from .._common.errors import InputError
from .._common.types import WAVENUMBERS, Array
from .term import Instruction, Term

HIGHEST_ORDER = 4  # of a fractional Laplacian

_NUDGES = np.array([1.0, 0.618, 0.414])  # along each axis, so that a limit is taken in no special direction
_ORDER_SAMPLES = np.random.default_rng(0).normal(size=(3, 64)) * np.geomspace(1e-15, 1e15, 64)

Program = tuple[Instruction, ...]


class Power(NamedTuple):
    """coefficient·|k|^α, where k is the whole wavevector or its component along one `axis`."""

    alpha: float
    coefficient: Any  # a float if it is real
    axis: int | None = None


def real_if_close(value: Any) -> Any:
    """Without an imaginary part that is only round-off, as in exp(i*pi)."""
    return float(value.real) if abs(value.imag) <= 1e-15 * abs(value.real) else complex(value)


@cache
def directions(dimensions: int) -> Array:
    """Unit vectors, as columns: along the axes, the diagonals, and between them."""
    vectors = np.array([each for each in product(range(-2, 3), repeat=dimensions) if np.gcd.reduce(each) == 1]).T
    return vectors / np.linalg.norm(vectors, axis=0)


def along_rays(wavenumber: Any, dimensions: int) -> list[Array]:
    """The components of wavevectors of this size, with a last axis for their `directions`."""
    return [np.multiply.outer(wavenumber, component) for component in directions(dimensions)]


def evaluate(symbol: Term, components: Sequence[Array]) -> Array:
    shape = np.broadcast_shapes(*(np.shape(each) for each in components))
    return np.broadcast_to(symbol.checked(**dict(zip(WAVENUMBERS, components, strict=False))), shape)


def tabulate(symbol: Term, components: Sequence[Array], spacing: float) -> Array:
    """A symbol at wavevectors that lie about `spacing` apart. Where it is 0/0, as sin(k)/k is, it takes its limit."""
    values = evaluate(symbol, components)
    if (is_finite := np.isfinite(values)).all():
        return values
    points = np.array([each[~is_finite] for each in np.broadcast_arrays(*components)])
    rays = directions(len(points)) * _NUDGES[: len(points), None]
    rays = rays[:, None, rays.all(axis=0)]
    near, nearer = (evaluate(symbol, list(points[..., None] + size * spacing * rays)) for size in (1e-3, 1e-5))
    largest = np.abs(near).max(axis=1)
    for point in points.T[~(np.abs(nearer).max(axis=1) <= 1.1 * largest + 1e-300)][:1]:
        place = ", ".join(f"{name} = {value:.6g}" for name, value in zip(WAVENUMBERS, point, strict=False))
        raise InputError(
            f"is not finite at {place}. Screen a pole, as in 1/(k^2 + 0.1), and write abs(kx)^1.5 for kx^1.5."
        )
    values = values.copy()
    values[~is_finite] = nearer.mean(axis=1)
    return values


def split_off_powers(symbol: Term, dimensions: int) -> tuple[list[Power], Program]:
    """The summands that are fractional Laplacians, and the program of the sum of the others."""
    powers: list[Power] = []
    rest: Program = ()
    for factor, program in _summands(symbol.bind().program):
        if power := _as_power(Term(program), dimensions):
            powers.append(power._replace(coefficient=real_if_close(factor * power.coefficient)))
        elif factor:
            scaled = (*program, Instruction(value=real_if_close(factor)), Instruction("*", 2, np.multiply))
            rest = (*rest, *scaled, Instruction("+", 2, np.add)) if rest else scaled
    return powers, rest


def _summands(program: Sequence[Instruction]) -> list[tuple[Any, Program]]:
    """A formula as a sum of constant factors times programs."""
    stack: list[tuple[int, list[tuple[Any, Program]]]] = []  # where each operand starts, and its summands
    for end, (name, arity, _) in enumerate(program):
        starts, operands = zip(*stack[-arity:], strict=True) if arity else ((end,), ())
        del stack[len(stack) - arity :]
        constants = [program[a].value if b - a == 1 else None for a, b in zip(starts, [*starts[1:], end], strict=True)]
        if arity and name in ("+", "-"):
            summands = operands[0] + _scaled(operands[1], 1 if name == "+" else -1)
        elif arity and name == "negate":
            summands = _scaled(operands[0], -1)
        elif name == "*" and constants[0]:
            summands = _scaled(operands[1], constants[0])
        elif name in ("*", "/") and constants[1]:
            summands = _scaled(operands[0], constants[1] if name == "*" else 1 / constants[1])
        else:
            summands = [(1.0, tuple(program[starts[0] : end + 1]))]
        stack.append((starts[0], summands))
    return stack[0][1]


def _scaled(summands: list[tuple[Any, Program]], scale: Any) -> list[tuple[Any, Program]]:
    return [(scale * factor, program) for factor, program in summands]


def _as_power(term: Term, dimensions: int) -> Power | None:
    """It is recognised by its values over thirty decades, however it is written."""
    samples = _ORDER_SAMPLES[:dimensions]
    values = evaluate(term, list(samples))
    if not (np.isfinite(values).all() and values.all()) or term.calls("heaviside", "sign", "min", "max"):
        return None
    for axis, size in [(None, np.linalg.norm(samples, axis=0)), *enumerate(np.abs(samples))]:
        alpha = round(float(np.log(abs(values[-1] / values[0])) / np.log(size[-1] / size[0])), 14)
        coefficient = evaluate(term, list(np.eye(dimensions)[axis or 0]))[()]
        if 0 < alpha <= HIGHEST_ORDER and np.allclose(values, coefficient * size**alpha, rtol=1e-12, atol=0):
            return Power(alpha, coefficient, axis)
    return None


def even_part(symbol: Term) -> Term:
    """Re (σ(k) + σ(−k))/2."""
    mirrored: list[Instruction] = []
    for each in symbol.program:
        mirrored += [each, Instruction("negate", 1, np.negative)] if each.name in WAVENUMBERS else [each]
    mean = [Instruction("+", 2, np.add), Instruction(value=0.5), Instruction("*", 2, np.multiply)]
    return Term([*symbol.program, *mirrored, *mean]).then(np.real, "real")


def along_x(symbol: Term) -> Term:
    return symbol.given(**dict.fromkeys(WAVENUMBERS[1:], np.float64(0)))
