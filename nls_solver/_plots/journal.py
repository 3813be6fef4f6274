"""One quantity, fit for a journal: a map, profiles or planes at chosen times, or a diagnostic against time."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colorbar import Colorbar

from .._common.errors import warn
from .._common.types import AXES, Array
from .._files.reader import Run
from .._problem.names import FIELD_COLUMNS
from . import planes, sampling
from .aliasing import mark_aliasing, mark_aliasing_in_plane
from .maps import SIGNED_ROOT, ColourScale, add_phase_bar, draw_map, paint
from .sections import Section
from .style import Figure, PlotOptions, axis_names, colours, legend_below, literal
from .tiles import MOST_COLUMNS, add_panels, by_symbol, wrapped

_PIXELS, _TILE_PIXELS = (600, 560), (360, 400)  # no more than a lone panel has, and than one of several
_FAINT = 1e-3  # of the peak; below it the phase means little
LINE_STYLES = ("-", "--", ":", "-.")


class _Quantity(NamedTuple):
    """A real function `of` ψ that can be drawn."""

    label: str
    of: Callable[[Array], Array]
    shows_phase: bool = False


def _phase(psi: Array) -> Array:
    size = np.abs(psi)
    return np.where(size > _FAINT * size.max(), np.angle(psi), np.nan)


_QUANTITIES = {
    "modulus": _Quantity(r"$|\psi|$", np.abs),
    "density": _Quantity(r"$|\psi|^2$", lambda psi: np.abs(psi) ** 2),
    "real": _Quantity(r"Re $\psi$", np.real, shows_phase=True),
    "imag": _Quantity(r"Im $\psi$", np.imag, shows_phase=True),
    "phase": _Quantity(r"arg $\psi$", _phase, shows_phase=True),
    "wavenumbers": _Quantity(r"$|\hat\psi|$", np.abs),
}
_COLUMN_LABELS = {"max_amplitude": r"max $|\psi|$", "mass": "mass $M$", "energy": "energy $H$"}
_COLUMN_LABELS |= {f"momentum_{axis}": f"momentum $P_{axis}$" for axis in AXES}
_PHASE_TICKS = [-np.pi, 0, np.pi], [r"$-\pi$", "0", r"$\pi$"]


def diagnostic_figure(runs: Mapping[str, Sequence[Section]], name: str, options: PlotOptions) -> Figure:
    """If a field is chosen, it is that field's own column, where it has one."""
    figure = Figure(layout="constrained")
    panel = figure.subplots()
    for (run_name, (section, *_)), colour in zip(runs.items(), colours(len(runs)), strict=True):
        column = section.column(name) if options.field and name in FIELD_COLUMNS else name
        time, values = sampling.peak_preserving(section.run, column)
        panel.plot(time, values, color=colour, label=literal(run_name), marker="o" if len(time) < 3 else "")
    panel.set_ylabel(_column_label(section.run, column))
    panel.margins(x=0.01)
    set_scale(panel, options.scale or ("log" if name == "resolution" else "linear"), decades=20)
    if len(runs) > 1:
        _add_legend(panel)
    panel.set_xlabel(options.labels[1] if options.labels else "$t$")
    return figure


def _column_label(run: Run, column: str) -> str:
    of_fields = {
        f"{name}_{field}": f"{name.replace('_', ' ')} of {field}" for name in FIELD_COLUMNS for field in run.fields
    }
    return (of_fields | _COLUMN_LABELS).get(column, column.replace("_", " "))


def quantity_figure(runs: Mapping[str, Sequence[Section]], name: str, options: PlotOptions) -> Figure:
    """Of the fields of one run in a plane, or of several runs along lines."""
    sections = next(iter(runs.values()))
    first = sections[0]
    options = options._replace(scale=options.scale or ("log" if name == "wavenumbers" else "linear"))
    names, t_label = axis_names(first.axes, options, "${}$")
    if name == "wavenumbers":
        names = {axis: "$k$" if first.run.grid.ndim == 1 else f"$k_{axis}$" for axis in names}
    if len(first.axes) == 2:
        return _planes_figure(sections, name, options, list(names.values()), t_label)
    fields = by_symbol(runs.values())
    rows, columns = wrapped(len(fields))
    size = None if len(fields) == 1 else (max(7.2, 2.4 * columns), 0.7 + 1.9 * rows)
    figure = Figure(figsize=size, layout="constrained")
    panels = add_panels(figure, len(fields), rows, columns)
    ranges = np.array([_limits(lines, name, options) for lines in runs.values()])
    limits = ranges[:, 0].min(), ranges[:, 1].max()
    if options.times:
        indices = [sampling.nearest_snapshots(lines[0].run, options.times) for lines in runs.values()]
        suffixes = [f", {literal(run_name)}" if len(runs) > 1 else "" for run_name in runs]
        for panel, lines in zip(panels, fields.values(), strict=True):
            for number, line in lines.items():
                labels = [f"{t_label} = {time:.5g}{suffixes[number]}" for time in line.times[indices[number]]]
                _draw_profiles(
                    panel, line, indices[number], name, limits, labels, LINE_STYLES[number % len(LINE_STYLES)]
                )
            panel.set(xlim=limits, ylabel=line.label(_QUANTITIES[name].label))
            if name == "phase":
                panel.set_yticks(*_PHASE_TICKS)
            else:
                set_scale(panel, options.scale, decades=8)
        if len(panels) == 1:
            _add_legend(panels[0])
        else:
            legend_below(figure, list({each.get_label(): each for panel in panels for each in panel.lines}.values()), 4)
    else:
        _draw_maps(panels, sections, name, options, limits)
        for panel in panels[::columns]:
            panel.set_ylabel(t_label)
    for panel in panels[-columns:]:
        panel.set_xlabel(names[first.axes[0]])
    for panel, (line, *_) in zip(panels, map(dict.values, fields.values()), strict=True):
        panel.set_title(line.title(place_of(line)), size="medium")
    return figure


def place_of(section: Section) -> str:
    """Its description, with the variables in mathtext."""
    return re.sub("(k?)([xyz])", lambda name: f"$k_{name[2]}$" if name[1] else f"${name[2]}$", section.description)


def _floor(options: PlotOptions) -> float:
    """The fraction of its peak down to which a spectrum is shown."""
    return 1e-5 if options.scale == "log" else 1e-2


def _planes_figure(
    sections: Sequence[Section], name: str, options: PlotOptions, labels: list[str], t_label: str
) -> Figure:
    """A block of panels for each field, with a panel for each time and one colour scale."""
    indices = planes.panel_indices(sections, options)
    rows, columns = wrapped(len(indices))
    stacked, abreast = wrapped(len(sections), MOST_COLUMNS // columns)
    side = 2.1 if len(indices) * len(sections) == 1 else 1.4  # inches
    if name == "wavenumbers" and not options.xlim:
        limits = planes.visible_wavenumber_ranges(sections, indices, _floor(options))
    else:
        limits = planes.equal_ranges(sections, options)
    across, up = np.ptp(limits, axis=1)
    height = side * np.clip(up / across, 0.35, 1)
    width = abreast * (1.2 + (side + 0.1) * columns) - 0.5 * (abreast - 1)
    figure = Figure(figsize=(width, 0.35 + (height + 0.3) * rows * stacked))
    cells = figure.add_gridspec(stacked * rows, abreast * columns)
    figure.set_layout_engine("compressed", wspace=0.06)
    frames_of = planes.spectrum_frames if name == "wavenumbers" else planes.psi_frames
    for block, plane in enumerate(sections):
        frames = list(frames_of(plane, indices, limits, int(0.9 * side * figure.dpi)))
        top, left = block // abreast * rows, block % abreast * columns
        panels = [figure.add_subplot(cells[top + n // columns, left + n % columns]) for n in range(len(frames))]
        bar = _draw_frames(panels, frames, name, options, {"ax": panels, "pad": 0.03 / columns, "aspect": 20 * rows})
        bar.set_label(plane.label(_QUANTITIES[name].label))
        for number, (panel, time) in enumerate(zip(panels, plane.times[indices], strict=True)):
            is_left = number % columns == 0 and not left
            is_lowest = number + columns >= len(panels) and block + abreast >= len(sections)
            panel.set_title(plane.title(f"{t_label} = {time:.5g}", place_of(plane)), size="medium")
            panel.set(xlabel=labels[0] if is_lowest else "", ylabel=labels[1] if is_left else "")
            panel.tick_params(labelleft=is_left, labelbottom=is_lowest)
        if _QUANTITIES[name].shows_phase:
            mark_aliasing_in_plane(plane, indices, frames, panels, warn)
    return figure


def _draw_frames(
    panels: Sequence[Axes], frames: Sequence[planes.Frame], name: str, options: PlotOptions, place: dict[str, Any]
) -> Colorbar:
    if name == "phase":
        images = [planes.show_phase(panel, frame) for panel, frame in zip(panels, frames, strict=True)]
        return add_phase_bar(images[0], **place)
    quantity = _QUANTITIES[name]
    peak = max(np.abs(quantity.of(frame.values)).max() for frame in frames)
    scale = ColourScale(options.scale or "linear", peak, quantity.shows_phase)
    for panel, frame in zip(panels, frames, strict=True):
        image = planes.show(panel, frame._replace(values=scale.clipped(quantity.of(frame.values))), **scale.style)
    return scale.add_bar(image, **place)


def _limits(lines: Sequence[Section], name: str, options: PlotOptions) -> sampling.Limits:
    if options.xlim:
        return options.xlim
    if name == "wavenumbers":
        return sampling.visible_wavenumbers(lines, _floor(options))
    return sampling.visible_xlim(*lines)


def _draw_maps(
    panels: Sequence[Axes], lines: Sequence[Section], name: str, options: PlotOptions, limits: sampling.Limits
) -> None:
    quantity = _QUANTITIES[name]
    rasterise = sampling.spectrum_raster if name == "wavenumbers" else sampling.psi_raster
    rasters = [rasterise(line, limits, *(_PIXELS if len(lines) == 1 else _TILE_PIXELS)) for line in lines]
    for panel, line, raster in zip(panels, lines, rasters, strict=True):
        shown = raster._replace(values=quantity.of(raster.values))
        if name == "phase":
            bar = paint(panel, shown, None, cmap="twilight", vmin=-np.pi, vmax=np.pi)
            bar.set_ticks(_PHASE_TICKS[0], labels=_PHASE_TICKS[1])
        else:
            bar = draw_map(panel, shown, options.scale or "linear", np.abs(shown.values).max(), quantity.shows_phase)
        bar.set_label(line.label(quantity.label))
    if quantity.shows_phase:
        mark_aliasing(lines, rasters, [[panel] for panel in panels], warn)


def _draw_profiles(
    panel: Axes, line: Section, indices: Array, name: str, limits: sampling.Limits, labels: Sequence[str], style: str
) -> None:
    if name == "wavenumbers":
        x = sampling.wavenumbers(line, limits)
        rows = np.array(list(sampling.spectra(line, indices, x)))
    else:
        x, rows = sampling.profiles(line, indices, limits)
    for label, row, colour in zip(labels, rows, colours(len(rows)), strict=True):
        panel.plot(x, _QUANTITIES[name].of(row), style, color=colour, label=label)


def _add_legend(panel: Axes) -> None:
    panel.legend(frameon=False, ncols=1 + len(panel.lines) // 9, handlelength=1.4)


def set_scale(panel: Axes, scale: str | None, decades: int) -> None:
    values = np.nan_to_num(np.concatenate([np.asarray(line.get_ydata()) for line in panel.lines]), posinf=0, neginf=0)
    peak = np.abs(values).max()
    if scale == "sqrt":
        panel.set_yscale("function", functions=SIGNED_ROOT)
        panel.set_ylim(bottom=0 if values.min() >= 0 else None)
    elif scale == "log" and values.min() < 0:
        panel.set_yscale("symlog", linthresh=10.0 ** np.floor(np.log10(peak) - 3))
    elif scale == "log" and peak:
        panel.set_yscale("log", nonpositive="mask")
        if values[values > 0].min() < peak / 10**decades:
            panel.set_ylim(peak / 10**decades, 3 * peak)
