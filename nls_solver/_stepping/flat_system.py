"""The only place where a state is flattened, since `integrators` steps one-dimensional arrays.

The mass that each field has gained follows ψ as a further unknown, with the rate 2 Re⟨ψ, ψ_t⟩. The integrator then
integrates each balance law at its own order, and the checks can test it at every step.
"""

import math
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any, TypeVar

import numpy as np

from integrators import ETDRK4, LinearPart, RungeKutta, Tableau

from .._common.types import MASS_GAINED, Array, Flow, Map, Rhs, RunState
from .._discrete.coupling import Independent
from .._discrete.equation import DiscreteEquation
from .._discrete.field import DiscreteField
from .exponential import BalancedETDRK4

_Result = TypeVar("_Result")


class FlatSystem:
    """An equation with its totals, as one system of ordinary differential equations."""

    def __init__(self, equation: DiscreteEquation) -> None:
        self._equation = equation
        self._fields = equation.fields
        self._changing = [index for index, field in enumerate(equation.fields) if field.changes_mass]
        self._names = [equation.fields[index].terms.label(MASS_GAINED) for index in self._changing]
        self._shape = equation.shape
        self._size = math.prod(equation.shape)
        # Then y is one field, and needs no copy.
        self._is_alone = len(self._fields) == 1 and not self._changing and not equation.terms.is_coupled
        # On one axis it is flat already, and a wrapper would show in the cost of a stage.
        self._is_flat = self._is_alone and equation.grid.ndim == 1

    @property
    def weights(self) -> Array:
        """Of the error norm, which the totals do not enter."""
        return self._padded(self._equation.grid.weights)

    def _padded(self, values: Any) -> Array:
        return np.append(np.broadcast_to(values, self._shape), np.zeros(len(self._names)))

    def flatten(self, state: RunState) -> Array:
        return np.append(state.psi, [state.total(name) for name in self._names])

    def psi(self, y: Array) -> Array:
        """A view into `y`."""
        return y[: self._size].reshape(self._shape)

    def totals(self, y: Array) -> dict[str, float]:
        return {name: float(y[index].real) for index, name in enumerate(self._names, self._size)}

    def _at_time(self, function: Callable[..., Array]) -> Callable[..., Array]:
        """Every function of t that an integrator gets passes through here."""
        return function

    # Slopes.

    def rhs(self) -> Rhs:
        return self._at_time(self._slope(whole=True))

    def _slope(self, whole: bool) -> Rhs:
        """The `whole` right-hand side, or that without its linear part."""
        pointwise = self._equation.pointwise(whole)
        linear = [(index, field.linear.slope) for index, field in enumerate(self._fields)] if whole else []
        if self._is_alone:
            assert isinstance(pointwise, Independent)
            slope = _sum_of(linear[0][1], pointwise.parts[0].add_slope) if whole else pointwise.parts[0].slope
            return slope if self._is_flat else lambda t, y: slope(t, self.psi(y)[0]).ravel()
        # A real dispersion must gain no mass, so the check would miss its fault if its slope were counted.
        counted, conserving = (
            [each for each in linear if self._fields[each[0]].dispersion.is_real == is_real]
            for is_real in (False, True)
        )
        rate, size, totals = self._mass_rate(), self._size, list(enumerate(self._changing, self._size))

        def flat_slope(t: float, y: Array) -> Array:
            result = np.empty(len(y), complex)
            psi, slopes = y[:size].reshape(self._shape), result[:size].reshape(self._shape)
            pointwise.slope(t, psi, slopes)
            for index, slope in counted:
                slopes[index] += slope(psi[index])
            for place, index in totals:
                result[place] = rate(psi[index], slopes[index])
            for index, slope in conserving:
                slopes[index] += slope(psi[index])
            return result

        return flat_slope

    def _mass_rate(self) -> Callable[[Array, Array], float]:
        """2 Re⟨ψ, ψ_t⟩."""
        grid = self._equation.grid
        if grid.domain.is_box:
            weight = 2 * float(grid.weights.flat[0])
            return lambda values, slope: weight * np.vdot(values, slope).real
        weights = 2 * grid.weights if grid.ndim > 1 else 2 * grid.weights.astype(complex)
        return lambda values, slope: np.vdot(values, weights * slope).real

    # Exponential integrators.

    def _for_each_linear_part(self, make: Callable[[DiscreteField], _Result]) -> list[_Result]:
        """Made once for fields that have the same."""
        made: dict[tuple[int, bytes], _Result] = {}
        for field in self._fields:
            if _linear_key(field) not in made:
                made[_linear_key(field)] = make(field)
        return [made[_linear_key(field)] for field in self._fields]

    def exponential_scheme(self) -> ETDRK4 | BalancedETDRK4:
        bases = self._for_each_linear_part(lambda field: field.linear.eigenbasis(field.potential_in_linear_part))
        eigenvalues = -1j * self._padded([basis.eigenvalues for basis in bases])
        to_modes, from_modes = (
            self._flat_map([getattr(each, name) for each in bases]) for name in ("to_modes", "from_modes")
        )
        linear, remainder = LinearPart(eigenvalues, to_modes, from_modes), self._at_time(self._slope(whole=False))
        if self._equation.terms.has_real_dispersion and not self._equation.terms.has_source:
            return ETDRK4(linear, remainder)
        nodes = self._size // len(self._fields)
        probe = np.append(np.ones(self._size, complex), np.zeros(len(self._names)))
        ratios = np.divide(
            self._equation.masses(self.psi(probe)),
            (np.abs(self.psi(to_modes(probe))) ** 2).reshape(-1, nodes).sum(axis=1),
        )
        blocks = [(slice(index * nodes, (index + 1) * nodes), ratios[index]) for index in self._changing]
        return BalancedETDRK4(linear, remainder, blocks)

    def _flat_map(self, transforms: list[Map]) -> Map:
        def flat_map(y: Array) -> Array:
            parts = (transform(values).ravel() for transform, values in zip(transforms, self.psi(y), strict=True))
            return np.concatenate([*parts, y[self._size :]])

        if self._is_alone and not self._is_flat:
            return lambda y: transforms[0](self.psi(y)[0]).ravel()
        return transforms[0] if self._is_flat else flat_map

    # Splitting.

    def propagators(self) -> Any:
        """An object whose `propagator(duration)` is the flow of the linear part, and of a constant coupling."""
        makers = self._for_each_linear_part(lambda field: field.linear.propagators(field.potential_in_linear_part))

        coupling = self._equation.coupling
        unmixed = None if coupling is None else np.empty(self._shape, complex)

        def propagator(duration: float) -> Map:
            made = {make: make(duration) for make in dict.fromkeys(makers)}
            by_field = [made[make] for make in makers]
            mix = None if unmixed is None else self._mixing(duration, unmixed)

            def propagate(y: Array) -> Array:
                psi = self.psi(y)
                for values, result, advance in zip(psi, psi if unmixed is None else unmixed, by_field, strict=True):
                    result[...] = advance(values)
                return mix(y) if mix else y

            return self._flat_map(by_field) if self._is_alone else propagate

        return SimpleNamespace(propagator=propagator)

    def _mixing(self, duration: float, unmixed: Array) -> Map:
        """The flow of the constant coupling, from the fields in `unmixed` to those in y."""
        assert self._equation.coupling is not None
        levels, vectors = np.linalg.eigh(self._equation.coupling)
        matrix = np.eye(len(levels)) + vectors * np.expm1(-1j * duration * levels) @ vectors.conj().T
        rate, rows = self._mass_rate(), unmixed.reshape(len(levels), -1)

        def mix(y: Array) -> Array:
            psi = self.psi(y)
            np.matmul(matrix, rows, psi.reshape(rows.shape))
            gains = [(rate(psi[i], psi[i]) - rate(unmixed[i], unmixed[i])) / 2 for i in self._changing[1:]]
            y[self._size :] += [-sum(gains), *gains]  # the total is conserved, so the check still tests that
            return y

        return mix

    def flow(self, fallback: Tableau) -> Flow:
        """Of the pointwise terms, in place. If they have no exact one, it is a step of the method `fallback`."""
        return self._at_time((self._exact_flow if self._equation.has_exact_flow else self._approximate_flow)(fallback))

    def _exact_flow(self, with_gain: Tableau) -> Flow:
        pointwise, masses = self._equation.phase_terms(), self._equation.masses
        if self._is_flat:
            assert isinstance(pointwise, Independent)
            return pointwise.parts[0].flow

        def flow(t: float, y: Array, duration: float) -> Array:
            pointwise.flow(t, self.psi(y), duration, with_gain)
            return y

        def flow_with_gain(t: float, y: Array, duration: float) -> Array:
            before = masses(self.psi(y))
            y[self._size :] += np.subtract(masses(self.psi(flow(t, y, duration))), before)[self._changing]
            return y

        return flow_with_gain if self._equation.has_gain else flow

    def _approximate_flow(self, tableau: Tableau) -> Flow:
        slope, frozen = self._slope(whole=False), [0.0]
        scheme = RungeKutta(lambda _, y: slope(frozen[0], y), tableau)

        def flow(t: float, y: Array, duration: float) -> Array:
            frozen[0] = t
            y[...] = scheme.step(t, y, duration)
            return y

        return flow


def _linear_key(field: DiscreteField) -> tuple[int, bytes]:
    potential = field.potential_in_linear_part
    return id(field.linear), b"" if potential is None else potential.tobytes()


def _sum_of(linear: Map, add_pointwise: Callable[[float, Array, Array], Array]) -> Rhs:
    return lambda t, values: add_pointwise(t, values, linear(values))
