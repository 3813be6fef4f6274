"""ETDRK4 with the mass that each field gains, for equations with diffusion or a source.

The scheme integrates that mass by Simpson's rule, though it follows modes that decay or turn far too fast for the rule.
So the rule is corrected by its error on the path that the modes would take under a constant remainder.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np

from integrators import ETDRK4, LinearPart

from .._common.types import Array, Rhs


class BalancedETDRK4:
    """The totals end y, one for each of the `blocks`: a field's modes, and its mass per squared coefficient."""

    error_order = ETDRK4.error_order
    preferred = staticmethod(ETDRK4.preferred)

    def __init__(self, linear: LinearPart, remainder: Rhs, blocks: Sequence[tuple[slice, float]]) -> None:
        self._linear, self.slope = linear, remainder
        self._blocks = list(enumerate(blocks, -len(blocks)))
        self._growth = 2 * linear.eigenvalues.real
        self._scheme = ETDRK4(LinearPart(linear.eigenvalues), self._forcing)  # it steps the modes
        self._first: list[Array] = []  # the forcing at the start of this step
        self._errors = lru_cache(maxsize=4)(self._simpson_errors)

    def _forcing(self, t: float, modes: Array) -> Array:
        forcing = self._linear.to_modes(self.slope(t, self._linear.from_modes(modes)))
        for total, (block, weight) in self._blocks:
            forcing[total] += weight * np.vdot(modes[block], self._growth[block] * modes[block]).real
        self._first = self._first or [forcing]
        return forcing

    def step(self, t: float, y: Array, h: float) -> Array:
        modes, self._first = self._linear.to_modes(y), []
        return self._corrected(modes, self._scheme.step(t, modes, h), h, panels=1)

    def trial(self, t: float, y: Array, h: float, norm: Callable[[Array], float]) -> tuple[Array, float]:
        modes, self._first = self._linear.to_modes(y), []
        stepped, error = self._scheme.trial(t, modes, h, lambda change: norm(self._linear.from_modes(change)))
        return self._corrected(modes, stepped, h, panels=2), error

    def _corrected(self, start: Array, end: Array, h: float, panels: int) -> Array:
        velocity = self._linear.eigenvalues * start + self._first.pop()
        mixed, square = self._errors(h, panels)
        for total, (block, weight) in self._blocks:
            own = velocity[block]
            error = 2 * np.vdot(start[block], mixed[block] * own) + np.vdot(own, square[block] * own)
            end[total] += weight * error.real
        return self._linear.from_modes(end)

    def _simpson_errors(self, h: float, panels: int) -> tuple[Array, Array]:
        """A mode moves by p(τ) = (e^{λτ} − 1)/λ times its velocity. These are the rule's errors for p and |p|²."""
        rates = self._linear.eigenvalues

        def path(time: float) -> Array:
            return np.divide(np.expm1(rates * time), rates, out=np.full(len(rates), time, complex), where=rates != 0)

        mixed, square = path(h), np.abs(path(h)) ** 2
        for node, weight in enumerate((1, 4, 1) if panels == 1 else (1, 4, 2, 4, 1)):
            moved = path(h * node / (2 * panels))
            slope = weight * h / (6 * panels) * (1 + rates * moved)
            mixed -= slope
            square -= 2 * (moved.conj() * slope).real
        return mixed, square
