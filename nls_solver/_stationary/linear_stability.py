"""Whether a state is linearly stable, and the exponents λ of its perturbations, which go like e^{λt}.

A mode of negative energy that lies in the continuum grows by radiating. A closed grid gives it any rate, according
to whether a discrete level resonates. So the user's grid settles the matter only if no such mode reaches its limits,
and the answer is clear of its error. Otherwise further grids must agree.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cached_property

import numpy as np

from operators import Domain, Grid

from .. import _advice as advice
from .._common.errors import InputError
from .._common.types import Array
from .._problem.grids import charge_of, is_radial
from .auxiliary_grids import OpenGrid, closed_grid, found_again, open_grids
from .azimuthal import AzimuthalLinearisation, Coefficients
from .bifurcations import DENSE_POINTS
from .curve import Point, is_isolated
from .equation import StationaryEquation
from .iterative_stability import iterative_stability
from .linearisation import Linearisation
from .measures import high_mode_fraction, is_localised, resampled, resolution
from .verdict import STABLE, UNDECIDED, UNSTABLE, LinearStability, in_order

# Growth rates, over the state's frequency.
_ROUND_OFF = 1e-6
_SPLIT_ZERO = 7e-5  # a double zero, as at a critical power, splits by the square root of the round-off
_NEGLIGIBLE = 1e-4  # if two grids give less than this but do not agree, the state counts as stable
_SIGNIFICANT = 7e-4

# Relative differences of the growth rate between grids.
_AGREEMENT = 0.01  # among three
_CLOSE_AGREEMENT = 2e-3  # between two
_CLOSE_WITH_LAYER = 3e-4  # a layer reflects slow waves more, so two of them agree by chance more often
_ROUGH_AGREEMENT = 0.25  # between two, on a rate that is not significant

_SENSITIVITY = 300  # the error of λ² is at most about this times the resolution, in units of the state's rate
_TOO_WIDE = 0.01  # the fraction of the norm at the edge
_MOST_LEVELS = 6
_MODE_CANDIDATES = 200
_MOST_INDICES = 64


def linear_stability(
    equation: StationaryEquation, point: Point, is_event: bool, on_ring: bool, shown: bool = False
) -> LinearStability:
    """At a fold or a branch point, which `is_event` marks, the exponents that vanish there are taken as 0."""
    if equation.grid.ndim > 1:
        return iterative_stability(equation, point, is_event, on_ring, shown)
    state = _State(*_coarsened(equation, point), on_ring)
    analyses = _by_index(state, is_event) if is_radial(equation.grid) else [_Analysis(state, 0, is_event)]
    results = [analysis.settle() for analysis in analyses]
    rates = np.array([math.nan if growing is None else _growth(growing) for growing, _ in results])
    spectra = [
        each.exponents_with(np.array([]) if growing is None else growing)
        for each, (growing, _) in zip(analyses, results, strict=True)
    ]
    modes = np.sort(np.concatenate([each.internal_modes(own) for each, own in zip(analyses, spectra, strict=True)]))
    spectra = [np.append(own, np.zeros(each.zeros)) for each, own in zip(analyses, spectra, strict=True)]
    exponents = in_order(np.concatenate([*spectra, *(each.conj() for each in spectra[1:])]))  # with those of −J
    by_index = rates if is_radial(equation.grid) else rates[:0]
    rate = float(np.nan_to_num(rates).max())
    for growing, tried in results:
        if growing is None and not rate > 2 * max(tried, default=math.inf):  # unless another index grows far faster
            found = ", ".join(f"{each:.3g}" for each in tried)
            remedy = advice.to_settle_stability(equation.grid, state.on_ring)
            warning = f"its stability is undecided: ever finer grids give the growth rates {found}. {remedy}"
            return LinearStability(UNDECIDED, math.nan, exponents, modes, math.nan, warning, by_index)
    tried = results[int(np.nan_to_num(rates).argmax())][1]
    uncertainty = abs(tried[-1] - tried[-2]) if tried else 0.0
    return LinearStability(UNSTABLE if rate else STABLE, rate, exponents, modes, uncertainty, "", by_index)


def _by_index(state: "_State", is_event: bool) -> "list[_Analysis]":
    """Up to the azimuthal index from which the energy is positive, or the waves are too fast to grow."""
    analyses, grid = [_Analysis(state, 0, is_event)], state.equation.grid
    for index in range(1, _MOST_INDICES):
        analyses.append(_Analysis(state, index, False))
        if index > max(abs(charge_of(grid)), 1) and (
            analyses[-1].is_definite or state.coefficients(grid).is_too_fast(index)
        ):
            return analyses
    raise InputError(
        f"the state is so wide that over {_MOST_INDICES} azimuthal indices could grow. Pass --no-stability."
    )


def _growth(exponents: Array) -> float:
    return float(exponents.real.max(initial=0)) + 0.0


def _coarsened(equation: StationaryEquation, point: Point) -> tuple[StationaryEquation, Point]:
    """On few enough points for dense matrices, which must resolve the state about as well."""
    grid = equation.grid
    for points in (DENSE_POINTS // 2, DENSE_POINTS):
        if grid.points <= points:
            return equation, point
        coarse = grid.resized(points, grid.extent)
        values = resampled(grid, point.values, coarse)
        allowed = 1e-9 if points < DENSE_POINTS and not np.iscomplexobj(values) else 1e-6
        if high_mode_fraction(coarse, values) <= max(allowed, 2 * high_mode_fraction(grid, point.values)):
            return equation.on(coarse), point._replace(values=values)
    raise InputError(
        f"stability needs a state that {DENSE_POINTS} points resolve. Take a smaller grid, or --no-stability."
    )


class _State:
    """A state, and the same one on other grids."""

    def __init__(self, equation: StationaryEquation, point: Point, on_ring: bool) -> None:
        self.equation, self.point = equation, point
        # A state that is far from fitting in its periodic box has no counterpart on the line.
        is_periodic = equation.grid.domain is Domain.PERIODIC
        self.on_ring = on_ring or (is_periodic and resolution(equation.grid, point.values) > _TOO_WIDE)
        self.is_isolated = is_isolated(equation, point)
        self._found: dict[Grid, tuple[StationaryEquation, Point]] = {equation.grid: (equation, point)}
        self._coefficients: dict[Grid, Coefficients] = {}

    @cached_property
    def open_grids(self) -> Callable[[int], OpenGrid]:
        return open_grids(self.equation, self.point.values)

    def _on(self, grid: Grid) -> tuple[StationaryEquation, Point]:
        if grid not in self._found:
            self._found[grid] = found_again(self.equation, self.point, grid, self.is_isolated)
        return self._found[grid]

    def coefficients(self, grid: Grid) -> Coefficients:
        if grid not in self._coefficients:
            self._coefficients[grid] = Coefficients(*self._on(grid))
        return self._coefficients[grid]

    def linearised(self, grid: Grid, index: int) -> Linearisation | AzimuthalLinearisation:
        if index:
            return AzimuthalLinearisation(self.coefficients(grid), index, self.is_isolated)
        return Linearisation(*self._on(grid), self.is_isolated)


class _Analysis:
    """At one azimuthal index: the closed problem on the user's grid, and the grids that confirm or replace it."""

    def __init__(self, state: _State, index: int, is_event: bool) -> None:
        self._state, self._index = state, index
        self._equation, self._point, self.on_ring = state.equation, state.point, state.on_ring
        self._rate = state.equation.rate(state.point.values)
        self._frequency = min(max(abs(state.point.frequency), 0.1 * self._rate), self._rate)
        linearisation = state.linearised(state.equation.grid, index)
        self._knows_energies = linearisation.knows_energies
        self._has_layer = False
        self._sectors = linearisation.closed_modes()
        self._all = np.concatenate([modes.exponents for modes in self._sectors])
        self._skipped = linearisation.zeros
        if is_event:
            self._skipped = max(self._skipped, int(np.count_nonzero(np.abs(self._all) < 1e-3 * self._rate)))
        self.zeros = self._skipped + linearisation.removed_zeros
        self._indices = np.argsort(np.abs(self._all))[self._skipped :]
        self._exponents = self._all[self._indices]

    def _shape(self, index: int) -> tuple[Grid, Array]:
        """Of the mode with this index in `_all`."""
        first = len(self._sectors[0].exponents)
        return self._sectors[0].shape(index) if index < first else self._sectors[1].shape(index - first)

    def _growing(self, exponents: Array) -> Array:
        is_zero = np.abs(exponents) < _SPLIT_ZERO * self._frequency
        return exponents[(exponents.real > _ROUND_OFF * self._frequency) & ~is_zero]

    def settle(self) -> tuple[Array | None, list[float]]:
        """The growing exponents, or None if the grids do not agree; and the growth rate on each grid."""
        own = self._growing(self._exponents)
        is_open = not self.on_ring and self._may_radiate()
        if not is_open and self._is_clear(own):
            return own, []
        spectra = [] if is_open else [own]
        for growing in self._on_open_grids() if is_open else self._on_closed_grids():
            if len(own) and not spectra and self._confirms(own, growing):
                return own, [_growth(own), _growth(growing)]
            spectra.append(growing)
            if len(spectra) > 1 and (agreed := self._agreed(spectra)) is not None:
                return agreed, [_growth(each) for each in spectra]
        return None, [_growth(each) for each in spectra]

    def _agreed(self, spectra: list[Array]) -> Array | None:
        """The growing exponents of the last grid, if those before it confirm them."""
        rates, last = [_growth(each) for each in spectra], spectra[-1]
        highest = max(rates[-2:])
        if highest > _SIGNIFICANT * self._frequency:
            close = _CLOSE_WITH_LAYER if self._has_layer else _CLOSE_AGREEMENT
            agrees = np.ptp(rates[-2:]) <= close * highest or (
                len(rates) > 2 and np.ptp(rates[-3:]) <= _AGREEMENT * highest
            )
        else:
            agrees = np.ptp(rates[-2:]) <= _ROUGH_AGREEMENT * highest
        if agrees:
            return last[last.real > min(0.1 * highest, _NEGLIGIBLE * self._frequency)]
        return last[:0] if highest < _NEGLIGIBLE * self._frequency else None

    def _confirms(self, own: Array, other: Array) -> bool:
        """Whether another grid repeats a growth that does not depend on the limits of the user's grid."""
        fastest = self._indices[self._exponents.real.argmax()]
        is_repeated = len(own) == len(other) and abs(_growth(own) - _growth(other)) <= _CLOSE_AGREEMENT * _growth(own)
        return is_repeated and not self._reaches_limits(fastest)

    def _suspects(self) -> Array:
        """The modes that grow, or could grow by meeting another: those of negative energy."""
        is_negative = np.concatenate([modes.has_negative_energy for modes in self._sectors])[self._indices]
        is_distinct = (self._exponents.imag >= 0) | (self._index > 0)  # otherwise they come in conjugate pairs
        return self._indices[(is_negative & is_distinct) | (self._exponents.real > 0)]

    @property
    def is_definite(self) -> bool:
        """Whether every mode has a positive energy."""
        return self._knows_energies and not len(self._suspects())

    def _reaches_limits(self, index: int) -> bool:
        """Whether what a mode has at the grid's limits could change its growth rate."""
        tolerance = max(0.003 * self._all[index].real, 0.3 * _NEGLIGIBLE * self._frequency)
        return _SENSITIVITY * self._rate * resolution(*self._shape(index)) ** 2 > tolerance

    def _may_radiate(self) -> bool:
        return not self._knows_energies or any(map(self._reaches_limits, self._suspects()))

    def _is_clear(self, growing: Array) -> bool:
        """Whether the growth, or else the distance from any collision of exponents, is well above the grid's error."""
        unresolved = max(resolution(self._equation.grid, self._point.values, self.on_ring), 1e-10)
        error = (_SENSITIVITY * unresolved) ** 0.5 * self._rate
        if len(growing):
            return _growth(growing) > error
        if self._state.is_isolated:  # no collision is needed for growth
            return bool(self._exponents.real.max() < -(error**2) / self._rate)
        distances = [np.partition(np.abs(self._exponents - self._all[index]), 1)[1] for index in self._suspects()]
        return min([np.abs(self._exponents).min(), *distances]) > error

    def _affordable(self, grid: Grid, level: int) -> bool:
        """A user who gives more points allows more here."""
        most = min(max(4 * self._equation.grid.points, 1500), DENSE_POINTS)
        return grid.points <= (most if level > 1 else 1.5 * DENSE_POINTS)

    def _on_closed_grids(self) -> Iterator[Array]:
        for level in range(_MOST_LEVELS):
            grid = closed_grid(self._equation, self.on_ring, level)
            if not self._affordable(grid, level + 1) or not (linearisation := self._linearised_on(grid)):
                return
            yield self._without_zeros(np.concatenate([modes.exponents for modes in linearisation.closed_modes()]))

    def _on_open_grids(self) -> Iterator[Array]:
        for level in range(_MOST_LEVELS):
            grid, damping = self._state.open_grids(level)
            self._has_layer = grid.domain.is_box
            if not self._affordable(grid, level) or not (linearisation := self._linearised_on(grid)):
                return
            yield self._without_zeros(linearisation.open_exponents(damping, tail=1e-3 / 3**level))

    def _without_zeros(self, exponents: Array) -> Array:
        return self._growing(exponents[np.argsort(np.abs(exponents))[self._skipped :]])

    def _linearised_on(self, grid: Grid) -> Linearisation | AzimuthalLinearisation | None:
        """None if the terms are not finite there."""
        with suppress(InputError):
            return self._state.linearised(grid, self._index)
        return None

    def exponents_with(self, growing: Array) -> Array:
        """Those of the user's grid, on the imaginary axis but for the `growing` ones and their decaying partners.

        With dissipation they keep their decay, and have no partners.
        """
        exponents = 1j * self._exponents.imag + self._state.is_isolated * np.minimum(self._exponents.real, 0)
        is_free = np.ones(len(exponents), bool)
        for exponent in growing if self._state.is_isolated else np.append(growing, -growing.conj()):
            nearest = np.where(is_free, np.abs(self._exponents - exponent), np.inf).argmin()
            exponents[nearest], is_free[nearest] = exponent, False
        return exponents

    def internal_modes(self, exponents: Array) -> Array:
        frequencies = np.abs(exponents.imag) if self._index and charge_of(self._equation.grid) else exponents.imag
        oscillating = np.flatnonzero((exponents.real == 0) & (frequencies > _SPLIT_ZERO * self._frequency))
        slowest = oscillating[np.argsort(frequencies[oscillating])][: _MODE_CANDIDATES // (1 + 4 * (self._index > 0))]
        return np.array([frequencies[each] for each in slowest if is_localised(*self._shape(self._indices[each]))])
