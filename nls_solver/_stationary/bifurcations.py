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
from .hessian import Perturbations
from .invariance import symmetries
from .jacobian import Jacobian
from .measures import high_mode_fraction, resampled
from .symmetry import sectors

FOLD, BRANCH = "fold", "branch"
DENSE_POINTS = 4096

_FINEST, _COARSEST = 1e-4, 3e-3  # the length at which bisection ends
_MOST_NEGATIVE = 12  # eigenvalues that are counted without dense matrices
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
        noise = high_mode_fraction(self.curve.equation_at(first.point.parameter).grid, first.point.values)
        finest = min(max(noise**0.5, _FINEST), _COARSEST)
        brackets = self._brackets(start, end, finest)
        self._last = start if brackets is None else end
        if brackets is None:
            return None
        events = [self._event(*each) for each in self._merged(brackets, finest)]
        return [each for each in events if each.kind == FOLD or not self._is_jordan_chain(each.station)]

    def _is_jordan_chain(self, station: Station) -> bool:
        """With gain, the determinant also vanishes where the zero of the phase turns double. No branch leaves there."""
        if (
            not self.curve.has_gain
            or self.curve.quantity == "balance"
            or self.curve.equation_at(station.point.parameter).is_driven
        ):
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
        kind = FOLD if turn and (not crossings or crossings[0] == sum(crossings) == 1) else BRANCH
        return Event(Station(point, self.curve.unit(point, chord)), kind)

    def _dense_equation(self, parameter: float) -> StationaryEquation:
        equation = self.curve.equation_at(parameter)
        grid = equation.grid
        return equation if grid.points <= self._points else equation.on(grid.resized(self._points, grid.extent))

    def _on_dense_grid(self, point: Point, parameter: float) -> Point:
        grid, dense = self.curve.equation_at(parameter).grid, self._dense_at(parameter).grid
        return point._replace(values=resampled(grid, point.values, dense))

    def _sample(self, station: Station) -> _Sample:
        equation = self._dense_at(station.point.parameter)
        values, frequency, _ = self._on_dense_grid(station.point, station.point.parameter)
        jacobian = Jacobian(equation, values, frequency).matrix() / equation.rate(values)
        rows, columns = _borders(self.curve, equation, values, frequency)
        is_symmetric = not self.curve.has_gain and _are_parallel(equation, rows, columns)
        if is_symmetric:
            jacobian *= np.resize(equation.energy_weights, len(jacobian))[:, None]
        borders = [
            np.array([_unit_column(equation, each) for each in some]).reshape(-1, len(jacobian)).T
            for some in (rows, rows if is_symmetric else columns)
        ]
        eigenvalues = []
        for sector in sectors(equation, self.curve.parity, len(jacobian) // len(values)):
            below, beside = map(sector.project, borders)
            is_own = np.linalg.norm(below, axis=0) > 0.5
            corner = np.zeros((np.count_nonzero(is_own),) * 2)
            matrix = np.block([[sector.restrict(jacobian), beside[:, is_own]], [below[:, is_own].T, corner]])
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
                values = resampled(system.equation.grid, direction.values, equation.grid)
                part = equation.with_parity(values, parity)
                if equation.mass(part) > 0.1 * equation.mass(values):
                    scalars = direction[1:] if parity == self.curve.parity else (0.0, 0.0)
                    found.append(self.curve.unit(fork.point, Point(part, *scalars)))
        return found


class _IterativeDetector(Detector):
    """For the plane and space. It finds branch points only where a few negative eigenvalues can be counted."""

    def __init__(self, curve: Curve, counts: bool) -> None:
        super().__init__(curve)
        self._counts = counts and not curve.has_gain
        self._vectors: Array = np.empty((0, 0))

    def _is_jordan_chain(self, station: Station) -> bool:
        return False

    def _lowest(self, point: Point) -> tuple[Perturbations, Array]:
        equation = self.curve.equation_at(point.parameter)
        space = Perturbations(equation, point)
        space.exclude(_borders(self.curve, equation, point.values, point.frequency)[0])
        count = max(len(self._vectors), 3)
        while True:
            eigenvalues, self._vectors, _ = space.lowest(list(self._vectors), count, 3e-5)
            if eigenvalues[-2] > 0 or count > _MOST_NEGATIVE:
                return space, eigenvalues
            count += 3

    def _sample(self, station: Station) -> _Sample:
        eigenvalues = [self._lowest(station.point)[1]] if self._counts else []
        if self._last is None and eigenvalues and eigenvalues[0][-1] < 0:  # as in a gap of a lattice
            self._counts, eigenvalues = False, []
        sample = _Sample(station.point, station.tangent.parameter, eigenvalues)
        self._last = self._last or sample
        return sample

    def null_directions(self, fork: Station) -> list[Point]:
        space, eigenvalues = self._lowest(fork.point)
        is_null = np.abs(eigenvalues) <= max(3 * np.abs(eigenvalues).min(), 1e-4)
        changes = [space.change(vector) for vector in self._vectors[is_null]]
        if len(changes) == 2:  # the branches leave along the directions that the grid's mirrors keep
            changes = _by_mirror(space.equation, *changes)
        return [self.curve.unit(fork.point, Point(change, 0.0, 0.0)) for change in changes]


def _by_mirror(equation: StationaryEquation, first: Array, second: Array) -> list[Array]:
    matrix = [[equation.inner(a, equation.mirrored(b)) for b in (first, second)] for a in (first, second)]
    odd, even = np.linalg.eigh(matrix)[1].T @ np.array([first, second])
    return [odd, even, odd + even]


def detector_for(curve: Curve, point: Point, is_thorough: bool = True) -> Detector:
    """One that is not thorough only keeps the curve from jumping to another branch."""
    if curve.equation_at(point.parameter).grid.ndim > 1:
        return _IterativeDetector(curve, is_thorough)
    return Detector(curve) if is_thorough else Detector(curve, DENSE_POINTS // 4, breaks_parity=False)


def _borders(
    curve: Curve, equation: StationaryEquation, values: Array, frequency: float
) -> tuple[list[Array], list[Array]]:
    """Rows and columns that remove the zeros of the symmetries, and free the frequency unless that is given."""
    changes = symmetries(equation, values, frequency, curve.may_shift)
    by_frequency = equation.by_field(equation.frequency_slopes(frequency)) * values
    if curve.quantity == "balance":
        return changes, [by_frequency, *changes[1:]]
    return ([*changes, values], [*changes, by_frequency]) if curve.quantity == "mass" else (changes, changes)


def _are_parallel(equation: StationaryEquation, rows: list[Array], columns: list[Array]) -> bool:
    """Whether the border that holds the mass, if there is one, keeps the weighted Jacobian symmetric."""
    if not rows or rows[-1] is columns[-1]:
        return True
    weighted = equation.energy_weights * columns[-1]
    return equation.inner(rows[-1], weighted) ** 2 > (1 - 1e-12) * equation.mass(rows[-1]) * equation.mass(weighted)


def _unit_column(equation: StationaryEquation, values: Array) -> Array:
    scaled = values * np.sqrt(equation.weights / equation.mass(values))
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
