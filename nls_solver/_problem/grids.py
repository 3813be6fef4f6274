"""The grids that a config can name. No other code asks which kind it has.

Each field of a grid is the config key of that name under [grid].
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import fields
from typing import Any

from operators import Grid, IsolatedGrid, MappedGrid, PeriodicGrid, WindowedGrid

GRIDS: dict[type[Grid], str] = {
    MappedGrid: "mapped",
    WindowedGrid: "mapped",
    PeriodicGrid: "periodic",
    IsolatedGrid: "isolated",
}


def settings_taken(grid_class: type[Grid]) -> list[str]:
    return [field.name for field in fields(grid_class)]


def kinds_where(condition: Callable[[type[Grid]], bool]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(kind for grid_class, kind in GRIDS.items() if condition(grid_class)))


def build_grid(kind: str, settings: Mapping[str, Any]) -> Grid:
    """The first grid of that kind that takes just these settings."""
    grid_class = next(c for c, name in GRIDS.items() if name == kind and set(settings_taken(c)) == settings.keys())
    return grid_class(**settings)


def whole_line_grids(points: int, radius: float, window: float | None) -> Iterator[Grid]:
    """A first guess of each grid that stands for the line, for a state within |x| ≤ radius."""
    for grid_class in GRIDS:
        known = {"points": points, grid_class.extent_name: radius, "window": window}
        settings: dict[str, Any] = {name: known.get(name) for name in settings_taken(grid_class)}
        if grid_class.stands_for_line and all(settings.values()):
            grid = grid_class(**settings)
            yield grid.resized(points, grid.extent_for(radius))
