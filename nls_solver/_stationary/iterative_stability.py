"""Linear stability in the plane and in space, without dense matrices.

Arnoldi's iteration on the inverse of the shifted flow finds growth. Without dissipation, its absence has to be proved:
the energy must be positive once the neutral modes of negative energy that were found are set aside.
"""

import math
from collections.abc import Iterator
from contextlib import closing
from typing import NamedTuple

import numpy as np

from operators import available_memory

from .. import _advice as advice
from .._common.console import Progress
from .._common.errors import InputError
from .._common.types import Array, Map
from .._discrete.linear import dispersion_on
from .._problem.grids import on_axis
from .auxiliary_grids import finer_product_grid, found_again
from .curve import Point, is_isolated
from .equation import StationaryEquation
from .hessian import Perturbations
from .invariance import symmetries
from .krylov import arnoldi, gmres
from .levels import continuum_edge
from .linearisation import count_zeros
from .measures import modulus, resolution
from .verdict import STABLE, UNDECIDED, UNSTABLE, LinearStability, in_order

_FEWEST_STEPS, _MOST_STEPS = 40, 150
_MOST_ROUNDS = 6
_CONVERGED = 1e-5  # the error of an exponent, over the state's rate
_NEGLIGIBLE = 1e-4  # a growth rate, over the state's frequency
_SENSITIVITY = 30  # the error of λ² is about this times the resolution, in units of the state's rate
_AGREEMENT = 0.02  # between two absorbing layers
_REACH = 3e-3  # of the state's peak
_MOST_REFINED = 256**2  # the nodes of a grid whose growth is checked on a finer one


class _Mode(NamedTuple):
    exponent: complex
    vector: Array


def iterative_stability(
    equation: StationaryEquation, point: Point, is_event: bool, on_ring: bool, shown: bool
) -> LinearStability:
    with closing(Progress("stability, step", 0, _MOST_STEPS, shown)) as progress:
        search = _Search(equation, point._replace(values=point.values.astype(complex)), is_event, on_ring, progress)
        rate, cause = search.growth_rate()
    exponents = in_order(np.append(search.exponents, np.zeros(search.zeros)))
    modes = np.unique(np.round(search.internal_modes, 7))
    if cause:
        remedy = advice.to_settle_stability(equation.grid, on_ring)
        return LinearStability(
            UNDECIDED, math.nan, exponents, modes, math.nan, f"its stability is undecided: {cause}. {remedy}"
        )
    return LinearStability(UNSTABLE if rate else STABLE, rate, exponents, modes, _CONVERGED * rate)


class _Search:
    def __init__(
        self, equation: StationaryEquation, point: Point, is_event: bool, on_ring: bool, progress: Progress
    ) -> None:
        self._equation, self._on_ring, self._is_event, self._progress = equation, on_ring, is_event, progress
        self._point = point
        self._space = space = Perturbations(equation, point)
        self._is_isolated = is_isolated(equation, point)
        changes = symmetries(equation, point.values, point.frequency)
        self.zeros = count_zeros(equation, changes, self._is_isolated)
        # The flow is taken modulo the symmetries, and where the quantities that they conserve do not change.
        space.exclude([*changes, *(1j * space.signs * each for each in changes if not equation.has_gain)])
        self._shift = max(space.rate, space.jacobian.largest / 2)
        self._unresolved = resolution(equation.grid, point.values, on_ring)
        self._negligible = _NEGLIGIBLE * min(max(abs(point.frequency), 0.1 * space.rate), space.rate)
        edge = continuum_edge(equation)
        self._gap = math.inf if on_ring else 0.0 if edge is None else equation.sign * (point.frequency + edge)
        self.exponents: Array = np.empty(0, complex)
        self.internal_modes: list[float] = []

    def growth_rate(self) -> tuple[float, str]:
        """And why it is undecided, if it is."""
        space, vectors = self._space, np.empty((0, 0))
        for _ in range(_MOST_ROUNDS):
            start = space.random()
            if not self._equation.has_gain:
                energies, vectors, is_converged = space.lowest([], 4, 1e-4)
                if is_converged and energies[0] > (-1e-4 if self._is_event else 3 * self._unresolved):
                    return 0.0, ""
                if is_converged and self._is_critical(energies, vectors):
                    return 0.0, ""
                start = start / 2 + vectors[energies < 0].sum(axis=0)
            modes, doubt = self._modes(start, 0.0)
            if (fastest := self._fastest(modes)) and fastest.exponent.real >= doubt:
                return self._confirmed(fastest, start)
            if self._is_isolated and not doubt:
                return 0.0, ""
            if doubt or not (neutral := self._neutral(modes)):
                break
            changes = [space.change(part(mode.vector)) for mode in neutral for part in (np.real, np.imag)]
            space.exclude([1j * space.signs * each for each in changes])
        rate, cause = self._with_layers(start) if not self._on_ring else (0.0, "")
        if rate and not cause:
            return rate, ""
        return math.nan, cause or "no growth was found, but the energy does not rule out a slow one"

    def _is_critical(self, energies: Array, vectors: Array) -> bool:
        """Whether the least energy is 0, as for the Townes soliton. Growth is then algebraic."""
        if abs(energies[0]) > _NEGLIGIBLE:
            return False
        return bool(abs(self._space.lowest(list(vectors), len(vectors), 1e-6)[0][0]) < 3 * _NEGLIGIBLE**2)

    def _fastest(self, modes: list[_Mode]) -> _Mode | None:
        growing = [mode for mode in modes if mode.exponent.real > self._negligible]
        return max(growing, key=lambda mode: mode.exponent.real, default=None)

    def _neutral(self, modes: list[_Mode]) -> list[_Mode]:
        """Those of negative energy that cannot radiate."""
        if self._equation.has_gain:
            return []
        hessian, found = self._space.hessian, []
        for mode in modes:
            if mode.exponent.imag > self._negligible and abs(mode.exponent.real) <= self._negligible:
                energy = sum(part @ hessian(part) for part in (mode.vector.real, mode.vector.imag))
                found += [mode] * bool(energy < 0 and not self._may_radiate(mode, self._negligible))
        return found

    def _confirmed(self, mode: _Mode, start: Array) -> tuple[float, str]:
        rate = mode.exponent.real
        if rate**2 < _SENSITIVITY * self._unresolved * self._space.rate**2 and not self._is_repeated(mode):
            return math.nan, f"a growth rate of {rate:.3g} is within the error of the grid"
        if not self._may_radiate(mode, _AGREEMENT * rate):
            return rate, ""
        rate, cause = self._with_layers(start)
        return rate, cause or ("" if rate else "it grows on this grid, but not once its waves are absorbed")

    def _is_repeated(self, mode: _Mode) -> bool:
        """Whether a finer and wider grid gives the same growth."""
        grid = self._equation.grid
        if grid.node_count > _MOST_REFINED:
            return False
        finer = finer_product_grid(grid, self._on_ring)
        try:
            equation, point = found_again(self._equation, self._point, finer, self._is_isolated)
        except InputError:  # the terms are not finite there
            return False
        other = _Search(equation, point, self._is_event, self._on_ring, self._progress)
        fastest = other._fastest(other._modes(other._space.random(), 0.0)[0])
        return bool(fastest and abs(fastest.exponent.real / mode.exponent.real - 1) < _AGREEMENT / 2)

    def _with_layers(self, start: Array) -> tuple[float, str]:
        """The growth with waves that leave, if two layers agree on one."""
        rates = []
        for distance in (1.0, 1.4):
            fastest = self._fastest(self._modes(start, self._shift / 2 * self._layer(distance))[0])
            if not fastest:
                break
            rates.append(fastest.exponent.real)
        if not rates:
            return 0.0, ""
        if len(rates) == 2 and np.ptp(rates) <= _AGREEMENT * rates[1]:
            return rates[1], ""
        return math.nan, f"two absorbing layers give the growth rates {rates[0]:.3g} and {[*rates, 0][1]:.3g}"

    def _layer(self, distance: float) -> Array:
        """From 0 where the state is, to 1 far from it or at the edge of a box."""
        grid = self._equation.grid
        size, depth = modulus(grid, self._space.values), np.zeros(grid.shape)
        for axis, line in enumerate(grid.lines):
            x = np.abs(on_axis(grid, axis, line.x))
            radius = (x * (size > 0.01 * size.max())).max()
            outer = line.extent / 2 if grid.domain.is_box else 3 * distance * radius
            inner = radius + (outer - radius) * (distance - 0.9) / 2
            depth = np.maximum(depth, np.clip((x - inner) / max(outer - inner, 1e-300), 0, 1))
        return self._equation.flat(depth**2)

    def _may_radiate(self, mode: _Mode, tolerance: float) -> bool:
        """Whether what it has far from the state could change its growth by this much."""
        if abs(mode.exponent.imag) < self._gap:
            return False
        fraction = np.repeat(self._layer(1.0), 2) @ np.abs(mode.vector) ** 2
        return bool(fraction * self._space.rate > tolerance)

    def _levelled_diagonal(self) -> Array:
        """A trap is cut off far above where the state reaches. No mode that grows feels that, but GMRES does."""
        equation, diagonal = self._equation, self._space.diagonal
        size, height = equation.flat(modulus(equation.grid, self._space.values)), equation.sign * diagonal.real
        top = 2 * max(height[size > _REACH * size.max()].max(), 3 * self._shift)
        return diagonal - equation.sign * np.maximum(height - top, 0)

    def _inverse(self, damping: Array | float) -> Map:
        """v ↦ (L − shift)⁻¹v, where L = −i·Jacobian − damping. The dispersion is inverted exactly within it."""
        equation, space, shift, grid = self._equation, self._space, self._shift, self._equation.grid
        diagonal = self._levelled_diagonal()
        typical = np.median(equation.shaped(diagonal.real).reshape(len(equation.fields), -1), axis=1)
        floor = equation.inner(space.values, space.diagonal.real * space.values) / equation.mass(space.values)
        typical = np.clip(typical, floor - 2 * shift, floor + 2 * shift)
        inverses = [
            grid.multiplier(-1 / (shift + 1j * (dispersion_on(grid, field.dispersion) + own))).times(1)
            for field, own in zip(equation.fields, typical, strict=True)
        ]
        rest = diagonal - equation.by_field(typical) - 1j * damping
        is_mild = np.abs(rest).max() < 8 * shift
        scaling = 1.0 if is_mild else (1 + 1j * rest * (np.abs(rest) > 2 * shift) / shift) ** -0.5

        def precondition(change: Array) -> Array:
            fields = equation.shaped(scaling * change)
            return scaling * np.ravel([inverse(each) for inverse, each in zip(inverses, fields, strict=True)])

        def apply(vector: Array) -> Array:
            change = precondition(given := space.change(vector))
            local = -1j * (rest * change + space.jacobian.rest(change))
            if is_mild:
                return space.vector(given + local)
            return space.vector(
                local - 1j * (equation.kinetic(change) + equation.by_field(typical) * change) - shift * change
            )

        return lambda vector: space.project(space.vector(precondition(space.change(gmres(apply, vector, 1e-7, 200)))))

    def _ritz_values(self, start: Array, damping: Array | float) -> Iterator[tuple[Array, Array, list[_Mode]]]:
        """Every few steps: the exponents, their errors, and the modes that have converged."""
        most = min(_MOST_STEPS, max(int(available_memory() / (32 * len(start))), _FEWEST_STEPS))
        for values, residuals, vector in arnoldi(self._inverse(damping), self._space.project(start), most, 10):
            self._progress.update(len(values), "")
            exponents, errors = self._shift + 1 / values, residuals / np.abs(values) ** 2
            if len(values) >= _FEWEST_STEPS:
                is_converged = errors < np.maximum(_CONVERGED * self._space.rate, 1e-4 * exponents.real)
                wanted = np.flatnonzero(is_converged & (exponents.imag >= 0))
                yield exponents, errors, [_Mode(exponents[index], vector(int(index))) for index in wanted]

    def _modes(self, start: Array, damping: Array | float) -> tuple[list[_Mode], float]:
        """Those that converge, and the largest growth that shows without having converged."""
        for exponents, errors, modes in self._ritz_values(start, damping):
            fastest = self._fastest(modes)
            least = 1.001 * fastest.exponent.real if fastest else self._negligible
            doubt = exponents.real[(exponents.real > least) & (errors < exponents.real)].max(initial=0)
            is_long = self._is_isolated and len(exponents) >= 2 * _FEWEST_STEPS
            if not doubt and (fastest or is_long or self._neutral(modes)):
                break
        found = np.array([mode.exponent for mode in modes], complex)
        found.real[np.abs(found.real) <= self._negligible] = 0
        self.exponents = np.concatenate(
            [self.exponents if not np.any(damping) else [], found, found[found.imag > 0].conj()]
        )
        self.internal_modes += [
            each.imag for each in found if not each.real and self._negligible < each.imag < self._gap
        ]
        return modes, float(doubt)
