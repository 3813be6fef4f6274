"""The perturbations of a radial state that have one azimuthal index J.

To u(r) e^{imθ} they add a e^{λt + i(m + J)θ} + b̄ e^{λ̄t + i(m − J)θ}, and iλ (a, b) = [[A, B], [−B̄, −Ā]] (a, b).
Each part is expanded in the modes of its own charge. In space both have the degree J.
"""

from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from operators import Grid

from .._common.types import Array
from .._discrete.linear import LinearTerm, by_parts, matrix_of
from .._discrete.variables import Response
from .._problem.dispersion import Dispersion
from .._problem.grids import charge_of, transfer_matrix, with_charge
from .._problem.problem import Method
from .curve import Point
from .equation import StationaryEquation, block_diagonal
from .jacobian import Jacobian
from .linearisation import Damping, Modes, fastest_level
from .measures import high_mode_fraction, modulus, resampled

_BEYOND_COUPLING = 3  # the centrifugal energy, over the largest coupling, from which no index can grow


@lru_cache(maxsize=256)  # a family needs the same ones for each state
def _kinetic_matrix(grid: Grid, dispersion: Dispersion) -> Array:
    return matrix_of(LinearTerm(dispersion, grid, Method(), 1).apply, grid)


def _real_if_real(values: Array) -> Array:
    return values if np.iscomplexobj(values) and values.imag.any() else values.real


class Coefficients:
    """The Jacobian of a radial state at twice the nodes, where its products with any modes are summed."""

    def __init__(self, equation: StationaryEquation, point: Point) -> None:
        self.equation, self.point, grid = equation, point, equation.grid
        self.grid = with_charge(grid.resized(2 * grid.points, grid.extent), 0)
        if "twice" not in equation.memo:
            equation.memo["twice"] = equation.on(self.grid)
        values = resampled(grid, point.values, self.grid).astype(complex)
        self.jacobian = Jacobian(equation.memo["twice"], values, point.frequency)
        self.fastest = fastest_level(equation, point, self.jacobian)

    def is_too_fast(self, index: int) -> bool:
        """Whether the waves of this index turn too fast, wherever the state is, for it to make them grow."""
        size = modulus(self.equation.grid, self.point.values)
        radius = self.equation.grid.x[size > 0.1 * size.max()].max()
        wavenumber = max(index - abs(charge_of(self.equation.grid)), 0) / radius
        slowest = min(filter(None, (field.dispersion.bound(wavenumber) for field in self.equation.fields)), default=0)
        below = max(-(self.equation.sign * self.jacobian.diagonal.real).min(), 0)
        return bool(slowest > _BEYOND_COUPLING * self.jacobian.largest + below)


class _Part(NamedTuple):
    """The waves of one charge, as eigenvectors of their L₋: at their own nodes, and at those of the coefficients."""

    grid: Grid
    levels: Array
    basis: Array
    fine: Array  # indexed by field, node and wave
    kinetic: Array  # the matrix of the dispersion between them


class AzimuthalLinearisation:
    """It has the members of `Linearisation`."""

    removed_zeros = 0

    def __init__(self, coefficients: Coefficients, index: int, is_isolated: bool) -> None:
        self._coefficients, self._index = coefficients, index
        self.equation = equation = coefficients.equation
        weights = equation.energy_weights[:: equation.grid.points]
        self._roots = np.sqrt(np.abs(weights))
        self.knows_energies = not equation.has_gain and bool((weights > 0).all())
        self.zeros = (index == 1 and equation.is_uniform) * (1 if is_isolated else 2)
        charge = charge_of(equation.grid)
        parts = {own: self._part(own) for own in {abs(charge + index), abs(charge - index)}}
        self._parts = parts[abs(charge + index)], parts[abs(charge - index)]

    def _part(self, charge: int) -> _Part:
        grid, fields = with_charge(self.equation.grid, charge), self.equation.fields
        transfer = transfer_matrix(grid, self._coefficients.grid)
        kinetic = block_diagonal([_kinetic_matrix(grid, field.dispersion) for field in fields])
        diagonals = self._coefficients.jacobian.capped_diagonal.real.reshape(len(fields), -1)
        minus = kinetic.real + block_diagonal([transfer.T * diagonal @ transfer for diagonal in diagonals])
        levels, basis = np.linalg.eigh(minus)
        levels, basis = levels[is_kept := np.abs(levels) < self._coefficients.fastest], basis[:, is_kept]
        fine = transfer @ basis.reshape(len(fields), grid.points, -1)
        return _Part(grid, levels, basis, fine, basis.T @ kinetic @ basis)

    def _blocks(self, own: _Part, other: _Part) -> tuple[Array, Array]:
        """A, which takes the part `own` to itself, and B, which takes the `other` to it."""
        jacobian, roots = self._coefficients.jacobian, self._roots
        same, mixed = (
            np.diag(own.levels) + 1j * own.kinetic.imag,
            np.zeros((len(own.levels), len(other.levels)), complex),
        )
        for fine, gain in zip(own.fine, jacobian.capped_diagonal.imag.reshape(len(roots), -1), strict=True):
            same += 1j * (fine.T * gain @ fine) if gain.any() else 0
        for row, column, real, imaginary in jacobian.local:
            left = own.fine[row].T * (roots[row] / roots[column] / 2)
            same += left * _real_if_real(real - 1j * imaginary) @ own.fine[column]
            mixed += left * _real_if_real(real + 1j * imaginary) @ other.fine[column]
        for row, column, factor, _ in jacobian.nonlocal_:
            left = own.fine[row].T * factor * (roots[row] / roots[column]) @ self._responses[column]
            same += left * jacobian.psi[column].conj() @ own.fine[column]
            mixed += left * jacobian.psi[column] @ other.fine[column]
        return same, mixed

    @cached_property
    def _responses(self) -> dict[int, Array]:
        """For each field that has one, its matrix for a density of this index."""
        grid, fields = self._coefficients.grid, self.equation.equation.fields
        columns = {each.column for each in self._coefficients.jacobian.nonlocal_}
        return {column: matrix_of(Response(fields[column], grid, charge=self._index), grid) for column in columns}

    @cached_property
    def _energy(self) -> Array:
        """[[A, B], [B̄, Ā]]."""
        (a, b), (d, c) = self._blocks(*self._parts), self._blocks(*self._parts[::-1])
        return _real_if_real(np.block([[a, b], [c.conj(), d.conj()]]))

    @property
    def _signs(self) -> Array:
        return np.repeat([1, -1], [len(part.levels) for part in self._parts])

    def closed_modes(self) -> list[Modes]:
        energy, first = self._energy, len(self._parts[0].levels)
        frequencies, vectors = np.linalg.eig(self._signs[:, None] * energy)
        energies = self.equation.sign * frequencies.real * (self._signs @ np.abs(vectors) ** 2)

        def shape(index: int) -> tuple[Grid, Array]:
            """The part that lies more in the highest waves."""
            halves = zip(self._parts, np.split(vectors[:, index], [first]), strict=True)
            shapes = [
                (
                    part.grid,
                    by_parts(part.basis.dot, half) / np.tile(np.sqrt(part.grid.weights), len(self._roots)),
                    half,
                )
                for part, half in halves
            ]
            return max(shapes, key=lambda each: high_mode_fraction(*each[:2]) * np.linalg.norm(each[2]))[:2]

        is_negative = energies < 0 if self.knows_energies else np.ones(len(energies), bool)
        return [Modes(-1j * frequencies, shape, is_negative)]

    def open_exponents(self, damping: Damping, tail: float) -> Array:
        rates = [damping(part.grid, part.basis, part.levels, part.kinetic.real.diagonal()) for part in self._parts]
        matrix, first = -1j * self._signs[:, None] * self._energy, len(rates[0])
        matrix[:first, :first] -= rates[0]
        matrix[first:, first:] -= rates[1]
        return np.linalg.eigvals(matrix)
