"""How the panels of several fields share a figure."""

from collections.abc import Iterable
from typing import Any

from matplotlib.axes import Axes

from .sections import Section
from .style import Figure

MOST_COLUMNS = 4


def wrapped(count: int, most: int = MOST_COLUMNS) -> tuple[int, int]:
    """The rows and columns for so many panels, with the rows as even as they can be."""
    rows = -(-count // most)
    return rows, -(-count // rows)


def add_panels(figure: Figure, count: int, rows: int, columns: int, **spacing: Any) -> list[Axes]:
    cells = figure.add_gridspec(rows, columns, **spacing)
    return [figure.add_subplot(cells[number]) for number in range(count)]


def add_panel(figure: Figure, left: float, bottom: float, width: float, height: float) -> Axes:
    """Placed in inches."""
    across, up = figure.get_size_inches()
    return figure.add_axes((left / across, bottom / up, width / across, height / up))


def by_symbol(runs: Iterable[Iterable[Section]]) -> dict[str, dict[int, Section]]:
    """For each field that any of the runs has, its section in those runs, by their number."""
    groups: dict[str, dict[int, Section]] = {}
    for number, sections in enumerate(runs):
        for section in sections:
            groups.setdefault(section.symbol, {})[number] = section
    return groups
