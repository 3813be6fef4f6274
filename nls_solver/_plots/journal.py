"""One panel, fit for a journal's column: a map, profiles at chosen times, or a diagnostic against time."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from .._common.errors import InputError, warn
from .._common.types import Array
from .._files.reader import Run
from .aliasing import aliasing
from .maps import SIGNED_ROOT, Look, draw_map, mark_as_aliased, paint
from .sampling import Pixels, Raster, field, peak_preserving, psi_raster, raster, readable, visible_window
from .style import Figure, colours, literal
from .wavenumbers import spectra, visible_wavenumbers, wavenumbers

_PIXELS = 600, 560  # no more than the panel has
_FAINT = 1e-3  # of the peak; below it the phase means little
_STYLES = ("-", "--", ":", "-.")


class _Field(NamedTuple):
    label: str
    of: Callable[[Array], Array]
    shows_phase: bool = False


def _phase(psi: Array) -> Array:
    size = np.abs(psi)
    return np.where(size > _FAINT * size.max(), np.angle(psi), np.nan)


_FIELDS = {
    "modulus": _Field(r"$|\psi|$", np.abs),
    "density": _Field(r"$|\psi|^2$", lambda psi: np.abs(psi) ** 2),
    "real": _Field(r"Re $\psi$", np.real, shows_phase=True),
    "imag": _Field(r"Im $\psi$", np.imag, shows_phase=True),
    "phase": _Field(r"arg $\psi$", _phase, shows_phase=True),
    "wavenumbers": _Field(r"$|\hat\psi|$", np.abs),
}
_COLUMN_LABELS = {"max_amplitude": r"max $|\psi|$", "mass": "mass $M$", "energy": "energy $H$"}
_HALF_TURNS = [-np.pi, 0, np.pi], [r"$-\pi$", "0", r"$\pi$"]


def journal_figure(runs: Mapping[str, Run], name: str, look: Look) -> Figure:
    figure = Figure(layout="constrained")
    panel = figure.subplots()
    x_label, t_label = look.labels or ("$x$", "$t$")
    x_label = "$k$" if name == "wavenumbers" else x_label
    if name not in _FIELDS:
        _draw_column(panel, runs, name, look.scale or ("log" if name == "resolution" else "linear"))
        panel.set_xlabel(t_label)
        return figure
    look = look._replace(scale=look.scale or ("log" if name == "wavenumbers" else "linear"))
    if look.times:
        _draw_profiles(panel, runs, name, look, t_label)
        panel.set_xlabel(x_label)
    else:
        [run] = runs.values()
        _draw_field(panel, run, name, look)
        panel.set(xlabel=x_label, ylabel=t_label)
    return figure


def _window(run: Run, name: str, look: Look) -> tuple[float, float]:
    if look.window or name != "wavenumbers":
        return look.window or visible_window(run)
    return visible_wavenumbers(run, 1e-5 if look.scale == "log" else 1e-2)


def _raster(run: Run, name: str, look: Look) -> Raster:
    window = _window(run, name, look)
    if name != "wavenumbers":
        return psi_raster(run, window, *_PIXELS)
    indices, k = readable(run, 2000), wavenumbers(run, window)
    return raster(run.times[indices], spectra(run, indices, k), Pixels(k, window, _PIXELS[0]), _PIXELS[1])


def _draw_field(panel: Axes, run: Run, name: str, look: Look) -> None:
    quantity, image = _FIELDS[name], _raster(run, name, look)
    shown = image._replace(values=quantity.of(image.values))
    if name == "phase":
        bar = paint(panel, shown, None, cmap="twilight", vmin=-np.pi, vmax=np.pi)
        bar.set_ticks(_HALF_TURNS[0], labels=_HALF_TURNS[1])
    else:
        bar = draw_map(panel, shown, look.scale or "linear", np.abs(shown.values).max(), quantity.shows_phase)
    bar.set_label(quantity.label)
    if quantity.shows_phase and (false_stripes := aliasing(run, image)):
        mark_as_aliased(panel)
        warn(false_stripes)


def _nearest_snapshots(run: Run, times: tuple[float, ...]) -> Array:
    indices = np.abs(np.subtract.outer(times, run.times)).argmin(axis=1)
    slack = 0.5 * np.diff(run.times).max(initial=0)
    for time, found in zip(times, run.times[indices], strict=True):
        if not 0 <= time <= run.times[-1] + slack:
            raise InputError(f"{run.directory} has no t = {time:g}. Give times from 0 to {run.times[-1]:.10g}.")
        if abs(time - found) > 1e-4 * slack:
            warn(f"{run.directory} has no snapshot at t = {time:g}, so the nearest is drawn: t = {found:.6g}.")
    return indices


def _draw_profiles(panel: Axes, runs: Mapping[str, Run], name: str, look: Look, t_label: str) -> None:
    windows = np.array([_window(run, name, look) for run in runs.values()])
    window = windows[:, 0].min(), windows[:, 1].max()
    for number, (run_name, run) in enumerate(runs.items()):
        indices = _nearest_snapshots(run, look.times)
        if name == "wavenumbers":
            x = wavenumbers(run, window)
            rows = np.array(list(spectra(run, indices, x)))
        else:
            x, rows = field(run, indices, window)
        for time, row, colour in zip(run.times[indices], rows, colours(len(rows)), strict=True):
            label = f"{t_label} = {time:.5g}" + (f", {literal(run_name)}" if len(runs) > 1 else "")
            panel.plot(x, _FIELDS[name].of(row), _STYLES[number % len(_STYLES)], color=colour, label=label)
    panel.set(xlim=window, ylabel=_FIELDS[name].label)
    if name == "phase":
        panel.set_yticks(*_HALF_TURNS)
    else:
        _set_scale(panel, look.scale, decades=8)
    _add_legend(panel)


def _draw_column(panel: Axes, runs: Mapping[str, Run], name: str, scale: str) -> None:
    for (run_name, run), colour in zip(runs.items(), colours(len(runs)), strict=True):
        time, values = peak_preserving(run, name)
        panel.plot(time, values, color=colour, label=literal(run_name), marker="o" if len(time) < 3 else "")
    panel.set_ylabel(_COLUMN_LABELS.get(name, name.replace("_", " ")))
    panel.margins(x=0.01)
    _set_scale(panel, scale, decades=20)
    if len(runs) > 1:
        _add_legend(panel)


def _add_legend(panel: Axes) -> None:
    panel.legend(frameon=False, ncols=1 + len(panel.lines) // 9, handlelength=1.4)


def _set_scale(panel: Axes, scale: str | None, decades: int) -> None:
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
