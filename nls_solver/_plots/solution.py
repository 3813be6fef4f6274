"""The solution over x and t: as a figure, and as a film."""

import io
from pathlib import Path

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import FuncNorm
from matplotlib.figure import Figure
from PIL import Image

from .._storage import disk
from .._storage.reader import Run
from .sampling import Window, edges, field, spread
from .style import caption

# A square-root colour scale shows faint radiation beside a soliton.
_SIGNED_ROOT = (lambda v: np.sign(v) * np.sqrt(np.abs(v)), lambda v: v * np.abs(v))
_LABELS = (r"$|\psi|$", r"Re $\psi$", r"Im $\psi$")


def solution_figure(run: Run, window: Window) -> Figure:
    indices = spread(run, 500)
    x, psi = field(run, indices, window)
    peak = float(np.abs(psi).max()) or 1.0
    top = float(f"{peak:.1g}") if float(f"{peak:.1g}") <= peak else float(f"{0.95 * peak:.2g}")
    ticks = top * np.array([-1, -0.5, -0.1, 0, 0.1, 0.5, 1])
    figure = Figure(figsize=(10.5, 3.9))
    panels = figure.subplots(1, 3, sharex=True, sharey=True)
    for panel, label, values in zip(panels, _LABELS, (np.abs(psi), psi.real, psi.imag), strict=True):
        colour, low = ("magma", 0) if panel is panels[0] else ("RdBu_r", -peak)
        norm = FuncNorm(_SIGNED_ROOT, low, peak)
        mesh = panel.pcolormesh(edges(x), edges(run.times[indices]), values, cmap=colour, norm=norm, rasterized=True)
        figure.colorbar(mesh, ax=panel, pad=0.02, ticks=ticks[ticks >= low], format="%g")
        panel.set(title=label, xlabel="$x$", xlim=window)
    panels[0].set_ylabel("$t$")
    figure.suptitle(caption(run))
    return figure


def animate(run: Run, window: Window, path: Path) -> Path:
    indices = spread(run, 150)
    x, psi = field(run, indices, window)
    peak = 1.05 * float(np.abs(psi).max()) or 1.0
    figure = Figure(figsize=(7, 3.8), dpi=100)
    canvas, panel = FigureCanvasAgg(figure), figure.subplots()
    lines = [panel.plot([], [], label=label, linewidth=0.9)[0] for label in _LABELS]
    lines[0].set(color="black", linewidth=1.4)
    panel.set(xlim=window, ylim=(-peak, peak), xlabel="$x$", ylabel=r"$\psi$", title=caption(run))
    panel.legend(loc="lower right", ncols=3)
    clock = panel.text(0.02, 0.93, "", transform=panel.transAxes)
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
