"""The size of each of the grid's own modes over time."""

import numpy as np
from matplotlib.colors import LogNorm

from operators import Domain

from .._common.types import Array
from .._files.reader import Run, snapshots_of
from .maps import paint
from .sampling import Pixels, raster, spread_indices
from .style import Figure, PlotOptions, caption, mark_decades

_FLOOR = 1e-16


def spectrum_figure(run: Run, options: PlotOptions) -> Figure:
    indices, grid, points = spread_indices(run, 300), run.grid, len(run.x)

    def fractions(psi: Array) -> Array:
        size = np.fft.fftshift(np.abs(grid.coefficients(psi)))
        return np.maximum(size / (np.linalg.norm(size) or 1), _FLOOR)

    modes = np.arange(points) - points // 2
    pixels = Pixels(modes, (modes[0] - 0.5, modes[-1] + 0.5), 800)
    figure = Figure(figsize=(6.6, 4.2))
    panel, bar = figure.add_axes((0.115, 0.125, 0.72, 0.79)), figure.add_axes((0.85, 0.125, 0.022, 0.79))
    image = raster(run.times[indices], map(fractions, snapshots_of(run, indices)), pixels, 550)
    paint(panel, image, bar, norm=LogNorm(_FLOOR, 1)).set_label("fraction of the norm")
    mark_decades(bar.yaxis, 9)
    threshold, outside = grid.high_mode_threshold, "the top tenth is"
    if grid.domain is Domain.WINDOWED:
        threshold, outside = 0.5, "waves are released"
    for side in (-1, 1):
        panel.axvline(side * threshold * points / 2, color="white", linestyle="--", linewidth=0.8)
    panel.set_xlabel(f"{grid.mode_family} mode ({outside} outside the dashes)")
    panel.set_ylabel(options.labels[1] if options.labels else "t")
    panel.set_title(caption(run), y=1)
    return figure
