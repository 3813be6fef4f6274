"""Whether waves are meant to reach the edge of a box: on a ring, or where the edge absorbs them."""

import numpy as np

from operators import Grid

from .._common.types import Array, Profile, density_of
from .._discrete.equation import DiscreteEquation
from .._discrete.ring import is_ring
from .._problem.grids import line_through
from .._setup.discrete_problem import DiscreteProblem, InitialState
from .reach import reach_of

RING, ABSORBING = "ring", "absorbing"

_MIN_ATTENUATION = 5  # e-foldings of the modulus across an absorbing edge


def rows_of(grid: Grid, psi: Array, axis: int) -> Array:
    """All the fields of a state along one axis, as rows."""
    return psi if grid.ndim == 1 else np.concatenate([grid.rows(values, axis) for values in psi])


def role_of_edge(discrete: DiscreteProblem, initial: InitialState, drive: InitialState | None, axis: int) -> str:
    """RING, ABSORBING, or empty."""
    states = [each for each in (initial, drive) if each and each.psi.any()]
    if not discrete.grid.domain.is_box or not states:
        return ""
    if any(_fills_ring(discrete, *field, axis) for state in states for field in zip(*state, strict=True)):
        return RING
    absorbs = (_absorbs(discrete.equation, states[0].psi, index, axis) for index in range(len(initial.psi)))
    return ABSORBING if all(absorbs) else ""


def _fills_ring(discrete: DiscreteProblem, values: Array, profile: Profile | None, axis: int) -> bool:
    grid, line = discrete.grid, discrete.grid.lines[axis]

    def across(x: Array) -> Array:
        """The field's norm across the axis, at other x along it."""
        assert profile
        points = list(grid.coordinates)
        points[axis] = x.reshape([-1 if each == axis else 1 for each in range(grid.ndim)])
        samples = np.broadcast_to(profile(*points), np.broadcast_shapes(*(each.shape for each in points)))
        others = tuple(each for each in range(grid.ndim) if each != axis)
        return np.sqrt((np.abs(samples) ** 2).sum(axis=others) * grid.weights.flat[0] / line.weights[0])

    # A stationary state that was found in the box repeats beyond it, which says nothing of the problem.
    is_known = profile is not None and not discrete.states.are_used
    return is_ring(line, rows_of(grid, values[None], axis), across if is_known else None)


def _absorbs(equation: DiscreteEquation, psi: Array, index: int, axis: int) -> bool:
    potential, line = equation.fields[index].potential, equation.grid.lines[axis]
    if not potential.has_gain or not (reach := reach_of(equation, psi, index)):
        return False
    # Only the loss in excess of what the state already feels counts.
    loss, density = -potential.initial.imag, density_of(psi)
    loss = np.maximum(line_through(loss, density.argmax(), axis) - np.average(loss, weights=density).clip(min=0), 0)
    is_at_edge = loss[line.edge].max() >= 0.5 * loss.max() > 0
    return bool(is_at_edge and line.integrate(loss) > _MIN_ATTENUATION * reach.typical_speed)
