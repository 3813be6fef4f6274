"""i ψ_t = σ(k)ψ + Vψ − gψ + S for each field, in the forms that integrators and checks ask for."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from operators import Absorber

from .._common.types import Array, squared_modulus
from .._problem.problem import Problem
from .._problem.term import Library, kind_of
from .coupling import Coupled, Independent, coupling_matrix
from .field import DiscreteField
from .gradient import energy_weights
from .variables import StateVariables, Variables


class Rates(NamedTuple):
    """The fastest rates of one field's terms on a state."""

    nonlinear: float
    nonlinear_gain: float
    source: float


class DiscreteEquation:
    """The equation at the nodes of a grid: a system of ordinary differential equations, with its balance laws.

    Every state `psi` has the shape (fields, *grid.shape). There is a library for each field.
    """

    def __init__(self, problem: Problem, libraries: Sequence[Library], threads: int) -> None:
        self.terms = terms = problem.equation
        self.grid, self._threads = problem.grid, threads
        self.shape = (len(terms.fields), *self.grid.shape)
        self.fields: list[DiscreteField] = []
        for field, library in zip(terms.fields, libraries, strict=True):
            linear = next((each.linear for each in self.fields if each.dispersion == field.dispersion), None)
            self.fields.append(DiscreteField(field, problem, library, threads, linear))
        self.variables = StateVariables(terms, self.grid, threads)
        self._wanted = {name for term in terms.terms for name in term.state_variables}
        self.is_static = not terms.depends_on_time
        self.has_gain = any(each.has_gain for each in self.fields)
        self.changes_mass = any(each.changes_mass for each in self.fields)

    @cached_property
    def absorbers(self) -> list[Absorber]:
        return [each.absorber for each in self.fields if each.absorber]

    def pointwise(self, whole: bool) -> Coupled | Independent:
        """With the `whole` potential, or without what of it is in the linear part."""
        if self.terms.is_coupled:
            return Coupled(self.fields, self.variables, whole, self._threads)
        return Independent(self.fields, whole, self._threads)

    def phase_terms(self) -> Coupled | Independent:
        """Those of a splitting's exact flow, which leaves the sources to the linear part."""
        if any(field.nonlinearity.is_coupled for field in self.terms.fields):
            return self.pointwise(whole=False)
        return Independent(self.fields, False, self._threads)

    @cached_property
    def coupling(self) -> Array | None:
        """The matrix of the sources, if splitting can solve them with the linear part."""
        return coupling_matrix(self.fields) if self.terms.has_source and not self.has_gain else None

    @property
    def has_exact_flow(self) -> bool:
        """Whether the pointwise terms can be solved without a Runge–Kutta step for all the fields together."""
        has_source = self.terms.has_source and self.coupling is None
        return not self.terms.is_coupled or not (self.has_gain or has_source)

    def slope(self, t: float, psi: Array) -> Array:
        """ψ_t."""
        result = np.empty(self.shape, complex)
        self._whole_pointwise.slope(t, psi, result)
        for field, values, out in zip(self.fields, psi, result, strict=True):
            out += field.linear.slope(values)
        return result

    @cached_property
    def _whole_pointwise(self) -> Coupled | Independent:
        return self.pointwise(whole=True)

    def shared(self, psi: Array) -> Variables:
        """The variables that the terms take, beside their own densities."""
        return self.variables(psi, self._wanted)

    def rates(self, psi: Array, over_time: Callable[..., Array] = np.max) -> list[Rates]:
        """Of each field, reduced over the sampled times."""
        shared, found = self.shared(psi), []
        drives = (np.abs(each.source.at_zero).max() for each in self.fields if each.source)
        amplitude = float(np.abs(psi).max() or 1e-3 * max(drives, default=0) or 1e-3)
        densities = {name: self._density_change(name, psi, amplitude) for name in shared}
        for field, values in zip(self.fields, psi, strict=True):
            density = squared_modulus(values)
            changes = densities | {"rho": density}
            whole, gain = over_time(field.nonlinearity.rates(density, shared, changes), axis=0).tolist()
            source = field.source.rates(density, shared, changes, amplitude) if field.source else [0.0]
            found.append(Rates(whole, gain, float(over_time(source))))
        return found

    def _density_change(self, variable: str, psi: Array, amplitude: float) -> Array:
        if kind_of(variable) == "psi":
            return np.array(amplitude)
        response = self.variables.responses.get(variable)
        return (response.gain if response else 1) * squared_modulus(psi[self.variables.field_of(variable)])

    # Invariants.

    @cached_property
    def _paired_weights(self) -> Array:
        return np.repeat(self.grid.weights, 2)

    def masses(self, psi: Array) -> list[float]:
        if self.grid.domain.is_box:
            return [float(self.grid.weights.flat[0] * np.vdot(values, values).real) for values in psi]
        if self.grid.ndim > 1:  # without a further array of weights
            return [float(self.grid.integrate(squared_modulus(values))) for values in psi]
        return np.square(psi.view(float)).dot(self._paired_weights).tolist()

    def mass(self, psi: Array) -> float:
        return sum(self.masses(psi))

    def peak(self, psi: Array) -> float:
        return max(map(self.grid.peak, psi))

    def momenta(self, psi: Array) -> list[float]:
        """As `Grid.momenta`, summed over the fields."""
        return [sum(column) for column in zip(*map(self.grid.momenta, psi), strict=True)]

    @cached_property
    def conserved_weights(self) -> Array | None:
        """The weight of each field in the energy, or None if the equation conserves none."""
        may_conserve = self.is_static and not self.has_gain and self.terms.has_real_dispersion
        return energy_weights(self.terms, self.grid) if may_conserve else None

    @property
    def _weights(self) -> list[float]:
        is_weighted = len(self.fields) > 1 and self.conserved_weights is not None
        return self.conserved_weights.tolist() if is_weighted else [1.0] * len(self.fields)  # type: ignore[union-attr]

    def energy_terms(self, t: float, psi: Array) -> list[float]:
        """The dispersive, potential, nonlinear and source energies of each field in turn."""
        shared, integrate, terms = self.shared(psi), self.grid.integrate, []
        for field, values, weight in zip(self.fields, psi, self._weights, strict=True):
            if np.iscomplexobj(values):
                dispersive = -np.vdot(values, self._weighted_slope(field, values)).imag
            else:
                dispersive = integrate(values * field.linear.apply(values)).real
            density = np.abs(values) ** 2
            potential = integrate(field.potential.at(t).real * density)
            nonlinear = -integrate(field.nonlinearity.integral(density, t, shared))
            source = integrate(field.source.energy_density(values, t, shared)) if field.source else 0
            terms += [weight * float(each) for each in (dispersive, potential, nonlinear, source)]
        return terms

    def _weighted_slope(self, field: DiscreteField, values: Array) -> Array:
        slope = field.linear.slope(values)
        slope *= self.grid.weights
        return slope

    def losses(self, t: float, before: Array, after: Array) -> tuple[list[float], float]:
        """Each field's mass, and the energy, that are lost in a small change. This costs far less than two energies."""
        masses, energy = [], 0.0
        shared = self.shared((before + after) / 2) if self.terms.is_coupled else {}
        for field, old, new, weight in zip(self.fields, before, after, self._weights, strict=True):
            slope = self._weighted_slope(field, old - new)
            own = -float((np.vdot(old, slope) + np.vdot(new, slope)).imag)
            del slope
            density = squared_modulus(old)
            lost = density - squared_modulus(new)
            density -= lost / 2  # the midpoint rule is exact for a cubic equation, and enough for a small change
            lost *= self.grid.weights
            own -= float((np.real(field.nonlinearity.at(density, t, shared)) * lost).sum())
            if not field.terms.potential.is_zero:
                own += float((np.real(field.potential.at(t)) * lost).sum())
            if field.source:
                own += 2 * float(self.grid.integrate((old - new).conj() * field.source.at(density, t, shared)).real)
            masses.append(float(lost.sum()))
            energy += weight * own
        return masses, energy
