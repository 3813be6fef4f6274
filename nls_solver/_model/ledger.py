"""With gain or loss, carry the mass gained so far as one more unknown.

The integrator then integrates the balance law at its own order, and the mass check can test it at every step.
"""

import numpy as np

from integrators import LinearPart
from integrators._contract import Rhs
from integrators._splitting import Flow
from operators._arguments import Array
from operators._method import Map

from .equation import Equation


class WithLedger:
    def __init__(self, equation: Equation) -> None:
        self._equation = equation

    def _with_source(self, slope: Rhs) -> Rhs:
        return lambda t, y: np.append(slope(t, y[:-1]), self._equation.mass_source(t, y[:-1]))

    def rhs(self) -> Rhs:
        return self._with_source(self._equation.rhs())

    def remainder(self) -> Rhs:
        return self._with_source(self._equation.remainder())

    def linear_part(self) -> LinearPart:
        def carrying(transform: Map) -> Map:
            return lambda y: np.append(transform(y[:-1]), y[-1])

        linear = self._equation.linear_part()
        return LinearPart(np.append(linear.eigenvalues, 0), carrying(linear.to_modes), carrying(linear.from_modes))

    def flow(self) -> Flow:
        advance, mass = self._equation.flow(), self._equation.mass

        def flow(t: float, y: Array, duration: float) -> Array:
            before = mass(y[:-1])
            y[-1] += mass(advance(t, y[:-1], duration)) - before
            return y

        return flow
