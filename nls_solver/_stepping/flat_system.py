"""Carry running totals, such as the mass gained, as further unknowns.

The integrator then integrates each balance law at its own order, and the checks can test it at every step.
"""

from collections.abc import Mapping

import numpy as np

from integrators import LinearPart

from .._common.types import Array, Flow, Map, Rhs
from .._discrete.equation import DiscreteEquation


class Ledger:
    """An equation with its totals, as one system. Only this class knows where each part lies among the unknowns."""

    def __init__(self, equation: DiscreteEquation) -> None:
        self._equation = equation
        self._totals = equation.totals
        points = equation.grid.points
        self._psi, self._amounts = slice(points), slice(points, None)
        self.weights = np.append(equation.grid.weights, np.zeros(len(self._totals)))  # totals do not steer the step

    def pack(self, psi: Array, totals: Mapping[str, float]) -> Array:
        return np.append(psi, [totals[total.name] for total in self._totals])

    def unpack(self, y: Array) -> tuple[Array, dict[str, float]]:
        if not self._totals:  # on a small grid, even an empty loop shows in the cost of a step
            return y, {}
        names = (total.name for total in self._totals)
        return y[self._psi], dict(zip(names, y[self._amounts].real.tolist(), strict=True))

    def rhs(self) -> Rhs:
        return self._with_rates(self._equation.rhs())

    def remainder(self) -> Rhs:
        return self._with_rates(self._equation.remainder())

    def _with_rates(self, slope: Rhs) -> Rhs:
        def extended(t: float, y: Array) -> Array:
            psi = y[self._psi]
            return np.concatenate([slope(t, psi), [total.rate(t, psi) for total in self._totals]])

        return extended

    def linear_part(self) -> LinearPart:
        def carrying(transform: Map) -> Map:
            return lambda y: np.concatenate([transform(y[self._psi]), y[self._amounts]])

        linear = self._equation.linear_part()
        eigenvalues = np.append(linear.eigenvalues, np.zeros(len(self._totals)))
        return LinearPart(eigenvalues, carrying(linear.to_modes), carrying(linear.from_modes))

    def flow(self) -> Flow:
        advance = self._equation.flow()

        def flow(t: float, y: Array, duration: float) -> Array:
            psi, amounts = y[self._psi], y[self._amounts]
            before = [total.quantity(psi) for total in self._totals]
            advance(t, psi, duration)
            for index, total in enumerate(self._totals):
                amounts[index] += total.quantity(psi) - before[index]
            return y

        return flow
