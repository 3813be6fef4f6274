"""The initial state and the terms between the nodes of a plane or a space.

Sampling each cell as finely as on the line would cost too much. They are sampled on shifted copies of the grid instead.
"""

from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from operators import Grid

from ... import _advice as advice
from ..._common.types import Array, Profile, RunState, squared_modulus
from ..._problem.grids import describe_point, is_radial, on_axis, setting_text
from ..check import WRONG_KIND, Aliasing
from ..reach import reach_of
from ..resolution import resolutions_by_axis
from .initial import SAFETY, InitialAliasing, resolves_state
from .local_fit import Fit, fit, lagrange_weights, local_spacing, needed_spacing, sample_cells
from .terms import LARGE_MISFIT, SMALL_MISFIT, TermAliasing

# Lattice rules: their points are evenly spaced along each axis, and well spread over the cell.
_RULES = {1: (13, (1,)), 2: (34, (1, 21)), 3: (14, (1, 3, 5))}
_STENCIL = np.arange(-3, 5)
_AXIS_NODES = 8


def _shifts(dimensions: int) -> Array:
    count, generator = _RULES[dimensions]
    return (np.outer(np.arange(count), generator) % count + 0.382) / count


def _points(grid: Grid, cells: Sequence[Array]) -> tuple[Array, ...]:
    return np.ix_(*(line.position(each) for line, each in zip(grid.lines, cells, strict=True)))


def _sampled(function: Profile, points: Sequence[Array]) -> Array:
    values = np.broadcast_to(function(*points), [each.size for each in points])
    return values if np.isfinite(values).all() else np.where(np.isfinite(values), values, 0)


def _position(grid: Grid, node: int, shift: Array) -> list[float]:
    cells = np.unravel_index(node, grid.shape) + shift
    return [float(line.position(cell)) for line, cell in zip(grid.lines, cells, strict=True)]


def _needed_spacings(
    grid: Grid, function: Profile, point: Sequence[float], is_resolved: Callable[[Fit], bool]
) -> list[float | None]:
    """Along each axis through the point. None at a jump."""

    def needed(axis: int) -> float | None:
        def along(x: Array) -> Array:
            points = np.ix_(*(x if each == axis else np.array([value]) for each, value in enumerate(point)))
            return _sampled(function, points).ravel()

        x, spacing = point[axis], local_spacing(grid.lines[axis], point[axis])
        is_enough = is_resolved(fit(along(x + spacing * (sample_cells(-2, 2) + 0.27))))
        return SAFETY * spacing if is_enough else needed_spacing(along, x, spacing, is_resolved)

    return [needed(axis) for axis in range(grid.ndim)]


def _place_and_remedy(grid: Grid, point: Sequence[float], needed: Sequence[float | None]) -> str:
    spacings = list(map(local_spacing, grid.lines, point))
    where = describe_point(np.round(point, 8) + 0, grid.axes, ".3g")
    place = f"near {where}, where its nodes are {setting_text(spacings, '.2g')} apart"
    finite = [each / SAFETY for each in needed if each]
    if len(finite) < len(needed):
        return f"{place}. It jumps there or is singular, so the error falls slowly. {advice.smoothing(max(spacings))}"
    if all(each >= 0.99 * own for each, own in zip(finite, spacings, strict=True)):
        return f"{place}. {advice.more_points(grid)}."
    return f"{place}. {advice.grid_with_spacing(grid, point, [1.01 * each for each in finite])}"


class ShiftedInitialAliasing(InitialAliasing):
    def find_aliasing(self, state: RunState, tolerance: float) -> Aliasing | None:
        grid, profile, shifts = self.grid, self.run.initial_profiles[self.index], _shifts(self.grid.ndim) - 0.5
        assert profile
        squared_error, mass, worst = 0.0, 0.0, (0.0, 0, shifts[0])
        for shift in shifts:
            points = _points(grid, [np.arange(count) + each for count, each in zip(grid.shape, shift, strict=True)])
            exact, difference = _sampled(profile, points), grid.interpolate(state.psi[self.index], *points)
            difference -= exact
            misfit = squared_modulus(difference) * grid.weights * self._is_inside(points)
            del difference
            squared_error, mass = squared_error + misfit.sum(), mass + grid.integrate(squared_modulus(exact))
            worst = max(worst, (misfit.max(), int(misfit.argmax()), shift), key=lambda each: each[0])
            del exact, misfit  # before the next are made
        error, node = float(np.sqrt(squared_error / (mass or 1))), np.unravel_index(worst[1], grid.shape)
        for axis, is_ring, index, count in zip(grid.axes, self.run.rings, node, grid.shape, strict=True):
            if is_ring and index in (0, 1, count - 1) and error > 10 * tolerance:
                cause = f"{self._subject} fills the box along {axis}, but does not join up at its edge."
                return Aliasing(self._label("initial"), error, f"{cause} {advice.FOR_APERIODIC_STATE}")
        if error <= 3 * max(resolutions_by_axis(grid, state.psi[self.index, None], self.run.rings)):
            return None  # the resolution check reports it
        if error <= 10 * tolerance:
            return Aliasing(self._label("initial"), error, "")
        point = _position(grid, *worst[1:])
        needed = _needed_spacings(grid, profile, point, resolves_state)
        cause = f"the grid misses or aliases {self._subject}, by {error:.2g} times its norm,"
        return Aliasing(self._label("initial"), error, f"{cause} {_place_and_remedy(grid, point, needed)}")

    def _is_inside(self, points: Sequence[Array]) -> Array | bool:
        """Half of the first cell of a box lies outside it."""
        if not self.grid.domain.is_box:
            return True
        return reduce(np.logical_and, [each >= line.x[0] for each, line in zip(points, self.grid.lines, strict=True)])


def _stencil_sum(values: Array, weights: Array, axis: int) -> Array:
    """Σ weights[j]·values[i + j] along an axis."""
    return np.einsum("...j,j", sliding_window_view(values, len(weights), axis), weights)


def _variation(padded: Array, shape: tuple[int, ...]) -> Array:
    """For each cell, how far the nodes of its stencil are from their chord, along the worst axis."""
    largest = np.zeros(shape)
    for axis in range(len(shape)):
        starts = [
            [index if each == axis else -_STENCIL[0] for each in range(len(shape))] for index in range(len(_STENCIL))
        ]
        first, *inner, last = (padded[tuple(map(slice, start, np.add(start, shape)))] for start in starts)
        for values, fraction in zip(inner, np.linspace(0, 1, len(_STENCIL))[1:], strict=False):
            np.maximum(largest, np.abs(values - first - fraction * (last - first)), out=largest)
    return largest


def _resolves_term(local: Fit) -> bool:
    return bool(local.misfit.max() <= SMALL_MISFIT * local.variation.max() + 1e-9 * np.abs(local.values).max())


class ShiftedTermAliasing(TermAliasing):
    def find_aliasing(self, state: RunState, tolerance: float) -> Aliasing | None:
        if not (reach := reach_of(self.equation, self.run.driven(state), self.index)):
            return None
        grid, key, duration = self.grid, self._key, self.problem.end - state.t
        ranges, ceiling = reach.limits(duration)
        is_reached = [
            on_axis(grid, axis, (line.position(np.arange(line.points) + 1.0) >= low) & (line.x <= high))
            for axis, (line, (low, high)) in enumerate(zip(grid.lines, ranges, strict=True))
        ]
        functions = [lambda *at, case=case: self._at(case, *at) for case in self._cases(state)]
        found = ((self._cell_misfits(each, ceiling if self._confines else np.inf), each) for each in functions)
        (largest, mean, shift_index), function = max(found, key=lambda each: grid.integrate(each[0][1]))

        is_unbounded = self._goes_on_for_ever(function, largest)
        volume = mean * grid.weights * (is_unbounded | reduce(np.logical_and, is_reached))
        error = reach.phase_error(volume, largest, duration)
        if error <= 3 * tolerance:
            return Aliasing(key, error, "")
        squares = sum(each**2 for each in grid.coordinates)
        node = int(np.where(largest > 0, squares, np.inf).argmin() if is_unbounded else (mean * (volume > 0)).argmax())
        point = _position(grid, node, _shifts(grid.ndim)[shift_index.flat[node]])
        needed = _needed_spacings(grid, function, point, _resolves_term)
        if not is_unbounded or None in needed:
            return Aliasing(key, error, f"the grid misses or aliases {key} {_place_and_remedy(grid, point, needed)}")
        if is_radial(grid):
            cause = f"goes on beyond r = {point[0]:.3g}, where the nodes are too far apart to follow it"
            return Aliasing(WRONG_KIND, error, f"{key} {cause}. {advice.FOR_RADIAL_LATTICE}")
        length = min(max(high - low for low, high in ranges), 8 * max(line.extent for line in grid.lines))
        remedy = advice.uniform_grid(
            length, min(*filter(None, needed), *(2 * line.weights.min() for line in grid.lines))
        )
        cause = f"goes on beyond r = {np.linalg.norm(point):.3g}, where the nodes are too far apart to follow it"
        return Aliasing(WRONG_KIND, error, f"{key} {cause}. {remedy}")

    def _cell_misfits(self, function: Profile, ceiling: float) -> tuple[Array, Array, Array]:
        """The largest and the mean misfit where it matters, and the shift at which the largest lies."""
        grid, shifts = self.grid, _shifts(self.grid.ndim)
        cells = [np.arange(count, dtype=float) for count in grid.shape]
        padded = _sampled(
            function, _points(grid, [np.arange(_STENCIL[0], count + _STENCIL[-1]) for count in grid.shape])
        )
        is_in_order = [  # not across infinity
            on_axis(grid, axis, line.position(each + _STENCIL[0]) < line.position(each + _STENCIL[-1]))
            for axis, (line, each) in enumerate(zip(grid.lines, cells, strict=True))
        ]
        largest, mean, shift_index = np.zeros(grid.shape), np.zeros(grid.shape), np.zeros(grid.shape, np.uint8)
        is_low = np.zeros(grid.shape, bool)
        for index, shift in enumerate(shifts):
            exact = _sampled(
                function, _points(grid, [each + offset for each, offset in zip(cells, shift, strict=True)])
            )
            fitted = padded
            for axis, offset in enumerate(shift):
                fitted = _stencil_sum(fitted, lagrange_weights(_STENCIL, offset), axis)
            misfit = np.abs(np.subtract(fitted, exact, out=fitted))
            misfit[misfit < 1e-12 * np.abs(exact)] = 0
            shift_index[misfit > largest] = index
            np.maximum(largest, misfit, out=largest)
            mean += misfit / len(shifts)
            is_low |= self.field.dispersion.sign * exact.real <= ceiling
            del exact, fitted, misfit  # before the next are made
        is_bad = (
            is_low & (largest > LARGE_MISFIT * _variation(padded, grid.shape)) & reduce(np.logical_and, is_in_order)
        )
        return largest * is_bad, mean * is_bad, shift_index

    def _goes_on_for_ever(self, function: Profile, misfit: Array) -> bool:
        """Whether the term keeps varying along some axis towards infinity, where the nodes are ever farther apart."""
        grid = self.grid
        if grid.domain.is_box or not misfit.any():
            return False
        band = np.arange(_STENCIL[-1], min(3 * _STENCIL[-1], *grid.shape))
        for axis, line in enumerate(grid.lines):
            for cells in (line.points - 1 - band, band)[: 1 if is_radial(grid) else 2]:
                by_cell = np.moveaxis(misfit, axis, 0)[cells].reshape(len(cells), -1).max(axis=1)
                if np.median(by_cell) >= 0.2 * misfit.max():
                    outer = misfit * on_axis(grid, axis, np.isin(np.arange(line.points), cells))
                    point = _position(grid, int(outer.argmax()), np.full(grid.ndim, 0.5))
                    needed = _needed_spacings(grid, function, point, _resolves_term)[axis]
                    if not needed or needed < local_spacing(line, point[axis]):
                        return True
        return False


class AxisAliasing(ShiftedTermAliasing):
    """The nodes of a radial grid keep away from the axis, and their sums assume a term that is smooth in r²."""

    def find_aliasing(self, state: RunState, tolerance: float) -> Aliasing | None:
        if (found := super().find_aliasing(state, tolerance)) and found.message:
            return found
        grid, psi = self.grid, self.run.driven(state)[self.index]
        finer, radius = (
            grid.resized(min(2 * grid.points, grid.points + 1024), grid.extent / 4),
            grid.x[:_AXIS_NODES].max(),
        )
        near = finer.x[finer.x < 6 * radius]
        densities = squared_modulus(psi), squared_modulus(grid.interpolate(psi, near))

        def mean_near_axis(case: Any, own: Grid, density: Array) -> complex:
            r = own.x[: len(density)]
            values = _sampled(lambda r: self._at(case, r) - self._at(case, np.array([radius])), [r])
            return (own.weights[: len(r)] * values * density * np.exp(-((r / radius) ** 2))).sum()

        missed = max(
            abs(mean_near_axis(case, grid, densities[0]) - mean_near_axis(case, finer, densities[1]))
            for case in self._cases(state)
        )
        error = float(missed / (grid.integrate(densities[0]) or 1)) * (self.problem.end - state.t)
        if error <= 3 * tolerance:
            return found
        cause = f"the grid misses {self._key} at r = 0, where it is singular or sharp, so the error falls slowly."
        return Aliasing(self._key, error, f"{cause} {advice.FOR_SINGULAR_AXIS}")
