"""Type aliases, and the state of a run."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Map = Callable[[Array], Array]
Profile = Callable[..., Array]  # a function of the coordinates
Rhs = Callable[[float, Array], Array]
Flow = Callable[[float, Array, float], Array]
Note = Callable[[str], None]  # takes a message for the user

AXES = ("x", "y", "z")
WAVENUMBERS = ("kx", "ky", "kz")

# The names of the running totals. Those of masses are kept for each field, as in "mass_gained.u".
MASS_GAINED = "mass_gained"
MASS_RELEASED = "mass_released"
ENERGY_RELEASED = "energy_released"


def ignore(_message: str) -> None:
    """A `Note` that discards its message."""


class RunState(NamedTuple):
    """Everything needed to continue a run bit for bit.

    `psi` has the shape (fields, *grid.shape).
    `totals` maps names to running totals, such as the mass gained. It has only those that the equation changes.
    `step` and `error` are the state of the step size controller.
    """

    t: float
    psi: Array
    totals: Mapping[str, float]
    step: float = 0.0
    error: float = 0.0

    def total(self, name: str) -> float:
        """Summed over the fields, unless the name is that of one field's."""
        if name in self.totals or not self.totals:
            return self.totals.get(name, 0.0)
        return sum((value for key, value in self.totals.items() if key.startswith(f"{name}.")), 0.0)


def density_of(psi: Array) -> Array:
    """|ψ|² of a state, summed over its fields."""
    return (np.abs(psi) ** 2).sum(axis=0)


def squared_modulus(values: Array) -> Array:
    result = np.square(values.real)
    if values.dtype.kind == "c":
        result += np.square(values.imag)
    return result
