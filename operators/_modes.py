"""Each grid's own orthonormal modes, and what they tell about a function."""

from abc import ABC, abstractmethod

import numpy as np

from . import _series
from ._arguments import Array
from ._grids import Grid, MappedGrid, PeriodicGrid, node_sines

TOP = 0.9  # the top tenth of the modes, and the outer tenth of a box


def mode_envelope(points: int) -> Array:
    """sin s · e^{is}: the Malmquist–Takenaka functions are this times e^{2ins}."""
    return node_sines(points) * np.exp(1j * np.pi / points * (np.arange(points) + 0.5))


def levels_off(values: Array) -> bool:
    """Whether values on a mapped grid tend to a limit other than zero at either end."""
    for last, *inner in (values[:4].tolist(), values[:-5:-1].tolist()) if len(values) >= 16 else ():
        spread = max(abs(inner[0] - last), abs(inner[1] - last), abs(inner[2] - last))
        if spread < 0.02 * abs(last) and abs(last) > 1e-8 * np.abs(values).max():
            return True
    return False


def _power(values: Array) -> float:
    return float(np.vdot(values, values).real)


def _share(part: Array, whole: Array) -> float:
    return (_power(part) / total) ** 0.5 if (total := _power(whole)) else 0.0


class Modes(ABC):
    def __init__(self, heights: Array, to_periodic: Array | float) -> None:
        """`heights` grow from the smoothest mode to the last, in the order of a transform's bins."""
        top = np.flatnonzero(heights >= TOP * heights.max())
        self._top, self._to_periodic = slice(top[0], top[-1] + 1), to_periodic

    def coefficients(self, values: Array) -> Array:
        """Their squared moduli sum to the integral of |values|²."""
        return np.fft.fft(values * self._to_periodic)

    def top_share(self, values: Array) -> float:
        spectrum = self.coefficients(values)
        return _share(spectrum[self._top], spectrum)

    def resolution(self, values: Array) -> float:
        """The share of the L² norm that the grid barely holds."""
        return self.top_share(values)

    @abstractmethod
    def lacks_reach(self, values: Array) -> bool:
        """Whether that share lies far out, rather than in a sharp core."""

    @abstractmethod
    def momentum(self, values: Array) -> float:
        """Im ∫ ū u′."""


class _MappedModes(Modes):
    def __init__(self, grid: MappedGrid) -> None:
        heights = np.abs(_series.mode_numbers(grid.points) + 0.5) + 0.5
        super().__init__(heights, np.sqrt(np.pi * grid.scale) / grid.points / mode_envelope(grid.points))
        self._grid = grid

    def lacks_reach(self, values: Array) -> bool:
        top = np.zeros(len(values), complex)
        top[self._top] = self.coefficients(values)[self._top]
        detail = np.fft.ifft(top)
        return _power(detail[np.abs(self._grid.x) < self._grid.scale / 2]) <= _power(detail) / 2

    def momentum(self, values: Array) -> float:
        # −i d/dx is tridiagonal in these modes. For odd N the middle one has no direction.
        points, spectrum = self._grid.points, self.coefficients(values)
        index = np.arange(1, points // 2 + 1)
        half_cell = np.exp(1j * np.pi / points)  # the phase between neighbouring bins
        right, left = (
            index[:-1] @ np.abs(half[1:] - turn * half[:-1]) ** 2 + index[-1] * abs(half[-1]) ** 2
            for half, turn in ((spectrum[: points // 2], half_cell), (spectrum[::-1][: points // 2], 1 / half_cell))
        )
        return float(right - left) / (2 * self._grid.scale)


class _PeriodicModes(Modes):
    def __init__(self, grid: PeriodicGrid) -> None:
        modes = _series.mode_numbers(grid.points)
        super().__init__(np.abs(modes), np.sqrt(grid.length) / grid.points)
        self._wavenumbers = np.where(2 * modes == -grid.points, 0, 2 * np.pi / grid.length * modes)
        self._edge = np.abs(grid.x) >= TOP * grid.length / 2

    def resolution(self, values: Array) -> float:
        return max(self.top_share(values), _share(values[self._edge], values))

    def lacks_reach(self, values: Array) -> bool:
        return _share(values[self._edge], values) > self.top_share(values)

    def momentum(self, values: Array) -> float:
        return float((self._wavenumbers * np.abs(self.coefficients(values)) ** 2).sum())


def modes_of(grid: Grid) -> Modes:
    return _MappedModes(grid) if isinstance(grid, MappedGrid) else _PeriodicModes(grid)
