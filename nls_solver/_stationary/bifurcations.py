"""Folds and branch points between two stations of a family."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import lu_factor, lu_solve
from scipy.optimize import brentq

from .._common.types import Array
from .continuation import Station, step_from
from .curve import Bordered, Curve, Point
from .equation import NotFound, StationaryEquation
from .linear_stability import DENSE_POINTS

FOLD, BRANCH = "fold", "branch"


class Singularity(NamedTuple):
    """How near the bordered Jacobian is to singular, with the sign of its determinant; and in which direction."""

    measure: float
    direction: Point


class Events:
    """A fold is where the tangent turns back. At a branch point the determinant changes its sign, and at a fold not."""

    def __init__(self, curve: Curve) -> None:
        self._curve = curve
        self._equation_at = lru_cache(maxsize=3)(self._dense_equation)
        self._known: tuple[Station, float] | None = None

    def between(self, first: Station, second: Station) -> list[tuple[Station, str]]:
        length = self._curve.inner(first.point, first.tangent, second.point.moved(first.point, -1))
        before = self._known[1] if self._known and self._known[0] is first else self.singularity(first).measure
        self._known = second, self.singularity(second).measure
        found = []
        if first.tangent.parameter * second.tangent.parameter < 0:
            found.append((*self._locate(first, second, length, lambda station: station.tangent.parameter), FOLD))
        if before * self._known[1] < 0:
            found.append(
                (*self._locate(first, second, length, lambda station: self.singularity(station).measure), BRANCH)
            )
        # A branch that meets its parent turns back there too, and the turn is the sharper test.
        if len(found) == 2 and abs(found[0][1].point.parameter - found[1][1].point.parameter) < 1e-4 * self._curve.span:
            found = [(*found[0][:2], BRANCH)]
        return [(station, name) for _, station, name in sorted(found, key=lambda each: each[0])]

    def _locate(
        self, first: Station, second: Station, length: float, test: Callable[[Station], float]
    ) -> tuple[float, Station]:
        tried = {0.0: first, length: second}

        @cache
        def value(distance: float) -> float:
            if distance not in tried:
                if (station := step_from(self._curve, first, distance)) is None:
                    raise NotFound
                tried[distance] = station
            return test(tried[distance])

        try:
            distance = brentq(value, 0.0, length, xtol=1e-9)
        except NotFound:  # Newton's method fails only very near to where the Jacobian is singular
            distance = min(tried, key=lambda each: abs(value(each)))
        return distance, tried[distance]

    def _dense_equation(self, parameter: float) -> StationaryEquation:
        equation = self._curve.equation_at(parameter)
        grid = equation.grid
        return equation if grid.points <= DENSE_POINTS else equation.on(grid.resized(DENSE_POINTS, grid.extent))

    def singularity(self, station: Station) -> Singularity:
        """Among all states, of any symmetry."""
        grid = self._curve.equation_at(station.point.parameter).grid
        dense = self._equation_at(station.point.parameter).grid
        point, tangent = (each._replace(values=grid.resample(each.values, dense.x)) for each in station)
        system = Bordered(replace(self._curve, equation_at=self._equation_at, parity=0), point, tangent)
        factors, pivots = lu_factor(_matrix(system, point), overwrite_a=True, check_finite=False)
        swaps = np.count_nonzero(pivots != np.arange(len(pivots)))
        sign = (-1) ** (swaps + np.count_nonzero(factors.diagonal() < 0))
        vector = np.sin(np.arange(len(pivots)) * 0.1 + 1) + np.linspace(0, 1, len(pivots))
        for _ in range(4):
            vector = lu_solve((factors, pivots), vector / np.linalg.norm(vector), check_finite=False)
        direction = system.point_of(vector)
        direction = direction._replace(values=dense.resample(direction.values, grid.x))
        return Singularity(sign / float(np.linalg.norm(vector)), self._curve.unit(station.point, direction))


def _matrix(system: Bordered, point: Point) -> Array:
    equation, parts = system.equation, 2 if np.iscomplexobj(point.values) else 1
    size, borders = parts * equation.grid.points, len(system.rows)
    matrix = np.zeros((size + borders, size + borders))
    diagonals, nodes = (
        equation.jacobian_diagonals(point.values, point.frequency),
        parts * np.arange(equation.grid.points),
    )
    for row in range(parts):
        matrix[row:size:parts, row:size:parts] = equation.kinetic_matrix
        for column in range(parts):
            matrix[nodes + row, nodes + column] += diagonals[row, column]
    matrix[:size, size:] = np.array([system.flat(force) for force in system.forces]).T
    matrix[:size] /= system.rate
    matrix[size:] = np.hstack([system.rows, system.corner])
    return matrix
