"""One panel, fit for a journal's column: a map, profiles at chosen times, or a diagnostic against time."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from .._common.errors import InputError, warn
from .._common.types import Array
from .._files.reader import Run
from . import sampling
from .aliasing import mark_aliasing
from .maps import SIGNED_ROOT, draw_map, paint
from .style import Figure, PlotOptions, colours, literal

_PIXELS = 600, 560  # no more than the panel has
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
_PHASE_TICKS = [-np.pi, 0, np.pi], [r"$-\pi$", "0", r"$\pi$"]


def journal_figure(runs: Mapping[str, Run], name: str, options: PlotOptions) -> Figure:
    figure = Figure(layout="constrained")
    panel = figure.subplots()
    x_label, t_label = options.labels or ("$x$", "$t$")
    x_label = "$k$" if name == "wavenumbers" else x_label
    if name not in _QUANTITIES:
        _draw_diagnostic(panel, runs, name, options.scale or ("log" if name == "resolution" else "linear"))
        panel.set_xlabel(t_label)
        return figure
    options = options._replace(scale=options.scale or ("log" if name == "wavenumbers" else "linear"))
    if options.times:
        _draw_profiles(panel, runs, name, options, t_label)
        panel.set_xlabel(x_label)
    else:
        [run] = runs.values()
        _draw_map(panel, run, name, options)
        panel.set(xlabel=x_label, ylabel=t_label)
    return figure


def _limits(run: Run, name: str, options: PlotOptions) -> sampling.Limits:
    if options.xlim:
        return options.xlim
    if name == "wavenumbers":
        return sampling.visible_wavenumbers(run, 1e-5 if options.scale == "log" else 1e-2)
    return sampling.visible_xlim(run)


def _draw_map(panel: Axes, run: Run, name: str, options: PlotOptions) -> None:
    quantity = _QUANTITIES[name]
    rasterise = sampling.spectrum_raster if name == "wavenumbers" else sampling.psi_raster
    raster = rasterise(run, _limits(run, name, options), *_PIXELS)
    shown = raster._replace(values=quantity.of(raster.values))
    if name == "phase":
        bar = paint(panel, shown, None, cmap="twilight", vmin=-np.pi, vmax=np.pi)
        bar.set_ticks(_PHASE_TICKS[0], labels=_PHASE_TICKS[1])
    else:
        bar = draw_map(panel, shown, options.scale or "linear", np.abs(shown.values).max(), quantity.shows_phase)
    bar.set_label(quantity.label)
    if quantity.shows_phase:
        mark_aliasing(run, raster, [panel], warn)


def _nearest_snapshots(run: Run, times: tuple[float, ...]) -> Array:
    indices = np.abs(np.subtract.outer(times, run.times)).argmin(axis=1)
    slack = 0.5 * np.diff(run.times).max(initial=0)
    for time, found in zip(times, run.times[indices], strict=True):
        if not 0 <= time <= run.times[-1] + slack:
            raise InputError(f"{run.directory} has no t = {time:g}. Give times from 0 to {run.times[-1]:.10g}.")
        if abs(time - found) > 1e-4 * slack:
            warn(f"{run.directory} has no snapshot at t = {time:g}, so the nearest is drawn: t = {found:.6g}.")
    return indices


def _draw_profiles(panel: Axes, runs: Mapping[str, Run], name: str, options: PlotOptions, t_label: str) -> None:
    ranges = np.array([_limits(run, name, options) for run in runs.values()])
    limits = ranges[:, 0].min(), ranges[:, 1].max()
    for number, (run_name, run) in enumerate(runs.items()):
        indices = _nearest_snapshots(run, options.times)
        if name == "wavenumbers":
            x = sampling.wavenumbers(run, limits)
            rows = np.array(list(sampling.spectra(run, indices, x)))
        else:
            x, rows = sampling.profiles(run, indices, limits)
        for time, row, colour in zip(run.times[indices], rows, colours(len(rows)), strict=True):
            label = f"{t_label} = {time:.5g}" + (f", {literal(run_name)}" if len(runs) > 1 else "")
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
