"""The solution in the plane or in space: its modulus and phase at several times, and as an animation."""

from collections.abc import Iterator, Sequence
from itertools import chain, combinations
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.image import AxesImage
from PIL import Image

from .._common.errors import InputError
from .._common.types import Array, Note
from .aliasing import mark_aliasing_in_plane
from .maps import ColourScale, add_phase_bar, show_raster
from .planes import Frame, equal_ranges, focus, opacity, panel_indices, psi_frames, show, show_phase
from .sampling import Limits, psi_raster, snapshots_to_draw, spread_indices
from .sections import Section, preload
from .solution import draw_peak, write_gif
from .style import Figure, PlotOptions, axis_names, caption

_MOST_PANELS = 8
_NARROW = 0.025  # of a panel: a peak that is narrower at half its height is magnified

# In inches.
_SIDE, _GAP, _BAR = 1.95, 0.38, 0.11
_LEFT, _RIGHT, _TOP = 0.8, 0.95, 0.45
_BELOW, _ABOVE = 0.5, 0.27  # each row of panels
_HISTORY = 1.6


def _add_panel(figure: Figure, left: float, bottom: float, width: float, height: float) -> Axes:
    """Placed in inches."""
    across, up = figure.get_size_inches()
    return figure.add_axes((left / across, bottom / up, width / across, height / up))


def _height(limits: Sequence[Limits]) -> float:
    across, up = np.ptp(limits, axis=1)
    return _SIDE * float(np.clip(up / across, 0.35, 1))


def plane_solution_figure(section: Section, options: PlotOptions, note: Note) -> Figure:
    """A row of moduli for each coordinate plane, one of phases, and a cut along each axis against time."""
    if len(options.times) > _MOST_PANELS:
        raise InputError(f"the solution has room for {_MOST_PANELS} times. Give fewer, or show the modulus alone.")
    indices, point = panel_indices(section, options), focus(section)
    ranges = dict(zip(section.axes, equal_ranges(section, options), strict=True))
    planes = [section.along(axes, point) for axes in combinations(section.axes, 2)]
    cuts = [section.along([axis], point) for axis in section.axes]
    preload(dict.fromkeys(planes, indices) | dict.fromkeys(cuts, snapshots_to_draw(section)))

    figure = Figure()
    names, t_label = axis_names(section.axes, options)
    side, history = int(_SIDE * figure.dpi), int(_HISTORY * figure.dpi)
    frames = [list(psi_frames(plane, indices, [ranges[axis] for axis in plane.axes], side)) for plane in planes]
    rasters = [psi_raster(cut, ranges[cut.axes[0]], int(0.8 * side), history) for cut in cuts]
    peak = max(np.abs(values).max() for values, *_ in chain(*frames, rasters))
    scale = ColourScale(options.scale or "sqrt", peak)

    rows = [*zip(planes, frames, strict=True), (planes[0], frames[0])]
    heights = [_height(row[0].limits) for _, row in rows]
    width = max(len(indices), len(cuts) + 1) * (_SIDE + _GAP) - _GAP
    top = sum(heights) + _HISTORY + (len(rows) + 1) * (_BELOW + _ABOVE)
    figure.set_size_inches(_LEFT + width + _RIGHT, top + _TOP)
    for number, ((plane, row), height) in enumerate(zip(rows, heights, strict=True)):
        bottom = top - _ABOVE - height
        top = bottom - _BELOW
        lefts = _LEFT + (width - _SIDE) / 2 + (_SIDE + _GAP) * (np.arange(len(row)) - (len(row) - 1) / 2)
        panels = [_add_panel(figure, left, bottom, _SIDE, height) for left in lefts]
        bar = _add_panel(figure, lefts[-1] + _SIDE + _BAR, bottom, _BAR, height)
        if number < len(planes):
            _draw_moduli(panels, bar, plane, indices, row, scale)
        else:
            images = [show_phase(panel, frame) for panel, frame in zip(panels, row, strict=True)]
            add_phase_bar(images[0], cax=bar).set_label("arg ψ")
            mark_aliasing_in_plane(plane, indices, row, panels, note)
        for panel, time in zip(panels, section.times[indices], strict=True):
            panel.set_title(", ".join(filter(None, [f"{t_label} = {time:.4g}", plane.description])), y=1)
            panel.set_xlabel(names[plane.axes[0]], labelpad=1)
            panel.tick_params(labelleft=panel is panels[0])
        panels[0].set_ylabel(names[plane.axes[1]])

    each = (width - _LEFT - _BAR - (len(cuts) - 1) * _GAP) / (len(cuts) + 1)
    for number, (cut, raster) in enumerate(zip(cuts, rasters, strict=True)):
        panel = _add_panel(figure, _LEFT + number * (each + _GAP), _BELOW, each, _HISTORY)
        show_raster(panel, raster._replace(values=scale.clipped(np.abs(raster.values))), **scale.style)
        panel.locator_params(axis="x", nbins=5, steps=[1, 2, 5, 10])
        panel.set_title(f"|ψ| at {cut.description}", y=1)
        panel.set_xlabel(names[cut.axes[0]], labelpad=1)
        panel.set_ylabel("" if number else t_label)
        panel.tick_params(labelleft=not number)
    draw_peak(_add_panel(figure, _LEFT + width - each, _BELOW, each, _HISTORY), section.run, t_label)
    figure.suptitle(caption(section.run), y=1 - 0.12 / figure.get_figheight())
    return figure


def _draw_moduli(
    panels: Sequence[Axes], bar: Axes, plane: Section, indices: Array, frames: Sequence[Frame], scale: ColourScale
) -> None:
    for panel, index, frame in zip(panels, indices, frames, strict=True):
        image = show(panel, _modulus(frame, scale), **scale.style)
        if limits := _around_narrow_peak(frame):
            [magnified] = psi_frames(plane, np.array([index]), limits, len(frame.values) // 3)
            inset = panel.inset_axes((0.6, 0.6, 0.38, 0.38))
            show(inset, _modulus(magnified, scale), **scale.style)
            inset.set(xticks=[], yticks=[])
            inset.spines[:].set_color("white")
            inset.set_xlabel(f"width {np.ptp(limits[0]):.2g}", color="white", size="x-small", labelpad=2)
    scale.add_bar(image, cax=bar).set_label("|ψ|")


def _modulus(frame: Frame, scale: ColourScale) -> Frame:
    return frame._replace(values=scale.clipped(np.abs(frame.values)))


def _around_narrow_peak(frame: Frame) -> list[Limits] | None:
    """The ranges that magnify a lone peak, if it is too narrow for its shape to show."""
    size = np.abs(frame.values)
    bright = np.argwhere(size >= 0.5 * size.max())
    pixels = np.ptp(bright, axis=0).max() + 1
    if pixels > _NARROW * max(size.shape):
        return None
    lows, pixel = np.array(frame.limits)[:, 0], np.ptp(frame.limits, axis=1) / size.shape
    half = float(f"{4 * pixels * pixel.max():.1g}") / 2
    return [(centre - half, centre + half) for centre in lows + (bright.mean(axis=0) + 0.5) * pixel]


def write_plane_animation(plane: Section, options: PlotOptions, path: Path) -> Path:
    indices, limits = spread_indices(plane, 150), equal_ranges(plane, options)
    names, t_label = axis_names(plane.axes, options)
    scale = ColourScale(options.scale or "sqrt", max(np.abs(psi).max() for psi in plane.states(indices)))
    figure = Figure(figsize=(8, 3.7), dpi=100, layout="compressed")
    canvas, panels = FigureCanvasAgg(figure), figure.subplots(1, 2)
    blank = Frame(np.zeros((1, 1)), limits)
    modulus, phase = show(panels[0], _modulus(blank, scale), **scale.style), show_phase(panels[1], blank)
    scale.add_bar(modulus, ax=panels[0]).set_label("|ψ|")
    add_phase_bar(phase, ax=panels[1]).set_label("arg ψ")
    for panel in panels:
        panel.set(xlabel=names[plane.axes[0]], ylabel=names[plane.axes[1]])
    figure.suptitle(caption(plane.run, plane.description))
    clock = panels[0].set_title(t_label, animated=True)
    canvas.draw()
    background = canvas.copy_from_bbox(figure.bbox)

    def pictures() -> Iterator[FigureCanvasAgg]:
        for time, frame in zip(plane.times[indices], psi_frames(plane, indices, limits, 240), strict=True):
            canvas.restore_region(background)
            modulus.set_data(_modulus(frame, scale).values.T)
            phase.set(data=np.angle(frame.values).T, alpha=opacity(frame.values).T)
            clock.set_text(f"{t_label} = {time:.4g}")
            for artist in (modulus, phase, clock, *panels[1].spines.values()):
                figure.draw_artist(artist)
            yield canvas

    return write_gif(pictures(), path, {"palette": _palette(modulus, phase)})


def _palette(modulus: AxesImage, phase: AxesImage) -> Image.Image:
    """One for all frames, so that the colour bars do not flicker: the moduli, the phases as they fade, and greys."""
    hues = phase.cmap(np.linspace(0, 1, 28, endpoint=False))[:, :3]
    faded = [1 - strength * (1 - hues) for strength in (0.15, 0.35, 0.55, 0.8, 1)]
    colours = np.concatenate([modulus.cmap(np.linspace(0, 1, 104))[:, :3], *faded, np.linspace([0] * 3, 1, 12)])
    palette = Image.new("P", (1, 1))
    palette.putpalette((255 * colours).round().astype(np.uint8).tobytes())
    return palette
