"""The grids that a search tries. It varies one number of points and one extent, and the axes keep their proportions."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from operators import Grid

from .._problem.grids import FAST_SIZES, is_radial, resized_by_axis


class Limits(NamedTuple):
    """Numbers of points along an axis."""

    fewest: int
    survey: int  # on which the initial state is examined
    most: int
    growth: float  # at least, from one level of a reference to the next


LIMITS = {1: Limits(32, 4096, 2**20, 2), 2: Limits(24, 256, 4096, 1.3), 3: Limits(16, 64, 512, 1.2)}  # by dimensions
_RADIAL_LIMITS = Limits(24, 512, 4096, 1.5)


def limits_of(grid: Grid) -> Limits:
    return _RADIAL_LIMITS if is_radial(grid) else LIMITS[grid.dimensions]


def next_level(grid: Grid, points: int) -> int:
    return next(size for size in FAST_SIZES if size >= limits_of(grid).growth * points)


def points_of(grid: Grid) -> int:
    return max(grid.shape)


@dataclass(frozen=True)
class Proportions:
    """Those of the grid `model`. The axes that are `rings` keep their length, which is part of the problem."""

    model: Grid
    rings: Sequence[bool]

    def extent_of(self, grid: Grid) -> float:
        free = [line for line, is_ring in zip(grid.lines, self.rings, strict=True) if not is_ring]
        return max(line.extent for line in free or grid.lines)

    def grid(self, points: int, extent: float) -> Grid:
        model = self.model
        if model.ndim == 1:
            return model.resized(points, model.extent if self.rings[0] else extent)
        counts = [max(8, 2 * math.ceil(points * count / points_of(model) / 2)) for count in model.shape]
        stretch = extent / self.extent_of(model)
        extents = [
            line.extent if is_ring else float(f"{stretch * line.extent:.3g}")
            for line, is_ring in zip(model.lines, self.rings, strict=True)
        ]
        return resized_by_axis(model, counts, extents)


def keeping_rings(refined: Grid, grid: Grid, rings: Sequence[bool]) -> Grid:
    """A wider box, in which the axes that are rings stay as they were."""
    if not any(rings):
        return refined
    lines = [old if is_ring else new for new, old, is_ring in zip(refined.lines, grid.lines, rings, strict=True)]
    return resized_by_axis(grid, [line.points for line in lines], [line.extent for line in lines])
