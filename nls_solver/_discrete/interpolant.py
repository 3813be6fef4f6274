"""Interpolation of values at the nodes of a grid."""

from functools import cached_property

import numpy as np

from operators import Domain, Grid

from .._common.types import Array
from .._problem.grids import charge_of, is_radial

_SUBDIVISIONS = 32


class Interpolant:
    """The spectral interpolant of `values`. Call it at any coordinates."""

    def __init__(self, grid: Grid, values: Array) -> None:
        self._grid = grid
        self._values = values

    def __call__(self, *points: Array) -> Array:
        is_at_nodes = all(given is own for given, own in zip(points, self._grid.coordinates, strict=True))
        return self._values if is_at_nodes else self._grid.interpolate(self._values, *points)

    def approximate(self, *points: Array) -> Array:
        """On one axis, interpolate linearly in a fine table, which is accurate to about five digits."""
        if self._grid.ndim > 1:
            return self(*map(np.nan_to_num, points))
        if self._grid.domain is not Domain.PERIODIC:
            return self.resample(*points)
        return np.interp(points[0], *self._table, period=self._grid.extent)

    def resample(self, *points: Array) -> Array:
        """The same, with zero outside a box."""
        if self._grid.ndim > 1:
            return self._grid.resample(self._values, *points)
        return np.interp(np.abs(points[0]) if is_radial(self._grid) else points[0], *self._table, left=0, right=0)

    def in_space(self, x: Array, y: Array, *z: Array) -> Array:
        """A radial function in the plane or in space, with its winding."""
        values = self(np.sqrt(sum(each**2 for each in (x, y, *z))))
        return values * np.exp(1j * charge_of(self._grid) * np.arctan2(y, x))

    @cached_property
    def _table(self) -> tuple[Array, Array]:
        if is_radial(self._grid):
            radii = self._grid.extent * np.tan(np.linspace(0, np.pi / 2, _SUBDIVISIONS * self._grid.points)[:-1])
            return radii, self(radii)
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
