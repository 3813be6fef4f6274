"""One implementation for every explicit Runge–Kutta tableau."""

import math

import numpy as np

from ._contract import Array, Norm, Rhs
from ._tableaux import Tableau


class RungeKutta:
    """An explicit Runge–Kutta scheme for y′ = rhs(t, y).

    Parameters
    ----------
    rhs : callable
        ``rhs(t, y)`` returns y′, in the shape of `y`. It must be real if `y` is.
    tableau : Tableau
        `RK4`, `DOPRI5`, `DOP853`, or your own.

    Examples
    --------
    >>> import numpy as np
    >>> from integrators import DOP853, RungeKutta
    >>> np.allclose(RungeKutta(lambda t, y: -y, DOP853).step(0.0, np.ones(1), 0.5), np.exp(-0.5))
    True
    """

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
        self._cached_slope: tuple[float, Array, Array] | None = None

    def slope(self, t: float, y: Array) -> Array:
        """rhs(t, y)."""
        # Cached for a retried step, and for a tableau whose last stage is the next step's first (FSAL).
        cached = self._cached_slope
        if cached is None or cached[1] is not y or cached[0] != t or y.flags.writeable:
            slope = np.array(self._rhs(t, y))
            if slope.shape != y.shape or not np.can_cast(slope.dtype, y.dtype):
                raise ValueError(
                    f"rhs returned {slope.dtype} values of shape {slope.shape} for a {y.dtype} y of shape "
                    f"{y.shape}; they must match, so start from a complex y if the solution is complex"
                )
            cached = self._cached_slope = t, y, slope
        return cached[2]

    def preferred(self, h: float) -> float:
        """`h` itself, since every step size costs the same."""
        return h

    def step(self, t: float, y: Array, h: float) -> Array:
        """The solution at t + h, by one step from `y` at `t`."""
        if self._stack.shape[1:] != y.shape or self._stack.dtype != y.dtype:
            self._allocate(y)
        np.multiply(self._table[:, 1:], h, self._coefficients[:, 1:])
        stack, rhs, dtype = self._stack, self._rhs, y.dtype
        stack[0] = y
        stack[1] = self.slope(t, y)
        for time, (row, earlier), slope in zip(self._times, self._products, stack[2:], strict=False):
            slope[...] = rhs(t + time * h, row.dot(earlier).view(dtype))
        row, earlier = self._products[-1]
        result = row.dot(earlier).view(dtype)
        result.flags.writeable = False
        return result

    def trial(self, t: float, y: Array, h: float, norm: Norm) -> tuple[Array, float]:
        """One step, and the norm of its embedded error estimate."""
        result = self.step(t, y, h)
        slopes = self._stack[1 : 1 + self._errors.shape[1]]
        if len(slopes) > len(self._table):  # the estimate uses the slope at the end of the step
            slopes[-1] = self.slope(t + h, result)
        estimates = self._errors.dot(slopes.view(float)).view(y.dtype)
        error, *coarse = (h * norm(estimate) for estimate in estimates)
        if coarse and error:  # two estimates of low order make one of high order
            error *= error / math.hypot(error, 0.1 * coarse[0])
        return result, error

    def _allocate(self, y: Array) -> None:
        self._stack = np.zeros((len(self._table) + 2, len(y)), y.dtype)
        reals = self._stack.view(float)
        # A stage that takes only the latest slope skips the others.
        used = [slice(0, i + 2, 1 if row[1 : i + 1].any() else i + 1) for i, row in enumerate(self._table)]
        self._products = [(row[own], reals[own]) for row, own in zip(self._coefficients, used, strict=True)]
