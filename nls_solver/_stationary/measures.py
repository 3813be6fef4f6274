"""How well a grid holds a state. `values` has all the fields in one flat array, and each counts by its mass."""

from collections.abc import Callable

import numpy as np

from operators import Grid

from .._common.types import Array, squared_modulus
from .._problem.grids import is_radial

_LOCALISED = 0.03  # a wave of the continuum has ten times this fraction of its norm at the grid's limits


def fields_of(grid: Grid, values: Array) -> Array:
    return values.reshape(-1, *grid.shape)


def resampled(grid: Grid, values: Array, target: Grid) -> Array:
    return np.concatenate([grid.resample(each, *target.coordinates).ravel() for each in fields_of(grid, values)])


def _combined(measure: Callable[[Array], float], grid: Grid, values: Array) -> float:
    fields = fields_of(grid, values)
    if len(fields) == 1:
        return measure(fields[0])
    masses = grid.integrate(squared_modulus(fields))
    squares = sum(mass * measure(each) ** 2 for mass, each in zip(masses, fields, strict=True) if mass)
    return float(squares / (masses.sum() or 1)) ** 0.5


def high_mode_fraction(grid: Grid, values: Array) -> float:
    return _combined(grid.high_mode_fraction, grid, values)


def resolution(grid: Grid, values: Array, on_ring: bool = False) -> float:
    """The fraction of the norm in the high modes, or at the edge of a box that stands for all space."""
    return _combined(grid.resolution if grid.domain.is_box and not on_ring else grid.high_mode_fraction, grid, values)


def fraction_at_limits(grid: Grid, values: Array) -> float:
    """Of the norm: in the high modes, at the edge of a box, or at the outermost nodes of a grid that has no edge."""
    mass, fractions = grid.weights * squared_modulus(fields_of(grid, values)).sum(axis=0), []
    for axis, line in enumerate(grid.lines):
        ends = max(2, line.points // 200)
        outer = line.edge if grid.domain.is_box else np.arange(-ends, 0 if is_radial(grid) else ends)
        fractions.append(float(mass.take(outer, axis).sum() / mass.sum()) ** 0.5)
    return max(high_mode_fraction(grid, values), *fractions)


def is_localised(grid: Grid, values: Array) -> bool:
    return fraction_at_limits(grid, values) < _LOCALISED


def modulus(grid: Grid, values: Array) -> Array:
    """Of all the fields together, in the grid's shape."""
    return np.linalg.norm(fields_of(grid, values), axis=0)
