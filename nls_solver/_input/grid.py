"""The grid that a config describes."""

from operators import MappedGrid, PeriodicGrid
from operators._grids import Grid

from .config import Config


def build_grid(config: Config) -> Grid:
    kind = PeriodicGrid if config["grid.kind"] == "periodic" else MappedGrid
    return kind(config["grid.points"], config[extent_key(config)])


def extent_key(config: Config) -> str:
    """The key that sets how far the grid reaches."""
    return "grid.length" if config["grid.kind"] == "periodic" else "grid.scale"
