"""Whether a state is linearly stable, and the exponents λ of its perturbations, which go like e^{λt}.

A mode of negative energy that lies in the continuum grows by radiating. A closed grid gives it any rate, according
to whether a discrete level resonates. So the user's grid settles the matter only if no such mode reaches its limits,
and the answer is clear of its error. Otherwise further grids must agree.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from operators import Domain, Grid

from .. import _advice as advice
from .._common.errors import InputError
from .._common.types import Array
from .._problem.problem import StationaryTarget
from .auxiliary_grids import closed_grid, open_grids
from .bifurcations import DENSE_POINTS
from .curve import Point, solve_for
from .equation import StationaryEquation
from .levels import is_localised
from .linearisation import Linearisation

STABLE, UNSTABLE, UNDECIDED = "stable", "unstable", "undecided"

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


@dataclass(frozen=True)
class LinearStability:
    verdict: str
    growth_rate: float  # NaN if undecided
    exponents: Array  # by decreasing real part, then by size
    modes: Array  # the frequencies of the internal oscillations, ascending
    uncertainty: float = 0.0  # the difference between the last two grids, if further grids were needed
    warning: str = ""  # why it is undecided, and the remedy


def linear_stability(equation: StationaryEquation, point: Point, is_event: bool, on_ring: bool) -> LinearStability:
    """At a fold or a branch point, which `is_event` marks, the exponents that vanish there are taken as 0."""
    analysis = _Analysis(equation, point, is_event, on_ring)
    growing, rates = analysis.settle()
    exponents = analysis.exponents_with(np.array([]) if growing is None else growing)
    modes = analysis.internal_modes(exponents)
    exponents = np.append(exponents, np.zeros(analysis.zeros))
    exponents = exponents[np.lexsort((np.abs(exponents), -exponents.real))]
    if growing is None:
        found = ", ".join(f"{rate:.3g}" for rate in rates)
        remedy = advice.to_settle_stability(equation.grid, analysis.on_ring)
        warning = f"its stability is undecided: ever finer grids give the growth rates {found}. {remedy}"
        return LinearStability(UNDECIDED, math.nan, exponents, modes, math.nan, warning)
    uncertainty = abs(rates[-1] - rates[-2]) if rates else 0.0
    return LinearStability(UNSTABLE if len(growing) else STABLE, _growth(growing), exponents, modes, uncertainty)


def _growth(exponents: Array) -> float:
    return float(exponents.real.max(initial=0)) + 0.0


def _coarsened(equation: StationaryEquation, point: Point) -> tuple[StationaryEquation, Point]:
    """On few enough points for dense matrices, which must resolve the state about as well."""
    grid = equation.grid
    for points in (DENSE_POINTS // 2, DENSE_POINTS):
        if grid.points <= points:
            return equation, point
        coarse = grid.resized(points, grid.extent)
        values = grid.interpolate(point.values, coarse.x)
        allowed = 1e-9 if points < DENSE_POINTS and not np.iscomplexobj(values) else 1e-6
        if coarse.high_mode_fraction(values) <= max(allowed, 2 * grid.high_mode_fraction(point.values)):
            return equation.on(coarse), point._replace(values=values)
    raise InputError(
        f"stability needs a state that {DENSE_POINTS} points resolve. Take a smaller grid, or --no-stability."
    )


class _Analysis:
    """The closed problem on the user's grid, and the sequence of grids that confirms or replaces it."""

    def __init__(self, equation: StationaryEquation, point: Point, is_event: bool, on_ring: bool) -> None:
        self._equation, self._point = equation, point = _coarsened(equation, point)
        self._rate = equation.rate(point.values)
        self._frequency = min(max(abs(point.frequency), 0.1 * self._rate), self._rate)
        # A state that is far from fitting in its periodic box has no counterpart on the line.
        is_periodic = equation.grid.domain is Domain.PERIODIC
        self.on_ring = on_ring or (is_periodic and equation.grid.resolution(point.values) > _TOO_WIDE)
        linearisation = Linearisation(equation, point)
        self._is_real = linearisation.is_real
        self._has_layer = False
        self._sectors = linearisation.closed_modes()
        self._all = np.concatenate([modes.exponents for modes in self._sectors])
        self._skipped = linearisation.zeros
        if is_event:
            self._skipped = max(self._skipped, int(np.count_nonzero(np.abs(self._all) < 1e-3 * self._rate)))
        self.zeros = self._skipped + linearisation.removed_zeros
        self._indices = np.argsort(np.abs(self._all))[self._skipped :]
        self._exponents = self._all[self._indices]

    def _shape(self, index: int) -> Array:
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
        return self._indices[(is_negative & (self._exponents.imag >= 0)) | (self._exponents.real > 0)]

    def _reaches_limits(self, index: int) -> bool:
        """Whether what a mode has at the grid's limits could change its growth rate."""
        tolerance = max(0.003 * self._all[index].real, 0.3 * _NEGLIGIBLE * self._frequency)
        return _SENSITIVITY * self._rate * self._equation.resolution(self._shape(index), False) ** 2 > tolerance

    def _may_radiate(self) -> bool:
        return not self._is_real or any(map(self._reaches_limits, self._suspects()))

    def _is_clear(self, growing: Array) -> bool:
        """Whether the growth, or else the distance from any collision of exponents, is well above the grid's error."""
        resolution = max(self._equation.resolution(self._point.values, self.on_ring), 1e-10)
        error = (_SENSITIVITY * resolution) ** 0.5 * self._rate
        if len(growing):
            return _growth(growing) > error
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
        grid_at = open_grids(self._equation, self._point.values)
        for level in range(_MOST_LEVELS):
            grid, damping = grid_at(level)
            self._has_layer = grid.domain.is_box
            if not self._affordable(grid, level) or not (linearisation := self._linearised_on(grid)):
                return
            yield self._without_zeros(linearisation.open_exponents(damping, tail=1e-3 / 3**level))

    def _without_zeros(self, exponents: Array) -> Array:
        return self._growing(exponents[np.argsort(np.abs(exponents))[self._skipped :]])

    def _linearised_on(self, grid: Grid) -> Linearisation | None:
        """About the same state, found again on that grid. None if the terms are not finite there."""
        try:
            other = self._equation.on(grid)
        except InputError:
            return None
        values, frequency, _ = self._point
        parity = self._equation.parity_of(values) if other.is_even else 0
        start = Point(other.with_parity(self._equation.grid.resample(values, grid.x), parity), frequency, 0)
        mass = self._equation.mass(values)
        # Near a fold or a linear level, one of the two quantities does not fix the state well.
        for condition in StationaryTarget(frequency).condition, StationaryTarget(mass=mass).condition:
            found = solve_for(other, start, *condition, most_steps=8)
            if found and other.mass(found.values - start.values) < 1e-3 * mass:
                return Linearisation(other, found)
        return Linearisation(other, start)

    def exponents_with(self, growing: Array) -> Array:
        """Those of the user's grid, on the imaginary axis but for the `growing` ones and their decaying partners."""
        exponents = 1j * self._exponents.imag
        is_free = np.ones(len(exponents), bool)
        for exponent in np.append(growing, -growing.conj()):
            nearest = np.where(is_free, np.abs(self._exponents - exponent), np.inf).argmin()
            exponents[nearest], is_free[nearest] = exponent, False
        return exponents

    def internal_modes(self, exponents: Array) -> Array:
        oscillating = np.flatnonzero((exponents.real == 0) & (exponents.imag > _ROUND_OFF * self._rate))
        slowest = oscillating[np.argsort(exponents.imag[oscillating])][:_MODE_CANDIDATES]
        grid = self._equation.grid
        return np.array(
            [exponents.imag[each] for each in slowest if is_localised(grid, self._shape(self._indices[each]))]
        )
