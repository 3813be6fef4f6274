"""The mapped grid with a window: waves that leave it are absorbed.

A wave of wavenumber k at x lies near the mode |n| = k(L² + x²)/(2L). It moves to higher modes as it travels out,
and would be reflected at the highest. So the high modes are damped. Algebraic tails have small k, and are spared.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np

from .._arguments import Array, number_above
from .._domain import Domain
from .._fft import plans
from .._grid import Absorber, Grid, squared_norm
from .._operator import Map
from .grid import MappedGrid, core_or_reach
from .nodes import mode_envelope
from .parity import Job, ParityParts
from .product import real_modes

_DAMPING_POWER = 5  # a steeper rise of the damping rate reflects slow waves
_PEAK_DAMPING_RATE = 28  # per crossing time; less lets fast waves come back
_ERROR_POWER = 4  # the rise of the modes' weights in the error estimate
_SMALL_WAVE_WEIGHT = 0.1  # the error from losing a small wave stays small, while an error in the core grows


if TYPE_CHECKING:
    _Base = Grid
else:  # a second path to `Grid` would hide the members of the other base class
    _Base = object


class Window(_Base):
    """The base class of mapped grids with a `window`. Their subclasses supply the `absorber`."""

    scale: float
    window: float
    _mode_count: Any  # on one side
    _at_nodes: Any  # the unitary transform from coefficients to √weights · values, up to phases

    domain = Domain.WINDOWED

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "window", number_above("window", self.window, 0))

    @property
    def xlim(self) -> tuple[float, float]:
        return -self.window, self.window

    @cached_property
    def _damping_depth(self) -> Array:
        """For each mode, how far into the damped upper half of the modes it lies, from 0 to 1."""
        return np.clip(2 * (self.mode_index - 0.5) / self._mode_count - 1, 0, 1)

    @cached_property
    def _inside(self) -> Array:
        return np.abs(self.x) <= self.window

    @cached_property
    def _small_wave_weights(self) -> Array:
        """The error weights where |u| is small. A slow wave damped far out is then missing from much of the window."""
        slowness = (1 + (self.x / self.scale) ** 2) / 2
        distance_to_edge = (self.window - np.abs(self.x)) / self.scale
        return _SMALL_WAVE_WEIGHT * np.sqrt(np.maximum(slowness * distance_to_edge, 1)) * self._inside

    def _damped_part(self, values: Array) -> Array:
        """The part of the function that is being damped inside the window, at each node, relative to its norm."""
        coefficients = self.coefficients(values)
        if not (norm := squared_norm(coefficients) ** 0.5):
            return coefficients
        coefficients *= self._damping_depth**_ERROR_POWER
        damped = self._at_nodes(coefficients)
        weights = np.abs(values)
        weights = np.minimum(3 * weights / weights.max(), 1) * self._inside
        damped *= np.maximum(weights, self._small_wave_weights, out=weights)
        damped /= norm
        return damped

    def resolution(self, values: Array) -> float:
        """The fraction of the L² norm that is being damped inside the window."""
        return squared_norm(self._damped_part(values)) ** 0.5

    def limiting_factor(self, values: Array) -> str:
        return core_or_reach(self, self._damped_part(values))

    def _crossing_rate(self, group_speed: Map) -> float:
        """The fastest change of a wave's mode index as it reaches the highest, relative to that index."""
        fractions = np.geomspace(0.5 / self._mode_count, 1, 200)  # of the largest wavenumber
        speeds = np.abs(group_speed(fractions * self.largest_wavenumber))
        return float((2 * speeds * np.sqrt(fractions * (1 - fractions)) / self.scale).max())

    def _damping_rates(self, group_speed: Map) -> Array:
        return _PEAK_DAMPING_RATE * self._crossing_rate(group_speed) * self._damping_depth**_DAMPING_POWER

    def extent_for(self, radius: float) -> float:
        return max(3 * radius, self.window / 2)


@dataclass(frozen=True)
class WindowedGrid(Window, MappedGrid):
    """A `MappedGrid` whose `absorber` removes the waves that leave a window.

    Parameters
    ----------
    points, scale, dimensions
        As for `MappedGrid`.
    window : float
        The solution is valid where every |coordinate| ≤ window.

    Examples
    --------
    >>> from operators import WindowedGrid
    >>> WindowedGrid(points=64, scale=4.0, window=10.0).xlim
    (-10.0, 10.0)
    """

    window: float

    @property
    def _mode_count(self) -> float:
        return self.points / 2

    def _at_nodes(self, coefficients: Array) -> Array:
        return np.fft.ifft(coefficients, norm="ortho", out=coefficients)

    def _damping_matrices(self, group_speed: Map) -> Callable[[float], Array]:
        """For any duration, a matrix for each parity."""
        half, damped = self.points // 2, slice(self.points // 4, self.points // 2)
        modes, roots = real_modes(self.points)[:, half:, damped], np.sqrt(self.weights[half:])
        rates = self._damping_rates(group_speed)[damped]
        return lambda duration: (
            modes * np.expm1(-duration * rates) @ modes.mT * (roots[:, None] / roots) + np.eye(half) / 2
        )

    @staticmethod
    def _product_damping(lines: Sequence[Any], group_speed: Map) -> Callable[[Array, float], Array]:
        split = ParityParts(tuple(line.points for line in lines), 1)
        makers = {line: line._damping_matrices(group_speed) for line in lines}

        @lru_cache(maxsize=8 if max(line.points for line in lines) <= 256 else 2)
        def products(duration: float) -> Job:
            matrices = {line: make(duration) for line, make in makers.items()}
            return split.chain([matrices[line] for line in lines])

        def damp(values: Array, duration: float) -> Array:
            split.fold(np.ascontiguousarray(values, complex))
            products(duration)()
            result = split.unfold(np.empty(values.shape, complex))
            return result if np.iscomplexobj(values) else result.real

        return damp

    def absorber(self, group_speed: Map) -> Absorber | None:
        if not (crossing_rate := self._crossing_rate(group_speed)):
            return None
        damping_rates = self._damping_rates(group_speed)
        envelope = mode_envelope(self.points)
        to_periodic, to_values = 1 / envelope, envelope / self.points
        fft = plans.TransformPair(self.points)

        def damp(values: Array, duration: float) -> Array:
            np.multiply(values, to_periodic, fft.values)
            fft.forward()
            fft.spectrum *= np.expm1(-duration * damping_rates)  # the change alone, to add no round-off
            fft.inverse()
            return values + fft.values * to_values

        return Absorber(damp, crossing_time=1 / crossing_rate)
