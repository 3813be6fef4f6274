"""The grids that a config can name. No other code asks which kind it has.

Each field of a grid is the config key of that name under [grid].
"""

from collections.abc import Callable
from dataclasses import fields

from operators import Grid, MappedGrid, PeriodicGrid

GRIDS: dict[str, type[Grid]] = {
    "mapped": MappedGrid,
    "periodic": PeriodicGrid,
}


def settings_taken(grid_class: type[Grid]) -> list[str]:
    return [field.name for field in fields(grid_class)]


def kinds_where(condition: Callable[[type[Grid]], bool]) -> tuple[str, ...]:
    return tuple(kind for kind, grid_class in GRIDS.items() if condition(grid_class))


def kind_of(grid: Grid) -> str:
    [kind] = kinds_where(lambda grid_class: type(grid) is grid_class)
    return kind
