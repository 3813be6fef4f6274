"""The solution over x and t: as a figure, and as a film."""

import io
from pathlib import Path

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import Normalize, PowerNorm
from matplotlib.figure import Figure
from PIL import Image

from .._storage import disk
from .._storage.reader import Run
from .sampling import Window, edges, field, spread
from .style import caption

_LABELS = (r"$|\psi|$", r"Re $\psi$", r"Im $\psi$")


def solution_figure(run: Run, window: Window) -> Figure:
    indices = spread(run, 500)
    x, psi = field(run, indices, window)
    peak = float(np.abs(psi).max()) or 1.0
    figure = Figure(figsize=(10.5, 3.9))
    panels = figure.subplots(1, 3, sharex=True, sharey=True)
    for panel, label, values in zip(panels, _LABELS, (np.abs(psi), psi.real, psi.imag), strict=True):
        # A square-root scale shows faint radiation beside a soliton.
        colour, norm = (
            ("magma", PowerNorm(0.5, 0, peak)) if panel is panels[0] else ("RdBu_r", Normalize(-peak, peak))
        )
        mesh = panel.pcolormesh(
            edges(x), edges(run.times[indices]), values, cmap=colour, norm=norm, rasterized=True
        )
        figure.colorbar(mesh, ax=panel, pad=0.02)
        panel.set(title=label, xlabel="$x$", xlim=window)
    panels[0].set_ylabel("$t$")
    figure.suptitle(caption(run.config))
    return figure


def animate(run: Run, window: Window, path: Path) -> Path:
    indices = spread(run, 150)
    x, psi = field(run, indices, window)
    peak = 1.05 * float(np.abs(psi).max()) or 1.0
    figure = Figure(figsize=(7, 3.8), dpi=100)
    canvas, panel = FigureCanvasAgg(figure), figure.subplots()
    looks = ({"color": "black", "zorder": 3}, {"linewidth": 0.9}, {"linewidth": 0.9})
    lines = [
        panel.plot([], [], label=label, animated=True, **look)[0]
        for label, look in zip(_LABELS, looks, strict=True)
    ]
    panel.set(xlim=window, ylim=(-peak, peak), xlabel="$x$", ylabel=r"$\psi$", title=caption(run.config))
    for handle in panel.legend(loc="lower right", ncols=3).legend_handles:
        handle.set_animated(False)
    clock = panel.text(0.02, 0.93, "", transform=panel.transAxes, animated=True)
    canvas.draw()
    background, frames = canvas.copy_from_bbox(figure.bbox), []
    for time, row in zip(run.times[indices], psi, strict=True):
        canvas.restore_region(background)
        for line, values in zip(lines, (np.abs(row), row.real, row.imag), strict=True):
            line.set_data(x, values)
        clock.set_text(f"t = {time:.4g}")
        for artist in (*lines[::-1], clock):
            panel.draw_artist(artist)
        frames.append(Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB").quantize(128))
    content = io.BytesIO()
    frames[0].save(content, "GIF", save_all=True, append_images=frames[1:], duration=60, loop=0)
    disk.replace_file(path, content.getvalue())
    return path
