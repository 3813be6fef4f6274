"""The only place where a state is flattened, since `integrators` steps one-dimensional arrays.

Running totals, such as the mass gained, follow ψ as further unknowns. The integrator then integrates each balance
law at its own order, and the checks can test it at every step.
"""

import math

import numpy as np

from integrators import LinearPart

from .._common.types import Array, Flow, Map, Rhs, RunState
from .._discrete.equation import DiscreteEquation


class FlatSystem:
    """An equation with its totals, as one system of ordinary differential equations."""

    def __init__(self, equation: DiscreteEquation) -> None:
        self._equation = equation
        self._totals = equation.totals
        self._shape = equation.shape
        self._size = math.prod(equation.shape)
        self._fields = range(equation.shape[0])
        # One field on one axis is flat already, and a wrapper would show in the cost of a stage.
        self._is_flat = equation.shape == (1, self._size) and not self._totals
        self.weights = self._padded(equation.grid.weights)  # totals do not enter the error norm

    def _padded(self, values: Array) -> Array:
        return np.append(np.broadcast_to(values, self._shape), np.zeros(len(self._totals)))

    def flatten(self, state: RunState) -> Array:
        return np.append(state.psi, [state.total(total.name) for total in self._totals])

    def psi(self, y: Array) -> Array:
        """A view into `y`."""
        return y[: self._size].reshape(self._shape)

    def totals(self, y: Array) -> dict[str, float]:
        return {total.name: float(y[index].real) for index, total in enumerate(self._totals, self._size)}

    def rhs(self) -> Rhs:
        return self._flat_slope(self._equation.rhs())

    def remainder(self) -> Rhs:
        return self._flat_slope(self._equation.remainder())

    def _flat_slope(self, slope: Rhs) -> Rhs:
        def flat_slope(t: float, y: Array) -> Array:
            psi = self.psi(y)
            slopes = [slope(t, psi[index]).ravel() for index in self._fields]
            return np.concatenate([*slopes, [total.rate(t, psi) for total in self._totals]])

        return slope if self._is_flat else flat_slope

    def linear_part(self) -> LinearPart:
        basis = self._equation.eigenbasis()
        eigenvalues = -1j * self._padded(basis.eigenvalues)
        return LinearPart(eigenvalues, self._flat_map(basis.to_modes), self._flat_map(basis.from_modes))

    def _flat_map(self, transform: Map) -> Map:
        def flat_map(y: Array) -> Array:
            psi = self.psi(y)
            return np.concatenate([*(transform(psi[index]).ravel() for index in self._fields), y[self._size :]])

        return transform if self._is_flat else flat_map

    def flow(self) -> Flow:
        advance = self._equation.flow()

        def flat_flow(t: float, y: Array, duration: float) -> Array:
            psi = self.psi(y)
            before = [total.quantity(psi) for total in self._totals]
            for index in self._fields:
                advance(t, psi[index], duration)
            for index, total in enumerate(self._totals):
                y[self._size + index] += total.quantity(psi) - before[index]
            return y

        return advance if self._is_flat else flat_flow
