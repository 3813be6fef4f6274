"""Folds and branch points between two stations of a family.

The Jacobian at a fixed parameter is symmetric, so its negative eigenvalues can be counted, however many cross at once.
The count also changes when a step jumps over an imperfect bifurcation to another branch. Bisection tells the two
apart: only at a true event is the curve continuous.
"""

from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .._common.types import Array
from .curve import Bordered, Curve, Point, Station, correct, station_at
from .equation import StationaryEquation
from .symmetry import sectors

FOLD, BRANCH = "fold", "branch"
DENSE_POINTS = 4096

_FINEST, _COARSEST = 1e-4, 3e-3  # the length at which bisection ends
_SINGULAR = 1e-4  # the least singular value at a branch point
_MOST_DEVIATION = 0.2  # of a midpoint from the chord, over the chord's length


class Event(NamedTuple):
    station: Station
    kind: str


class _Sample(NamedTuple):
    """A point, with the functions that change their sign at an event."""

    point: Point
    slope: float  # of the parameter along the curve
    eigenvalues: list[Array]  # ascending: of the state's own parity, then of the other

    def signs(self) -> Array:
        return np.array([self.slope < 0, *(np.count_nonzero(each < 0) for each in self.eigenvalues)], int)


_Bracket = tuple[_Sample, _Sample]


class Detector:
    """Finds the events of one curve, with dense matrices of up to `points` nodes."""

    def __init__(self, curve: Curve, points: int = DENSE_POINTS, breaks_parity: bool = True) -> None:
        self.curve = curve
        self._points = points
        self._breaks_parity = breaks_parity  # whether to look for branches of another parity
        self._dense_at = lru_cache(maxsize=3)(self._dense_equation)
        self._last: _Sample | None = None

    def between(self, first: Station, second: Station) -> list[Event] | None:
        """The events in their order. None if the two stations lie on different branches."""
        start = self._last if self._last and self._last.point is first.point else self._sample(first)
        end = self._sample(second)
        # The discretisation makes an imperfection of its own, which shows within about its square root.
        noise = self.curve.equation_at(first.point.parameter).grid.high_mode_fraction(first.point.values)
        finest = min(max(noise**0.5, _FINEST), _COARSEST)
        brackets = self._brackets(start, end, finest)
        self._last = start if brackets is None else end
        if brackets is None:
            return None
        events = [self._event(*each) for each in self._merged(brackets, finest)]
        return [each for each in events if each.kind == FOLD or not self._is_jordan_chain(each.station)]

    def _is_jordan_chain(self, station: Station) -> bool:
        """With gain, the determinant also vanishes where the zero of the phase turns double. No branch leaves there."""
        if not self.curve.has_gain:
            return False
        parameter = station.point.parameter
        point, tangent = (self._on_dense_grid(each, parameter) for each in station[:2])
        matrix = Bordered(replace(self.curve, equation_at=self._dense_at, parity=0), point, tangent).matrix()
        without_phase_multiplier = matrix[:, : 2 * len(point.values) + 2]
        return bool(np.linalg.svd(without_phase_multiplier, compute_uv=False)[-1] > _SINGULAR)

    def _brackets(self, start: _Sample, end: _Sample, finest: float) -> list[_Bracket] | None:
        if np.array_equal(start.signs(), end.signs()):
            return []
        length = self.curve.distance(start.point, end.point)
        if length <= finest:
            return [(start, end)]
        chord = self.curve.unit(start.point, end.point.moved(start.point, -1))
        guess = start.point.moved(chord, length / 2)
        point = correct(self.curve, guess, chord)
        if point is None or self.curve.distance(guess, point) > _MOST_DEVIATION * length:
            return None
        turns = start.slope * end.slope < 0
        middle = self._sample(station_at(self.curve, point, chord) if turns else Station(point, chord))
        if not turns:
            middle = middle._replace(slope=start.slope)
        before = self._brackets(start, middle, finest)
        after = None if before is None else self._brackets(middle, end, finest)
        return None if before is None or after is None else before + after

    def _merged(self, brackets: list[_Bracket], finest: float) -> list[_Bracket]:
        """Sign changes that all but coincide are one event."""
        merged: list[_Bracket] = []
        for start, end in brackets:
            if merged and self.curve.distance(merged[-1][1].point, start.point) < 2 * finest:
                start = merged.pop()[0]
            merged.append((start, end))
        return [(start, end) for start, end in merged if not np.array_equal(start.signs(), end.signs())]

    def _event(self, start: _Sample, end: _Sample) -> Event:
        """At a fold the curve turns and one eigenvalue crosses. A branch that meets its parent turns, and none does."""
        turn, *crossings = np.abs(end.signs() - start.signs())
        before, after = start.slope, end.slope
        if not turn:
            sector = int(np.argmax(crossings))
            index = min(start.signs()[1 + sector], end.signs()[1 + sector])
            before, after = start.eigenvalues[sector][index], end.eigenvalues[sector][index]
        chord = end.point.moved(start.point, -1)
        point = start.point.moved(chord, before / (before - after))
        if turn:  # the parameter is a parabola there, and its extremum lies beyond the chord
            reach = before / (before - after) * self.curve.distance(start.point, end.point)
            point = point._replace(parameter=start.point.parameter + before * reach / 2)
            if self.curve.quantity == "frequency" and self.curve.held is None:
                point = point._replace(frequency=point.parameter)
        kind = FOLD if turn and crossings[0] == sum(crossings) == 1 else BRANCH
        return Event(Station(point, self.curve.unit(point, chord)), kind)

    def _dense_equation(self, parameter: float) -> StationaryEquation:
        equation = self.curve.equation_at(parameter)
        grid = equation.grid
        return equation if grid.points <= self._points else equation.on(grid.resized(self._points, grid.extent))

    def _on_dense_grid(self, point: Point, parameter: float) -> Point:
        grid, dense = self.curve.equation_at(parameter).grid, self._dense_at(parameter).grid
        return point._replace(values=grid.resample(point.values, dense.x))

    def _sample(self, station: Station) -> _Sample:
        equation = self._dense_at(station.point.parameter)
        values, frequency, _ = self._on_dense_grid(station.point, station.point.parameter)
        jacobian = equation.jacobian_matrix(values, frequency) / equation.rate(values)
        # Borders remove the zeros of the symmetries, and hold the mass if that is given.
        borders = equation.symmetries(values, self.curve.may_shift) + [values] * (self.curve.quantity == "mass")
        columns = np.array([_unit_column(equation, each) for each in borders]).reshape(-1, len(jacobian)).T
        eigenvalues = []
        for sector in sectors(equation.grid, self.curve.parity, len(jacobian) // len(values)):
            own = sector.project(columns)
            own = own[:, np.linalg.norm(own, axis=0) > 0.5]
            matrix = np.block([[sector.restrict(jacobian), own], [own.T, np.zeros((own.shape[1],) * 2)]])
            is_symmetric = not self.curve.has_gain
            eigenvalues.append(np.linalg.eigvalsh(matrix) if is_symmetric else _signed_singular_value(matrix))
            if not self._breaks_parity:
                break
        return _Sample(station.point, station.tangent.parameter, eigenvalues)

    def null_directions(self, fork: Station) -> list[Point]:
        """At a branch point: the directions across the curve in which other branches may leave, even ones first."""
        from scipy.linalg import lu_factor, lu_solve

        parameter = fork.point.parameter
        point, tangent = (self._on_dense_grid(each, parameter) for each in fork[:2])
        system = Bordered(replace(self.curve, equation_at=self._dense_at, parity=0), point, tangent)
        matrix = system.matrix()
        factors = lu_factor(matrix, check_finite=False)
        block = np.random.default_rng(0).normal(size=(len(matrix), 4))
        for _ in range(3):
            block = np.linalg.qr(lu_solve(factors, block, check_finite=False))[0]
        _, sizes, mixtures = np.linalg.svd(matrix @ block, full_matrices=False)
        vectors = (mixtures @ block.T)[sizes <= max(30 * sizes[-1], 1e-6)]
        equation, found = self.curve.equation_at(parameter), []
        for parity in (self.curve.parity, -self.curve.parity) if self.curve.parity else (0,):
            for direction in map(system.point_of, vectors):
                values = system.equation.grid.resample(direction.values, equation.grid.x)
                part = equation.with_parity(values, parity)
                if equation.mass(part) > 0.1 * equation.mass(values):
                    scalars = direction[1:] if parity == self.curve.parity else (0.0, 0.0)
                    found.append(self.curve.unit(fork.point, Point(part, *scalars)))
        return found


def _unit_column(equation: StationaryEquation, values: Array) -> Array:
    scaled = values * np.sqrt(equation.grid.weights / equation.mass(values))
    return np.concatenate([scaled.real, scaled.imag]) if np.iscomplexobj(values) else scaled


def _signed_singular_value(matrix: Array) -> Array:
    """With gain and loss the matrix is not symmetric. Its least singular value, signed as its determinant, serves."""
    from scipy.linalg import lu_factor, lu_solve

    factors, pivots = lu_factor(matrix, overwrite_a=True, check_finite=False)
    swaps = np.count_nonzero(pivots != np.arange(len(pivots)))
    sign = (-1) ** (swaps + np.count_nonzero(factors.diagonal() < 0))
    vector = np.random.default_rng(0).normal(size=len(pivots))
    for transposed in (0, 1, 0, 1):
        vector = lu_solve((factors, pivots), vector / np.linalg.norm(vector), transposed, check_finite=False)
    return np.array([sign / np.linalg.norm(vector)])
