"""The grids that a config can name. Other code asks a grid for its `domain`, never for its class.

Each dataclass attribute of a grid is the config key of that name under [grid].
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields, replace
from functools import lru_cache, reduce
from typing import Any

import numpy as np

from operators import Domain, Grid, IsolatedGrid, MappedGrid, PeriodicGrid, RadialGrid, WindowedGrid, WindowedRadialGrid

from .._common.types import AXES, Array

GRIDS: dict[type[Grid], str] = {
    MappedGrid: "mapped",
    WindowedGrid: "mapped",
    PeriodicGrid: "periodic",
    IsolatedGrid: "isolated",
    RadialGrid: "radial",
    WindowedRadialGrid: "radial",
}

FAST_SIZES = sorted(factor << power for factor in (4, 5, 6) for power in range(1, 40))  # for the FFT


def setting_names(grid_class: type[Grid]) -> list[str]:
    return [field.name for field in fields(grid_class)]


def build_grid(kind: str, settings: Mapping[str, Any]) -> Grid:
    """The first grid of that kind that takes exactly these settings."""
    grid_class = next(c for c, name in GRIDS.items() if name == kind and set(setting_names(c)) == settings.keys())
    return grid_class(**settings)


def kind_of(grid: Grid) -> str:
    grid_class = type(grid.lines[0])
    return GRIDS.get(grid_class, grid_class.__name__)


def is_radial(grid: Grid) -> bool:
    return grid.ndim < grid.dimensions


def charge_of(grid: Grid) -> int:
    return grid.settings.get("charge", 0)


def with_charge(grid: Any, charge: int) -> Grid:
    return replace(grid, charge=charge)


@lru_cache(maxsize=64)
def transfer_matrix(source: Grid, target: Grid) -> Array:
    """Interpolation between radial grids, acting on √weights · values."""
    rows = source.interpolate(np.diag(1 / np.sqrt(source.weights)), target.x)
    return np.sqrt(target.weights)[:, None] * rows.T


def whole_line_grids(points: int, radius: float, window: float | None, model: Grid) -> Iterator[Grid]:
    """An initial guess of each kind of non-periodic grid with the axes of `model`, for a state within that radius."""
    for grid_class in GRIDS:
        known = {"points": points, grid_class.extent_name: radius, "window": window, "dimensions": model.dimensions}
        settings: dict[str, Any] = {name: known.get(name, charge_of(model)) for name in setting_names(grid_class)}
        is_alike = ("charge" in settings) == is_radial(model)
        if grid_class.domain is not Domain.PERIODIC and is_alike and None not in settings.values():
            grid = grid_class(**settings)
            yield grid.resized(points, grid.extent_for(radius))


def setting_text(values: Sequence[float], style: str = "g") -> str:
    """A setting as in a config: one number, or a list if the axes differ."""
    texts = [f"{value:{'d' if isinstance(value, int) else style}}" for value in values]
    return texts[0] if len(set(texts)) == 1 else f"[{', '.join(texts)}]"


def grid_caption(grid: Grid) -> str:
    """The grid's extent, for the title of a figure."""
    name = "box of length" if grid.domain.is_box else {"scale": "L ="}.get(grid.extent_name, grid.extent_name)
    window = f", window {grid.xlim[1]:g}" if grid.xlim else ""
    charge = f", charge {charge_of(grid)}" if charge_of(grid) else ""
    return f"{name} {setting_text([line.extent for line in grid.lines])}{window}{charge}"


def describe(grid: Grid) -> str:
    """The grid's kind and settings, for a message."""
    by_axis = [line.settings for line in grid.lines]
    return ", ".join(
        [kind_of(grid), *(f"{name} = {setting_text([own[name] for own in by_axis], '.4g')}" for name in by_axis[0])]
    )


def describe_point(point: Sequence[float] | Array, axes: Sequence[str], style: str = ".6g") -> str:
    return ", ".join(f"{name} = {value:{style}}" for name, value in zip(axes, point, strict=False))


def point_at(grid: Grid, node: Any) -> list[float]:
    """The coordinates of the node with this flat index."""
    return [float(line.x[index]) for line, index in zip(grid.lines, np.unravel_index(node, grid.shape), strict=True)]


def line_through(values: Array, node: Any, axis: int) -> Array:
    """The values along one axis, through the node with this flat index."""
    index: list[Any] = list(np.unravel_index(node, values.shape))
    index[axis] = slice(None)
    return values[tuple(index)]


def on_axis(grid: Grid, axis: int, values: Array) -> Array:
    """One value for each node of an axis, shaped to broadcast over the grid."""
    return values.reshape(grid.coordinates[axis].shape)


def largest_coordinate(grid: Grid) -> Array:
    """At each node, the largest |coordinate|."""
    return np.broadcast_to(reduce(np.maximum, map(np.abs, grid.coordinates)), grid.shape)


def first_not_finite(values: Array, coordinates: Sequence[Array], axes: Sequence[str] = AXES) -> str | None:
    """The place nearest the origin at which the values are not finite, if there is one."""
    if (is_finite := np.isfinite(values)).all():
        return None
    is_bad, *meshes = np.broadcast_arrays(~is_finite, *coordinates)
    points = np.array([each[is_bad] for each in meshes])
    return describe_point(points[:, np.abs(points).sum(axis=0).argmin()], axes)


def resized_by_axis(grid: Grid, counts: Sequence[int], extents: Sequence[float]) -> Grid:
    if grid.ndim == 1:
        return grid.resized(*counts, *extents)
    return grid.resized(counts, extents)  # type: ignore[arg-type]  # beyond the line it takes one for each axis
