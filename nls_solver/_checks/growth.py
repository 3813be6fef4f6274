"""By what factor a grid must grow in order to resolve a solution, as far as its present state can tell."""

import math

import numpy as np

from operators import Grid

from .._common.types import Array, RunState, density_of
from .._discrete.field import DiscreteField

_MOST_DOUBLINGS = 6
_MARGIN = 3  # on the tolerance


def factor_for_decay(grid: Grid, values: Array, limiting_factor: str, tolerance: float) -> int:
    """From how rows on a line fall off: towards the edge of a box if its reach is at fault, or else in the modes."""
    if limiting_factor == "reach" and grid.domain.is_box:
        return _extrapolated(np.abs(grid.x), np.abs(values) ** 2, tolerance)
    return _extrapolated(grid.mode_index, np.abs(grid.coefficients(values)) ** 2, tolerance)


def _extrapolated(position: Array, power: Array, tolerance: float) -> int:
    """The fall over an octave stays the same for a power law, doubles for an exponential, and so on."""
    power = power.reshape(-1, len(position)).sum(axis=0)
    limits = 0.9 * position.max() * np.array([0.25, 0.5, 1])
    tails = np.log([power[position >= limit].sum() / power.sum() + 1e-300 for limit in limits]) / 2
    earlier, fall = np.maximum(-np.diff(tails), 1e-3)
    steepening, excess = np.clip(fall / earlier, 1, 4), tails[-1] - math.log(tolerance / _MARGIN)
    falls = np.cumsum(fall * steepening ** np.arange(1, _MOST_DOUBLINGS))
    return 2 ** (1 + int(np.searchsorted(falls, excess)))


def factor_for_travel(t: float, end: float) -> int:
    """For waves that have just reached the limit of the grid, and keep their speed."""
    return _rounded_up(end / t)


def factor_for_fall(grid: Grid, field: DiscreteField, state: RunState, end: float, tolerance: float, axis: int) -> int:
    """For the wavenumber along an axis that the highest part of the state gains as it falls down the potential."""
    dispersion = field.dispersion
    height = dispersion.sign * field.potential.at_nodes(state.t).real
    order = np.argsort(-height, axis=None)
    mass_above = np.cumsum((grid.weights * density_of(state.psi)).take(order))
    reached = order[np.searchsorted(mass_above, tolerance**2 * mass_above[-1]) :]
    force = np.abs(np.gradient(height, grid.lines[axis].x, axis=axis)).take(reached).max()
    drop = height.flat[reached[0]] - height.min()
    gain = min(1 / dispersion.length(drop), force * (end - state.t)) if drop else 0.0
    return _rounded_up(gain / (0.9 * grid.lines[axis].largest_wavenumber))


def _rounded_up(factor: float) -> int:
    return 2 ** min(math.ceil(math.log2(max(factor, 2))), _MOST_DOUBLINGS)
