"""(H + ω − g(|Q|², x)) Q = 0 on a grid, with H = dispersion·(−Δ)^{α/2} + V."""

from functools import cached_property

import numpy as np

from operators import Domain, Grid

from .._common.errors import InputError
from .._common.types import Array, Map
from .._discrete.ring import is_ring
from .._discrete.terms import Nonlinearity, Potential
from .._problem.problem import Equation
from .._problem.term import Library
from .far_field import FarField

_DIFFERENCE = 1e-5  # of the density, for a central difference


class NotFound(Exception):
    """A search gave up; the message says why. Of several reasons, that of the highest `rank` is the most specific."""

    def __init__(self, reason: str, rank: int = 0) -> None:
        super().__init__(reason)
        self.rank = rank


def _by_parts(real_map: Map, values: Array) -> Array:
    return real_map(values.real) + 1j * real_map(values.imag) if values.dtype.kind == "c" else real_map(values)


class StationaryEquation:
    """The part of g that is there at zero density counts as potential, so `g` vanishes with Q."""

    def __init__(self, grid: Grid, equation: Equation, library: Library) -> None:
        if grid.dimensions > 1:
            raise InputError("stationary states are offered on the line alone. Give a grid of one dimension.")
        if (
            len(equation.fields) > 1
            or equation.is_coupled
            or not (equation.has_only_laplacians and equation.has_real_dispersion)
        ):
            raise InputError("stationary states are offered for one field, without a source, a response or a symbol.")
        self.equation = equation
        self.terms = terms = equation.fields[0]
        for key, term in (("potential", terms.potential), ("nonlinearity", terms.nonlinearity)):
            if term.depends_on("t"):
                raise InputError(f"equation.{key} depends on t, so no state is stationary. Remove t from it.")
        if not terms.dispersion.sign:
            raise InputError("equation.dispersion is 0, so nothing shapes a stationary state. Give another value.")
        self.grid = grid
        self.library = library
        self.dispersion = terms.dispersion
        self.sign = terms.dispersion.sign  # of the kinetic energy
        self._coefficient = terms.dispersion.leading.coefficient
        self.nonlinearity = Nonlinearity(terms.nonlinearity, grid, 0)
        if self.nonlinearity.has_gain:
            raise InputError(
                "equation.nonlinearity is complex, and states with nonlinear gain or loss are not offered. Find the "
                "state with its real part, and give that stationary.nc as the initial.file of your run."
            )
        self.is_cubic = terms.nonlinearity.degree == 2
        self._background = self.nonlinearity.at_zero.real
        self._vanishes_at_zero = terms.nonlinearity.depends_on("rho") and not self._background.any()
        potential = Potential(terms.potential, grid, 0, library).initial - self._background
        self.potential = potential if potential.imag.any() else potential.real
        self.has_gain = np.iscomplexobj(self.potential)
        self._operator = terms.dispersion.operator(grid.self_adjoint_operator)

    def on(self, grid: Grid) -> "StationaryEquation":
        return StationaryEquation(grid, self.equation, self.library)

    def potential_at(self, x: Array) -> Array:
        """At any ascending x."""
        background = self.terms.nonlinearity.bind(x=x).checked(rho=np.zeros_like(x)).real
        return self.terms.potential.bind(self.library, x=x).checked() - background + np.zeros_like(x)

    @cached_property
    def far_field(self) -> FarField:
        return FarField(self.potential_at, self.grid, self.sign)

    def is_on_ring(self, values: Array) -> bool:
        is_periodic = self.grid.domain is Domain.PERIODIC
        return is_periodic and is_ring(self.grid, values[None], cells=0 if self.is_uniform else self.far_field.cells)

    def resolution(self, values: Array, on_ring: bool) -> float:
        """The fraction of the norm in the high modes, or at the edge of a box that stands for the line."""
        has_edge = self.grid.domain.is_box and not on_ring
        return self.grid.resolution(values) if has_edge else self.grid.high_mode_fraction(values)

    def g(self, density: Array) -> Array:
        values = self.nonlinearity.at(density, 0.0)
        return values if self._vanishes_at_zero else values - self._background

    def density_slope(self, density: Array) -> Array:
        """ρ ∂g/∂ρ."""
        return (self.g(density * (1 + _DIFFERENCE)) - self.g(density * (1 - _DIFFERENCE))) / (2 * _DIFFERENCE)

    def inner(self, first: Array, second: Array) -> float:
        return float(np.vdot(first, self.grid.weights * second).real)

    def mass(self, values: Array) -> float:
        return self.inner(values, values)

    def kinetic(self, values: Array) -> Array:
        apply = self._operator if values.dtype.kind == "c" else self._operator.of_real
        return self._coefficient * apply(values)

    def defect(self, values: Array, frequency: float) -> Array:
        return self.kinetic(values) + (self.potential + frequency - self.g(np.abs(values) ** 2)) * values

    def residual(self, values: Array, frequency: float) -> float:
        """The L² norm of the defect, relative to that of ωQ, or of gQ where that is larger."""
        size = max(frequency**2 * self.mass(values), self.mass(self.g(np.abs(values) ** 2) * values))
        return (self.mass(self.defect(values, frequency)) / (size or self.mass(values))) ** 0.5

    def energy(self, values: Array) -> float:
        density = np.abs(values) ** 2
        pointwise = (self.potential.real + self._background) * density - self.nonlinearity.integral(density, 0.0)
        return self.inner(values, self.kinetic(values)) + float(self.grid.integrate(pointwise))

    def rayleigh_frequency(self, values: Array) -> float:
        """The ω that leaves the least defect."""
        return -self.inner(values, self.defect(values, 0)) / self.mass(values)

    def rate(self, values: Array) -> float:
        """A frequency that is typical of this state: its kinetic or its nonlinear energy over its mass."""
        nonlinear = np.abs(self.g(np.abs(values) ** 2)) * values
        energy = max(abs(self.inner(values, self.kinetic(values))), self.inner(values, nonlinear))
        return max(energy / self.mass(values), 1e-3 * self.dispersion.bound(1 / self.grid.extent))

    def jacobian(self, values: Array, frequency: float) -> Map:
        density = np.abs(values) ** 2
        diagonal = self.potential + frequency - self.g(density)
        slope = 2 * self.density_slope(density)
        if values.dtype.kind != "c":
            diagonal = diagonal - slope
            return lambda change: self.kinetic(change) + diagonal * change
        phase = np.exp(1j * np.angle(values))
        return lambda change: self.kinetic(change) + diagonal * change - slope * phase * (phase.conj() * change).real

    def jacobian_diagonals(self, values: Array, frequency: float) -> Array:
        """What the Jacobian adds to `kinetic_matrix`: a 2 × 2 block at each node, on real and imaginary parts."""
        density, angle = np.abs(values) ** 2, np.angle(values)
        diagonal = self.capped_potential + frequency - self.g(density)
        direction = np.array([np.cos(angle), np.sin(angle)])
        rotation = np.array([[diagonal.real, -diagonal.imag], [diagonal.imag, diagonal.real]])
        return rotation - 2 * self.density_slope(density) * direction * direction[:, None]

    def jacobian_matrix(self, values: Array, frequency: float) -> Array:
        """Acts on √weights · values: on all the real parts, and for complex values then on the imaginary parts."""
        parts = 2 if np.iscomplexobj(values) else 1
        diagonals = self.jacobian_diagonals(values, frequency)[:parts, :parts]
        blocks = [[np.diag(diagonal) for diagonal in row] for row in diagonals]
        for part in range(parts):
            blocks[part][part] += self.kinetic_matrix
        return np.block(blocks)

    def symmetries(self, values: Array, may_shift: bool) -> list[Array]:
        """The changes of phase, and of position, that lead to other states."""
        found = [1j * values] if np.iscomplexobj(values) else []
        if may_shift and self.may_shift(values):
            found.append((np.roll(values, -1) - np.roll(values, 1)) / self.grid.weights)
        return found

    def may_shift(self, values: Array) -> bool:
        """Whether shifting this state gives another, apart from its phase."""
        return self.is_uniform and bool(np.ptp(np.abs(values)) > 1e-9 * np.abs(values).max())

    def preconditioner(self, rate: float, floor: float) -> Map:
        """About (H − floor + rate)⁻¹. A potential far above `floor` is split between the two sides of the operator."""
        inverse = self._operator.preconditioner(rate / abs(self._coefficient))
        if self.is_uniform and not self.has_gain:
            return lambda values: _by_parts(inverse, values) / self._coefficient
        damping = (1 + np.maximum(self.sign * (self.potential.real - floor), 0) / rate) ** -0.5
        outer = damping / self._coefficient
        return lambda values: outer * _by_parts(inverse, damping * values)

    @cached_property
    def is_uniform(self) -> bool:
        """Whether every shift of a state is one too."""
        return not (self.terms.nonlinearity.depends_on("x") or (self.potential != self.potential[0]).any())

    @cached_property
    def is_even(self) -> bool:
        if self.is_uniform:
            return True
        terms = self.potential, np.broadcast_to(self.g(np.ones(self.grid.points)), self.grid.points)
        return all(np.allclose(t, self.grid.mirrored(t), 1e-10, 1e-13 * np.median(np.abs(t)), True) for t in terms)

    def parity_of(self, values: Array) -> int:
        """1 or −1 if the equation keeps these values even or odd; else 0."""
        mirrored, size = self.grid.mirrored(values), self.mass(values)
        return next((p for p in (1, -1) if self.is_even and self.mass(values - p * mirrored) < 1e-12 * size), 0)

    def with_parity(self, values: Array, parity: int) -> Array:
        return (values + parity * self.grid.mirrored(values)) / 2 if parity else values

    @cached_property
    def kinetic_matrix(self) -> Array:
        """Acts on √weights · values, and is symmetric."""
        root, unit = np.sqrt(self.grid.weights), np.zeros(self.grid.points)
        matrix = np.empty((len(root), len(root)))
        for node in range(len(root)):
            unit[node] = 1 / root[node]
            matrix[node] = root * self.kinetic(unit)
            unit[node] = 0
        return matrix

    @cached_property
    def capped_potential(self) -> Array:
        """For dense matrices. A trap is so large at far nodes that its round-off would swamp the low eigenvalues."""
        cap = 1e3 * np.median(np.abs(self.potential)) + 100 * self.dispersion.bound(self.grid.largest_wavenumber)
        return self.potential * (cap / np.maximum(np.abs(self.potential), cap))
