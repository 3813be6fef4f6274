"""The modulus, real part and imaginary part along a line: as maps over x and t, and as an animation."""

import io
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image

from .._common.types import Array, Note
from .._files import disk
from .aliasing import mark_aliasing
from .maps import draw_map
from .sampling import peak_preserving, profiles, psi_raster, spread_indices, visible_xlim
from .sections import Section
from .style import Figure, PlotOptions, caption
from .tiles import MOST_COLUMNS, add_panel, add_panels, wrapped

_PARTS: dict[str, Callable[[Array], Array]] = {"|ψ|": np.abs, "Re ψ": np.real, "Im ψ": np.imag}
_MOST_WITH_PARTS = 3  # more fields show only their moduli

# In inches.
_LEFT, _RIGHT, _PITCH, _WIDTH = 0.7875, 0.8085, 3.234, 2.436
_BOTTOM, _TOP, _BETWEEN = 1.9345, 0.6095, 0.45
_HEIGHT, _STACKED_HEIGHT = 2.756, 1.8


def solution_figure(lines: Sequence[Section], options: PlotOptions, note: Note) -> Figure:
    """The parts of a lone field lie side by side. Several fields do so themselves, with their parts below."""
    first, parts = lines[0], list(_PARTS)[: 3 if len(lines) <= _MOST_WITH_PARTS else 1]
    count = len(parts) * len(lines)
    rows, columns = wrapped(count, len(lines) if 1 < len(lines) <= _MOST_WITH_PARTS else MOST_COLUMNS)
    width, height = (columns - 1) * _PITCH + _WIDTH, _HEIGHT if rows == 1 else _STACKED_HEIGHT
    size = _LEFT + width + _RIGHT, _BOTTOM + rows * (height + _BETWEEN) - _BETWEEN + _TOP
    figure = Figure(figsize=(round(size[0], 6), round(size[1], 6)))
    x_label, t_label = options.labels or (first.axes[0], "t")
    limits = options.xlim or visible_xlim(*lines)
    rasters = [psi_raster(line, limits, int(_WIDTH * figure.dpi), int(height * figure.dpi)) for line in lines]
    corners = [
        (_LEFT + number % columns * _PITCH, _BOTTOM + (rows - 1 - number // columns) * (height + _BETWEEN))
        for number in range(count)
    ]
    panels = [add_panel(figure, *corner, _WIDTH, height) for corner in corners]
    for number, (part, (line, raster)) in enumerate(product(parts, zip(lines, rasters, strict=True))):
        panel, (left, bottom) = panels[number], corners[number]
        bar = add_panel(figure, left + _WIDTH + 0.063, bottom, 0.105, height)
        shown, peak = raster._replace(values=_PARTS[part](raster.values)), np.abs(raster.values).max()
        # By default a square root, which shows faint radiation beside a soliton.
        draw_map(panel, shown, options.scale or "sqrt", peak, part != parts[0], bar)
        is_left, is_lowest = number % columns == 0, number + columns >= count
        panel.set_title(line.label(part), y=1)
        panel.set(xlabel=x_label if is_lowest else "", ylabel=t_label if is_left else "")
        panel.locator_params(nbins=6)
        panel.tick_params(labelleft=is_left, labelbottom=is_lowest)
    if len(parts) > 1:
        mark_aliasing(lines, rasters, [panels[own :: len(lines)][1:] for own in range(len(lines))], note)

    draw_peaks(add_panel(figure, _LEFT, 0.477, width, 0.8745), lines, t_label)
    figure.suptitle(caption(first.run, first.description), y=1 - 0.106 / size[1])
    return figure


def draw_peaks(panel: Axes, sections: Sequence[Section], t_label: str) -> None:
    run, highest = sections[0].run, 0.0
    for number, section in enumerate(sections):
        time, amplitude = peak_preserving(run, section.column("max_amplitude"))
        style: dict[str, Any] = {"color": f"C{number % 8}", "linestyle": "-" if number < 8 else "--"}
        panel.plot(time, amplitude, marker="o" if len(time) < 3 else "", label=section.symbol, **style)
        highest = max(highest, amplitude.max())
    label, top = sections[0].label("max |ψ|"), 1.1
    if len(sections) > 1:
        entry = 0.55 + 0.07 * max(len(section.symbol) for section in sections)  # inches
        width, height = np.array(panel.get_window_extent().size) / panel.figure.dpi
        rows, columns = wrapped(len(sections), max(1, int(width / entry)))
        panel.legend(loc="upper center", ncols=columns, frameon=False, borderpad=0, labelspacing=0.1, columnspacing=1)
        label, top = "max modulus", top / max(0.3, 1 - (0.05 + 0.14 * rows) / height)  # room for the legend
    if run.grid.ndim > 1:
        label += f" over {', '.join(run.grid.axes)}"
    panel.set(xlabel=t_label, ylabel=label, ylim=(0, top * highest or 1))
    panel.margins(x=0.01)  # a collapse must not hide in the frame
    panel.grid(visible=True)


def write_animation(lines: Sequence[Section], options: PlotOptions, path: Path) -> Path:
    first, xlim = lines[0], options.xlim or visible_xlim(*lines)
    x_label, t_label = options.labels or (first.axes[0], "t")
    indices, (rows, columns) = spread_indices(first, 150), wrapped(len(lines))
    figure = Figure(figsize=(5.2 + 1.8 * columns, 2.1 + 1.7 * rows), dpi=100, layout="constrained")
    canvas, panels = FigureCanvasAgg(figure), add_panels(figure, len(lines), rows, columns)
    moving = []
    for number, (panel, line) in enumerate(zip(panels, lines, strict=True)):
        x, psi = profiles(line, indices, xlim)
        peak = 1.05 * float(np.abs(psi).max()) or 1.0
        curves = [panel.plot([], [], label=line.label(part), linewidth=0.9)[0] for part in _PARTS]
        curves[0].set(color="black", linewidth=1.4)
        panel.set(xlim=xlim, ylim=(-peak, peak), ylabel=line.symbol)
        panel.set_xlabel(x_label if number + columns >= len(lines) else "")
        moving += [(curve, x, of, psi) for curve, of in zip(curves, _PARTS.values(), strict=True)][::-1]
    title = caption(first.run, first.description)
    if len(lines) == 1:
        panels[0].set_title(title)
        panels[0].legend(loc="lower right", ncols=3)
    else:
        figure.suptitle(title)
        figure.legend(curves, ["modulus", "real part", "imaginary part"], loc="outside lower center", ncols=3)
    clock = panels[0].text(0.02, 0.93 if rows == 1 else 0.88, "", transform=panels[0].transAxes)
    canvas.draw()
    background = canvas.copy_from_bbox(figure.bbox)

    def pictures() -> Iterator[FigureCanvasAgg]:
        for row, time in enumerate(first.times[indices]):
            canvas.restore_region(background)
            for curve, x, of, psi in moving:
                curve.set_data(x, of(psi[row]))
                figure.draw_artist(curve)
            clock.set_text(f"{t_label} = {time:.4g}")
            figure.draw_artist(clock)
            yield canvas

    return write_gif(pictures(), path, {"colors": 128})


def write_gif(pictures: Iterable[FigureCanvasAgg], path: Path, colours: dict[str, Any]) -> Path:
    """`colours` has the arguments of Pillow's `quantize`."""
    frames = [Image.fromarray(np.asarray(each.buffer_rgba())).convert("RGB").quantize(**colours) for each in pictures]
    content = io.BytesIO()
    frames[0].save(content, "GIF", save_all=True, append_images=frames[1:], duration=60, loop=0)
    disk.replace_file(path, content.getvalue())
    return path
