"""One engine for every explicit Runge–Kutta table."""

import math

import numpy as np

from ._contract import Array, Norm, Rhs
from ._tableaux import Tableau


class RungeKutta:
    """The method `tableau` (`RK4`, `DOPRI5` or `DOP853`) for y′ = rhs(t, y)."""

    def __init__(self, rhs: Rhs, tableau: Tableau) -> None:
        if not callable(rhs) or not isinstance(tableau, Tableau):
            raise TypeError("RungeKutta takes a function rhs(t, y), then RK4, DOPRI5 or DOP853")
        self.error_order = tableau.error_order
        self._rhs = rhs
        self._times = [math.fsum(row) for row in tableau.stages]
        self._errors = np.array(tableau.errors)
        rows = [*tableau.stages, tableau.weights]
        # Each stage is one product of a row of these coefficients with the stack [y, k₁, k₂, …].
        self._table = np.array([(0, *row, *[0] * (len(rows) - len(row))) for row in rows], float)
        self._coefficients = np.ones_like(self._table)
        self._stack = np.empty((0, 0))
        self._known: tuple[float, Array, Array] | None = None

    def slope(self, t: float, y: Array) -> Array:
        # A retried step, and one after a step that ended with an evaluation, find theirs here.
        known = self._known
        if known is None or known[1] is not y or known[0] != t or y.flags.writeable:
            slope = np.array(self._rhs(t, y))
            if slope.shape != y.shape or not np.can_cast(slope.dtype, y.dtype):
                raise ValueError(
                    f"rhs returned {slope.dtype} values of shape {slope.shape} for a {y.dtype} y of shape "
                    f"{y.shape}; they must match, so start from a complex y if the solution is complex"
                )
            known = self._known = t, y, slope
        return known[2]

    def preferred(self, h: float) -> float:
        return h

    def step(self, t: float, y: Array, h: float) -> Array:
        if self._stack.shape[1:] != y.shape or self._stack.dtype != y.dtype:
            self._allocate(y)
        np.multiply(self._table[:, 1:], h, self._coefficients[:, 1:])
        stack, rhs, kind = self._stack, self._rhs, y.dtype
        stack[0] = y
        stack[1] = self.slope(t, y)
        for time, (row, known), slope in zip(self._times, self._products, stack[2:], strict=False):
            slope[...] = rhs(t + time * h, row.dot(known).view(kind))
        row, known = self._products[-1]
        result = row.dot(known).view(kind)
        result.flags.writeable = False
        return result

    def trial(self, t: float, y: Array, h: float, norm: Norm) -> tuple[Array, float]:
        result = self.step(t, y, h)
        slopes = self._stack[1 : 1 + self._errors.shape[1]]
        if len(slopes) > len(self._table):
            slopes[-1] = self.slope(t + h, result)
        error, *coarse = (h * norm(e) for e in self._errors.dot(slopes.view(float)).view(y.dtype))
        if coarse and error:  # two estimates of low order make one of high order
            error *= error / math.hypot(error, 0.1 * coarse[0])
        return result, error

    def _allocate(self, y: Array) -> None:
        self._stack = np.zeros((len(self._table) + 2, len(y)), y.dtype)
        reals = self._stack.view(float)
        self._products = [(row[: i + 2], reals[: i + 2]) for i, row in enumerate(self._coefficients)]
