"""Waves that were released, though the potential beyond the window would have sent them back."""

from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np

from .. import _advice as advice
from .._common.types import MASS_RELEASED, Array, RunState
from .aliasing.local_fit import OFFSETS, STENCIL, fit, sample_cells
from .window import WindowCheck

_TRACE = 10  # times the tolerance on the resolution: the norm that may be missing from the window
_ENERGIES = 96
_SAMPLED_TIMES = 8
_UNRESOLVED = 0.02  # a misfit, over the variation nearby
_SMOOTH_STRIDE = 8  # of the offsets in a cell, where the potential is resolved


class _Ray(NamedTuple):
    """The potential on the way out from the window, with the sign that makes a barrier positive."""

    distance: Array
    height: Array
    loss: Array
    is_unresolved: Array


class ReflectionCheck(WindowCheck):
    """Weighs the spectrum of what is released by the reflectance that the run leaves out at each energy."""

    topic = "confined"
    saved: ClassVar = {"returned": "mass_returned", "released": "released_when_weighed", "time": "weighed_at"}
    returned = released = time = 0.0

    def applies(self) -> bool:
        terms = self.problem.equation
        return super().applies() and (not terms.potential.is_zero or bool(np.any(self.equation.nonlinearity.at_zero)))

    def inspect(self, state: RunState) -> None:
        absorber = self.equation.absorber
        assert absorber
        allowed = (_TRACE * self.problem.checks.resolution_tolerance) ** 2 * self._mass.largest
        released = state.total(MASS_RELEASED) - self.released
        is_due = released > 0.1 * allowed and state.t >= self.time + absorber.crossing_time / 2
        if not is_due or self.topic in self.run.warnings or not self._reflectances:
            return
        self.released, self.time = state.total(MASS_RELEASED), state.t
        for values in state.psi:
            leaving = values - absorber.damp(values, absorber.crossing_time / 32)
            self.returned += released * self._mean_reflectance(state.t, leaving)
        if self.returned > allowed:
            cause = "waves were released that equation.potential would have sent back from beyond the window"
            self.run.report(self.topic, f"by t = {state.t:.6g} {cause}. {advice.FOR_REFLECTED_WAVES}")

    @cached_property
    def _wavenumbers(self) -> Array:
        count = min(max(self.grid.points, 256), 2048)
        return self.grid.largest_wavenumber * np.geomspace(0.1 / self.grid.points, 1, count)

    @cached_property
    def _kinetic_energies(self) -> Array:
        """At each wavenumber, made monotonic so that it can be inverted."""
        dispersion = self.equation.dispersion
        return np.maximum.accumulate(np.abs(dispersion.frequency(self._wavenumbers)))

    def _mean_reflectance(self, t: float, leaving: Array) -> float:
        k, equation = self._wavenumbers, self.equation
        height = equation.dispersion.sign * (equation.potential.at_nodes(t) - equation.nonlinearity.at_zero).real
        forwards = np.sign(equation.dispersion.group_speed(k)) * k
        spectra = k * np.abs(self.grid.fourier_transform(leaving, np.append(-forwards, forwards)).reshape(2, -1)) ** 2
        reflected = 0.0
        for direction, table in self._reflectances.items():
            mass = self.grid.weights * np.abs(leaving) ** 2 * (direction * self.grid.x > 0)
            energies = self._kinetic_energies + mass @ height / (mass.sum() or 1)
            reflected += spectra[int(direction > 0)] @ np.interp(energies, *table)
        return reflected / (spectra.sum() or 1)

    @cached_property
    def _reflectances(self) -> dict[int, tuple[Array, Array]]:
        """For each direction in which anything is reflected: energies, and the largest reflectance at any time."""
        times = [0.0]
        if not self.equation.is_static:
            times += [*self.run.timeline.representative_times(), *np.linspace(0, self.problem.end, _SAMPLED_TIMES)[1:]]
        tables = {}
        for direction in (-1, 1):
            rays = [ray for t in times if len((ray := self._ray(direction, t)).distance) > 1]
            if rays:
                kinetic = np.geomspace(self._kinetic_energies[0], self._kinetic_energies[-1], _ENERGIES)
                energies = min(ray.height[0] for ray in rays) + kinetic
                tables[direction] = energies, np.max([self._reflectance(ray, energies) for ray in rays], axis=0)
        return tables

    def _linear_terms(self, x: Array, t: float) -> Array:
        """V − g(ρ = 0) at any x."""
        equation, total = self.problem.equation, np.zeros(len(x), complex)
        at_nodes = self.equation.potential.at_nodes(t), self.equation.nonlinearity.at_zero
        for term, nodal, sign in zip((equation.potential, equation.nonlinearity), at_nodes, (1, -1), strict=True):
            if term.is_known_between_nodes:
                total += sign * self.run.discrete.between_nodes(term, x).checked(rho=0 * x, t=np.float64(t))
            else:
                total += sign * np.interp(x, self.grid.x, nodal)
        return np.nan_to_num(total, posinf=1e100, neginf=-1e100)

    def _ray(self, direction: int, t: float) -> _Ray:
        """Only the lower half of the modes is undamped, so a grid of half the points must resolve the potential."""
        assert self.grid.xlim
        coarse = self.grid.resized(max(self.grid.points // 2, 4 * len(STENCIL)), self.grid.extent)
        first = min(int(np.searchsorted(coarse.x, self.grid.xlim[1])), coarse.points - 1) - 1
        cells = np.minimum(sample_cells(first, coarse.points - 1), coarse.points - 1)
        local = fit(self._linear_terms(direction * coarse.position(cells), t))
        distance = coarse.position(np.add.outer(np.arange(first, coarse.points - 1), OFFSETS))
        is_unresolved = local.misfit.max(axis=1) > _UNRESOLVED * local.variation
        is_unresolved &= distance[:, 0] < coarse.x[-len(STENCIL) // 2]  # the last stencils are cut short
        is_unresolved = np.broadcast_to(np.convolve(is_unresolved, np.ones(5))[2:-2, None] > 0, distance.shape)

        is_kept = is_unresolved | (np.arange(len(OFFSETS)) % _SMOOTH_STRIDE == 0)
        values = local.values[is_kept]
        changes = np.abs(np.diff(values)) > 1e-12 * self._kinetic_energies[-1]
        matters = np.append(changes, False) | np.append(False, changes)
        height, loss = self.equation.dispersion.sign * values.real, -values.imag
        return _Ray(*(each[matters] for each in (distance[is_kept], height, loss, is_unresolved[is_kept])))

    def _reflectance(self, ray: _Ray, energies: Array) -> Array:
        """The first term of Bremmer's series, ∫ k′/(2k) e^{2i∫k} dx, and 1 at a turning point.

        Each place counts as far as the run gets its echo wrong: the wave is damped there, or the grid is too coarse.
        """
        kinetic = energies[:, None] - ray.height
        table = np.log(self._kinetic_energies), np.log(self._wavenumbers)
        logarithm = np.log(np.maximum(kinetic, 1e-300))
        beyond_table = np.maximum(logarithm - table[0][-1], 0) / self.equation.dispersion.leading.alpha
        k = np.exp(np.interp(logarithm, *table) + beyond_table)
        k = k + 1j * ray.loss / np.maximum(np.abs(self.equation.dispersion.group_speed(k)), 1e-300)

        # The damping begins at a quarter of a wave to a cell, and is complete at half a wave.
        phase_per_cell = k.real * np.interp(ray.distance, self.grid.x, self.grid.weights)
        depth = np.maximum.accumulate(np.clip(2 * phase_per_cell / np.pi - 1, 0, 1), axis=1)
        is_wrong = np.maximum(np.sin(np.pi / 2 * np.minimum(2 * depth, 1)) ** 4, ray.is_unresolved)
        has_turned = np.logical_or.accumulate(kinetic <= 0, axis=1)

        phases = (k[:, 1:] + k[:, :-1]) / 2 * np.diff(ray.distance)
        phases = phases.real + 1j * np.maximum(phases.imag, 0)  # gain is left out
        echoes = np.exp(1j * (2 * np.cumsum(phases, axis=1) - phases)) * is_wrong[:, 1:]
        steps = np.diff(np.log(k)) / 2 * np.sinc(phases.real / np.pi)
        above_barrier = np.abs((steps * echoes * ~has_turned[:, 1:]).sum(axis=1))
        at_turning_point = np.abs(echoes * np.diff(has_turned)).sum(axis=1)
        return np.minimum(above_barrier + at_turning_point + has_turned[:, 0], 1) ** 2
