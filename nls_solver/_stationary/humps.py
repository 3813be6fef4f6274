"""The shape from which a search without a guess starts."""

import numpy as np

from .._common.types import Array
from .._problem.grids import charge_of, is_radial, point_at
from .equation import StationaryEquation


def hump_shape(equation: StationaryEquation, width: float) -> Array:
    """In every field. It has the mirror symmetries of the potential, and the zero that a charge needs."""
    grid, centre, charge = equation.grid, equilibrium(equation)[0], abs(charge_of(equation.grid))
    distance = np.sqrt(sum((x - own) ** 2 for x, own in zip(grid.coordinates, centre, strict=True)))
    width *= 1 + charge / 2
    shape = np.tanh(grid.coordinates[0] / width) ** charge / np.cosh(distance / width)
    height = equation.shaped(equation.potential.real).sum(axis=0)
    for axis, line in enumerate(grid.lines if grid.ndim > 1 else ()):
        images = line.mirrored(np.arange(line.points))
        if np.allclose(height, height.take(images, axis), 1e-10, 1e-13 * np.median(np.abs(height))):
            shape = (shape + shape.take(images, axis)) / 2
    return equation.with_parity(equation.flat(shape), int(equation.is_even))


def equilibrium(equation: StationaryEquation) -> tuple[list[float], bool]:
    """The deepest well that is nearest the centre, or without one the top of the barrier; and whether it is that."""
    grid, height = equation.grid, equation.sign * equation.shaped(equation.potential.real).sum(axis=0).ravel()
    if not np.ptp(height):
        return [0.0] * grid.ndim, False
    distances = np.ravel(sum(x**2 for x in grid.coordinates))
    ends = height[-1] if is_radial(grid) else min(height[0], height[-1])
    if height.min() >= ends - 1e-6 * np.ptp(height) and equation.far_field.limit is not None:
        is_centred = equation.is_even or grid.dimensions > 1
        return [0.0] * grid.ndim if is_centred else point_at(grid, height.argmax()), not is_centred
    deepest = np.flatnonzero(height <= height.min() + 1e-3 * (np.median(height) - height.min()))
    return point_at(grid, deepest[distances[deepest].argmin()]), False
