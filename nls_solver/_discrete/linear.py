"""The dispersion of one field, on a grid."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from integrators import LinearPart
from operators import Domain, Eigenbasis, Grid, SelfAdjointOperator

from .._common.types import Array, Map
from .._problem.dispersion import Dispersion
from .._problem.grids import on_axis
from .._problem.problem import Method
from .._problem.symbols import Power, tabulate
from .._problem.term import Term


def symbol_on(grid: Grid, symbol: Term) -> Array:
    """At the grid's wavenumbers. A pole at k = 0 is refused also where no mode lies on it."""
    spacing = min(np.abs(k[k != 0]).min() for k in grid.wavenumbers)
    tabulate(symbol, np.ix_(*[np.array([0, spacing, -spacing])] * grid.ndim), spacing)
    return tabulate(symbol, grid.wavenumbers, spacing)


def _power_on(grid: Grid, power: Power) -> Array:
    alpha, _, axis = power
    if grid.domain is not Domain.ISOLATED:
        return (sum(k**2 for k in grid.wavenumbers) if axis is None else grid.wavenumbers[axis] ** 2) ** (alpha / 2)
    own = grid if axis is None else grid.lines[axis]
    corrected = own.self_adjoint_operator(alpha).diagonalise(1.0, np.zeros(1)).eigenvalues
    return corrected if axis is None else on_axis(grid, axis, corrected)


def dispersion_on(grid: Grid, dispersion: Dispersion) -> Array:
    """The whole symbol at the grid's wavenumbers."""
    total: Any = sum(power.coefficient * _power_on(grid, power) for power in dispersion.powers)
    total = total + (symbol_on(grid, Term(dispersion.rest)) if dispersion.rest else 0)
    return total if np.imag(total).any() else np.real(total)


def largest_frequency(grid: Grid, dispersion: Dispersion) -> float:
    """Bounds |σ| on the grid. A general symbol is tabulated, since a bound from |k| overstates an anisotropic one."""
    if dispersion.is_sum_of_laplacians:
        return float(dispersion.bound(grid.largest_wavenumber))
    return float(np.abs(dispersion_on(grid, dispersion)).max())


def by_parts(real_map: Map, values: Array) -> Array:
    return real_map(values.real) + 1j * real_map(values.imag) if values.dtype.kind == "c" else real_map(values)


def matrix_of(linear_map: Map, grid: Grid) -> Array:
    """Of a map on a grid of one axis, acting on √weights · values."""
    root, unit, columns = np.sqrt(grid.weights), np.zeros(grid.points), []
    for node in range(grid.points):
        unit[node] = 1 / root[node]
        columns.append(root * linear_map(unit))
        unit[node] = 0
    return np.array(columns).T


class LinearTerm:
    """ψ ↦ σ(k)ψ, plus the real `potential` if its eigenbasis can include that.

    A sum of Laplacians uses the grid's own operators. Any other symbol is a multiplier.
    """

    def __init__(self, dispersion: Dispersion, grid: Grid, method: Method, threads: int) -> None:
        self._dispersion, self._grid, self._threads = dispersion, grid, threads
        self._operator: Any
        if dispersion.is_sum_of_laplacians:
            self._operator = dispersion.operator(lambda a: grid.operator(a, method.name, method.refinement, threads))
            self._factor = dispersion.leading.coefficient
        else:
            self._operator, self._factor = self._multiplier(), 1.0
        self.takes_potential = self._operator.takes_potential and dispersion.is_real

    def _multiplier(self) -> SelfAdjointOperator:
        return self._grid.multiplier(dispersion_on(self._grid, self._dispersion), self._threads)

    @cached_property
    def slope(self) -> Map:
        """−iσψ, as a new array."""
        return self._operator.times(-1j * self._factor)

    @cached_property
    def keeps_real(self) -> bool:
        """Whether its symbol is real and even."""
        return self._dispersion.is_real and self._dispersion.is_even

    def apply(self, values: Array) -> Array:
        """σψ. It is real if it can be."""
        if values.dtype.kind != "c" and self.keeps_real:
            return self._factor * self._operator.of_real(values)
        return self._factor * self._operator(values)

    def preconditioner(self, rate: float) -> Map:
        """About (σ − σ(0) ± rate)⁻¹, with the sign that keeps it bounded."""
        dispersion = self._dispersion
        if dispersion.is_sum_of_laplacians and self._factor and (dispersion.is_real or len(dispersion.powers) == 1):
            inverse = self._operator.preconditioner(rate / abs(self._factor))
            return lambda values: by_parts(inverse, values) / self._factor
        symbol = dispersion_on(self._grid, dispersion) - dispersion.offset
        signs = np.where(symbol.real == 0, dispersion.sign or 1, np.sign(symbol.real))
        multiplier = self._grid.multiplier(1 / (symbol + signs * rate), self._threads)
        apply = multiplier.times(1)
        return lambda values: apply(values) if np.iscomplexobj(values) else apply(values).real

    def eigenbasis(self, potential: Array | None = None) -> Eigenbasis:
        """The eigenvalues of the slope are −i times its own."""
        potential = np.broadcast_to(0.0, self._grid.shape) if potential is None else potential
        # A complex sum of Galerkin matrices is not normal.
        if self._operator.takes_potential and self._dispersion.is_sum_of_laplacians and not self._dispersion.is_real:
            return self._multiplier().diagonalise(1.0, potential)
        return self._operator.diagonalise(self._factor, potential)

    def propagators(self, potential: Array | None) -> Callable[[float], Map]:
        """The flow for any duration. It may overwrite its argument, and its last result."""
        if not self._operator.takes_potential:
            return lambda duration: self._operator.exponential(-1j * self._factor * duration)
        basis = self.eigenbasis(potential)
        return LinearPart(-1j * basis.eigenvalues, basis.to_modes, basis.from_modes).propagator
