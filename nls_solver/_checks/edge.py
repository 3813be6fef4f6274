"""Whether waves are meant to reach the edge of a box: on a ring, or where the edge absorbs them."""

import numpy as np

from operators import Grid

from .._common.types import Array, density_of
from .._discrete.ring import is_ring
from .._problem.grids import line_through
from .._setup.discrete_problem import DiscreteProblem, InitialState
from .reach import Reach

RING, ABSORBING = "ring", "absorbing"

_MIN_ATTENUATION = 5  # e-foldings of the modulus across an absorbing edge


def rows_of(grid: Grid, psi: Array, axis: int) -> Array:
    """All the fields of a state along one axis, as rows."""
    return psi if grid.dimensions == 1 else np.concatenate([grid.rows(values, axis) for values in psi])


def role_of_edge(discrete: DiscreteProblem, initial: InitialState, axis: int) -> str:
    """RING, ABSORBING, or empty."""
    grid, psi, line = discrete.grid, initial.psi, discrete.grid.lines[axis]
    if not grid.domain.is_box or not psi.any():
        return ""

    def profile(x: Array) -> Array:
        """The initial state's norm across the axis, at other x along it."""
        assert initial.profile
        points = list(grid.coordinates)
        points[axis] = x.reshape([-1 if each == axis else 1 for each in range(grid.dimensions)])
        values = np.broadcast_to(initial.profile(*points), np.broadcast_shapes(*(each.shape for each in points)))
        across = tuple(each for each in range(grid.dimensions) if each != axis)
        return np.sqrt((np.abs(values) ** 2).sum(axis=across) * grid.weights.flat[0] / line.weights[0])

    # A stationary state that was found in the box repeats beyond it, which says nothing of the problem.
    is_known = initial.profile is not None and not discrete.states.are_used
    if is_ring(line, rows_of(grid, psi, axis), profile if is_known else None):
        return RING
    if not discrete.equation.potential.has_gain:
        return ""
    # Only the loss in excess of what the state already feels counts.
    loss, density = -discrete.equation.potential.initial.imag, density_of(psi)
    loss = np.maximum(line_through(loss, density.argmax(), axis) - np.average(loss, weights=density).clip(min=0), 0)
    is_at_edge = loss[line.edge].max() >= 0.5 * loss.max() > 0
    absorbs = is_at_edge and line.integrate(loss) > _MIN_ATTENUATION * Reach(discrete.equation, psi).typical_speed
    return ABSORBING if absorbs else ""
