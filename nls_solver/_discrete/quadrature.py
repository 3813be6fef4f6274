"""The points on which an observable is summed. One that may jump needs more than the grid's own nodes."""

from functools import reduce

import numpy as np

from operators import Grid

from .._common.types import AXES, Array
from .._problem.grids import resized_by_axis
from .._problem.term import Library, Term
from .interpolant import between_nodes
from .variables import StateVariables

_NON_SMOOTH = ("heaviside", "sign", "min", "max", "abs", "atan2")
_MOST_SUBDIVISIONS, _MOST_SAMPLES = 64, 2**16  # on the line
_MOST_REFINEMENT, _MOST_NODES = 6, 2**18  # beyond it
_COARSER = 0.75
_STEP_WIDTH = 0.8  # in cells; a narrower step is aliased


def may_jump(term: Term) -> bool:
    return term.varies_in_space and term.calls(*_NON_SMOOTH)


def quadratures(term: Term, grid: Grid, library: Library) -> "list[Quadrature]":
    """The first gives the integral. If there is a second, its difference from that estimates the error."""
    if not may_jump(term):
        return [Quadrature(grid, term.on(grid, library))]
    if grid.dimensions == 1:
        return [_Subdivided(term, grid, library)]
    factor = np.clip((_MOST_NODES / grid.node_count) ** (1 / grid.ndim), 1, _MOST_REFINEMENT)
    return [_Midpoints(term, grid, library, each) for each in (factor, _COARSER * factor)]


class Quadrature:
    """The weights of `grid`, and the `formula` bound to its points. There are `parts` to a cell of the run's grid."""

    parts = 1

    def __init__(self, grid: Grid, formula: Term) -> None:
        self.grid, self._formula = grid, formula

    def _at_points(self, values: Array) -> Array:
        return values

    def integrand(self, t: float, psi: Array, variables: StateVariables) -> Array:
        """Here rho is the density of all the fields together."""
        known = variables(psi, self._formula.state_variables, self._at_points)
        if self._formula.depends_on("rho"):
            known["rho"] = reduce(np.add, (np.abs(self._at_points(values)) ** 2 for values in psi))
        return np.broadcast_to(self._formula.checked(t=np.float64(t), **known), self.grid.shape)


class _Subdivided(Quadrature):
    def __init__(self, term: Term, grid: Grid, library: Library) -> None:
        self.parts = parts = max(1, min(_MOST_SUBDIVISIONS, _MOST_SAMPLES // grid.points))
        self._coarse, fine = grid, grid.resized(parts * grid.points, grid.extent)
        self._offsets = _origin(grid) - _origin(fine) / parts + np.arange(parts) / parts
        self._envelope = grid.envelope(np.add.outer(self._offsets, np.arange(grid.points)))
        super().__init__(fine, term.on(fine, library))

    def _at_points(self, values: Array) -> Array:
        if self.parts == 1:
            return values
        return (between_nodes(self._coarse, values, self._offsets) * self._envelope).T.ravel()


def _origin(grid: Grid) -> float:
    """x = 0, counted in cells from the first node."""
    return float(np.interp(0, grid.x, np.arange(grid.points)))


class _Midpoints(Quadrature):
    """Beyond the line so many parts would cost too much, so steps are smoothed as well.

    No point lies on an axis, where theta jumps.
    """

    def __init__(self, term: Term, grid: Grid, library: Library, factor: float) -> None:
        counts = [2 * round(factor * points / 2) for points in grid.shape]
        self._coarse, fine = grid, resized_by_axis(grid, counts, [line.extent for line in grid.lines])
        self._points = np.ix_(*(line.x + grid.domain.is_box * line.weights / 2 for line in fine.lines))
        self.parts = round(factor)
        library = {**library, "heaviside": _smoothed_step, "sign": lambda values: 2 * _smoothed_step(values) - 1}
        super().__init__(fine, term.bind(library, **dict(zip(AXES, self._points, strict=False))))

    def _at_points(self, values: Array) -> Array:
        return self._coarse.interpolate(values, *self._points)


def _smoothed_step(values: Array) -> Array:
    """heaviside, spread over a few cells by a kernel with vanishing moments. Sums of it are then of sixth order."""
    from scipy.special import ndtr

    axes = [axis for axis, length in enumerate(np.shape(values)) if length > 1]
    if not axes or np.iscomplexobj(values):
        return np.heaviside(values, 0.5)
    slope = np.sqrt(sum(np.gradient(values, axis=axis) ** 2 for axis in axes))
    u = np.nan_to_num(values / (_STEP_WIDTH * slope)).clip(-40, 40)
    return ndtr(u) + np.exp(-(u**2) / 2) / np.sqrt(2 * np.pi) * u * (7 - u**2) / 8
