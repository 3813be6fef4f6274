"""i ψ_t = dispersion·(−Δ)^{α/2}ψ + V ψ − g ψ, in the forms that integrators and checks ask for."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from operators import Eigenbasis, SelfAdjointOperator

from .._common.types import MASS_GAINED, Array, Flow, Map, Rhs, squared_modulus
from .._problem.problem import Problem
from .._problem.term import Library
from .pointwise import pointwise_terms
from .terms import Nonlinearity, Potential


class Total(NamedTuple):
    """A balance law: the pointwise terms change `quantity(psi)` at `rate(t, psi)`, which is integrated in time."""

    name: str
    quantity: Callable[[Array], float]
    rate: Callable[[float, Array], float]


class DiscreteEquation:
    """The equation at the nodes of a grid: a system of ordinary differential equations, with its balance laws.

    Every state `psi` has the shape (fields, *grid.shape). The functions for integrators act on one field.
    """

    def __init__(self, problem: Problem, library: Library, threads: int) -> None:
        terms, method = problem.equation, problem.method
        self.grid = grid = problem.grid
        self.shape = (terms.fields, *grid.shape)
        self.dispersion = terms.dispersion
        self.nonlinearity = Nonlinearity(terms.nonlinearity, grid, problem.end)
        self.potential = Potential(terms.potential, grid, problem.end, library)
        self.is_static = not terms.depends_on_time
        self.has_gain = self.potential.has_gain or self.nonlinearity.has_gain
        self.absorber = grid.absorber(self.dispersion.group_speed)
        self._operator = self.dispersion.operator(lambda a: grid.operator(a, method.name, method.refinement, threads))
        self.potential_in_linear_part = self.potential.initial.real if self._operator.takes_potential else None

    @property
    def totals(self) -> list[Total]:
        """The running totals that are integrated along with ψ."""
        return [Total(MASS_GAINED, self.mass, self.mass_source)] if self.has_gain else []

    @cached_property
    def _dispersive_slope(self) -> Map:
        return self._operator.times(-1j * self.dispersion.leading.coefficient)

    def rhs(self) -> Rhs:
        dispersive = self._dispersive_slope
        pointwise = pointwise_terms(self.nonlinearity, self.potential, None).slope

        def rhs(t: float, values: Array) -> Array:
            slope = dispersive(values)
            slope += pointwise(t, values)
            return slope

        return rhs

    def remainder(self) -> Rhs:
        """The right-hand side without its linear part."""
        return pointwise_terms(self.nonlinearity, self.potential, self.potential_in_linear_part).slope

    def flow(self) -> Flow:
        """The flow of the remainder, for splitting. It works in place."""
        return pointwise_terms(self.nonlinearity, self.potential, self.potential_in_linear_part).flow

    def eigenbasis(self) -> Eigenbasis:
        """The eigenbasis of the linear part, whose own eigenvalues are −i times these."""
        assert isinstance(self._operator, SelfAdjointOperator)
        potential = self.potential_in_linear_part
        potential = np.broadcast_to(0.0, self.grid.shape) if potential is None else potential
        return self._operator.diagonalise(self.dispersion.leading.coefficient, potential)

    def propagator(self, duration: float) -> Map:
        """The flow of the dispersion alone. It may overwrite its argument, and its last result."""
        assert isinstance(self._operator, SelfAdjointOperator)
        return self._operator.exponential(-1j * self.dispersion.leading.coefficient * duration)

    @cached_property
    def _paired_weights(self) -> Array:
        return np.repeat(np.broadcast_to(self.grid.weights, self.shape), 2, axis=-1)

    def mass(self, psi: Array) -> float:
        if self.grid.dimensions > 1:  # without a further array of weights
            return float(self.grid.integrate(squared_modulus(psi)).sum())
        return float(np.vdot(np.square(psi.view(float)), self._paired_weights))

    def peak(self, psi: Array) -> float:
        return max(map(self.grid.peak, psi))

    def momenta(self, psi: Array) -> list[float]:
        """As `Grid.momenta`, summed over the fields."""
        return [sum(column) for column in zip(*map(self.grid.momenta, psi), strict=True)]

    def mass_source(self, t: float, psi: Array) -> float:
        """dM/dt = 2 ∫ Im(V − g) |ψ|²."""
        total, potential_gain = 0.0, self.potential.at(t).imag
        for index in range(len(psi)):
            density, gain = np.abs(psi[index]) ** 2, potential_gain
            if self.nonlinearity.has_gain:
                gain = gain - self.nonlinearity.at(density, t).imag
            total += 2 * float(self.grid.integrate(gain * density))
        return total

    def energy(self, t: float, psi: Array) -> float:
        return sum(self.energy_terms(t, psi))

    def energy_terms(self, t: float, psi: Array) -> tuple[float, float, float]:
        """The dispersive, potential and nonlinear energies."""
        dispersive = potential = nonlinear = 0.0
        for index in range(len(psi)):
            values = psi[index]
            dispersive -= float(np.vdot(values, self._weighted_slope(values)).imag)
            density = np.abs(values) ** 2
            potential += float(self.grid.integrate(self.potential.at(t).real * density))
            nonlinear -= float(self.grid.integrate(self.nonlinearity.integral(density, t)))
        return dispersive, potential, nonlinear

    def _weighted_slope(self, values: Array) -> Array:
        slope = self._dispersive_slope(values)
        slope *= self.grid.weights
        return slope

    def losses(self, t: float, before: Array, after: Array) -> tuple[float, float]:
        """The mass and the energy lost in a small change, at far less cost than two energies."""
        mass = energy = 0.0
        for old, new in zip(before, after, strict=True):
            slope = self._weighted_slope(old - new)
            energy -= float((np.vdot(old, slope) + np.vdot(new, slope)).imag)
            del slope
            density = squared_modulus(old)
            lost = density - squared_modulus(new)
            density -= lost / 2  # the midpoint rule is exact for a cubic equation, and enough for a small change
            lost *= self.grid.weights
            mass += float(lost.sum())
            energy += float((np.real(self.potential.at(t) - self.nonlinearity.at(density, t)) * lost).sum())
        return mass, energy
