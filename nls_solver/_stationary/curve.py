"""A curve of states, and Newton's method for a point on it.

The unknowns are Q, ω and one parameter. The phase, and in free space the position, would make the Jacobian singular,
so each adds a border: a condition that fixes it, and a multiplier that must come out zero.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._common.types import Array
from .._problem.problem import Quantity
from .equation import StationaryEquation
from .krylov import gmres

_STATE_WEIGHT, _PARAMETER_WEIGHT = 0.25, 6.0  # in the length of a step
_DIFFERENCE = 1e-6


class Point(NamedTuple):
    """A point of a curve, or a direction there."""

    values: Array
    frequency: float
    parameter: float

    def moved(self, direction: "Point", distance: float) -> "Point":
        return Point(
            self.values + distance * direction.values,
            self.frequency + distance * direction.frequency,
            self.parameter + distance * direction.parameter,
        )

    def reversed(self) -> "Point":
        return Point(-self.values, -self.frequency, -self.parameter)


@dataclass(frozen=True)
class Curve:
    """The states of `equation_at(parameter)` whose `quantity` is `held`; or if that is None, is the parameter.

    `span` is a typical change of the parameter. A `parity` of 1 or −1 keeps the states even or odd.
    """

    equation_at: Callable[[float], StationaryEquation]
    quantity: Quantity
    span: float
    held: float | None = None
    parity: int = 0
    may_shift: bool = False

    def covector(self, at: Point, direction: Point) -> Point:
        """The weights whose plain product with a step gives its inner product with `direction`."""
        equation = self.equation_at(at.parameter)
        weights = _STATE_WEIGHT / equation.mass(at.values) * equation.grid.weights
        return Point(weights * direction.values, 0.0, _PARAMETER_WEIGHT * direction.parameter / self.span**2)

    def inner(self, at: Point, first: Point, second: Point) -> float:
        weights = self.covector(at, first)
        return float(np.vdot(weights.values, second.values).real) + weights.parameter * second.parameter

    def unit(self, at: Point, direction: Point) -> Point:
        return direction.moved(direction, self.inner(at, direction, direction) ** -0.5 - 1)


def curve_of(equation: StationaryEquation, quantity: Quantity, values: Array, span: float) -> Curve:
    """The states of one equation that have the symmetry of these values."""
    return Curve(lambda _: equation, quantity, span, None, equation.parity_of(values), equation.is_uniform)


class Bordered:
    """The linearised equations at a point, in units of its size, for steps whose product with `normal` is given."""

    def __init__(self, curve: Curve, point: Point, normal: Point) -> None:
        self._curve, self._point = curve, point
        self.equation = equation = curve.equation_at(point.parameter)
        values = point.values
        self._mass = equation.mass(values)
        self.rate = equation.rate(values)
        self._to_unit = np.sqrt(equation.grid.weights / self._mass)
        self._jacobian = equation.jacobian(values, point.frequency)
        floor = equation.inner(values, equation.potential.real * values) / self._mass
        self._precondition = equation.preconditioner(self.rate, floor)

        symmetries = [each * (self._mass / equation.mass(each)) ** 0.5 for each in self._symmetries()]
        self.forces = [self.rate * values, curve.span * self._parameter_slope(), *(self.rate * s for s in symmetries)]
        weights = curve.covector(point, normal)
        self.rows = np.array(
            [0 * self.flat(values), self.flat(weights.values / self._to_unit**2), *map(self.flat, symmetries)]
        )
        self.corner = np.zeros((len(self.rows), len(self.rows)))
        self.corner[1, 1] = weights.parameter * curve.span
        self._size = self.rate if curve.quantity == "frequency" else self._mass
        if curve.quantity == "frequency":
            self.corner[0, 0] = 1
        else:
            self.rows[0] = 2 * self.flat(values)
        self.corner[0, 1] = -curve.span / self._size if curve.held is None else 0

    def _symmetries(self) -> list[Array]:
        values, found = self._point.values, []
        if values.dtype.kind == "c":
            found.append(1j * values)
        slope = (np.roll(values, -1) - np.roll(values, 1)) / self.equation.grid.weights
        is_free = self._curve.may_shift and not self._curve.parity and self.equation.may_shift(values)
        return [*found, slope] if is_free else found

    def _parameter_slope(self) -> Array:
        (values, frequency, parameter), step = self._point, _DIFFERENCE * self._curve.span
        if self._curve.held is None:
            return 0 * values
        ahead, behind = (self._curve.equation_at(parameter + side * step).defect(values, frequency) for side in (1, -1))
        return (ahead - behind) / (2 * step)

    def flat(self, values: Array) -> Array:
        return (values * self._to_unit).view(float)

    def _values(self, flat: Array) -> Array:
        return flat.view(self._point.values.dtype) / self._to_unit

    def point_of(self, vector: Array) -> Point:
        frequency, parameter = vector[-len(self.rows) :][:2]
        return Point(self._values(vector[: -len(self.rows)]), self.rate * frequency, self._curve.span * parameter)

    def _smoothed(self, force: Array) -> Array:
        return self.flat(self.equation.with_parity(self._precondition(force), self._curve.parity))

    def mismatch(self, along_normal: float) -> Array:
        """The right-hand side of a Newton step. It is preconditioned, so its size is about that of the error."""
        values, frequency, parameter = self._point
        wanted = parameter if self._curve.held is None else self._curve.held
        extras = np.zeros(len(self.rows))
        extras[:2] = (
            (wanted - (frequency if self._curve.quantity == "frequency" else self._mass)) / self._size,
            along_normal,
        )
        return np.append(-self._smoothed(self.equation.defect(values, frequency)), extras)

    def solve(self, right: Array, tolerance: float) -> Array:
        count = len(self.rows)
        columns = np.array([self._smoothed(force) for force in self.forces])

        def apply(vector: Array) -> Array:
            change, extras = vector[:-count], vector[-count:]
            image = self._smoothed(self._jacobian(self._values(change))) + extras @ columns
            return np.append(image, self.rows @ change + self.corner @ extras)

        return gmres(apply, right, tolerance)

    def tangent(self) -> Point:
        right = np.zeros(self.rows.shape[1] + len(self.rows))
        right[1 - len(self.rows)] = 1
        return self._curve.unit(self._point, self.point_of(self.solve(right, 1e-10)))


def along_parameter(curve: Curve, point: Point) -> Point:
    """The normal with which `correct` keeps the parameter as it is."""
    return Point(0 * point.values, 0.0, curve.span / _PARAMETER_WEIGHT)


def correct(curve: Curve, start: Point, normal: Point, most_steps: int = 8, reach: float = 0.5) -> Point | None:
    """The point of the curve in the plane through `start`. No step goes farther than `reach`, relative to the state."""
    point, last = start, np.inf
    for _ in range(most_steps):
        if not 0 < curve.equation_at(point.parameter).mass(point.values) < np.inf:
            return None
        system = Bordered(curve, point, normal)
        right = system.mismatch(0.0)
        size = float(np.linalg.norm(right))
        if size < 3e-14:
            return point
        vector = system.solve(right, min(max(size / 10, 1e-15 / size), 1e-3))
        count = len(system.rows)
        moved, multipliers = float(np.linalg.norm(vector[: len(vector) - count + 2])), vector[len(vector) - count + 2 :]
        if not np.isfinite(moved):
            return None
        point = point.moved(system.point_of(vector), min(1, reach / (moved or 1)))
        if moved < 1e-8 or last / 2 < moved < 1e-6:  # converged, or at the round-off of a very fine grid
            is_solved = size < 1e-5 and np.abs(multipliers).max(initial=0) < 1e-6
            return point if is_solved else None
        last = moved
    return None
