"""An initial state from its values at any positions."""

import numpy as np

from operators import Domain, Grid

from ..._common.errors import InputError, warn
from ..._common.types import Array, Map, Note, Profile

InitialData = tuple[Array, Profile | None]  # the values at the nodes, and an interpolant if the file has more detail

_MAX_SPLINE_ROWS = 50_000
_STENCIL = np.arange(6)


def check_mass(original: float, values: Array, grid: Grid, tolerance: float) -> None:
    mass = grid.integrate(np.abs(values) ** 2)
    if abs(mass - original) > tolerance * original:
        warn(
            f"the initial state has mass {original:.6g} in its file, but {mass:.6g} on this grid. "
            "The grid may be too coarse or too narrow for it."
        )


def _rounding_error(x: Array) -> Array:
    """A bound on the error of each x from printing, with either fixed decimals or fixed significant digits."""
    size = np.abs(x)
    decades = 10.0 ** np.floor(np.log10(np.where(size > 0, size, size.max())))
    errors = [2e-7 * size + 1e-14 * np.median(size)]  # single precision
    for leading in (decades, decades.max()):
        for unit in (leading / 10**digits for digits in range(1, 13)):
            if np.abs(x / unit - np.round(x / unit)).max() < 1e-3:
                errors.append(0.501 * unit + 0 * x)
                break
    return np.max(errors, axis=0)


def are_the_nodes(x: Array, grid: Grid) -> bool:
    if len(x) != grid.points:
        return False
    distance, steps = np.abs(x - grid.x), np.diff(x)
    is_exactly_even = np.ptp(steps) < 1e-9 * steps[0]  # then it was not rounded, but is another grid
    tolerance = np.minimum(_rounding_error(x), (1e-4 if is_exactly_even else 0.3) * grid.weights)
    return bool((distance <= tolerance).all())


def from_samples(x: Array, values: Array, grid: Grid, note: Note) -> InitialData:
    if len(x) < 4:
        raise InputError(f"has only {len(x)} rows. Give at least 4.")
    if x[0] > x[-1]:
        x, values = x[::-1], values[::-1]
    for row in np.flatnonzero(np.diff(x) <= 0)[:1]:
        raise InputError(f"x repeats or turns back at {x[row + 1]:.10g}. Give distinct, sorted x, with enough digits.")
    if are_the_nodes(x, grid):
        return values, None
    if grid.domain.is_box and are_the_nodes(x[:-1], grid):  # both ends of the box
        return values[:-1], None
    if grid.domain is Domain.PERIODIC and abs(x[-1] + (x[1] - x[0]) - x[0] - grid.extent) < 0.05 * (x[1] - x[0]):
        x, values = np.append(x, x[0] + grid.extent), np.append(values, values[0])  # one whole period
    return _interpolated(x, values, grid, note)


def _quintic(x: Array, values: Array) -> Map:
    """A spline. For a long table that is slow, so use the polynomial through the nearest rows."""
    if len(x) <= _MAX_SPLINE_ROWS:
        from scipy.interpolate import make_interp_spline

        return make_interp_spline(x, values, k=5 if len(x) > 5 else 3)

    def neville(where: Array) -> Array:
        rows = np.add.outer(_STENCIL, (np.searchsorted(x, where) - 3).clip(0, len(x) - len(_STENCIL)))
        offsets, table = x[rows] - where, values[rows]
        for level in _STENCIL[1:]:
            before, after = offsets[:-level], offsets[level:]
            table = (after * table[:-1] - before * table[1:]) / (after - before)
        return table[0]

    return neville


def _interpolated(x: Array, values: Array, grid: Grid, note: Note) -> InitialData:
    spline = _quintic(x, values)
    low, high = x[0] - 0.1 * (x[1] - x[0]), x[-1] + 0.1 * (x[-1] - x[-2])  # an end may be a node that was rounded

    def profile(where: Array) -> Array:
        return np.where((low <= where) & (where <= high), spline(np.clip(where, low, high)), 0)

    state = profile(grid.x)
    assumption = f"the initial state is taken as zero outside its table's range, {x[0]:.6g} ≤ x ≤ {x[-1]:.6g}"
    edge = np.abs(values[[0, -1]]).max()
    if grid.x[0] < low or high < grid.x[-1]:
        if edge > 1e-6 * np.abs(values).max():
            warn(f"{assumption}, where it still has modulus {edge:.2g}. Extend the table to avoid that jump.")
        else:
            note(assumption)
    check_mass(float(np.trapezoid(np.abs(values) ** 2, x)), state, grid, 0.02)
    return state, profile
