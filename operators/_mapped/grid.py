"""The whole line, mapped to an interval."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from .. import _series
from .._arguments import Array, finite_array, read_only, real_array, real_if_real
from .._fft.sizes import refined_size
from .._grid import Grid, squared_norm
from .._operator import Operator, SelfAdjointOperator
from .._product.grid import AxisGrid
from .convolution.operator import Convolution
from .eigenbasis import matrix_order
from .galerkin import Galerkin
from .laguerre import laguerre_sum
from .nodes import Sawtooth, has_nonzero_limit, mode_envelope, node_sines, node_weights
from .product import mapped_laplacian, mapped_multiplier, wavenumber_sizes
from .spectral import Spectral


def core_or_reach(grid: Grid, error: Array) -> str:
    """Whether most of an error, given at the nodes, lies near the origin or far from it."""
    in_core = squared_norm(error[..., np.abs(grid.x) < grid.extent / 2])
    return "core" if in_core > squared_norm(error) / 2 else "reach"


@dataclass(frozen=True)
class MappedGrid(AxisGrid):
    """The whole line, plane or space, with nodes x = L cot s at N evenly spaced s in (0, π).

    The largest wavenumber resolved at x is about NL/(L² + x²). An interpolant may have different limits at ±∞.

    Parameters
    ----------
    points : int
        The number of nodes, N.
    scale : float
        The map's length scale, L. Half the nodes lie within |x| < L.
    dimensions : {1, 2, 3}, optional
        The number of axes. Each setting above is then one number, or one for each axis.
        Each axis then needs an even number of points, and a function must decay.

    Examples
    --------
    >>> import numpy as np
    >>> from operators import MappedGrid
    >>> grid = MappedGrid(points=128, scale=4.0)
    >>> np.allclose(grid.interpolate(np.tanh(grid.x), [0.5, 1000.0]), np.tanh([0.5, 1000.0]))
    True
    >>> plane = MappedGrid(points=(64, 48), scale=3.0, dimensions=2)
    >>> x, y = plane.coordinates
    >>> plane.shape, np.allclose(plane.integrate(np.exp(-x**2 - y**2)), np.pi)
    ((64, 48), True)
    """

    scale: float

    extent_name = "scale"
    mode_family = "Malmquist–Takenaka"
    stepping_methods = ("galerkin", "convolution")
    transforms_per_operator = 8

    @cached_property
    def x(self) -> Array:
        # A ratio of two sines is exactly odd, and fully accurate both near 0 and at the outermost nodes.
        cells = np.arange(self.points) + (1 - self.points) / 2
        return read_only(self.scale * np.sin(np.pi / self.points * cells) / node_sines(self.points))

    @cached_property
    def weights(self) -> Array:
        return read_only(node_weights(self.points, self.scale))

    def position(self, cells: Array) -> Array:
        return self.scale * np.tan(np.pi / self.points * (cells + (1 - self.points) / 2))

    def envelope(self, cells: Array) -> Array:
        tangent = self.position(cells) / self.scale
        return (1j - tangent) / (1 + tangent**2)

    def interpolate(self, values: ArrayLike, x: ArrayLike) -> Array:
        samples = finite_array("values", values, (self.points,))
        angle = np.arctan2(real_array("x", x), self.scale)
        position = self._cells_at(angle)
        sawtooth = Sawtooth(self.points)
        jump = sawtooth.significant_jump(np.fft.fft(samples))
        return real_if_real(samples, _series.interpolate(samples - jump * sawtooth.values, position) + jump * angle)

    def _cells_at(self, angle: Array) -> Array:
        return angle * (self.points / np.pi) + (self.points - 1) / 2

    def _interpolation_matrix(self, x: Array) -> Array:
        """In the modes themselves, so that its error decays far out, where the weights are large."""
        angle = np.arctan2(x, self.scale)
        points, cells, nodes = self.points, self._cells_at(angle), np.arange(self.points)
        nearest = np.rint(cells).clip(0, points - 1).astype(int)
        at_nearest, offset = (np.arange(len(x)), nearest), cells - nearest
        # Dirichlet's kernel, sin πd/(N sin(πd/N)) at a distance of d cells, from the sines of its rows and columns.
        rows, columns = (np.exp(1j * np.pi / points * each) for each in (cells, nodes))
        denominators = np.column_stack([rows.imag, -rows.real]) @ np.array([columns.real, columns.imag])
        denominators[at_nearest] = 1
        numerators = np.sin(np.pi * offset) * (-1.0) ** nearest * np.cos(angle) / points
        kernel = np.outer(numerators, (-1.0) ** nodes / node_sines(points))
        kernel /= denominators
        kernel[at_nearest] = np.sinc(offset) / np.sinc(offset / points) * np.cos(angle) / node_sines(points)[nearest]
        return kernel

    def mirrored(self, values: Array) -> Array:
        return values[::-1]

    def check_decay(self, values: Array) -> str | None:
        mass = self.weights * np.abs(values / np.abs(values).max()) ** 2
        outermost = (mass[0] + mass[-1]) / mass.sum()
        if not has_nonzero_limit(values) and outermost <= 0.1 + 4 / self.points:
            return None
        return f"does not decay: its modulus is {np.abs(values[[0, -1]]).max():.3g} at |x| = {self.x[-1]:.4g}."

    @property
    def largest_wavenumber(self) -> float:
        return self.points / self.scale

    @cached_property
    def _to_periodic(self) -> Array:
        return np.sqrt(np.pi * self.scale) / self.points / mode_envelope(self.points)

    def coefficients(self, values: Array) -> Array:
        periodic = values * self._to_periodic
        return np.fft.fft(periodic, out=periodic)

    @cached_property
    def mode_index(self) -> Array:
        return read_only(np.abs(_series.mode_numbers(self.points) + 0.5) + 0.5)

    def fourier_transform(self, values: Array, wavenumbers: Array) -> Array:
        modes = _series.mode_numbers(self.points)
        coefficients = 2j * np.sqrt(np.pi * self.scale) * np.exp(-1j * np.pi / self.points * modes)
        coefficients = coefficients * self.coefficients(values)
        result = np.zeros((*values.shape[:-1], len(wavenumbers)), complex)
        for sign, half in ((1, coefficients[..., modes >= 0]), (-1, coefficients[..., modes < 0][..., ::-1])):
            side = sign * wavenumbers >= 0
            result[..., side] += sign * laguerre_sum(half, 2 * self.scale * np.abs(wavenumbers[side]))
        return np.where(wavenumbers == 0, result / 2, result)  # both halves reach k = 0

    def limiting_factor(self, values: Array) -> str:
        high = self.coefficients(values)
        high *= self.mode_index >= self.mode_index[self._high_modes].min()
        return core_or_reach(self, np.fft.ifft(high, out=high))

    def _momenta(self, rows: Array) -> Array:
        # −i d/dx is tridiagonal in these modes. For odd N the middle one has no direction.
        half = self.points // 2
        index = np.arange(1, half + 1)

        def one_side(modes: Array, phase_factor: complex) -> Array:
            differences = np.abs(modes[..., 1:] - phase_factor * modes[..., :-1]) ** 2
            return differences @ index[:-1] + index[-1] * abs(modes[..., -1][()]) ** 2

        coefficients = self.coefficients(rows)
        half_cell = np.exp(1j * np.pi / self.points)  # the phase between neighbouring FFT coefficients
        rightward = one_side(coefficients[..., :half], half_cell)
        leftward = one_side(coefficients[..., ::-1][..., :half], 1 / half_cell)
        return (rightward - leftward) / (2 * self.scale)

    def self_adjoint_operator(self, alpha: float, threads: int = 1) -> SelfAdjointOperator:
        return Galerkin(self.points, self.scale, alpha, threads)

    def _check_as_axis(self) -> None:
        if self.points % 2:
            raise ValueError(f"points must be even on each axis of a mapped plane or space, not {self.points}")

    @staticmethod
    def _product_operator(lines: Sequence[Grid], alpha: float, threads: int) -> SelfAdjointOperator:
        return mapped_laplacian(lines, alpha, threads)

    @cached_property
    def wavenumbers(self) -> tuple[Array, ...]:
        if self.points % 2:
            raise ValueError(f"a symbol needs an even number of points on a mapped grid, not {self.points}")
        sizes = wavenumber_sizes(self)
        return (read_only(np.append(sizes, -sizes)),)

    @staticmethod
    def _product_multiplier(lines: Sequence[Grid], symbol: Array, threads: int) -> SelfAdjointOperator:
        return mapped_multiplier(lines, symbol, threads)

    def operator(self, alpha: float, method: str, refinement: int | None = None, threads: int = 1) -> Operator:
        if method == "convolution":
            return Convolution(self.points, self.scale, alpha, refinement, threads)
        if method == "spectral":
            return Spectral(self.points, self.scale, alpha, threads)
        return self.self_adjoint_operator(alpha, threads)

    def dense_order(self, has_potential: bool) -> int:
        return matrix_order(self.points, has_potential)

    def refinements(self, level: float) -> dict[str, Grid]:
        # The scale grows more slowly than the points, which refines both the core and the reach.
        return {"grid": self.resized(refined_size(self.points, 2, level), self.scale * 2 ** (level / 2))}

    def extent_for(self, radius: float) -> float:
        return 3 * radius
