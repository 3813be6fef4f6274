"""The mapped grid with a window: waves that leave it are released.

A wave of wavenumber k at x lies near the mode |n| = k(L² + x²)/(2L). It climbs through the modes as it travels out,
and at the last one it would turn back. So the top modes are damped. Algebraic tails have small k, and stay below.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._arguments import Array, number_above
from .._domain import Domain
from .._fft import plans
from .._grid import Absorber, squared_norm
from .._operator import Map
from .grid import MappedGrid
from .nodes import mode_envelope

_POWER = 5  # of the damping's rise through the upper half of the modes; a steeper one reflects slow waves
_STRENGTH = 28  # its peak rate, in units of the crossing time; less lets fast waves come back
_MEASURE_POWER = 4
_FAINT_WEIGHT = 0.1  # faint waves that are lost harm only themselves, while an error in the core grows


@dataclass(frozen=True)
class WindowedGrid(MappedGrid):
    """A `MappedGrid` on which a run's answer holds for |x| ≤ `window`, and waves that leave are released."""

    window: float

    domain = Domain.WINDOWED

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "window", number_above("window", self.window, 0))

    @property
    def xlim(self) -> tuple[float, float]:
        return -self.window, self.window

    @cached_property
    def _penetration(self) -> Array:
        """For each mode, how far into the damped half it lies, from 0 to 1."""
        return np.clip(4 * (self.mode_index - 0.5) / self.points - 1, 0, 1)

    @cached_property
    def _inside(self) -> Array:
        return np.abs(self.x) <= self.window

    @cached_property
    def _faint_weights(self) -> Array:
        """Far out, the waves that are damped are slow. Little of them shows, while much of the window lacks them."""
        slowness = (1 + (self.x / self.scale) ** 2) / 2
        way_left = (self.window - np.abs(self.x)) / self.scale
        return _FAINT_WEIGHT * np.sqrt(np.maximum(slowness * way_left, 1)) * self._inside

    def _endangered(self, values: Array) -> Array:
        """The part of the function that is being damped inside the window, as a share of its norm at each node."""
        coefficients = self.coefficients(values)
        if not (norm := squared_norm(coefficients) ** 0.5):
            return coefficients
        detail = np.fft.ifft(coefficients * self._penetration**_MEASURE_POWER, norm="ortho")
        size = np.abs(values)
        return detail * np.maximum(np.minimum(3 * size / size.max(), 1) * self._inside, self._faint_weights) / norm

    def resolution(self, values: Array) -> float:
        """The damping empties the top modes, so this is the share of the L² norm that it acts on inside the window."""
        return squared_norm(self._endangered(values)) ** 0.5

    def limiting_factor(self, values: Array) -> str:
        return self._locate(self._endangered(values))

    def absorber(self, group_speed: Map) -> Absorber | None:
        fractions = np.geomspace(1 / self.points, 1, 200)  # of the largest wavenumber
        wavenumbers = fractions * self.largest_wavenumber
        # How fast each wave climbs when it reaches the last mode, in heights a unit of time.
        climb = 2 * np.abs(group_speed(wavenumbers)) * np.sqrt(fractions * (1 - fractions)) / self.scale
        if not climb.any():
            return None
        rates = _STRENGTH * climb.max() * self._penetration**_POWER
        envelope = mode_envelope(self.points)
        to_periodic, to_values = 1 / envelope, envelope / self.points
        nodes, spectrum = plans.buffer(self.points), plans.buffer(self.points)
        analyse, synthesise = plans.round_trip(nodes, spectrum)

        def damp(values: Array, duration: float) -> Array:
            np.multiply(values, to_periodic, nodes)
            analyse()
            np.multiply(spectrum, np.expm1(-duration * rates), spectrum)  # the change alone, to add no round-off
            synthesise()
            return values + nodes * to_values

        return Absorber(damp, crossing_time=1 / float(climb.max()))

    def extent_for(self, radius: float) -> float:
        return max(super().extent_for(radius), self.window / 2)
