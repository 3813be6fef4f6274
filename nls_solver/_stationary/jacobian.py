"""The derivative of a stationary equation's defect. It is linear over the reals, since the terms use conjugates."""

from typing import NamedTuple

import numpy as np

from .._common.types import Array, squared_modulus
from .._discrete.linear import matrix_of
from .._discrete.variables import Response
from .._problem.term import kind_of
from .equation import StationaryEquation


class Coupling(NamedTuple):
    """At each node, the defect of field `row` changes by real·Re δ + imaginary·Im δ, if field `column` changes by δ."""

    row: int
    column: int
    real: Array
    imaginary: Array


class Nonlocal(NamedTuple):
    """The defect of field `row` changes by `factor` times the change of the response of field `column`."""

    row: int
    column: int
    factor: Array
    response: Response


class Jacobian:
    """The dispersion, plus the `diagonal` V + ω − g, plus the `rest`. About real values it takes only real changes."""

    def __init__(self, equation: StationaryEquation, values: Array, frequency: float) -> None:
        self._equation, self._is_complex = equation, np.iscomplexobj(values)
        psi, variables = equation.shaped(values), equation.discrete.variables
        self.psi = psi.reshape(len(psi), -1)
        shared = equation.discrete.shared(psi)
        g = equation.flat([np.broadcast_to(each, psi.shape[1:]) for each in equation.nonlinearities(psi, shared)])
        self.diagonal = equation.shift(frequency) - g
        self.local: list[Coupling] = []
        self.nonlocal_: list[Nonlocal] = []
        for row, (field, own) in enumerate(zip(equation.fields, psi, strict=True)):
            names = {*field.nonlinearity.variables, *(field.source.variables if field.source else ())}
            columns = {name: row if name == "rho" else variables.field_of(name) for name in sorted(names)}

            def slope(tangents: dict[str, object], row: int = row, own: Array = own) -> Array:
                field, density = equation.fields[row], squared_modulus(own)
                total = -field.nonlinearity.derivative(density, shared, tangents) * own
                total = total + field.source.derivative(density, shared, tangents) if field.source else total
                return np.ravel(total if self._is_complex else total.real)

            for name in (name for name in columns if name in variables.responses):
                self.nonlocal_.append(Nonlocal(row, columns[name], slope({name: 1.0}), variables.responses[name]))
            for column in sorted({columns[name] for name in columns if name not in variables.responses}):
                local = [name for name in columns if columns[name] == column and name not in variables.responses]
                real = slope({name: 1.0 if kind_of(name) == "psi" else 2 * psi[column].real for name in local})
                turned = {name: 1j if kind_of(name) == "psi" else 2 * psi[column].imag for name in local}
                self.local.append(Coupling(row, column, real, slope(turned) if self._is_complex else real))

    @property
    def largest(self) -> float:
        """The largest coefficient of the rest."""
        sizes = [np.abs([each.real, each.imaginary]).max() for each in self.local]
        peaks = np.abs(self.psi).max(axis=1)
        sizes += [2 * np.abs(each.factor).max() * peaks[each.column] * each.response.gain for each in self.nonlocal_]
        return float(max(sizes, default=0))

    @property
    def capped_diagonal(self) -> Array:
        """For eigenvalues. See `StationaryEquation.capped_potential`."""
        equation = self._equation
        return np.where(equation.capped_potential == equation.potential, self.diagonal, equation.capped_potential)

    def __call__(self, change: Array) -> Array:
        return self._equation.kinetic(change) + self.diagonal * change + self.rest(change)

    def rest(self, change: Array) -> Array:
        """On a grid of one axis, `change` may have many rows."""
        fields = change.reshape(*change.shape[:-1], *self.psi.shape)
        result = np.zeros(fields.shape, self.psi.dtype)
        for row, column, real, imaginary in self.local:
            result[..., row, :] += real * fields[..., column, :].real
            if np.iscomplexobj(change):
                result[..., row, :] += imaginary * fields[..., column, :].imag
        for row, column, factor, response in self.nonlocal_:
            result[..., row, :] += factor * self._filtered(
                response, 2 * (self.psi[column].conj() * fields[..., column, :]).real
            )
        return result.reshape(change.shape)

    def _filtered(self, response: Response, densities: Array) -> Array:
        grid, memo = self._equation.grid, self._equation.memo
        if densities.ndim == 1:
            return response(densities.reshape(grid.shape)).ravel()
        if response not in memo:
            memo[response] = matrix_of(response, grid) * np.sqrt(grid.weights / grid.weights[:, None])
        return densities @ memo[response].T

    def matrix(self) -> Array:
        """Acts on √weights · values: on all the real parts, and for complex values then on the imaginary parts."""
        equation, nodes = self._equation, np.arange(self.psi.shape[1])
        root, size, columns = np.sqrt(equation.weights), len(equation.weights), []
        for unit in (1, 1j) if self._is_complex else (1,):
            image = (unit * equation.kinetic_matrix).astype(self.psi.dtype, copy=False)
            image[np.diag_indices(size)] += unit * self.capped_diagonal
            if self.nonlocal_:
                image += (root * self.rest(np.diag(unit / root))).T
            for row, column, real, imaginary in () if self.nonlocal_ else self.local:
                image[row * len(nodes) + nodes, column * len(nodes) + nodes] += real if unit == 1 else imaginary
            columns.append(np.vstack([image.real, image.imag]) if self._is_complex else image)
        return np.hstack(columns) if self._is_complex else columns[0]
