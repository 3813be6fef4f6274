"""A curve of states, and Newton's method for a point on it.

The unknowns are Q, ω and one parameter. The phase, and in free space the position, would make the Jacobian singular,
so each adds a border: a condition that fixes it, and a multiplier that must come out zero. Where gain and loss fix
the frequency, the condition that the phase's multiplier is zero takes the place of one on the frequency or the mass.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._common.types import Array
from .._problem.problem import Constraint
from .equation import StationaryEquation
from .invariance import symmetries
from .jacobian import Jacobian
from .krylov import gmres
from .measures import resolution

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
    quantity: Constraint
    span: float
    held: float | None = None
    parity: int = 0
    may_shift: bool = False
    has_gain: bool = False

    def covector(self, at: Point, direction: Point) -> Point:
        """The weights whose plain product with a step gives its inner product with `direction`."""
        equation = self.equation_at(at.parameter)
        weights = _STATE_WEIGHT / equation.mass(at.values) * equation.weights
        return Point(weights * direction.values, 0.0, _PARAMETER_WEIGHT * direction.parameter / self.span**2)

    def inner(self, at: Point, first: Point, second: Point) -> float:
        weights = self.covector(at, first)
        return float(np.vdot(weights.values, second.values).real) + weights.parameter * second.parameter

    def distance(self, first: Point, second: Point) -> float:
        change = second.moved(first, -1)
        return self.inner(first, change, change) ** 0.5

    def unit(self, at: Point, direction: Point) -> Point:
        return direction.moved(direction, self.inner(at, direction, direction) ** -0.5 - 1)


def curve_of(equation: StationaryEquation, quantity: Constraint, values: Array, span: float) -> Curve:
    """The states of one equation that have the symmetry of these values."""
    held = 0.0 if quantity == "balance" else None
    return Curve(lambda _: equation, quantity, span, held, equation.parity_of(values), True, equation.has_gain)


class Station(NamedTuple):
    """A point of a curve, with the unit tangent there, and the length of the step to try next."""

    point: Point
    tangent: Point
    step: float = 0.0


class Bordered:
    """The linearised equations at a point, in units of its size, for steps whose product with `normal` is given."""

    def __init__(self, curve: Curve, point: Point, normal: Point) -> None:
        self._curve, self._point = curve, point
        self.equation = equation = curve.equation_at(point.parameter)
        values = point.values
        self._mass = equation.mass(values)
        self.rate = equation.rate(values)
        self._to_unit = np.sqrt(equation.weights / self._mass)
        self._jacobian = Jacobian(equation, values, point.frequency)
        floor = equation.mean_potential(values)
        self._precondition = equation.preconditioner(self.rate, floor)

        changes = symmetries(equation, values, point.frequency, curve.may_shift and not curve.parity)
        by_frequency = equation.by_field(equation.frequency_slopes(point.frequency)) * values
        self.forces = [
            self.rate * by_frequency,
            curve.span * self._parameter_slope(),
            *(self.rate * s for s in changes),
        ]
        weights = curve.covector(point, normal)
        self.rows = np.array(
            [0 * self.flat(values), self.flat(weights.values / self._to_unit**2), *map(self.flat, changes)]
        )
        self.corner = np.zeros((len(self.rows), len(self.rows)))
        self.corner[1, 1] = weights.parameter * curve.span
        self._size = self.rate if curve.quantity == "frequency" else self._mass
        if curve.quantity == "frequency":
            self.corner[0, 0] = 1
        elif curve.quantity == "balance":
            self.corner[0, 2] = 1
        else:
            self.rows[0] = 2 * self.flat(values)
        self.corner[0, 1] = -curve.span / self._size if curve.held is None else 0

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

    def _preconditioned(self, force: Array) -> Array:
        return self.flat(self.equation.with_parity(self._precondition(force), self._curve.parity))

    def mismatch(self) -> Array:
        """The right-hand side of a Newton step. It is preconditioned, so its size is about that of the error."""
        values, frequency, parameter = self._point
        wanted = parameter if self._curve.held is None else self._curve.held
        extras = np.zeros(len(self.rows))
        if self._curve.quantity != "balance":
            extras[0] = (wanted - (frequency if self._curve.quantity == "frequency" else self._mass)) / self._size
        return np.append(-self._preconditioned(self.equation.defect(values, frequency)), extras)

    def solve(self, right: Array, tolerance: float) -> Array:
        count = len(self.rows)
        columns = np.array([self._preconditioned(force) for force in self.forces])

        def apply(vector: Array) -> Array:
            change, extras = vector[:-count], vector[-count:]
            image = self._preconditioned(self._jacobian(self._values(change))) + extras @ columns
            return np.append(image, self.rows @ change + self.corner @ extras)

        return gmres(apply, right, tolerance, 400 if self.equation.grid.ndim == 1 else 150)

    def matrix(self) -> Array:
        """The same equations as a dense matrix, not preconditioned."""
        jacobian = self._jacobian.matrix()
        order = np.arange(len(jacobian)).reshape(-1, len(self._to_unit)).T.ravel()  # as in `flat`
        forces = np.array([self.flat(force) for force in self.forces]).T
        return np.block([[jacobian[np.ix_(order, order)] / self.rate, forces / self.rate], [self.rows, self.corner]])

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
        right = system.mismatch()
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
            allowed = _allowed_multiplier(system.equation, point.values)
            is_solved = size < 10 * allowed and np.abs(multipliers).max(initial=0) < allowed
            return point if is_solved else None
        last = moved
    return None


def _allowed_multiplier(equation: StationaryEquation, values: Array) -> float:
    """Beyond the line no parity is imposed, and the grid's own error pushes a free state a little to one side."""
    is_pushed = equation.grid.ndim > 1 and not equation.has_gain
    return float(np.clip(resolution(equation.grid, values) / 100, 1e-6, 1e-4)) if is_pushed else 1e-6


def station_at(curve: Curve, point: Point, heading: Point) -> Station:
    """With the tangent that points the way of `heading`."""
    return Station(point, Bordered(curve, point, heading).tangent())


def step_from(curve: Curve, start: Station, distance: float) -> Station | None:
    point = correct(curve, start.point.moved(start.tangent, distance), start.tangent)
    return point and station_at(curve, point, start.tangent)


def solve_for(
    equation: StationaryEquation, start: Point, quantity: Constraint, value: float, most_steps: int = 12
) -> Point | None:
    """The state near `start`, and of its parity, whose `quantity` has this value."""
    values = start.values if equation.is_real else start.values.astype(complex)
    curve = curve_of(equation, quantity, values, value if quantity == "mass" else equation.rate(values))
    start = Point(equation.with_parity(values, curve.parity), start.frequency, value)
    return correct(curve, start, along_parameter(curve, start), most_steps, reach=0.3)


def is_isolated(equation: StationaryEquation, point: Point) -> bool:
    """Whether gain and loss fix the state, so that it has no neighbours of other frequencies."""
    if not equation.has_gain:
        return False
    curve = curve_of(equation, "frequency", point.values, equation.rate(point.values))
    system = Bordered(curve, point, along_parameter(curve, point))
    right = np.zeros(system.rows.shape[1] + len(system.rows))
    right[1 - len(system.rows)] = 1
    vector = system.solve(right, 1e-9)
    return equation.is_driven or bool(
        np.abs(vector[len(vector) - len(system.rows) + 2 :]).max(initial=0) > 1e-5 * np.linalg.norm(vector)
    )
