"""The modulus, real part and imaginary part along a line: as maps over x and t, and as an animation."""

import io
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image

from .._common.types import Note
from .._files import disk
from .._files.reader import Run
from .aliasing import mark_aliasing
from .maps import draw_map
from .sampling import peak_preserving, profiles, psi_raster, spread_indices, visible_xlim
from .sections import Section
from .style import Figure, PlotOptions, caption

_PARTS = ("|ψ|", "Re ψ", "Im ψ")
_SIZE = 10.5, 5.3
_LEFT, _PITCH, _WIDTH = 0.075, 0.308, 0.232  # of the maps, as fractions of the figure
_BOTTOM, _HEIGHT = 0.365, 0.52


def solution_figure(line: Section, options: PlotOptions, note: Note) -> Figure:
    figure = Figure(figsize=_SIZE)
    x_label, t_label = options.labels or (line.axes[0], "t")
    width, height = (int(part * inches * figure.dpi) for part, inches in zip((_WIDTH, _HEIGHT), _SIZE, strict=True))
    raster = psi_raster(line, options.xlim or visible_xlim(line), width, height)
    psi, size = raster.values, np.abs(raster.values)
    panels = [figure.add_axes((_LEFT + column * _PITCH, _BOTTOM, _WIDTH, _HEIGHT)) for column in range(3)]
    for panel, title, values in zip(panels, _PARTS, (size, psi.real, psi.imag), strict=True):
        bar = figure.add_axes((panel.get_position().x1 + 0.006, _BOTTOM, 0.01, _HEIGHT))
        is_signed = values is not size
        # By default a square root, which shows faint radiation beside a soliton.
        draw_map(panel, raster._replace(values=values), options.scale or "sqrt", size.max(), is_signed, bar)
        panel.set_title(title, y=1)
        panel.set_xlabel(x_label)
        panel.locator_params(nbins=6)
        panel.tick_params(labelleft=not is_signed)
    panels[0].set_ylabel(t_label)
    mark_aliasing(line, raster, panels[1:], note)

    draw_peak(figure.add_axes((_LEFT, 0.09, 2 * _PITCH + _WIDTH, 0.165)), line.run, t_label)
    figure.suptitle(caption(line.run, line.description))
    return figure


def draw_peak(panel: Axes, run: Run, t_label: str) -> None:
    time, amplitude = peak_preserving(run, "max_amplitude")
    panel.plot(time, amplitude, marker="o" if len(time) < 3 else "")
    label = "max |ψ|" if run.grid.dimensions == 1 else f"max |ψ| over {', '.join(run.grid.axes)}"
    panel.set(xlabel=t_label, ylabel=label, ylim=(0, 1.1 * amplitude.max() or 1))
    panel.margins(x=0.01)  # a collapse must not hide in the frame
    panel.grid(visible=True)


def write_animation(line: Section, options: PlotOptions, path: Path) -> Path:
    xlim = options.xlim or visible_xlim(line)
    x_label, t_label = options.labels or (line.axes[0], "t")
    indices = spread_indices(line, 150)
    x, psi = profiles(line, indices, xlim)
    peak = 1.05 * float(np.abs(psi).max()) or 1.0
    figure = Figure(figsize=(7, 3.8), dpi=100, layout="constrained")
    canvas, panel = FigureCanvasAgg(figure), figure.subplots()
    curves = [panel.plot([], [], label=label, linewidth=0.9)[0] for label in _PARTS]
    curves[0].set(color="black", linewidth=1.4)
    panel.set(xlim=xlim, ylim=(-peak, peak), xlabel=x_label, ylabel="ψ", title=caption(line.run, line.description))
    panel.legend(loc="lower right", ncols=3)
    clock = panel.text(0.02, 0.93, "", transform=panel.transAxes)
    canvas.draw()
    background = canvas.copy_from_bbox(figure.bbox)

    def pictures() -> Iterator[FigureCanvasAgg]:
        for time, row in zip(line.times[indices], psi, strict=True):
            canvas.restore_region(background)
            for curve, values in zip(curves, (np.abs(row), row.real, row.imag), strict=True):
                curve.set_data(x, values)
            clock.set_text(f"{t_label} = {time:.4g}")
            for artist in (*curves[::-1], clock):
                panel.draw_artist(artist)
            yield canvas

    return write_gif(pictures(), path, {"colors": 128})


def write_gif(pictures: Iterable[FigureCanvasAgg], path: Path, colours: dict[str, Any]) -> Path:
    """`colours` has the arguments of Pillow's `quantize`."""
    frames = [Image.fromarray(np.asarray(each.buffer_rgba())).convert("RGB").quantize(**colours) for each in pictures]
    content = io.BytesIO()
    frames[0].save(content, "GIF", save_all=True, append_images=frames[1:], duration=60, loop=0)
    disk.replace_file(path, content.getvalue())
    return path
