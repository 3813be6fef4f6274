"""What the initial state alone says about the grid that it needs."""

import numpy as np

from .._checks.edge import RING, role_of_edge
from .._common.errors import InputError
from .._common.types import density_of
from .._problem.problem import Problem
from .._setup.discrete_problem import DiscreteProblem
from .trials import with_galerkin

POINTS = 4096
_RATIO = 2**0.25


class Survey:
    """The initial state on a grid that is finer than the problem's, with its `mass`, `peak` and `radius`."""

    def __init__(self, problem: Problem, extent: float) -> None:
        self._grid = grid = problem.grid.resized(max(POINTS, problem.grid.points), extent)
        discrete = DiscreteProblem(with_galerkin(problem).on(grid))
        initial = discrete.initial_state()
        self._psi = initial.psi
        self.is_ring = role_of_edge(discrete, initial) == RING  # its length is then part of the problem
        size = np.abs(self._psi)
        if not size.any():
            raise InputError("the initial state is zero on this grid, so there is nothing to refine. Check it.")
        mass = np.cumsum(grid.weights * density_of(self._psi))
        ends = grid.x[np.searchsorted(mass, [0.005 * mass[-1], 0.995 * mass[-1]])]
        self.mass = float(mass[-1])
        self.peak = float(size.max())
        self.radius = float(max(*np.abs(ends), np.diff(grid.x).min()))

    def widest_extent(self, points: int, target: float) -> float | None:
        """The largest at which so many points resolve the state well enough to hope for the `target`.

        A rough state is never that well resolved, and gets its best extent. None if no extent holds it at all.
        """
        if self.is_ring:
            return self._grid.extent
        enough = min(1e-3, 100 * target / self.peak)
        extent = self._grid.extent_for(self.radius) * _RATIO ** int(np.log(points) / np.log(_RATIO))
        best, least = None, 0.01
        while extent > self.radius / 10:
            resolution = self._resolution(points, extent)
            if resolution <= enough:
                return extent
            if resolution < least:
                best, least = extent, resolution
            extent /= _RATIO if resolution < 0.3 else 2
        return best

    def _resolution(self, points: int, extent: float) -> float:
        if points > POINTS:  # the spacing is what counts, and a smaller grid is quicker to try
            return self._resolution(POINTS, extent * POINTS / points)
        grid = self._grid.resized(points, extent)
        psi = np.array([self._grid.resample(values, grid.x) for values in self._psi])
        return max(*map(grid.resolution, psi), abs(grid.integrate(density_of(psi)) / self.mass - 1))
