"""One quantity, fit for a journal: a map, profiles or planes at chosen times, or a diagnostic against time."""

import re
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from .._common.errors import warn
from .._common.types import AXES, Array
from .._files.reader import Run
from . import planes, sampling
from .aliasing import mark_aliasing, mark_aliasing_in_plane
from .maps import SIGNED_ROOT, ColourScale, add_phase_bar, draw_map, paint
from .sections import Section
from .style import Figure, PlotOptions, axis_names, colours, literal

_PIXELS = 600, 560  # no more than the panel has
_COLUMNS = 4
_FAINT = 1e-3  # of the peak; below it the phase means little
_STYLES = ("-", "--", ":", "-.")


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


def diagnostic_figure(runs: Mapping[str, Run], name: str, options: PlotOptions) -> Figure:
    figure = Figure(layout="constrained")
    panel = figure.subplots()
    _draw_diagnostic(panel, runs, name, options.scale or ("log" if name == "resolution" else "linear"))
    panel.set_xlabel(options.labels[1] if options.labels else "$t$")
    return figure


def quantity_figure(sections: Mapping[str, Section], name: str, options: PlotOptions) -> Figure:
    """Of one plane, or of lines."""
    first = next(iter(sections.values()))
    options = options._replace(scale=options.scale or ("log" if name == "wavenumbers" else "linear"))
    names, t_label = axis_names(first.axes, options, "${}$")
    if name == "wavenumbers":
        names = {axis: "$k$" if first.run.grid.dimensions == 1 else f"$k_{axis}$" for axis in names}
    if len(first.axes) == 2:
        return _planes_figure(first, name, options, list(names.values()), t_label)
    figure = Figure(layout="constrained")
    panel = figure.subplots()
    if options.times:
        _draw_profiles(panel, sections, name, options, t_label)
    else:
        _draw_map(panel, first, name, options)
        panel.set_ylabel(t_label)
    panel.set_xlabel(names[first.axes[0]])
    if first.fixed:
        panel.set_title(_place(first), size="medium")
    return figure


def _place(section: Section) -> str:
    """Its description, with the variables in mathtext."""
    return re.sub("(k?)([xyz])", lambda name: f"$k_{name[2]}$" if name[1] else f"${name[2]}$", section.description)


def _floor(options: PlotOptions) -> float:
    """The fraction of its peak down to which a spectrum is shown."""
    return 1e-5 if options.scale == "log" else 1e-2


def _planes_figure(plane: Section, name: str, options: PlotOptions, labels: list[str], t_label: str) -> Figure:
    """A panel for each time, all on one colour scale."""
    quantity, indices = _QUANTITIES[name], planes.panel_indices(plane, options)
    rows = -(-len(indices) // _COLUMNS)
    columns = -(-len(indices) // rows)
    side = 2.1 if len(indices) == 1 else 1.4  # inches
    if name == "wavenumbers" and not options.xlim:
        limits = planes.visible_wavenumber_ranges(plane, indices, _floor(options))
    else:
        limits = planes.equal_ranges(plane, options)
    across, up = np.ptp(limits, axis=1)
    height = side * np.clip(up / across, 0.35, 1)
    figure = Figure(figsize=(1.2 + (side + 0.1) * columns, 0.35 + (height + 0.3) * rows))
    frames_of = planes.spectrum_frames if name == "wavenumbers" else planes.psi_frames
    frames = list(frames_of(plane, indices, limits, int(0.9 * side * figure.dpi)))
    panels = [figure.add_subplot(rows, columns, number + 1) for number in range(len(frames))]
    figure.set_layout_engine("compressed", wspace=0.06)
    place = {"ax": panels, "pad": 0.03 / columns, "aspect": 20 * rows}
    if name == "phase":
        images = [planes.show_phase(panel, frame) for panel, frame in zip(panels, frames, strict=True)]
        bar = add_phase_bar(images[0], **place)
    else:
        peak = max(np.abs(quantity.of(frame.values)).max() for frame in frames)
        scale = ColourScale(options.scale or "linear", peak, quantity.shows_phase)
        for panel, frame in zip(panels, frames, strict=True):
            image = planes.show(panel, frame._replace(values=scale.clipped(quantity.of(frame.values))), **scale.style)
        bar = scale.add_bar(image, **place)
    bar.set_label(quantity.label)
    for number, (panel, time) in enumerate(zip(panels, plane.times[indices], strict=True)):
        is_left, is_lowest = number % columns == 0, number + columns >= len(panels)
        panel.set_title(", ".join(filter(None, [f"{t_label} = {time:.5g}", _place(plane)])), size="medium")
        panel.set(xlabel=labels[0] if is_lowest else "", ylabel=labels[1] if is_left else "")
        panel.tick_params(labelleft=is_left, labelbottom=is_lowest)
    if quantity.shows_phase:
        mark_aliasing_in_plane(plane, indices, frames, panels, warn)
    return figure


def _limits(line: Section, name: str, options: PlotOptions) -> sampling.Limits:
    if options.xlim:
        return options.xlim
    return sampling.visible_wavenumbers(line, _floor(options)) if name == "wavenumbers" else sampling.visible_xlim(line)


def _draw_map(panel: Axes, line: Section, name: str, options: PlotOptions) -> None:
    quantity = _QUANTITIES[name]
    rasterise = sampling.spectrum_raster if name == "wavenumbers" else sampling.psi_raster
    raster = rasterise(line, _limits(line, name, options), *_PIXELS)
    shown = raster._replace(values=quantity.of(raster.values))
    if name == "phase":
        bar = paint(panel, shown, None, cmap="twilight", vmin=-np.pi, vmax=np.pi)
        bar.set_ticks(_PHASE_TICKS[0], labels=_PHASE_TICKS[1])
    else:
        bar = draw_map(panel, shown, options.scale or "linear", np.abs(shown.values).max(), quantity.shows_phase)
    bar.set_label(quantity.label)
    if quantity.shows_phase:
        mark_aliasing(line, raster, [panel], warn)


def _draw_profiles(panel: Axes, lines: Mapping[str, Section], name: str, options: PlotOptions, t_label: str) -> None:
    ranges = np.array([_limits(line, name, options) for line in lines.values()])
    limits = ranges[:, 0].min(), ranges[:, 1].max()
    for number, (run_name, line) in enumerate(lines.items()):
        indices = sampling.nearest_snapshots(line.run, options.times)
        if name == "wavenumbers":
            x = sampling.wavenumbers(line, limits)
            rows = np.array(list(sampling.spectra(line, indices, x)))
        else:
            x, rows = sampling.profiles(line, indices, limits)
        for time, row, colour in zip(line.times[indices], rows, colours(len(rows)), strict=True):
            label = f"{t_label} = {time:.5g}" + (f", {literal(run_name)}" if len(lines) > 1 else "")
            panel.plot(x, _QUANTITIES[name].of(row), _STYLES[number % len(_STYLES)], color=colour, label=label)
    panel.set(xlim=limits, ylabel=_QUANTITIES[name].label)
    if name == "phase":
        panel.set_yticks(*_PHASE_TICKS)
    else:
        set_scale(panel, options.scale, decades=8)
    _add_legend(panel)


def _draw_diagnostic(panel: Axes, runs: Mapping[str, Run], name: str, scale: str) -> None:
    for (run_name, run), colour in zip(runs.items(), colours(len(runs)), strict=True):
        time, values = sampling.peak_preserving(run, name)
        panel.plot(time, values, color=colour, label=literal(run_name), marker="o" if len(time) < 3 else "")
    panel.set_ylabel(_COLUMN_LABELS.get(name, name.replace("_", " ")))
    panel.margins(x=0.01)
    set_scale(panel, scale, decades=20)
    if len(runs) > 1:
        _add_legend(panel)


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
