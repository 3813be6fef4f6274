"""The solution in the plane or in space: its modulus and phase at several times, and as an animation."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import chain, combinations, cycle
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.image import AxesImage
from PIL import Image

from .._common.errors import InputError
from .._common.types import Array, Note
from .aliasing import mark_aliasing_in_plane
from .maps import ColourScale, add_phase_bar, show_raster
from .planes import PHASE_COLOURS, Frame, equal_ranges, focus, opacity, panel_indices, psi_frames, show, show_phase
from .sampling import Limits, Raster, psi_raster, snapshots_to_draw, spread_indices
from .sections import Section, preload
from .solution import draw_peaks, write_gif
from .style import Figure, PlotOptions, axis_names, caption
from .tiles import MOST_COLUMNS, add_panel, add_panels, wrapped

_MOST_PANELS = 8
_MOST_WITH_PHASES, _MOST_WITH_CUTS = 2, 3  # fields
_NARROW = 0.025  # of a panel: a peak that is narrower at half its height is magnified

# In inches.
_SIDE, _GAP, _BAR = 1.95, 0.38, 0.11
_LEFT, _RIGHT, _TOP = 0.8, 0.95, 0.45
_BELOW, _ABOVE = 0.5, 0.27  # each row of panels
_HISTORY = 1.6
_BESIDE = 1.15  # from one strip to the next


class _Strip(NamedTuple):
    """A plane of one field at several times: its moduli on this `scale`, or if that is None its phases."""

    plane: Section
    frames: list[Frame]
    scale: ColourScale | None


class _Cut(NamedTuple):
    """A line of one field, against time."""

    line: Section
    raster: Raster
    scale: ColourScale


def _height(limits: Sequence[Limits]) -> float:
    across, up = np.ptp(limits, axis=1)
    return _SIDE * float(np.clip(up / across, 0.35, 1))


def _sampled(
    section: Section, count: int, indices: Array, ranges: Mapping[str, Limits], scale_name: str, dpi: float
) -> tuple[list[_Strip], list[_Cut]]:
    """What is shown of one of `count` fields. The more they are, the less that is."""
    point, is_alone = focus(section), count == 1
    planes = [section.along(axes, point) for axes in combinations(section.axes, 2)][: None if is_alone else 1]
    lines = [section.along([axis], point) for axis in section.axes][: None if is_alone else count <= _MOST_WITH_CUTS]
    preload(dict.fromkeys(planes, indices) | dict.fromkeys(lines, snapshots_to_draw(section)))
    side, history = int(_SIDE * dpi), int(_HISTORY * dpi)
    frames = [list(psi_frames(plane, indices, [ranges[axis] for axis in plane.axes], side)) for plane in planes]
    rasters = [psi_raster(line, ranges[line.axes[0]], int(0.8 * side), history) for line in lines]
    scale = ColourScale(scale_name, max(np.abs(values).max() for values, *_ in chain(*frames, rasters)))
    strips = [_Strip(plane, own, scale) for plane, own in zip(planes, frames, strict=True)]
    if count <= _MOST_WITH_PHASES:
        strips.append(_Strip(planes[0], frames[0], None))
    return strips, [_Cut(line, raster, scale) for line, raster in zip(lines, rasters, strict=True)]


def plane_solution_figure(sections: Sequence[Section], options: PlotOptions, note: Note) -> Figure:
    """A strip of moduli for each coordinate plane, one of phases, and a cut along each axis against time."""
    if len(options.times) > _MOST_PANELS:
        raise InputError(f"the solution has room for {_MOST_PANELS} times. Give fewer, or show the modulus alone.")
    first, indices, figure = sections[0], panel_indices(sections, options), Figure()
    ranges = dict(zip(first.axes, equal_ranges(sections, options), strict=True))
    names, t_label = axis_names(first.axes, options)
    sampled = [_sampled(each, len(sections), indices, ranges, options.scale or "sqrt", figure.dpi) for each in sections]
    strips = [strip for kind in zip(*(own for own, _ in sampled), strict=True) for strip in kind]
    cuts = [cut for _, own in sampled for cut in own]

    abreast = wrapped(len(sections), max(1, MOST_COLUMNS // len(indices)))[1]
    rows = [strips[start : start + abreast] for start in range(0, len(strips), abreast)]
    heights = [_height(row[0].frames[0].limits) for row in rows]
    pitch = len(indices) * (_SIDE + _GAP) - _GAP + _BESIDE
    width = max(abreast * pitch - _BESIDE, (len(cuts) + 1) * (_SIDE + _GAP) - _GAP)
    top = sum(heights) + _HISTORY + (len(rows) + 1) * (_BELOW + _ABOVE)
    figure.set_size_inches(_LEFT + width + _RIGHT, top + _TOP)
    for row, height in zip(rows, heights, strict=True):
        bottom = top - _ABOVE - height
        top = bottom - _BELOW
        for column, (plane, frames, scale) in enumerate(row):
            centre = _LEFT + (width - _SIDE) / 2 + pitch * (column - (abreast - 1) / 2)
            lefts = centre + (_SIDE + _GAP) * (np.arange(len(frames)) - (len(frames) - 1) / 2)
            panels = [add_panel(figure, left, bottom, _SIDE, height) for left in lefts]
            bar = add_panel(figure, lefts[-1] + _SIDE + _BAR, bottom, _BAR, height)
            if scale:
                _draw_moduli(panels, bar, plane, indices, frames, scale)
            else:
                images = [show_phase(panel, frame) for panel, frame in zip(panels, frames, strict=True)]
                add_phase_bar(images[0], cax=bar).set_label(plane.label("arg ψ"))
                mark_aliasing_in_plane(plane, indices, frames, panels, note)
            for panel, time in zip(panels, first.times[indices], strict=True):
                panel.set_title(plane.title(f"{t_label} = {time:.4g}", plane.description), y=1)
                panel.set_xlabel(names[plane.axes[0]], labelpad=1)
                panel.tick_params(labelleft=panel is panels[0] and not column)
            panels[0].set_ylabel("" if column else names[plane.axes[1]])

    each = (width - _LEFT - _BAR - (len(cuts) - 1) * _GAP) / (len(cuts) + 1) if cuts else width
    for number, (line, raster, scale) in enumerate(cuts):
        panel = add_panel(figure, _LEFT + number * (each + _GAP), _BELOW, each, _HISTORY)
        show_raster(panel, raster._replace(values=scale.clipped(np.abs(raster.values))), **scale.style)
        panel.locator_params(axis="x", nbins=5, steps=[1, 2, 5, 10])
        panel.set_title(line.label(f"|ψ| at {line.description}"), y=1)
        panel.set_xlabel(names[line.axes[0]], labelpad=1)
        panel.set_ylabel("" if number else t_label)
        panel.tick_params(labelleft=not number)
    draw_peaks(add_panel(figure, _LEFT + width - each, _BELOW, each, _HISTORY), sections, t_label)
    figure.suptitle(caption(first.run), y=1 - 0.12 / figure.get_figheight())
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
    scale.add_bar(image, cax=bar).set_label(plane.label("|ψ|"))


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


def write_plane_animation(planes: Sequence[Section], options: PlotOptions, path: Path) -> Path:
    first, has_phases = planes[0], len(planes) <= _MOST_WITH_PHASES
    indices, limits = spread_indices(first, 150), equal_ranges(planes, options)
    names, t_label = axis_names(first.axes, options)
    count = len(planes) * (1 + has_phases)
    rows, columns = wrapped(count, 2 if has_phases else MOST_COLUMNS)
    size = (8, 0.4 + 3.3 * rows) if has_phases else (3.2 * columns, 0.6 + 2.4 * rows)
    figure = Figure(figsize=(size[0], round(size[1], 6)), dpi=100, layout="compressed")
    canvas, panels = FigureCanvasAgg(figure), add_panels(figure, count, rows, columns)
    blank, scales, moduli, phases = Frame(np.zeros((1, 1)), limits), [], [], []
    for plane, panel in zip(planes, panels, strict=False):
        scale = ColourScale(options.scale or "sqrt", max(np.abs(psi).max() for psi in plane.states(indices)))
        scales.append(scale)
        moduli.append(show(panel, _modulus(blank, scale), **scale.style))
        scale.add_bar(moduli[-1], ax=panel).set_label(plane.label("|ψ|"))
    for plane, panel in zip(planes, panels[len(planes) :], strict=False):
        phases.append(show_phase(panel, blank))
        add_phase_bar(phases[-1], ax=panel).set_label(plane.label("arg ψ"))
    is_one_place = len({plane.description for plane in planes}) == 1
    for panel, plane in zip(panels, cycle(planes)):
        panel.set(xlabel=names[first.axes[0]], ylabel=names[first.axes[1]])
        panel.set_title("" if is_one_place else plane.description, loc="right")
    figure.suptitle(caption(first.run, first.description if is_one_place else ""))
    clock = panels[0].set_title(t_label, loc="center" if is_one_place else "left", animated=True)
    canvas.draw()
    background = canvas.copy_from_bbox(figure.bbox)
    spines = [spine for panel in panels[len(planes) :] for spine in panel.spines.values()]

    def pictures() -> Iterator[FigureCanvasAgg]:
        films = [psi_frames(plane, indices, limits, 240) for plane in planes]
        for time, *frames in zip(first.times[indices], *films, strict=True):
            canvas.restore_region(background)
            for modulus, frame, scale in zip(moduli, frames, scales, strict=True):
                modulus.set_data(_modulus(frame, scale).values.T)
            for phase, frame in zip(phases, frames, strict=False):
                phase.set(data=np.angle(frame.values).T, alpha=opacity(frame.values).T)
            clock.set_text(f"{t_label} = {time:.4g}")
            for artist in (*moduli, *phases, clock, *spines):
                figure.draw_artist(artist)
            yield canvas

    return write_gif(pictures(), path, {"palette": _palette(moduli[0])})


def _palette(modulus: AxesImage) -> Image.Image:
    """One for all frames, so that the colour bars do not flicker: the moduli, the phases as they fade, and greys."""
    hues = PHASE_COLOURS(np.linspace(0, 1, 28, endpoint=False))[:, :3]
    faded = [1 - strength * (1 - hues) for strength in (0.15, 0.35, 0.55, 0.8, 1)]
    colours = np.concatenate([modulus.cmap(np.linspace(0, 1, 104))[:, :3], *faded, np.linspace([0] * 3, 1, 12)])
    palette = Image.new("P", (1, 1))
    palette.putpalette((255 * colours).round().astype(np.uint8).tobytes())
    return palette
