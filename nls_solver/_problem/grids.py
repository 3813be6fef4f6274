"""The grids that a config can name. Other code asks a grid for its `domain`, never for its class.

Each dataclass attribute of a grid is the config key of that name under [grid].
"""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, fields
from typing import Any

from operators import Domain, Grid, IsolatedGrid, MappedGrid, PeriodicGrid, WindowedGrid

GRIDS: dict[type[Grid], str] = {
    MappedGrid: "mapped",
    WindowedGrid: "mapped",
    PeriodicGrid: "periodic",
    IsolatedGrid: "isolated",
}

FAST_SIZES = sorted(factor << power for factor in (4, 5, 6) for power in range(1, 40))  # for the FFT


def setting_names(grid_class: type[Grid]) -> list[str]:
    return [field.name for field in fields(grid_class)]


def build_grid(kind: str, settings: Mapping[str, Any]) -> Grid:
    """The first grid of that kind that takes exactly these settings."""
    grid_class = next(c for c, name in GRIDS.items() if name == kind and set(setting_names(c)) == settings.keys())
    return grid_class(**settings)


def whole_line_grids(points: int, radius: float, window: float | None) -> Iterator[Grid]:
    """An initial guess of each kind of non-periodic grid, for a state within |x| ≤ radius."""
    for grid_class in GRIDS:
        known = {"points": points, grid_class.extent_name: radius, "window": window}
        settings: dict[str, Any] = {name: known.get(name) for name in setting_names(grid_class)}
        if grid_class.domain is not Domain.PERIODIC and all(settings.values()):
            grid = grid_class(**settings)
            yield grid.resized(points, grid.extent_for(radius))


def grid_caption(grid: Grid) -> str:
    """The grid's extent, for the title of a figure."""
    name = "box of length" if grid.domain.is_box else {"scale": "L ="}.get(grid.extent_name, grid.extent_name)
    window = f", window {grid.xlim[1]:g}" if grid.xlim else ""
    return f"{name} {grid.extent:g}{window}"


def describe(grid: Grid) -> str:
    """The grid's kind and settings, for a message."""
    settings = (f"{name} = {value:{'d' if name == 'points' else '.4g'}}" for name, value in asdict(grid).items())
    return ", ".join([GRIDS.get(type(grid), type(grid).__name__), *settings])
