"""Ever finer grids on which a state's stability is computed again: closed ones, or ones that let waves leave."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from operators import Grid, IsolatedGrid, MappedGrid

from .._common.types import Array
from .._problem.grids import is_radial, resized_by_axis
from .._problem.problem import StationaryTarget
from .curve import Point, solve_for
from .equation import StationaryEquation
from .linearisation import Damping
from .measures import fields_of, modulus, resampled

_PROBE_POINTS = 2048
_TAIL = 1e-3  # of the state and of the potential, in the damped modes
_FEWEST_POINTS = 128
_LAYER_PERIODS = 10
_DEPTH = 6  # e-foldings of a wave on its way into the damped region and out again
_POWER = 3  # of the damping's rise
_UNDAMPED = 0.4  # the fraction of a mapped grid's modes


class OpenGrid(NamedTuple):
    grid: Grid
    damping: Damping


def _even(points: float) -> int:
    return 2 * math.ceil(points / 2)


def found_again(
    equation: StationaryEquation, point: Point, grid: Grid, is_isolated: bool
) -> tuple[StationaryEquation, Point]:
    """The equation and its state on another grid. If Newton's method fails there, the state is only interpolated."""
    other, (values, frequency, _) = equation.on(grid), point
    parity = equation.parity_of(values) if other.is_even else 0
    start = Point(other.with_parity(resampled(equation.grid, values, grid), parity), frequency, 0)
    mass = equation.mass(values)
    # Near a fold or a linear level, one of the two quantities does not fix the state well.
    targets = [StationaryTarget(frequency), StationaryTarget(mass=mass)]
    if is_isolated or equation.is_driven:
        targets = targets[:1] if equation.is_driven else [StationaryTarget()]
    for target in targets:
        found = solve_for(other, start, *target.condition, most_steps=8)
        if found and other.mass(found.values - start.values) < 1e-3 * mass:
            return other, found
    return other, start


def finer_product_grid(grid: Grid, on_ring: bool) -> Grid:
    """With half as many points again along each axis, and unless it is a ring, wider."""
    counts = [_even(1.5 * line.points) for line in grid.lines]
    return resized_by_axis(grid, counts, [line.extent * (1 if on_ring else 1.2) for line in grid.lines])


def closed_grid(equation: StationaryEquation, on_ring: bool, level: int) -> Grid:
    """Finer than the equation's own from level 0 on, and unless it is a ring, wider."""
    grid, steps = equation.grid, level + 1
    if on_ring or not grid.domain.is_box:
        return grid.resized(_even(grid.points * 1.5**steps), grid.extent * (1 if on_ring else 1.2**steps))
    return _box(equation, grid.extent * 1.4**steps, grid.extent / grid.points / 1.2**steps)


def _box(equation: StationaryEquation, length: float, spacing: float) -> Grid:
    """A lattice gets a whole number of periods, with the same nodes in each."""
    if period := equation.far_field.period:
        cells = _even(length / period)
        return IsolatedGrid(cells * math.ceil(period / spacing - 1e-6), cells * period)
    return IsolatedGrid(_even(length / spacing), length)


def open_grids(equation: StationaryEquation, values: Array) -> Callable[[int], OpenGrid]:
    """Mapped grids whose high modes are damped. A lattice, which they cannot resolve, takes an absorbing layer."""
    grid = equation.grid
    if is_radial(grid):
        power = (np.abs(grid.coefficients(equation.shaped(values))) ** 2).sum(axis=0)
        needed = np.count_nonzero(np.cumsum(power[::-1]) > _TAIL**2 * power.sum()) / _UNDAMPED
        points = max(needed, grid.points, _FEWEST_POINTS / 2)
        return lambda level: _with_damped_modes(
            equation, grid.resized(_even(points * 1.45**level), grid.extent * 1.3**level)
        )
    if grid.domain.is_box and (equation.far_field.limit is None or not _is_finite_on_line(equation)):
        return partial(_with_layer, equation, values)
    points, scale = _smallest_mapped_grid(equation, values)
    if grid.domain.is_box and points > 2 * max(grid.points, 256):
        return partial(_with_layer, equation, values)
    return lambda level: _with_damped_modes(equation, MappedGrid(_even(points * 1.45**level), scale * 1.3**level))


def _is_finite_on_line(equation: StationaryEquation) -> bool:
    return bool(np.isfinite(equation.potential_at(MappedGrid(_PROBE_POINTS, 4 * equation.grid.extent).x)).all())


def _radius(grid: Grid, values: Array, fraction: float) -> float:
    """Beyond it the modulus stays below this fraction of its peak."""
    size = modulus(grid, values)
    return float(max(np.abs(grid.x[size >= fraction * size.max()]).max(), grid.weights.min()))


def _smallest_mapped_grid(equation: StationaryEquation, values: Array) -> tuple[int, float]:
    """The points and the scale at which the undamped modes resolve the state, and all that reflects its waves."""
    grid, rate = equation.grid, equation.rate(values)
    if grid.domain.is_box:  # the jump to zero at the edge is no feature of the state
        values = values * equation.flat(np.sin(np.pi / 2 * np.clip(5 - 10 * np.abs(grid.x) / grid.extent, 0, 1)) ** 2)
    scales = _radius(grid, values, 0.1) * 1.5 ** np.arange(-1, 7)
    tails = np.array([_tails(equation, values, rate, MappedGrid(_PROBE_POINTS, scale)) for scale in scales])
    # A jump in the potential, or noise in the state, is never resolved, and gets a tolerance that it can meet.
    tolerances = np.maximum(_TAIL, 3 * tails[:, :, _PROBE_POINTS // 4].min(axis=0))
    modes = (tails > tolerances[:, None]).sum(axis=2).max(axis=1)
    points = max(4 * int(modes.min()), _FEWEST_POINTS)
    return points, float(scales[3 * modes <= points].max())  # the wider, the better it absorbs slow waves


def _tails(equation: StationaryEquation, values: Array, rate: float, probe: Grid) -> list[Array]:
    """For the state and for the potential, the norm that lies beyond each mode of the probe."""

    def beyond(coefficients: Array) -> Array:
        power = np.bincount(probe.mode_index.astype(int), (np.abs(np.atleast_2d(coefficients)) ** 2).sum(axis=0))
        return np.sqrt(np.cumsum(power[::-1])[::-1])

    state = beyond(probe.coefficients(fields_of(probe, resampled(equation.grid, values, probe))))
    mean = equation.mean_potential(values)
    potential = np.nan_to_num(equation.potential_at(probe.x) - mean) / rate
    bounded = potential / np.hypot(1, np.abs(potential) / 10)  # a trap matters only as far as waves climb it
    slopes = np.append(np.diff(bounded), 0)  # without the jump between its limits at ±∞
    return [state / state[0], beyond(np.fft.fft(slopes) / (2 * np.pi * probe.mode_index))]


def _damping_profile(depth: Array) -> Array:
    """For a wave that crosses from `depth` 0 to 1 in unit time."""
    return _DEPTH * (_POWER + 1) / 2 * np.clip(depth, 0, 1) ** _POWER


def _with_damped_modes(equation: StationaryEquation, grid: Grid) -> OpenGrid:
    """A wave climbs through the modes as it travels out, while an algebraic tail stays in the low ones.

    Each wave is damped in proportion to how fast it climbs. One rate for all would reflect the slow ones.
    """
    profile = _damping_profile((grid.mode_index / grid.mode_index.max() - _UNDAMPED) / (1 - _UNDAMPED)) / (
        1 - _UNDAMPED
    )
    wavenumbers, tables = grid.largest_wavenumber * np.geomspace(1e-8, 1, 400), []
    for field in equation.fields:
        frequencies = np.maximum.accumulate(np.abs(field.dispersion.frequency(wavenumbers)))
        climb = 2 * np.abs(field.dispersion.group_speed(wavenumbers)) * np.sqrt(wavenumbers / grid.largest_wavenumber)
        tables.append((frequencies, np.maximum.accumulate(climb / grid.extent)))

    def damping(own: Grid, basis: Array, _levels: Array, kinetic_energies: Array) -> Array:
        strengths = np.array([np.interp(np.abs(kinetic_energies), *table) for table in tables]).T
        coefficients = own.coefficients(basis.T.reshape(-1, len(tables), own.points) / np.sqrt(own.weights))
        rows = np.ascontiguousarray(coefficients * np.sqrt(strengths[..., None] * profile)).reshape(basis.shape[1], -1)
        return rows.view(float) @ rows.view(float).T

    return OpenGrid(grid, damping)


def _with_layer(equation: StationaryEquation, values: Array, level: int) -> OpenGrid:
    grid, rate = equation.grid, equation.rate(values)
    wavelength = 2 * np.pi * equation.dispersion.length(rate)
    inner = _radius(grid, values, _TAIL)
    width = max(inner, _LAYER_PERIODS * (equation.far_field.period or wavelength)) * 1.5**level
    inner *= 1.25**level
    power = np.bincount(
        grid.mode_index.astype(int), (np.abs(grid.coefficients(equation.shaped(values))) ** 2).sum(axis=0)
    )
    modes = np.count_nonzero(np.cumsum(power[::-1]) > 1e-9 * power.sum())
    box = _box(equation, 2 * (inner + width), grid.extent / (2 * modes) / 1.15**level)
    width = box.extent / 2 - inner
    profile = np.tile(_damping_profile((np.abs(box.x) - inner) / width) / width, len(equation.fields))
    stride = len(equation.fields) * (1 if equation.parity_of(values) else 2)  # without a parity, levels come in pairs

    def damping(_grid: Grid, basis: Array, levels: Array, _kinetic_energies: Array) -> Array:
        # The levels of a band lie 2π·speed/length apart. At its edge, the spacing within the band counts.
        spacings = np.abs(levels[stride:] - levels[:-stride])
        spacings = np.minimum(np.pad(spacings, (stride, 0), "edge"), np.pad(spacings, (0, stride), "edge"))
        speeds = spacings * box.extent / (2 * np.pi)
        if equation.has_gain:  # its waves mix the levels of L₋, so all are damped alike
            speeds[:] = abs(equation.dispersion.group_speed(np.array([2 * np.pi / wavelength]))[0])
        weighted = basis * np.sqrt(np.outer(profile, speeds))
        return weighted.T @ weighted

    return OpenGrid(box, damping)
