"""Each grid's own orthonormal modes, and what they tell about a function."""

from abc import ABC, abstractmethod
from typing import Literal, NamedTuple

import numpy as np

from . import _series
from ._arguments import Array
from ._grids import Grid, MappedGrid, PeriodicGrid, node_sines

TOP = 0.9  # the top tenth of the modes, and the outer tenth of a box

Cause = Literal["core", "reach"]


class Resolution(NamedTuple):
    """The share of the L² norm that a grid barely holds, and why: a sharp core, or waves beyond its reach."""

    share: float
    cause: Cause


def mode_envelope(points: int) -> Array:
    """sin s · e^{is}: the Malmquist–Takenaka functions are this times e^{2ins}."""
    return node_sines(points) * np.exp(1j * np.pi / points * (np.arange(points) + 0.5))


def levels_off(values: Array) -> bool:
    """Whether values on a mapped grid tend to a limit other than zero at either end."""
    if len(values) < 16:
        return False
    for end in (values[:4].tolist(), values[:-5:-1].tolist()):
        level = abs(end[0])
        if all(abs(v - end[0]) < 0.02 * level for v in end[1:]) and level > 1e-8 * np.abs(values).max():
            return True
    return False


def _share(part: Array, whole: Array) -> float:
    total = whole.sum()
    return float(np.sqrt(part.sum() / total)) if total else 0.0


class Modes(ABC):
    """`height` runs from 0 at the smoothest mode to 1 at the last, in the order of a transform's bins."""

    height: Array
    _to_periodic: Array | float

    def coefficients(self, values: Array) -> Array:
        """Their squared moduli sum to the integral of |values|²."""
        return np.fft.fft(values * self._to_periodic)

    def top_share(self, values: Array) -> float:
        power = np.abs(self.coefficients(values)) ** 2
        return _share(power[self.height >= TOP], power)

    @abstractmethod
    def resolution(self, values: Array) -> Resolution: ...

    @abstractmethod
    def momentum(self, values: Array) -> float:
        """Im ∫ ū u′."""


class _MappedModes(Modes):
    def __init__(self, grid: MappedGrid) -> None:
        self._grid = grid
        index = np.abs(_series.mode_numbers(grid.points) + 0.5) + 0.5
        self.height = index / index.max()
        self._to_periodic = np.sqrt(np.pi * grid.scale) / grid.points / mode_envelope(grid.points)

    def resolution(self, values: Array) -> Resolution:
        spectrum = self.coefficients(values)
        top = np.where(self.height >= TOP, spectrum, 0)
        detail = np.abs(np.fft.ifft(top)) ** 2
        in_core = detail[np.abs(self._grid.x) < self._grid.scale / 2].sum() > detail.sum() / 2
        return Resolution(_share(np.abs(top) ** 2, np.abs(spectrum) ** 2), "core" if in_core else "reach")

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
        self.height = np.abs(modes) / max(1, grid.points // 2)
        self._to_periodic = np.sqrt(grid.length) / grid.points
        self._wavenumbers = np.where(2 * modes == -grid.points, 0, 2 * np.pi / grid.length * modes)
        self._edge = np.abs(grid.x) >= TOP * grid.length / 2

    def resolution(self, values: Array) -> Resolution:
        density = np.abs(values) ** 2
        edge = _share(density[self._edge], density)
        return max(Resolution(self.top_share(values), "core"), Resolution(edge, "reach"))

    def momentum(self, values: Array) -> float:
        return float((self._wavenumbers * np.abs(self.coefficients(values)) ** 2).sum())


def modes_of(grid: Grid) -> Modes:
    return _MappedModes(grid) if isinstance(grid, MappedGrid) else _PeriodicModes(grid)
