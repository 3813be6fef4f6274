"""The Bloch bands of a lattice on the line, from plane waves."""

import math
from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .._common.types import Array
from .equation import StationaryEquation

BAND_COUNT = 8

_FEWEST_WAVES, _MOST_WAVES = 32, 512


class Bands(NamedTuple):
    """`eigenvalues` has a row for each of the `quasimomenta`, and a column for each band, from the lowest."""

    period: float
    quasimomenta: Array
    eigenvalues: Array
    edges: Array  # a row for each band: lower, upper
    error: float  # of the edges

    def gaps(self) -> list[tuple[float, float]]:
        """The ranges of eigenvalues between neighbouring bands, from the lowest band's on."""
        pairs = [sorted(pair, key=min) for pair in pairwise(self.edges)]
        least = max(10 * self.error, 1e-9 * float(np.abs(self.edges).max()))
        return [(below[1], above[0]) for below, above in pairs if above[0] - below[1] > least]


def lattice_bands(equation: StationaryEquation, period: float, samples: int = 9) -> Bands:
    """Of the potential far out, so without its defects. For a negative dispersion, the highest bands."""
    waves, error = _FEWEST_WAVES, math.inf
    at_edges = _Bloch(equation, period, waves).table([0, 0.5])
    while waves < _MOST_WAVES and error > 1e-10 * np.abs(at_edges).max():
        waves *= 2
        coarse, at_edges = at_edges, _Bloch(equation, period, waves).table([0, 0.5])
        error = float(np.abs(at_edges - coarse).max())
    bloch, fractions = _Bloch(equation, period, waves), np.linspace(0, 0.5, samples)
    table = bloch.table(fractions)
    edges = [[bloch.extremum(fractions, table.real, band, side) for side in (-1, 1)] for band in range(BAND_COUNT)]
    return Bands(period, 2 * np.pi / period * fractions, table, np.array(edges), error)


class _Bloch:
    def __init__(self, equation: StationaryEquation, period: float, waves: int) -> None:
        self._equation = equation
        self._unit = 2 * np.pi / period
        self._orders = np.arange(-waves // 2, waves // 2)
        x = equation.far_field.far + period * np.arange(16 * waves) / (16 * waves)
        potential = equation.potential_at(x)
        self._is_real = not potential.imag.any()
        self._coupling = (np.fft.fft(potential) / len(x))[np.subtract.outer(self._orders, self._orders)]

    def at(self, fraction: float) -> Array:
        matrix = self._coupling + np.diag(self._equation.dispersion.frequency(self._unit * (self._orders + fraction)))
        eigenvalues = np.linalg.eigvalsh(matrix) if self._is_real else np.linalg.eigvals(matrix)
        return eigenvalues[np.argsort(self._equation.sign * eigenvalues.real)[:BAND_COUNT]]

    def table(self, fractions: Iterable[float]) -> Array:
        return np.array([self.at(fraction) for fraction in fractions])

    def extremum(self, fractions: Array, table: Array, band: int, side: int) -> float:
        """The upper (`side` 1) or lower (−1) edge of a band. With mixed dispersion it may lie inside the zone."""
        index = int((side * table[:, band]).argmax())
        if index in (0, len(fractions) - 1):
            return float(table[index, band])
        from scipy.optimize import minimize_scalar

        bounds = fractions[index - 1], fractions[index + 1]
        best = minimize_scalar(lambda q: -side * self.at(q)[band].real, bounds=bounds, options={"xatol": 1e-7})
        return side * float(max(-best.fun, side * table[index, band]))
