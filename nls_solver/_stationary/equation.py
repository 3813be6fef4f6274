"""(σ + V + ω_j − g) Q_j + S_j = 0 on a grid, for each field ψ_j = Q_j e^{iω_j t}."""

from functools import cached_property
from typing import Any

import numpy as np

from operators import Domain, Grid

from .._common.errors import InputError, about
from .._common.types import AXES, Array, Map, squared_modulus
from .._discrete.equation import DiscreteEquation
from .._discrete.linear import matrix_of
from .._discrete.ring import is_ring
from .._problem.derivative import derivative
from .._problem.grids import is_radial
from .._problem.problem import Equation, Problem, Schedule
from .._problem.term import Library
from .far_field import FarField
from .measures import fields_of


class NotFound(Exception):
    """A search gave up; the message says why. Of several reasons, that of the highest `rank` is the most specific."""

    def __init__(self, reason: str, rank: int = 0) -> None:
        super().__init__(reason)
        self.rank = rank


class StationaryEquation:
    """Its `values` are those of all the fields in one flat array. There is a library for each field.

    The part of g that is there at zero density counts as potential, so the `force` vanishes with Q unless it is driven.
    """

    def __init__(self, grid: Grid, equation: Equation, libraries: list[Library]) -> None:
        for field in equation.fields:
            for name in ("potential", "nonlinearity", "source"):
                if getattr(field, name).depends_on("t"):
                    raise InputError(f"{field.key(name)} depends on t, so no state is stationary. Remove t from it.")
        dispersive = [each.dispersion for each in equation.fields if each.dispersion.bound(grid.largest_wavenumber)]
        if not dispersive:
            raise InputError("equation.dispersion is 0, so nothing shapes a stationary state. Give another value.")
        self.grid, self.equation, self.libraries = grid, equation, libraries
        self.dispersion = dispersive[0]
        self.sign = self.dispersion.sign or np.sign(self.dispersion.leading.coefficient.real) or 1.0  # of its energy
        self.is_local = len(equation.fields) == 1 and not equation.is_coupled
        if not (self.is_local and equation.has_only_laplacians and equation.has_real_dispersion):
            _require_even_points(grid)
        self.discrete = DiscreteEquation(Problem(equation, grid, (), Schedule(0.0)), libraries, 1)
        self.fields = self.discrete.fields
        self.weights = self.flat(grid.weights)
        self._backgrounds = [
            each.nonlinearity.at_zero if each.nonlinearity.at_zero.any() else 0.0 for each in self.fields
        ]
        potential = self.flat(
            [each.potential.initial - g for each, g in zip(self.fields, self._backgrounds, strict=True)]
        )
        self.potential = potential if potential.imag.any() else potential.real
        self.has_gain = self.discrete.conserved_weights is None  # or more generally, it has no energy
        self.is_driven = any(each.source and each.source.at_zero.any() for each in self.fields)
        self.is_cubic = self.is_local and equation.fields[0].nonlinearity.degree == 2 and not self.discrete.has_gain
        self.memo: dict[Any, Any] = {}  # what other modules have found out about it

    def on(self, grid: Grid) -> "StationaryEquation":
        return StationaryEquation(grid, self.equation, self.libraries)

    # Layout.

    def flat(self, values: Any) -> Array:
        """From values that broadcast to (fields, *grid.shape)."""
        if isinstance(values, np.ndarray) and values.shape == self.discrete.shape[len(self.fields) == 1 :]:
            return values.ravel()
        return np.broadcast_to(values, self.discrete.shape).ravel()

    def shaped(self, values: Array) -> Array:
        return fields_of(self.grid, values)

    def by_field(self, numbers: Any) -> Array:
        """One number for each field, at each of its nodes."""
        return np.repeat(numbers, self.grid.node_count)

    def _each(self, maps: list[Map], values: Array) -> Array:
        if len(maps) == 1:
            return maps[0](values.reshape(self.grid.shape)).ravel()
        return np.concatenate([apply(each).ravel() for apply, each in zip(maps, self.shaped(values), strict=True)])

    def inner(self, first: Array, second: Array) -> float:
        return float(np.vdot(first, self.weights * second).real)

    def mass(self, values: Array) -> float:
        return self.inner(values, values)

    # Terms.

    def field_frequencies(self, frequency: float) -> Array:
        found = []
        for field in self.equation.fields:
            with about(field.key("frequency")):
                found.append(field.frequency.checked(omega=np.float64(frequency)) if field.frequency else frequency)
                if np.iscomplexobj(found[-1]):
                    raise InputError('is complex. Give a real expression, such as "2*omega".')
        return np.array(found, float)

    def frequency_slopes(self, frequency: float) -> Array:
        """dω_j/dω."""
        terms, omega = (field.frequency for field in self.equation.fields), {"omega": np.float64(frequency)}
        return np.array([derivative(term, omega, {"omega": 1.0}) if term else 1.0 for term in terms], float)

    def shift(self, frequency: float) -> Array:
        """V + ω_j."""
        has_own = any(field.frequency for field in self.equation.fields)
        return self.potential + (self.by_field(self.field_frequencies(frequency)) if has_own else frequency)

    def g(self, density: Array) -> Array:
        """Of an equation that `is_local`."""
        return self.flat(self.fields[0].nonlinearity.at(density.reshape(self.grid.shape), 0.0) - self._backgrounds[0])

    def nonlinearities(self, psi: Array, shared: dict[str, Array]) -> list[Array]:
        pairs = zip(self.fields, psi, self._backgrounds, strict=True)
        return [field.nonlinearity.at(squared_modulus(values), 0.0, shared) - g for field, values, g in pairs]

    def force(self, values: Array) -> Array:
        """gQ − S."""
        if self.is_local:
            return self.g(squared_modulus(values)) * values
        psi = self.shaped(values)
        shared, forces = self.discrete.shared(psi), []
        for field, own, g in zip(self.fields, psi, self.nonlinearities(psi, shared), strict=True):
            forces.append(g * own - (field.source.at(squared_modulus(own), 0.0, shared) if field.source else 0))
        force = np.ravel(forces)
        return force if np.iscomplexobj(values) or force.imag.any() else force.real

    def kinetic(self, values: Array) -> Array:
        return self._each([field.linear.apply for field in self.fields], values)

    def defect(self, values: Array, frequency: float) -> Array:
        return self.kinetic(values) + self.shift(frequency) * values - self.force(values)

    @cached_property
    def is_real(self) -> bool:
        """Whether it has an energy, and may have real states."""
        if self.has_gain or not all(field.linear.keeps_real for field in self.fields):
            return False
        if self.is_local:
            return True
        probe = np.random.default_rng(0).uniform(size=len(self.weights))
        with np.errstate(all="ignore"):
            return not np.nan_to_num(self.force(probe).imag).any()

    @cached_property
    def energy_weights(self) -> Array:
        """Times these, the Jacobian is symmetric if there is an energy."""
        weights = self.discrete.conserved_weights
        return self.by_field(np.ones(len(self.fields)) if weights is None else weights)

    # Measures of a state.

    def residual(self, values: Array, frequency: float) -> float:
        """The L² norm of the defect, relative to that of ωQ, or of the force where that is larger."""
        size = max(frequency**2 * self.mass(values), self.mass(self.force(values)))
        return (self.mass(self.defect(values, frequency)) / (size or self.mass(values))) ** 0.5

    def energy(self, values: Array) -> float:
        return sum(self.discrete.energy_terms(0.0, self.shaped(values)))

    def rayleigh_frequency(self, values: Array) -> float:
        """The ω that leaves the least defect, if the fields' frequencies are linear in it."""
        direction = self.by_field(self.frequency_slopes(0.0)) * values
        return -self.inner(direction, self.defect(values, 0)) / (self.mass(direction) or np.inf)

    def mean_potential(self, values: Array) -> float:
        return self.inner(values, self.potential.real * values) / self.mass(values)

    def rate(self, values: Array) -> float:
        """A frequency that is typical of this state: its kinetic or its nonlinear energy over its mass."""
        kinetic = abs(np.vdot(values, self.weights * self.kinetic(values)))
        energy = max(kinetic, self.inner(np.abs(values), np.abs(self.force(values))))
        return max(energy / self.mass(values), 1e-3 * self.dispersion.bound(1 / self.grid.lines[0].extent))

    def is_on_ring(self, values: Array) -> bool:
        """Along any axis."""
        grid = self.grid
        if grid.domain is not Domain.PERIODIC:
            return False
        cells = 0 if self.is_uniform or grid.ndim > 1 else self.far_field.cells
        rows = ([np.atleast_2d(grid.rows(each, axis)) for each in self.shaped(values)] for axis in range(grid.ndim))
        return any(is_ring(line, np.vstack(own), cells=cells) for line, own in zip(grid.lines, rows, strict=True))

    def preconditioner(self, rate: float, floor: float) -> Map:
        """About (H − floor + rate)⁻¹. A potential far above `floor` is split between the two sides of the operator."""
        inverses = [field.linear.preconditioner(rate) for field in self.fields]
        if self.is_uniform:
            return lambda values: self._each(inverses, values)
        damping = (1 + np.maximum(self.sign * (self.potential.real - floor), 0) / rate) ** -0.5
        return lambda values: damping * self._each(inverses, damping * values)

    # The potential beyond the nodes.

    def potential_at(self, *points: Array) -> Array:
        """At any points, summed over the fields. Coordinates that are left out are 0."""
        coordinates = dict(zip(AXES, [*points, *[0 * points[0]] * 2], strict=False))
        total = np.zeros(np.broadcast_shapes(*(each.shape for each in points)))
        for field, library in zip(self.equation.fields, self.libraries, strict=True):
            background = field.nonlinearity.at_amplitude(0).bind(None, **coordinates).checked().real
            total = total + field.potential.bind(library, **coordinates).checked() - background
        return total

    @cached_property
    def far_field(self) -> FarField:
        return FarField(self.potential_at, self.grid.lines[0], self.sign)

    # Symmetry.

    def varies_along(self, axis: int) -> bool:
        potentials = self.shaped(self.potential)
        terms = (term for field in self.equation.fields for term in (field.nonlinearity, field.source))
        return any(term.depends_on(AXES[axis]) for term in terms) or bool(np.diff(potentials, axis=1 + axis).any())

    @cached_property
    def is_uniform(self) -> bool:
        """Whether every shift of a state is one too."""
        return not any(map(self.varies_along, range(self.grid.ndim)))

    @cached_property
    def is_even(self) -> bool:
        """Whether it is on the line, and symmetric under x → −x."""
        if self.grid.ndim > 1 or is_radial(self.grid) or not all(each.dispersion.is_even for each in self.fields):
            return False
        if self.is_local and self.is_uniform:
            return True
        probe = self.with_parity(np.random.default_rng(0).uniform(0.5, 1, len(self.weights)), 1)
        with np.errstate(all="ignore"):
            terms = self.potential, self.force(probe)
        return all(np.allclose(t, self.mirrored(t), 1e-10, 1e-13 * np.median(np.abs(t)), True) for t in terms)

    def mirrored(self, values: Array) -> Array:
        return self._each([self.grid.mirrored] * len(self.fields), values)

    def parity_of(self, values: Array) -> int:
        """1 or −1 if the equation keeps these values even or odd; else 0. A source need not keep them odd."""
        if not self.is_even:
            return 0
        mirrored, size = self.mirrored(values), self.mass(values)
        parities = (1,) if self.equation.has_source else (1, -1)
        return next((parity for parity in parities if self.mass(values - parity * mirrored) < 1e-12 * size), 0)

    def with_parity(self, values: Array, parity: int) -> Array:
        return (values + parity * self.mirrored(values)) / 2 if parity else values

    # For dense matrices, on a grid of one axis.

    @cached_property
    def kinetic_matrix(self) -> Array:
        """Acts on √weights · values."""
        own = {linear: matrix_of(linear.apply, self.grid) for linear in {field.linear for field in self.fields}}
        return block_diagonal([own[field.linear] for field in self.fields])

    @cached_property
    def capped_potential(self) -> Array:
        """A trap is so large at far nodes that its round-off would swamp the low eigenvalues."""
        cap = 1e3 * np.median(np.abs(self.potential)) + 100 * self.equation.largest_frequency(self.grid)
        return self.potential * (cap / np.maximum(np.abs(self.potential), cap))


def block_diagonal(blocks: list[Array]) -> Array:
    if len(blocks) == 1:
        return blocks[0]
    return np.block([[block if i == j else 0 * block for j in range(len(blocks))] for i, block in enumerate(blocks)])


def _require_even_points(grid: Grid) -> None:
    if grid.dimensions == 1 and grid.dense_order(False) and grid.points % 2:
        raise InputError("grid.points must be even for a state of this equation on the mapped line. Add one.")
