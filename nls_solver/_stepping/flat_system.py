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
        self._is_alone = equation.shape[0] == 1 and not self._totals  # then y is one field, and needs no copy
        # On one axis it is flat already, and a wrapper would show in the cost of a stage.
        self._is_flat = self._is_alone and equation.grid.dimensions == 1

    @property
    def weights(self) -> Array:
        """Of the error norm, which the totals do not enter."""
        return self._padded(self._equation.grid.weights)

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

        if self._is_alone and not self._is_flat:
            return lambda t, y: slope(t, self.psi(y)[0]).ravel()
        return slope if self._is_flat else flat_slope

    def linear_part(self) -> LinearPart:
        basis = self._equation.eigenbasis()
        eigenvalues = -1j * self._padded(basis.eigenvalues)
        return LinearPart(eigenvalues, self._flat_map(basis.to_modes), self._flat_map(basis.from_modes))

    def propagators(self) -> "LinearPart | FlatSystem":
        """Beyond the line the operator has its own, which work in place."""
        return self.linear_part() if self._equation.grid.dimensions == 1 else self

    def propagator(self, duration: float) -> Map:
        propagate = self._equation.propagator(duration)

        def each_field(y: Array) -> Array:
            for values in self.psi(y):
                values[...] = propagate(values)
            return y

        return self._flat_map(propagate) if self._is_alone else each_field

    def _flat_map(self, transform: Map) -> Map:
        def flat_map(y: Array) -> Array:
            psi = self.psi(y)
            return np.concatenate([*(transform(psi[index]).ravel() for index in self._fields), y[self._size :]])

        if self._is_alone and not self._is_flat:
            return lambda y: transform(self.psi(y)[0]).ravel()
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
