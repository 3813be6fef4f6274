"""Mass, energy and resolution over time, for one run or several."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from operators import Domain

from .._checks.resolution import ResolutionCheck
from .._common.types import Array
from .._config.translate import problem_of
from .._files.reader import Run, read_diagnostics, saved_checks
from .style import Figure, PlotOptions, caption, colours, literal, mark_decades

_ROWS = 4000
_MOST_LABELS = 24


class History:
    """A run's diagnostics, thinned for drawing."""

    def __init__(self, run: Run) -> None:
        self.columns = columns = read_diagnostics(run, _ROWS)
        problem = problem_of(run.config)
        self.time = columns["time"]
        self.tolerance = problem.checks.resolution_tolerance
        self.has_gain = bool(columns["mass_gained"].any())
        self.releases = problem.grid.domain is Domain.WINDOWED
        self.conserves_energy = not self.has_gain and not problem.equation.depends_on_time
        mass, energy = columns["mass"], columns["energy"]
        self.mass_error = np.abs(mass - mass[0] - columns["mass_gained"] + columns["mass_released"]) / (mass.max() or 1)
        self.energy_error = np.abs(energy - energy[0] + columns["energy_released"])
        # The run also checks between the rows, so it may know an earlier time.
        newest = saved_checks(run)
        passed = [*self.time[columns["resolution"] > self.tolerance][:1], newest.get(ResolutionCheck.saved["lost_at"])]
        self.unresolved_since = min((time for time in passed if time is not None), default=None)


def plot_on_log_scale(panel: Axes, time: Array, values: Array, colour: Any) -> None:
    """Zeros are left out. A lone point gets a marker, or it would not show."""
    shown = values > 0
    is_lone = shown.sum() < 3
    panel.set_yscale("log")
    if shown.any():
        panel.plot(time[shown], values[shown], marker="o" if is_lone else "", clip_on=not is_lone, color=colour)


def finish_panels(figure: Figure, panels: Sequence[Axes], labels: Sequence[str]) -> None:
    """Add grid lines, ticks on log scales, and one legend for runs drawn in `colours`."""
    for panel in panels:
        panel.grid(visible=True)
        if panel.get_yscale() == "log":
            if not panel.lines:
                panel.set_ylim(1e-17, 1e-13)
                panel.text(0.5, 0.5, "zero throughout", transform=panel.transAxes, ha="center")
            low, high = np.log10(panel.get_ylim())
            if high - low < 2:  # or it might have no tick
                panel.set_ylim(10 ** np.floor(low), 10 ** np.ceil(high))
            mark_decades(panel.yaxis)
    if len(labels) > 1:
        entries = [Line2D([], [], color=c, label=literal(s)) for s, c in zip(labels, colours(len(labels)), strict=True)]
        columns = max(1, min(4, 80 // (8 + max(map(len, labels)))))
        figure.legend(handles=entries[:: -(-len(entries) // _MOST_LABELS)], loc="outside lower center", ncols=columns)


def mass_label(histories: Sequence[History]) -> str:
    terms = " − gain" if any(history.has_gain for history in histories) else ""
    terms += " + released" if any(history.releases for history in histories) else ""
    if terms:
        return f"mass balance error\n|M − M₀{terms}| / max M"
    return "mass drift\n|M − M₀| / M₀"


def _energy_label(histories: Sequence[History]) -> str:
    if not all(history.conserves_energy for history in histories):
        return "energy H\n(not conserved here)"
    if any(history.releases for history in histories):
        return "energy balance error\n|H − H₀ + released|"
    return "energy drift\n|H − H₀|"


def conservation_figure(runs: Mapping[str, Run], options: PlotOptions) -> Figure:
    histories = [History(run) for run in runs.values()]
    conserves_energy = all(history.conserves_energy for history in histories)
    changes = {}  # physical changes of the mass get panels of their own
    if any(history.has_gain for history in histories):
        changes["mass"] = "mass M"
    if any(history.releases for history in histories):
        changes["mass_released"] = "mass released"
    height = 6.8 + 2 * len(changes)
    figure = Figure(figsize=(6.6, height), layout=None if len(runs) == 1 else "constrained")
    margins = {"left": 0.18, "right": 0.965, "bottom": 0.55 / height, "top": 1 - 0.5 / height, "hspace": 0.14}
    panels = figure.subplots(3 + len(changes), sharex=True, gridspec_kw=margins if len(runs) == 1 else None)
    mass, energy, resolution = panels[-3:]
    for history, colour in zip(histories, colours(len(histories)), strict=True):
        time, columns = history.time, history.columns
        for panel, (name, label) in zip(panels, changes.items(), strict=False):
            panel.plot(time, columns[name], color=colour)
            panel.set_ylabel(label, size=9)
        plot_on_log_scale(mass, time, history.mass_error, colour)
        if conserves_energy:
            plot_on_log_scale(energy, time, history.energy_error, colour)
        else:
            energy.plot(time, columns["energy"], color=colour)
        plot_on_log_scale(resolution, time, columns["resolution"], colour)
    mass.set_ylabel(mass_label(histories), size=9)
    energy.set_ylabel(_energy_label(histories), size=9)
    resolution.set_ylabel("resolution\n(fraction of the norm)", size=9)
    resolution.set_xlabel(options.labels[1] if options.labels else "t")
    resolution.set_xlim(0, max(history.time[-1] for history in histories) or 1)
    finish_panels(figure, panels, list(runs))
    _mark_tolerance(panels, histories)
    if len(runs) == 1:
        figure.suptitle(caption(next(iter(runs.values()))))
    return figure


def _mark_tolerance(panels: Sequence[Axes], histories: Sequence[History]) -> None:
    for tolerance in sorted({history.tolerance for history in histories}):
        panels[-1].axhline(tolerance, color="0.4", linestyle="--", linewidth=1, label=f"tolerance {tolerance:g}")
    alone = len(histories) == 1
    for history, colour in zip(histories, ["C3"] if alone else colours(len(histories)), strict=True):
        if (since := history.unresolved_since) is not None:
            label = f"passed at t = {since:.4g}" if alone else None
            for panel in panels:
                panel.axvline(since, color=colour, linestyle=":", label=label, clip_on=False)
    panels[-1].legend(loc="best")
