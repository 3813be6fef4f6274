"""Evenly spaced nodes in a box."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from .. import _series
from .._arguments import Array, finite_array, read_only, real_array, real_if_real
from .._domain import Domain
from .._fft.sizes import refined_size
from .._grid import Grid, norm_ratio
from .._operator import SelfAdjointOperator
from .._product.grid import AxisGrid
from .fourier import FourierMultiplier
from .product import box_operator, periodic_symbol


@dataclass(frozen=True)
class UniformGrid(AxisGrid):
    """`points` evenly spaced nodes on [−length/2, length/2), with Fourier modes."""

    length: float

    extent_name = "length"
    mode_family = "Fourier"

    @cached_property
    def x(self) -> Array:
        return read_only(self.position(np.arange(self.points)))

    @cached_property
    def weights(self) -> Array:
        return read_only(np.full(self.points, self.length / self.points))

    def position(self, cells: Array) -> Array:
        return (cells - self.points / 2) * (self.length / self.points)

    def interpolate(self, values: ArrayLike, x: ArrayLike) -> Array:
        samples = finite_array("values", values, (self.points,))
        return real_if_real(samples, _series.interpolate(samples, self._cells_at(real_array("x", x))))

    def _cells_at(self, x: Array) -> Array:
        return (x / self.length + 0.5) % 1 * self.points

    def _interpolation_matrix(self, x: Array) -> Array:
        return _series.interpolation_matrix(self.points, self._cells_at(x))

    def resample(self, values: Array, x: Array) -> Array:
        return np.where(self._contains(x), super().resample(values, x), 0)

    def _contains(self, x: Array) -> Array:
        return np.abs(x) <= max(self.length / 2, -self.x[0])  # the first node may round to just outside

    def mirrored(self, values: Array) -> Array:
        return np.concatenate([values[:1], values[:0:-1]])

    @property
    def largest_wavenumber(self) -> float:
        return np.pi * self.points / self.length

    @cached_property
    def _wavenumbers(self) -> Array:
        return read_only(2 * np.pi / self.length * _series.mode_numbers(self.points))

    @property
    def wavenumbers(self) -> tuple[Array, ...]:
        return (self._wavenumbers,)

    @staticmethod
    def _product_multiplier(lines: Sequence[Grid], symbol: Array, threads: int) -> SelfAdjointOperator:
        symbol = np.broadcast_to(symbol, [line.points for line in lines])
        return box_operator(lines, symbol, threads) if len(lines) > 1 else FourierMultiplier(symbol, threads)

    def coefficients(self, values: Array) -> Array:
        scaled = values * (np.sqrt(self.length) / self.points)
        return np.fft.fft(scaled, out=scaled if np.iscomplexobj(scaled) else None)

    def fourier_transform(self, values: Array, wavenumbers: Array) -> Array:
        # The trapezoid rule is itself a trigonometric series in k.
        is_resolved = np.abs(wavenumbers) <= self.largest_wavenumber
        k = np.where(is_resolved, wavenumbers, 0)
        at_modes = self.length * np.fft.ifft(np.fft.ifftshift(values, axes=-1))
        sums = np.apply_along_axis(_series.interpolate, -1, at_modes, -k * self.length / (2 * np.pi))
        return sums * np.exp(-1j * k * self.x[self.points // 2]) * is_resolved

    @cached_property
    def mode_index(self) -> Array:
        return read_only(np.abs(_series.mode_numbers(self.points)))

    @cached_property
    def edge(self) -> Array:
        return read_only(np.flatnonzero(np.abs(self.x) >= self.high_mode_threshold * self.length / 2))

    def _edge_fraction(self, values: Array) -> float:
        return norm_ratio(values.take(self.edge, -1), values)

    def resolution(self, values: Array) -> float:
        """The larger of `high_mode_fraction` and the fraction of the L² norm in the outer tenth of the box."""
        return max(self.high_mode_fraction(values), self._edge_fraction(values))

    def limiting_factor(self, values: Array) -> str:
        return "reach" if self._edge_fraction(values) > self.high_mode_fraction(values) else "core"

    def _momenta(self, rows: Array) -> Array:
        density = np.abs(self.coefficients(rows)) ** 2
        if self.points % 2 == 0:
            density[..., self.points // 2] = 0  # the Nyquist mode has no direction
        return (self._wavenumbers * density).sum(axis=-1)

    def refinements(self, level: float) -> dict[str, Grid]:
        wider = refined_size(self.points, 2, level)
        return {
            "grid": self.resized(refined_size(self.points, 1.5, level), self.length),
            "box": self.resized(wider, self.length * (wider / self.points)),
        }

    def extent_for(self, radius: float) -> float:
        return 16 * radius


@dataclass(frozen=True)
class PeriodicGrid(UniformGrid):
    """Evenly spaced nodes on the periodic box [−length/2, length/2).

    Parameters
    ----------
    points : int
        The number of nodes.
    length : float
        The period. The interpolant repeats outside the box.
    dimensions : {1, 2, 3}, optional
        The number of axes. Each setting above is then one number, or one for each axis.

    Examples
    --------
    >>> import numpy as np
    >>> from operators import PeriodicGrid
    >>> grid = PeriodicGrid(points=16, length=2 * np.pi)
    >>> np.allclose(grid.interpolate(np.sin(grid.x), [0.5, 10.0]), np.sin([0.5, 10.0]))
    True
    """

    domain = Domain.PERIODIC

    def self_adjoint_operator(self, alpha: float, threads: int = 1) -> SelfAdjointOperator:
        return FourierMultiplier(np.abs(self._wavenumbers) ** alpha, threads)

    @staticmethod
    def _product_operator(lines: Sequence[Grid], alpha: float, threads: int) -> SelfAdjointOperator:
        return box_operator(lines, periodic_symbol(lines, alpha), threads)
