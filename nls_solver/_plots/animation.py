"""The solution as a film."""

import io
from pathlib import Path

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image

from .._files import disk
from .._files.reader import Run
from .sampling import Window, field, spread
from .solution import PARTS
from .style import Figure, caption


def animate(run: Run, window: Window, labels: tuple[str, str], path: Path) -> Path:
    indices = spread(run, 150)
    x, psi = field(run, indices, window)
    peak = 1.05 * float(np.abs(psi).max()) or 1.0
    figure = Figure(figsize=(7, 3.8), dpi=100, layout="constrained")
    canvas, panel = FigureCanvasAgg(figure), figure.subplots()
    lines = [panel.plot([], [], label=label, linewidth=0.9)[0] for label in PARTS]
    lines[0].set(color="black", linewidth=1.4)
    panel.set(xlim=window, ylim=(-peak, peak), xlabel=labels[0], ylabel="ψ", title=caption(run))
    panel.legend(loc="lower right", ncols=3)
    clock = panel.text(0.02, 0.93, "", transform=panel.transAxes)
    canvas.draw()
    background, frames = canvas.copy_from_bbox(figure.bbox), []
    for time, row in zip(run.times[indices], psi, strict=True):
        canvas.restore_region(background)
        for line, values in zip(lines, (np.abs(row), row.real, row.imag), strict=True):
            line.set_data(x, values)
        clock.set_text(f"{labels[1]} = {time:.4g}")
        for artist in (*lines[::-1], clock):
            panel.draw_artist(artist)
        frames.append(Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB").quantize(128))
    content = io.BytesIO()
    frames[0].save(content, "GIF", save_all=True, append_images=frames[1:], duration=60, loop=0)
    disk.replace_file(path, content.getvalue())
    return path
