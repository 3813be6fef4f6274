"""The size of each mode over time."""

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from .._storage.reader import Run, snapshots_of
from .sampling import edges, spread
from .style import caption

_FLOOR = 1e-16


def spectrum_figure(run: Run) -> Figure:
    indices, grid, points = spread(run, 300), run.grid, len(run.x)
    starts = np.unique(np.linspace(0, points, 800, endpoint=False).astype(int))
    rows = []
    for psi in snapshots_of(run, indices):
        size = np.fft.fftshift(np.abs(grid.coefficients(psi)))
        rows.append(np.maximum.reduceat(size, starts) / (np.linalg.norm(size) or 1))
    figure = Figure(figsize=(6.6, 4.2))
    panel = figure.subplots()
    bounds, values = np.append(starts, points) - points // 2 - 0.5, np.maximum(rows, _FLOOR)
    mesh = panel.pcolormesh(bounds, edges(run.times[indices]), values, norm=LogNorm(_FLOOR, 1), rasterized=True)
    figure.colorbar(mesh, label=r"$|c_n| \,/\, \|\psi\|$")
    height, outside = (0.5, "waves are released") if grid.xlim else (grid.top, "the top tenth is")
    for side in (-1, 1):
        panel.axvline(side * height * points / 2, color="white", linestyle="--", linewidth=0.8)
    panel.set(
        xlabel=f"{grid.mode_family} mode $n$ ({outside} outside the dashes)",
        ylabel="$t$",
        title=caption(run),
    )
    return figure
