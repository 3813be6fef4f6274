"""The size of each of the grid's own modes over time, by field and axis."""

from collections.abc import Sequence
from operator import itemgetter

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.image import AxesImage

from operators import Domain, Grid

from .._common.types import Array
from .._files.reader import snapshots_of
from .._problem.grids import is_radial
from .maps import show_raster
from .sampling import Pixels, raster, spread_indices
from .sections import Section
from .style import Figure, PlotOptions, caption, mark_decades
from .tiles import MOST_COLUMNS, add_panels, wrapped

_FLOOR = 1e-16
_BATCH_VALUES = 2**18
_MOST_VALUES, _FEWEST_SNAPSHOTS = 2**23, 12  # beyond the line
_WIDTH, _HEIGHT = 6.6, 4.2  # in inches, with one panel
_FURTHER_WIDTH, _FURTHER_HEIGHT = 2.0, 1.7  # for each further column and row


def _modes(line: Grid) -> Array:
    """The number of each of its coefficients' modes. Those of a radial grid have no sign."""
    modes = np.arange(line.points)
    return modes if is_radial(line) else np.fft.ifftshift(modes - line.points // 2)


def _fractions(grid: Grid, psi: Array, axis: int) -> Array:
    """The fraction of the norm in each mode of one axis, by ascending number."""
    line, rows = grid.lines[axis], np.atleast_2d(grid.rows(psi, axis))
    batches = np.array_split(rows, min(len(rows), 1 + rows.size // _BATCH_VALUES))
    size = np.linalg.norm([np.linalg.norm(line.coefficients(batch), axis=0) for batch in batches], axis=0)
    return np.maximum(size[_modes(line).argsort(kind="stable")] / (np.linalg.norm(size) or 1), _FLOOR)


def _draw_field(panels: Sequence[Axes], section: Section, norm: LogNorm, threshold: float) -> AxesImage:
    """A panel for each axis."""
    run, grid, count = section.run, section.run.grid, len(panels)
    most = 300 if count == 1 else int(np.clip(_MOST_VALUES // grid.node_count, _FEWEST_SNAPSHOTS, 300))
    indices = spread_indices(run, most)
    states = snapshots_of(run, indices, section.field)
    fractions = ([_fractions(grid, psi, axis) for axis in range(count)] for psi in states)
    by_axis = zip(*fractions, strict=True) if count > 1 else [map(itemgetter(0), fractions)]  # a long line is not kept
    for panel, line, rows in zip(panels, grid.lines, by_axis, strict=True):
        modes, box = np.sort(_modes(line)), panel.get_window_extent()
        across, up = min(800 // count, int(box.width)), min(550, int(box.height))
        pixels = Pixels(modes, (modes[0] - 0.5, modes[-1] + 0.5), across)
        image = show_raster(panel, raster(run.times[indices], rows, pixels, up), norm=norm)
        for end in [line.points] if is_radial(line) else [-line.points / 2, line.points / 2]:
            panel.axvline(threshold * end, color="white", linestyle="--", linewidth=0.8)
        panel.set_title(section.title(), y=1)
    return image


def spectrum_figure(sections: Sequence[Section], options: PlotOptions) -> Figure:
    """It is of the whole grid, even if the sections are slices."""
    run = sections[0].run
    grid, count = run.grid, run.grid.ndim
    threshold, outside = grid.high_mode_threshold, "the top tenth is"
    if grid.domain is Domain.WINDOWED:
        threshold, outside = 0.5, "waves are released"

    rows, abreast = wrapped(len(sections), MOST_COLUMNS if count == 1 else 2)
    columns, has_names = abreast * count, len(run.fields) > 1
    height = _HEIGHT + _FURTHER_HEIGHT * (rows - 1)
    figure = Figure(figsize=(_WIDTH + _FURTHER_WIDTH * (columns - 1), height))
    unit, rise = _WIDTH / figure.get_figwidth(), _HEIGHT / height  # the margins keep their size in inches
    left, right = 0.115 * unit, 1 - 0.165 * unit
    bottom, top = 0.125 * rise, 1 - (0.15 if has_names else 0.085) * rise
    margins = {"left": left, "right": right, "bottom": bottom, "top": top, "wspace": 0.08, "hspace": 0.22}
    panels = add_panels(figure, len(sections) * count, rows, columns, **margins)
    bar, norm = figure.add_axes((right + 0.015 * unit, bottom, 0.022 * unit, top - bottom)), LogNorm(_FLOOR, 1)
    for number, section in enumerate(sections):
        image = _draw_field(panels[number * count : (number + 1) * count], section, norm, threshold)
    for number, panel in enumerate(panels):
        is_left, is_lowest = number % columns == 0, number + columns >= len(panels)
        panel.set_xlabel(f"{grid.mode_family} mode along {grid.axes[number % count]}" if is_lowest else "")
        panel.set_ylabel((options.labels[1] if options.labels else "t") if is_left else "")
        panel.tick_params(labelleft=is_left, labelbottom=is_lowest)
    figure.colorbar(image, cax=bar).set_label(f"fraction of {'its own' if has_names else 'the'} norm")
    mark_decades(bar.yaxis, 9)
    if len(panels) == 1:
        panels[0].set_xlabel(f"{grid.mode_family} mode ({outside} outside the dashes)")
        panels[0].set_title(sections[0].title(caption(run)), y=1)
    else:
        figure.suptitle(f"{caption(run)} ({outside} outside the dashes)", y=1 - 0.02 * rise)
    return figure
