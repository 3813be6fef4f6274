"""The size of each of the grid's own modes over time, by axis."""

from operator import itemgetter

import numpy as np
from matplotlib.colors import LogNorm

from operators import Domain, Grid

from .._common.types import Array
from .._files.reader import Run, snapshots_of
from .maps import show_raster
from .sampling import Pixels, raster, spread_indices
from .style import Figure, PlotOptions, caption, mark_decades

_FLOOR = 1e-16
_BATCH_VALUES = 2**18
_MOST_VALUES, _FEWEST_SNAPSHOTS = 2**23, 12  # beyond the line
_WIDTH, _HEIGHT = 6.6, 4.2  # in inches, with one panel
_FURTHER_WIDTH = 2.0  # for each further panel


def _fractions(grid: Grid, psi: Array, axis: int) -> Array:
    """The fraction of the norm in each mode of one axis, from the most negative to the most positive."""
    line, rows = grid.lines[axis], np.atleast_2d(grid.rows(psi, axis))
    batches = np.array_split(rows, min(len(rows), 1 + rows.size // _BATCH_VALUES))
    size = np.linalg.norm([np.linalg.norm(line.coefficients(batch), axis=0) for batch in batches], axis=0)
    return np.maximum(np.fft.fftshift(size) / (np.linalg.norm(size) or 1), _FLOOR)


def spectrum_figure(run: Run, options: PlotOptions) -> Figure:
    grid, count = run.grid, run.grid.dimensions
    most = 300 if count == 1 else int(np.clip(_MOST_VALUES // grid.node_count, _FEWEST_SNAPSHOTS, 300))
    indices = spread_indices(run, most)
    fractions = ([_fractions(grid, psi, axis) for axis in range(count)] for psi in snapshots_of(run, indices))
    by_axis = zip(*fractions, strict=True) if count > 1 else [map(itemgetter(0), fractions)]  # a long line is not kept
    threshold, outside = grid.high_mode_threshold, "the top tenth is"
    if grid.domain is Domain.WINDOWED:
        threshold, outside = 0.5, "waves are released"

    figure = Figure(figsize=(_WIDTH + _FURTHER_WIDTH * (count - 1), _HEIGHT))
    unit = _WIDTH / figure.get_figwidth()  # the margins keep their size in inches
    left, right = 0.115 * unit, 1 - 0.165 * unit
    margins = {"left": left, "right": right, "bottom": 0.125, "top": 0.915, "wspace": 0.08}
    panels = figure.subplots(1, count, sharey=True, squeeze=False, gridspec_kw=margins)[0]
    bar, norm = figure.add_axes((right + 0.015 * unit, 0.125, 0.022 * unit, 0.79)), LogNorm(_FLOOR, 1)
    for panel, name, points, rows in zip(panels, grid.axes, grid.shape, by_axis, strict=True):
        modes = np.arange(points) - points // 2
        pixels = Pixels(modes, (modes[0] - 0.5, modes[-1] + 0.5), 800 // count)
        image = show_raster(panel, raster(run.times[indices], rows, pixels, 550), norm=norm)
        for side in (-1, 1):
            panel.axvline(side * threshold * points / 2, color="white", linestyle="--", linewidth=0.8)
        panel.set_xlabel(f"{grid.mode_family} mode along {name}")
    figure.colorbar(image, cax=bar).set_label("fraction of the norm")
    mark_decades(bar.yaxis, 9)
    panels[0].set_ylabel(options.labels[1] if options.labels else "t")
    if count == 1:
        panels[0].set_xlabel(f"{grid.mode_family} mode ({outside} outside the dashes)")
        panels[0].set_title(caption(run), y=1)
    else:
        figure.suptitle(f"{caption(run)} ({outside} outside the dashes)")
    return figure
