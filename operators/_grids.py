"""The two grids: the whole line, and a periodic box."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from . import _series
from ._arguments import Array, count, finite_array, like, number_above


def _frozen(array: Array) -> Array:
    array.flags.writeable = False
    return array


def _positions(x: ArrayLike) -> Array:
    positions = finite_array("x", x)
    if positions.dtype.kind == "c":
        raise TypeError("x must be real")
    return positions


def node_sines(points: int) -> Array:
    """sin s at the nodes, folded so that it is as accurate near π as near 0."""
    half = np.sin(np.pi / points * np.arange(0.5, (points + 1) // 2))
    return np.concatenate([half, half[: points // 2][::-1]])


@dataclass(frozen=True)
class MappedGrid:
    """The whole real line, with nodes x = L cot s at N evenly spaced s in (0, π).

    `points` is N and `scale` is L. Half the nodes lie within |x| < L, and the largest wavenumber resolved at x
    is about NL/(L² + x²).
    """

    points: int
    scale: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "points", count("points", self.points))
        object.__setattr__(self, "scale", number_above("scale", self.scale, 0))

    @cached_property
    def x(self) -> Array:
        """The nodes, ascending and exactly odd."""
        # A ratio of two sines keeps full accuracy both near 0 and at the outermost nodes.
        cells = np.arange(self.points) + (1 - self.points) / 2
        return _frozen(self.scale * np.sin(np.pi / self.points * cells) / node_sines(self.points))

    @cached_property
    def weights(self) -> Array:
        """Quadrature weights: `weights @ f` approximates the integral of f over the line."""
        return _frozen(np.pi * self.scale / self.points / node_sines(self.points) ** 2)

    def interpolate(self, values: ArrayLike, x: ArrayLike) -> Array:
        """The spectral interpolant of `values` at any `x`. The limits at ±∞ may differ."""
        samples = finite_array("values", values, (self.points,))
        angle = np.arctan2(_positions(x), self.scale)
        sawtooth, spectrum = _series.Sawtooth(self.points), np.fft.fft(samples)
        jump, top = sawtooth.multiple(spectrum), sawtooth.top
        if np.abs(spectrum[top] - jump * sawtooth.spectrum[top]).sum() > 0.1 * np.abs(spectrum[top]).sum():
            jump = 0  # the top modes are fine detail, not a jump at infinity
        position = angle * (self.points / np.pi) + (self.points - 1) / 2
        return like(samples, _series.interpolate(samples - jump * sawtooth.values, position) + jump * angle)


@dataclass(frozen=True)
class PeriodicGrid:
    """`points` evenly spaced nodes on the periodic box [−length/2, length/2)."""

    points: int
    length: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "points", count("points", self.points))
        object.__setattr__(self, "length", number_above("length", self.length, 0))

    @cached_property
    def x(self) -> Array:
        """The nodes, ascending."""
        return _frozen((np.arange(self.points) - self.points / 2) * (self.length / self.points))

    @cached_property
    def weights(self) -> Array:
        """Quadrature weights: `weights @ f` approximates the integral of f over the box."""
        return _frozen(np.full(self.points, self.length / self.points))

    def interpolate(self, values: ArrayLike, x: ArrayLike) -> Array:
        """The Fourier interpolant of `values` at any `x`. It repeats outside the box."""
        samples = finite_array("values", values, (self.points,))
        position = (_positions(x) / self.length + 0.5) % 1 * self.points
        return like(samples, _series.interpolate(samples, position))


Grid = MappedGrid | PeriodicGrid


def on_the_line(grid: Grid, values: Array, x: Array) -> Array:
    """A function at any `x`. A box stands for the whole line, so outside it the function is zero."""
    if np.array_equal(x, grid.x):
        return values
    inside = np.abs(x) <= (grid.length / 2 if isinstance(grid, PeriodicGrid) else np.inf)
    return np.where(inside, grid.interpolate(values, x), 0)
