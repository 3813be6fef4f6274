"""Interpolation of values at the nodes of a grid."""

from functools import cached_property

import numpy as np

from operators import Domain, Grid

from .._common.types import Array

_SUBDIVISIONS = 32


class Interpolant:
    """The spectral interpolant of `values`. Call it at any x."""

    def __init__(self, grid: Grid, values: Array) -> None:
        self._grid = grid
        self._values = values

    def __call__(self, x: Array) -> Array:
        return self._values if x is self._grid.x else self._grid.interpolate(self._values, x)

    def approximate(self, x: Array) -> Array:
        """Interpolate linearly in a fine table, which is accurate to about five digits."""
        if self._grid.domain is not Domain.PERIODIC:
            return self.resample(x)
        return np.interp(x, *self._table, period=self._grid.extent)

    def resample(self, x: Array) -> Array:
        """Interpolate linearly in that table, with zero outside a box."""
        return np.interp(x, *self._table, left=0, right=0)

    @cached_property
    def _table(self) -> tuple[Array, Array]:
        grid, offsets = self._grid, np.arange(_SUBDIVISIONS) / _SUBDIVISIONS - 0.499
        cells = np.add.outer(offsets, np.arange(grid.points))
        values = between_nodes(grid, self._values, offsets) * grid.envelope(cells)
        values = values if np.iscomplexobj(self._values) else values.real
        return grid.position(cells).T.ravel(), values.T.ravel()


def between_nodes(grid: Grid, values: Array, offsets: Array) -> Array:
    """The spectral interpolant divided by the grid's envelope, at evenly spaced `offsets` from every node."""
    spectrum = np.fft.fft(values / grid.envelope(np.arange(grid.points)))
    phase_per_cell = 2j * np.pi * np.fft.fftfreq(grid.points)
    shifted = np.empty((len(offsets), grid.points), complex)
    shifted[0] = spectrum * np.exp(offsets[0] * phase_per_cell)
    shifted[1:] = np.exp(np.ptp(offsets[:2]) * phase_per_cell)
    return np.fft.ifft(np.cumprod(shifted, axis=0))
