"""The exponents λ of small perturbations (a e^{λt} + b̄ e^{λ̄t}) e^{iωt} of a state."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from operators import Domain

from .._common.errors import InputError
from .._common.types import Array
from .curve import Point, along_parameter, correct, curve_of
from .equation import StationaryEquation
from .levels import is_localised, share_at_limits

DENSE_POINTS = 4096
_FASTEST = 3e3  # times the state's own frequencies. Faster waves do not couple to it, and their round-off would
_ZERO = 1e-6
_PLAIN_GROWTH, _WELL_RESOLVED = 0.02, 1e-6  # together, they need no second grid
_CLOSE, _ROUGH = 0.1, 0.8  # how well a second grid must repeat a growth rate
_MODE_CANDIDATES = 200


@dataclass(frozen=True)
class Perturbations:
    exponents: Array  # by decreasing real part, then by size
    modes: Array  # the frequencies of the internal oscillations, ascending
    unconfirmed: float  # the largest growth rate that a second grid did not repeat

    @property
    def growth_rate(self) -> float:
        return float(self.exponents.real.max(initial=0)) + 0.0


class _Spectrum(NamedTuple):
    exponents: Array  # without the zeros of the symmetries
    shape: Callable[[int], Array]  # of a perturbation, at the nodes
    zeros: int


def coarsened(equation: StationaryEquation, values: Array, points: int) -> tuple[StationaryEquation, Array] | None:
    """On at most so many points, if they resolve the state about as well."""
    grid = equation.grid
    if grid.points <= points:
        return equation, values
    coarse = grid.resized(points, grid.extent)
    sampled = grid.interpolate(values, coarse.x)
    is_resolved = coarse.high_mode_fraction(sampled) <= max(_WELL_RESOLVED, 2 * grid.high_mode_fraction(values))
    return (equation.on(coarse), sampled) if is_resolved else None


def perturbations(equation: StationaryEquation, point: Point) -> Perturbations:
    smaller = coarsened(equation, point.values, DENSE_POINTS // 2) if np.iscomplexobj(point.values) else None
    if not (smaller := smaller or coarsened(equation, point.values, DENSE_POINTS)):
        raise InputError(
            f"stability needs a state that {DENSE_POINTS} points resolve. Take a smaller grid, or --no-stability."
        )
    equation, point = smaller[0], point._replace(values=smaller[1])
    found, rate = _spectrum(equation, point), equation.rate(point.values)
    is_real = _confirmed(equation, point, found.exponents, rate)
    exponents = np.where(is_real, found.exponents, 1j * found.exponents.imag)
    doubted = found.exponents.real[~is_real & (found.exponents.real > _ZERO * rate)]

    oscillating = np.flatnonzero(~is_real & (exponents.imag > _ZERO * rate))
    slowest = oscillating[np.argsort(exponents.imag[oscillating])][:_MODE_CANDIDATES]
    modes = [exponents.imag[index] for index in slowest if is_localised(equation.grid, found.shape(index))]
    exponents = np.append(exponents, np.zeros(found.zeros))
    order = np.lexsort((np.abs(exponents), -exponents.real))
    return Perturbations(exponents[order], np.array(modes), float(doubted.max(initial=0)))


def _confirmed(equation: StationaryEquation, point: Point, exponents: Array, rate: float) -> Array:
    """Which real parts to believe. A discretised continuum can give small ones that move with the grid."""
    size = np.abs(exponents.real)
    is_plain = (size > _PLAIN_GROWTH * rate) & (exponents.imag == 0)
    is_plain &= share_at_limits(equation.grid, point.values) < _WELL_RESOLVED
    suspects = np.flatnonzero((size > _ZERO * rate) & ~is_plain)
    if not (exponents.real[suspects] > 0).any():
        return size > _ZERO * rate
    others = _on_another_grid(equation, point)
    for index in suspects:
        # Fast growth is believed even if the grids differ on its rate: the warning on resolution covers that.
        is_fast = size[index] > _PLAIN_GROWTH * rate
        is_plain[index] = np.abs(others - exponents[index]).min() < (_ROUGH if is_fast else _CLOSE) * size[index]
    return is_plain


def _on_another_grid(equation: StationaryEquation, point: Point) -> Array:
    grid = equation.grid
    points = 2 * round(grid.points * (0.75 if grid.points <= DENSE_POINTS // 4 else 0.4))
    other = equation.on(grid.resized(points, grid.extent * (1 if grid.domain is Domain.PERIODIC else 1.1)))
    values = grid.resample(point.values, other.grid.x)
    parity = equation.parity_of(point.values)
    start = Point(other.with_parity(values, parity), point.frequency, point.frequency)
    curve = curve_of(other, "frequency", start.values, equation.rate(point.values))
    return _spectrum(other, correct(curve, start, along_parameter(curve, start)) or start).exponents


def _spectrum(equation: StationaryEquation, point: Point) -> _Spectrum:
    """In the eigenbasis of L₋ = H + ω − g, or of its real part, without the fastest waves."""
    values, frequency = point.values, point.frequency
    density, root = np.abs(values) ** 2, np.sqrt(equation.grid.weights)
    g, slope = equation.g(density), 2 * equation.density_slope(density)
    diagonal = equation.capped_potential.real + frequency - g
    levels, basis = np.linalg.eigh(equation.kinetic_matrix + np.diag(diagonal))
    kept = np.abs(levels) < _FASTEST * max(equation.rate(values), abs(frequency), np.abs(slope).max())
    shifts = int(equation.may_shift(values))
    if np.iscomplexobj(values):
        levels, basis = levels[kept], basis[:, kept]
        blocks = equation.jacobian_diagonals(values, frequency) - np.eye(2)[..., None] * diagonal
        (a, b), (c, d) = ([basis.T @ (entry[:, None] * basis) for entry in row] for row in blocks)
        exponents, vectors = np.linalg.eig(np.block([[c, d + np.diag(levels)], [-a - np.diag(levels), -b]]))
        rest = np.argsort(np.abs(exponents))[2 + 2 * shifts :]
        halves = vectors.reshape(2, len(levels), -1)

        def shape(index: int) -> Array:
            parts = [_real_product(basis, half[:, rest[index]]) / root for half in halves]
            return max(parts, key=equation.mass)

        return _Spectrum(exponents[rest].astype(complex), shape, 2 + 2 * shifts)

    kept[np.abs((root * values) @ basis).argmax()] = False  # L₋Q = 0, so leaving Q out removes the phase's zero exactly
    levels, basis = equation.sign * levels[kept], basis[:, kept]
    squares, vectors = _squared_frequencies(
        levels, np.diag(levels) - equation.sign * basis.T @ (slope[:, None] * basis)
    )
    rest = np.argsort(np.abs(squares))[shifts:]
    roots = np.sqrt(-squares[rest].astype(complex))
    return _Spectrum(
        np.append(roots, -roots),
        lambda index: _real_product(basis, vectors[:, rest[index % len(rest)]]) / root,
        2 + 2 * shifts,
    )


def _squared_frequencies(minus: Array, plus: Array) -> tuple[Array, Array]:
    """The eigenvalues −λ² of L₋L₊, where L₋ is diagonal. For a state without zeros that is a symmetric problem."""
    if minus.min() <= 0:
        return np.linalg.eig(minus[:, None] * plus)
    half = np.sqrt(minus)[:, None]
    squares, vectors = np.linalg.eigh(half * plus * half.T)
    return squares, half * vectors


def _real_product(matrix: Array, vector: Array) -> Array:
    return matrix @ vector.real + 1j * (matrix @ vector.imag) if np.iscomplexobj(vector) else matrix @ vector
