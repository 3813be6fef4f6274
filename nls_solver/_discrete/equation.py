"""i ψ_t = dispersion·(−Δ)^{α/2}ψ + V ψ − g ψ, in the forms that integrators and checks ask for."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from integrators import LinearPart
from operators import Grid, Operator, SelfAdjointOperator

from .._common.types import MASS_GAINED, Array, Flow, Map, Rhs
from .pointwise import Pointwise
from .terms import Nonlinearity, Potential


class Total(NamedTuple):
    """A running total of what the pointwise terms add to `quantity(psi)`, which they do at `rate(t, psi)`."""

    name: str
    quantity: Callable[[Array], float]
    rate: Callable[[float, Array], float]


class DiscreteEquation:
    """The equation at the nodes of a grid: a system of ordinary differential equations, with its balance laws."""

    def __init__(
        self, grid: Grid, operator: Operator, dispersion: float, nonlinearity: Nonlinearity, potential: Potential
    ) -> None:
        self.grid = grid
        self.nonlinearity = nonlinearity
        self.potential = potential
        self._operator = operator
        self._dispersion = dispersion
        self._weights = grid.weights
        self._paired_weights = np.repeat(grid.weights, 2)
        self.absorbs_potential = operator.takes_potential
        self.absorbed = potential.initial.real if self.absorbs_potential else np.zeros(grid.points)
        self.is_static = potential.is_static and nonlinearity.is_static
        self.has_gain = potential.has_gain or nonlinearity.has_gain
        self.conserves_energy = self.is_static and not self.has_gain

    @property
    def totals(self) -> list[Total]:
        """The running totals that are integrated along with ψ."""
        return [Total(MASS_GAINED, self.mass, self.mass_source)] if self.has_gain else []

    @cached_property
    def _dispersive_slope(self) -> Map:
        return self._operator.times(-1j * self._dispersion)

    def rhs(self) -> Rhs:
        dispersive = self._dispersive_slope
        pointwise = Pointwise(self.nonlinearity, self.potential, np.zeros_like(self.absorbed)).slope

        def rhs(t: float, psi: Array) -> Array:
            slope = dispersive(psi)
            slope += pointwise(t, psi)
            return slope

        return rhs

    def linear_part(self) -> LinearPart:
        assert isinstance(self._operator, SelfAdjointOperator)
        basis = self._operator.diagonalise(self._dispersion, self.absorbed)
        return LinearPart(-1j * basis.eigenvalues, basis.to_modes, basis.from_modes)

    def remainder(self) -> Rhs:
        return Pointwise(self.nonlinearity, self.potential, self.absorbed).slope

    def flow(self) -> Flow:
        return Pointwise(self.nonlinearity, self.potential, self.absorbed).flow

    def mass(self, psi: Array) -> float:
        return float(np.square(psi.view(float)).dot(self._paired_weights))

    def mass_source(self, t: float, psi: Array) -> float:
        """dM/dt = 2 ∫ Im(V − g) |ψ|²."""
        density, gain = np.abs(psi) ** 2, self.potential.at(t).imag
        if self.nonlinearity.has_gain:
            gain = gain - self.nonlinearity.at(density, t).imag
        return 2 * float((gain * density).dot(self._weights))

    def energy(self, t: float, psi: Array) -> float:
        return sum(self.energy_terms(t, psi))

    def energy_terms(self, t: float, psi: Array) -> tuple[float, float, float]:
        """The dispersive, potential and nonlinear energies."""
        density = np.abs(psi) ** 2
        return (
            -float(np.vdot(self._weights * psi, self._dispersive_slope(psi)).imag),
            float(self._weights.dot(self.potential.at(t).real * density)),
            -float(self._weights.dot(self.nonlinearity.integral(density, t))),
        )
