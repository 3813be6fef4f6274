"""Responses and sources that reach farther than the grid does."""

from functools import cached_property

import numpy as np

from operators import Grid

from .. import _advice as advice
from .._common.types import MASS_RELEASED, RunState, squared_modulus
from .._discrete.variables import Response
from .._problem.grids import is_radial, largest_coordinate, resized_by_axis, with_charge
from .check import FieldCheck

_POINTS = {1: 512, 2: 96, 3: 32}  # at most, on each axis of the grids that are compared
_TRACE = 10  # times the tolerance on the resolution: the error that is allowed


class ResponseCheck(FieldCheck):
    """A wide kernel feels the images of a box, the end of a mapped grid, and the waves that a window has released."""

    def applies(self) -> bool:
        return f"response.{self.terms.name}" in {name for t in self.problem.equation.terms for name in t.variables}

    def _of_unit_mass(self, grid: Grid, widths: list[float], distance: float) -> float:
        """The largest response to a Gaussian at the origin, this many widths from it along an axis."""
        grid = with_charge(grid, 0) if is_radial(grid) else grid
        density = np.exp(-sum((x / width) ** 2 for x, width in zip(grid.coordinates, widths, strict=True)))
        response = Response(self.terms, grid)(density / grid.integrate(density))
        places = np.vstack([np.diag(widths), -np.diag(widths)]).T * distance
        return float(max(grid.interpolate(response, *places), key=abs))

    @cached_property
    def _error_per_mass(self) -> float:
        """From a grid that reaches twice as far, on every axis that is not a ring."""
        grid, is_box = self.grid, self.grid.domain.is_box
        counts = np.minimum(np.add(grid.shape, 1) // 2 * 2, _POINTS[grid.ndim])
        extents, factors = np.array([line.extent for line in grid.lines]), 2 - np.array(self.run.rings)
        if not is_box:  # it reaches to about its points times its scale
            extents *= np.divide(grid.shape, counts)
        widths = (extents * np.maximum(3 / counts, 1 / 64) if is_box else extents / 2).tolist()
        small = resized_by_axis(grid, counts.tolist(), extents.tolist())
        large = resized_by_axis(grid, (factors * counts).tolist(), (extents * (factors if is_box else 1)).tolist())
        distance = extents[0] / widths[0] / 8 if is_box else 0
        return abs(self._of_unit_mass(small, widths, distance) - self._of_unit_mass(large, widths, distance))

    @cached_property
    def _error_per_released_mass(self) -> float:
        """The kernel at twice the window, where released waves would typically be."""
        if not self.grid.xlim:
            return 0.0
        window, dimensions = self.grid.xlim[1], self.grid.ndim
        return abs(self._of_unit_mass(self.grid.resized(_POINTS[dimensions], window), [window / 2] * dimensions, 4))

    def inspect(self, state: RunState) -> None:
        topic = self._label("response")
        if topic in self.run.warnings or all(self.run.rings) or not state.t or not self._is_due(state):
            return
        mass = float(self.grid.integrate(squared_modulus(state.psi[self.index])))
        errors = mass * self._error_per_mass, state.total(self._label(MASS_RELEASED)) * self._error_per_released_mass
        if (error := state.t * self._effect(state, sum(errors))) > _TRACE * self.problem.checks.resolution_tolerance:
            remedy = advice.FOR_WIDE_RESPONSE if errors[1] > errors[0] else advice.wider_grid(self.grid, self.run.rings)
            cause = f"{self.terms.key('response')} reaches too far for the grid"
            self.run.report(
                topic, f"{cause}: by t = {state.t:.6g} that may have shifted the phase by {error:.1g}. {remedy}"
            )

    def _is_due(self, state: RunState) -> bool:
        """The error grows with the time, and each test costs a few stages."""
        return not self.run.steps % 64 or state.t == self.problem.end

    def _effect(self, state: RunState, change: float) -> float:
        """The change of ψ_t, over the peak of ψ, if the response is off by this much."""
        shared, name, largest = self.equation.shared(state.psi), f"response.{self.terms.name}", 0.0
        moved = shared | {name: shared[name] + change}
        for field, values in zip(self.equation.fields, state.psi, strict=True):
            density = squared_modulus(values)
            for term, factor in ((field.nonlinearity, values), (field.source, 1)):
                if term and name in term.variables:
                    difference = term.at(density, state.t, moved) - term.at(density, state.t, shared)
                    largest = max(largest, np.abs(factor * difference).max())
        return largest / (np.abs(state.psi).max() or 1)


class FarSourceCheck(FieldCheck):
    """A coupling that varies beyond a window can send waves back, and a drive there sends new ones."""

    topic = "far source"

    def applies(self) -> bool:
        return bool(self.equation.absorbers) and self.terms.source.varies_in_space

    def inspect(self, state: RunState) -> None:
        topic, tolerance = self._label(self.topic), _TRACE * self.problem.checks.resolution_tolerance
        if topic in self.run.warnings or state.total(MASS_RELEASED) <= tolerance**2 * self.equation.mass(state.psi):
            return
        assert self.grid.xlim
        amplitude, is_outside = 1e-3 * np.abs(state.psi).max(), largest_coordinate(self.grid) > self.grid.xlim[1]
        faint, drive = (self.terms.source.at_amplitude(a).on(self.grid).checked(t=state.t) for a in (amplitude, 0))
        coupling = np.broadcast_to((faint - drive) / amplitude, self.grid.shape)
        sides = [self.grid.x < 0, self.grid.x > 0] if self.grid.dimensions == 1 else [True]
        variation = max(np.ptp(np.abs(coupling[is_outside & side] - coupling.flat[0])) for side in sides)
        is_driven = np.abs(drive * is_outside).max() > 10 * tolerance * np.abs(drive).max()
        if variation * state.t > 0.1 or is_driven:
            cause = f"{self.terms.key('source')} varies beyond the window, where waves are released"
            self.run.report(topic, f"{cause}, so what it would send back is missing. {advice.FOR_FAR_SOURCE}")
