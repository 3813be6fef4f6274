"""Waves that were released, though the potential beyond the window would have sent them back."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np

from operators import Absorber

from .. import _advice as advice
from .._common.types import MASS_RELEASED, Array, RunState
from .._stepping.discontinuities.sampled import coordinates_of, nodes_in_a_row
from .aliasing.local_fit import OFFSETS, STENCIL, fit, sample_cells
from .check import Context
from .invariants import MassCheck
from .window import WindowCheck

_TRACE = 10  # times the tolerance on the resolution: the norm that may be missing from the window
_HORIZONS = np.array([1, 2, 8, np.inf])  # in units of the end time, which a resume may raise
_ENERGIES = 96
_RAYS = 128  # in the plane
_MOST_NODES = 2**14  # at which the direction of the released waves is sampled
_SAMPLED_TIMES = 8
_LEAST_PHASE = 1.7  # per cell, of a wave that is being damped
_UNRESOLVED = 0.02  # a misfit, over the variation nearby
_SMOOTH_STRIDE = 8  # of the offsets in a cell, where the potential is resolved


class _Ray(NamedTuple):
    """The potential on the way out from the window, with the sign that makes a barrier positive."""

    distance: Array
    height: Array
    loss: Array
    is_unresolved: Array
    spacing: Array  # of the nodes along the nearest axis, projected on the ray
    start: float  # the distance at which it leaves the window


def _directions(dimensions: int) -> Array:
    """Unit vectors that are spread evenly: on a sphere, along a spiral."""
    if dimensions == 1:
        return np.array([[-1.0], [1.0]])
    index = np.arange(_RAYS * (dimensions - 1))
    if dimensions == 2:
        return np.exp(2j * np.pi * index / len(index))[:, None].view(float)
    z = (2 * index + 1) / len(index) - 1
    return np.column_stack([(np.sqrt(1 - z**2) * np.exp(1j * np.pi * (1 + 5**0.5) * index))[:, None].view(float), z])


class ReflectionCheck(WindowCheck):
    """Weighs the spectrum of what is released by the reflectance that the run leaves out at each energy."""

    topic = "confined"
    saved: ClassVar = {
        "returned": "mass_returned",
        "end": "returned_by",
        "released": "released_when_weighed",
        "time": "weighed_at",
    }
    returned: Sequence[float] = (0.0,) * len(_HORIZONS)  # the mass that would be back by each horizon
    end = released = time = 0.0

    def __init__(self, run: Context, index: int, mass: MassCheck, sign: float) -> None:
        """`sign` is that of a potential that is a barrier. An odd symbol has waves of both signs."""
        super().__init__(run, index, mass)
        self._sign = sign

    def _label(self, key: str) -> str:
        return super()._label(key) + ("" if self._sign == (self.terms.dispersion.sign or 1) else ".negative")

    def begin(self, state: RunState) -> None:
        self.end = self.problem.end

    def restore(self, values: Mapping[str, Any]) -> None:
        """A later end takes what was counted for the next horizon beyond it."""
        super().restore(values)
        earlier = _HORIZONS * (self.end or self.problem.end)
        self.returned = np.take(self.returned, np.searchsorted(earlier, _HORIZONS * self.problem.end)).tolist()
        self.end = self.problem.end

    def applies(self) -> bool:
        return super().applies() and (not self.terms.potential.is_zero or bool(np.any(self.field.nonlinearity.at_zero)))

    def inspect(self, state: RunState) -> None:
        absorber = self.field.absorber
        assert absorber
        allowed = (_TRACE * self.problem.checks.resolution_tolerance) ** 2 * self._mass.largest
        released = state.total(self.terms.label(MASS_RELEASED)) - self.released
        is_due = released > 0.1 * allowed and state.t >= self.time + absorber.crossing_time / 2
        if self.topic in self.run.warnings:
            return
        if is_due and self._reflectances:
            self._weigh(state, absorber, released)
        if self.returned[0] > allowed:
            cause = (
                f"waves were released that {self.terms.key('potential')} would have sent back from beyond the window"
            )
            self.run.report(self.topic, f"by t = {state.t:.6g} {cause}. {advice.FOR_REFLECTED_WAVES}")

    def _weigh(self, state: RunState, absorber: Absorber, released: float) -> None:
        self.released, self.time = self.released + released, state.t
        # The difference of two dampings vanishes smoothly at both ends, so it leaks little to other wavenumbers.
        once = absorber.damp(state.psi[self.index], absorber.crossing_time / 4)
        leaving = once - absorber.damp(once, absorber.crossing_time / 4)
        self.returned = (self.returned + released * self._mean_reflectance(state.t, leaving)).tolist()

    @cached_property
    def _wavenumbers(self) -> Array:
        count = min(max(max(self.grid.shape), 256), 2048)
        return self.grid.largest_wavenumber * np.geomspace(0.1 / max(self.grid.shape), 1, count)

    @cached_property
    def _kinetic_energies(self) -> Array:
        """At each wavenumber, made monotonic so that it can be inverted."""
        dispersion = self.field.dispersion
        return np.maximum.accumulate(np.abs(dispersion.frequency(self._wavenumbers)))

    def _spectrum(self, values: Array) -> Array:
        """The fraction of the mass at each of the wavenumbers."""
        k, energies = self._wavenumbers, self._kinetic_energies
        if self.grid.dimensions == 1:
            power = k * (np.abs(self.grid.fourier_transform(values, np.append(-k, k)).reshape(2, -1)) ** 2).sum(axis=0)
        else:
            basis = self.field.linear.eigenbasis()
            bins = np.searchsorted(
                energies, np.abs((basis.eigenvalues - self.field.dispersion.offset).real).ravel()
            ).clip(max=len(k) - 1)
            power = np.bincount(bins, np.abs(basis.to_modes(values)).ravel() ** 2, len(k))
        return power / (power.sum() or 1)

    @cached_property
    def _samples(self) -> tuple[Array, Array, Array]:
        """Some nodes, the ray that passes nearest to each, and the index of the least wavenumber damped there."""
        grid, nodes = self.grid, nodes_in_a_row(self.grid, _MOST_NODES)
        points = list(coordinates_of(grid, nodes).values())
        spacings = np.max([np.interp(x, line.x, line.spacings) for x, line in zip(points, grid.lines, strict=True)], 0)
        least = np.searchsorted(self._wavenumbers, _LEAST_PHASE / spacings).clip(max=len(self._wavenumbers) - 1)
        return nodes, (_directions(grid.ndim) @ points).argmax(axis=0), least

    def _mean_reflectance(self, t: float, leaving: Array) -> Array:
        """For each horizon. Each ray takes the mass that lies nearest to it."""
        field, (nodes, rays, least) = self.field, self._samples
        height = self._sign * (field.potential.at_nodes(t) - field.nonlinearity.at_zero).real
        mass, height = (self.grid.weights * np.abs(leaving) ** 2).take(nodes), height.take(nodes)
        spectrum, reflected = self._spectrum(leaving), np.zeros(len(_HORIZONS))
        for index, (known, table) in self._reflectances.items():
            own = mass * (rays == index)
            energies = self._kinetic_energies + own @ height / (own.sum() or 1)
            # A slow wave is damped only far out. Nearer in, its part of the spectrum is leakage.
            mass_that_may_have = np.cumsum(np.bincount(least, own, len(spectrum)))
            reflected += np.array([np.interp(energies, known, row) for row in table]) @ (mass_that_may_have * spectrum)
        return reflected / (mass.sum() or 1)

    @cached_property
    def _reflectances(self) -> dict[int, tuple[Array, Array]]:
        """For each ray on which anything is reflected: energies, and by horizon the largest reflectance at any time."""
        times = [0.0]
        if not self.equation.is_static:
            times += [*self.run.timeline.representative_times(), *np.linspace(0, self.problem.end, _SAMPLED_TIMES)[1:]]
        kinetic = np.geomspace(self._kinetic_energies[0], self._kinetic_energies[-1], _ENERGIES)
        tables = {}
        for index, direction in enumerate(_directions(self.grid.ndim)):
            if rays := [ray for t in times if len((ray := self._ray(direction, t)).distance) > 1]:
                energies = min(ray.height[0] for ray in rays) + kinetic
                tables[index] = energies, np.max([self._reflectance(ray, energies) for ray in rays], axis=0)
        return tables

    def _linear_terms(self, points: Array, t: float) -> Array:
        """V − g(ρ = 0), at points with a row for each coordinate."""
        terms, total = self.terms, np.zeros(points.shape[1], complex)
        at_nodes = self.field.potential.at_nodes(t), self.field.nonlinearity.at_zero
        for term, nodal, sign in zip((terms.potential, terms.nonlinearity), at_nodes, (1, -1), strict=True):
            if term.is_known_between_nodes:
                total += sign * self.run.discrete.between_nodes(term.at_amplitude(0), self.index, *points).checked(
                    t=np.float64(t)
                )
            elif any(nodal.strides) and nodal.any():
                from scipy.ndimage import map_coordinates

                cells = [
                    np.interp(x, line.x, np.arange(line.points))
                    for x, line in zip(points, self.grid.lines, strict=True)
                ]
                total += sign * map_coordinates(nodal, cells, order=1, mode="nearest")
            else:
                total += sign * nodal.flat[0]
        return np.nan_to_num(total, posinf=1e100, neginf=-1e100)

    def _ray(self, direction: Array, t: float) -> _Ray:
        """Only the lower half of the modes is undamped, so a grid of half the points must resolve the potential."""
        assert self.grid.xlim
        line, cosine = self.grid.lines[np.abs(direction).argmax()], np.abs(direction).max()
        coarse = line.resized(max(line.points // 2, 4 * len(STENCIL)), line.extent)
        first = min(int(np.searchsorted(coarse.x, self.grid.xlim[1])), coarse.points - 1) - 1
        cells = np.minimum(sample_cells(first, coarse.points - 1), coarse.points - 1)
        local = fit(self._linear_terms(np.outer(direction / cosine, coarse.position(cells)), t))
        distance = coarse.position(np.add.outer(np.arange(first, coarse.points - 1), OFFSETS))
        is_unresolved = local.misfit.max(axis=1) > _UNRESOLVED * local.variation
        is_unresolved &= distance[:, 0] < coarse.x[-len(STENCIL) // 2]  # the last stencils are cut short
        is_unresolved = np.broadcast_to(np.convolve(is_unresolved, np.ones(5))[2:-2, None] > 0, distance.shape)

        is_kept = is_unresolved | (np.arange(len(OFFSETS)) % _SMOOTH_STRIDE == 0)
        values = local.values[is_kept]
        changes = np.abs(np.diff(values)) > 1e-12 * self._kinetic_energies[-1]
        matters = np.append(changes, False) | np.append(False, changes)
        height, loss = self._sign * values.real, -values.imag
        distance = distance[is_kept]
        spacing = np.interp(distance, line.x, line.spacings) * cosine
        start = min(distance[0], self.grid.xlim[1]) / cosine
        distance, is_unresolved = distance[matters] / cosine, is_unresolved[is_kept][matters]
        return _Ray(distance, height[matters], loss[matters], is_unresolved, spacing[matters], start)

    def _reflectance(self, ray: _Ray, energies: Array) -> Array:
        """The first term of Bremmer's series, ∫ k′/(2k) e^{2i∫k} dx, and 1 at a turning point.

        Each place counts as far as the run gets its echo wrong: the wave is damped there, or the grid is too coarse.
        """
        kinetic = energies[:, None] - ray.height
        table = np.log(self._kinetic_energies), np.log(self._wavenumbers)
        logarithm = np.log(np.maximum(kinetic, 1e-300))
        beyond_table = np.maximum(logarithm - table[0][-1], 0) / self.field.dispersion.order
        k = np.exp(np.interp(logarithm, *table) + beyond_table)
        speeds = np.maximum(np.abs(self.field.dispersion.group_speed(k)), 1e-300)
        k = k + 1j * ray.loss / speeds

        # An echo has at least the way back to go. One that takes far longer than the horizon does not count.
        fastest = np.maximum(speeds, np.pad(speeds, ((0, 0), (1, 0)), "edge")[:, :-1])
        delays = np.cumsum(np.diff(ray.distance, prepend=ray.start) / fastest, axis=1)[:, 1:] / self.problem.end
        arrives = np.sin(np.pi / 2 * np.clip(2 - delays / _HORIZONS[:, None, None], 0, 1)) ** 4

        # The damping begins at a quarter of a wave to a cell, and is complete at half a wave.
        phase_per_cell = k.real * ray.spacing
        depth = np.maximum.accumulate(np.clip(2 * phase_per_cell / np.pi - 1, 0, 1), axis=1)
        is_wrong = np.maximum(np.sin(np.pi / 2 * np.minimum(2 * depth, 1)) ** 4, ray.is_unresolved)
        has_turned = np.logical_or.accumulate(kinetic <= 0, axis=1)

        phases = (k[:, 1:] + k[:, :-1]) / 2 * np.diff(ray.distance)
        phases = phases.real + 1j * np.maximum(phases.imag, 0)  # gain is left out
        echoes = np.exp(1j * (2 * np.cumsum(phases, axis=1) - phases)) * is_wrong[:, 1:] * arrives
        steps = np.diff(np.log(k)) / 2 * np.sinc(phases.real / np.pi)
        above_barrier = np.abs((steps * echoes * ~has_turned[:, 1:]).sum(axis=-1))
        at_turning_point = np.abs(echoes * np.diff(has_turned)).sum(axis=-1)
        return np.minimum(above_barrier + at_turning_point + has_turned[:, 0], 1) ** 2
