"""Bounds on how fast and how far a solution can travel."""

import numpy as np

from .._common.types import Array, density_of
from .._discrete.equation import DiscreteEquation

_SUPPORT = 1e-3  # the fraction of the peak above which a node counts as within the support
_SPREADS = 8  # standard deviations of the wavenumber, beyond which the spectrum is negligible


class Reach:
    """Generous bounds, from the state's wavenumbers and from the energy that the terms could give it."""

    def __init__(self, equation: DiscreteEquation, psi: Array) -> None:
        self._equation, self._psi = equation, psi
        self._grid, self._dispersion = equation.grid, equation.dispersion
        density, mass = density_of(psi), equation.mass(psi)
        self._concentration = float(density.max() / mass)
        self._in_support = density >= _SUPPORT**2 * density.max()
        self._mean = abs(equation.momentum(psi)) / mass
        mean_square = (np.abs(np.diff(psi)) ** 2 / np.diff(self._grid.x)).sum() / mass
        self._spread = max(np.sqrt(max(mean_square - self._mean**2, 0)), self._concentration / 2)
        self._kinetic = self._dispersion.bound(self._mean + _SPREADS * self._spread)

    @property
    def typical_speed(self) -> float:
        return abs(self._dispersion.group_speed(self._mean + 2 * self._spread))

    def concentration_after(self, duration: float) -> float:
        """One over the volume into which a local disturbance spreads: that of the state, or less in a short time."""
        length = self._dispersion.length(1 / duration) if duration > 0 else 0
        return max(self._concentration, 1 / length if length else 0)

    def speed(self, energy: float = 0.0) -> float:
        """The group speed of the fastest waves, if they gain this much `energy`."""
        wavenumbers = np.geomspace(self._spread / 4, max(self._grid.largest_wavenumber, self._spread), 50)
        within = np.abs(self._dispersion.frequency(wavenumbers)) <= 1.3 * (self._kinetic + energy)
        return float(np.abs(self._dispersion.group_speed(wavenumbers[within])).max(initial=0))

    def limits(self, duration: float) -> tuple[float, float, float]:
        """The range of x that it can reach in that time, and the highest potential that it can climb."""
        equation = self._equation
        energy = 10 * equation.nonlinearity.rates(self._psi).max()
        ceiling, energy_gain = np.inf, np.inf  # a drive can give it any energy
        if equation.is_static:
            height = self._dispersion.sign * equation.potential.initial.real
            start = height[self._in_support].max()
            ceiling, energy_gain = start + self._kinetic + energy, start - height.min() + energy
        x, distance = self._grid.x[self._in_support], self.speed(energy_gain) * duration
        if self._grid.domain.is_box and max(distance - x[0], x[-1] + distance) > self._grid.x[-1]:
            distance = np.inf  # it can wrap round
        return x[0] - distance, x[-1] + distance, ceiling
