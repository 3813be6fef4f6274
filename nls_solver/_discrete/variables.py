"""The variables by which a term refers to the state: each field, its density, and its response."""

from collections.abc import Collection

import numpy as np

from operators import Grid

from .._common.errors import InputError, about
from .._common.types import Array, Map, squared_modulus
from .._problem.grids import is_radial, transfer_matrix, with_charge
from .._problem.problem import Equation, Field
from .._problem.symbols import evaluate
from .._problem.term import kind_of
from .linear import symbol_on

Variables = dict[str, Array]


class Response:
    """A field's density, filtered by its symbol. `gain` is the symbol's largest modulus.

    On a radial grid the density has this `charge`, whatever that of the field.
    """

    def __init__(self, field: Field, grid: Grid, threads: int = 1, charge: int = 0) -> None:
        assert field.response
        nodes, grid = grid, with_charge(grid, charge) if is_radial(grid) else grid
        with about(field.key("response")):
            symbol = symbol_on(grid, field.response)
            self.gain = float(np.abs(symbol).max())
            mirrored = evaluate(field.response, [-k for k in grid.wavenumbers])
            if (np.abs(symbol - mirrored.conj()) > 1e-12 * self.gain).any():
                raise InputError(
                    "would make the density complex. Its value at −k must be the conjugate of that at k, as for i*kx. "
                    "Put a complex factor in the nonlinearity."
                )
        self._filter = own = grid.multiplier(symbol, threads).times(1)
        if nodes != grid:
            transfer = transfer_matrix(grid, nodes)
            into = transfer.T * np.sqrt(nodes.weights) / np.sqrt(grid.weights)[:, None]
            back = transfer * np.sqrt(grid.weights) / np.sqrt(nodes.weights)[:, None]
            self._filter = lambda density: back @ own(into @ density).real

    def __call__(self, density: Array) -> Array:
        return np.ascontiguousarray(self._filter(density).real)


class StateVariables:
    def __init__(self, equation: Equation, grid: Grid, threads: int = 1) -> None:
        self._indices = {name: index for index, name in enumerate(equation.names)}
        self.responses = {
            f"response.{field.name}": Response(field, grid, threads) for field in equation.fields if field.response
        }

    def field_of(self, variable: str) -> int:
        return self._indices[variable.partition(".")[2]]

    def __call__(self, psi: Array, wanted: Collection[str], at_points: Map = np.asarray) -> Variables:
        """Those that are `wanted`, of which "rho" is left to the caller. `at_points` takes them off the nodes."""
        found = {}
        for name in (name for name in wanted if name != "rho"):
            values = psi[self.field_of(name)]
            values = at_points(self.responses[name](squared_modulus(values)) if name in self.responses else values)
            found[name] = squared_modulus(values) if kind_of(name) == "rho" else values
        return found | {name: found[name].real for name in self.responses if name in found}


def scaled(variables: Variables, factor: float) -> Variables:
    """Those of `factor` times the state."""
    return {name: values * (factor if kind_of(name) == "psi" else factor**2) for name, values in variables.items()}


def at_zero(names: Collection[str], dimensions: int) -> Variables:
    return {name: np.zeros((1,) * dimensions, complex if kind_of(name) == "psi" else float) for name in names}
