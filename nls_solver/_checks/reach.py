"""Bounds on how fast and how far a solution can travel."""

import numpy as np

from operators import Grid

from .._common.types import Array, density_of
from .._discrete.equation import DiscreteEquation

_SUPPORT = 1e-3  # the fraction of the peak above which a node counts as within the support
_SPREADS = 8  # standard deviations of the wavenumber, beyond which the spectrum is negligible


def reach_of(equation: DiscreteEquation, psi: Array, index: int) -> "Reach | None":
    """Of one field, or None if it stays zero. With a source, it may come to be wherever any field is."""
    own = psi if equation.fields[index].source else psi[index : index + 1]
    return Reach(equation, psi, index, own) if own.any() else None


def _per_cell(line: Grid) -> Array:
    """The weights of squared differences in ∫|u′|²."""
    return (line.weights / line.spacings)[1:] / np.diff(line.x)


class Reach:
    """Generous bounds, from the state's wavenumbers and from the energy that the terms could give it."""

    def __init__(self, equation: DiscreteEquation, whole: Array, index: int, psi: Array) -> None:
        self._equation, self._whole, self._index = equation, whole, index
        self._field = equation.fields[index]
        self._grid, self._dispersion = equation.grid, self._field.dispersion
        density, mass = density_of(psi), equation.mass(psi)
        self._concentration = float(density.max() / mass)
        self._in_support = density >= _SUPPORT**2 * density.max()
        grid = self._grid
        means = np.array(equation.momenta(psi)[: grid.ndim]) / mass
        mean_squares = [
            sum((np.abs(np.diff(grid.rows(values, axis))) ** 2 * _per_cell(line)).sum() for values in psi) / mass
            for axis, line in enumerate(grid.lines)
        ]
        self._mean = float(np.linalg.norm(means))
        self._spread = max(
            np.sqrt((mean_squares - means**2).max(initial=0)), self._concentration ** (1 / grid.dimensions) / 2
        )
        self._kinetic = self._dispersion.bound(self._mean + _SPREADS * self._spread)

    @property
    def typical_speed(self) -> float:
        return abs(self._dispersion.group_speed(self._mean + 2 * self._spread))

    def phase_error(self, integrals: Array, largest: Array, duration: float) -> float:
        """From a term's misfit in that time, given its integral and its `largest` value in each cell.

        The disturbance spreads over the volume of the state, or over less in a short time.
        """
        length = self._dispersion.length(1 / duration) if duration > 0 else 0
        concentration = max(self._concentration, length**-self._grid.dimensions if length else 0)
        return float(min(integrals.sum() * concentration, largest[integrals > 0].max(initial=0)) * duration)

    def speed(self, energy: float = 0.0) -> float:
        """The group speed of the fastest waves, if they gain this much `energy`."""
        wavenumbers = np.geomspace(self._spread / 4, max(self._grid.largest_wavenumber, self._spread), 50)
        within = np.abs(self._dispersion.frequency(wavenumbers)) <= 1.3 * (self._kinetic + energy)
        return float(np.abs(self._dispersion.group_speed(wavenumbers[within])).max(initial=0))

    def limits(self, duration: float) -> tuple[list[tuple[float, float]], float]:
        """The range of each coordinate that it can reach in that time, and the highest potential that it can climb."""
        equation, field = self._equation, self._field
        if field.source or not (self._dispersion.is_real and self._dispersion.is_sum_of_laplacians):
            return [(-np.inf, np.inf)] * self._grid.ndim, np.inf  # no energy bounds it
        energy = 10 * equation.rates(self._whole)[self._index].nonlinear
        ceiling, energy_gain = np.inf, np.inf  # a moving potential can give it any energy
        if equation.is_static:
            height = self._dispersion.sign * field.potential.initial.real
            start = height[self._in_support].max()
            ceiling, energy_gain = start + self._kinetic + energy, start - height.min() + energy
        return [self._range(axis, self.speed(energy_gain) * duration) for axis in range(self._grid.ndim)], ceiling

    def _range(self, axis: int, distance: float) -> tuple[float, float]:
        line = self._grid.lines[axis]
        x = line.x[np.moveaxis(self._in_support, axis, 0).reshape(line.points, -1).any(axis=1)]
        if line.domain.is_box and max(distance - x[0], x[-1] + distance) > line.x[-1]:
            distance = np.inf  # it can wrap round
        return x[0] - distance, x[-1] + distance
