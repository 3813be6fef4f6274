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
from .._files.reader import read_diagnostics, saved_checks
from .equation import conserves_energy
from .sections import Section
from .style import Figure, PlotOptions, caption, colours, literal, mark_decades
from .tiles import MOST_COLUMNS, by_symbol, wrapped

_ROWS = 4000
_MOST_LABELS = 24


class History:
    """A run's diagnostics, thinned for drawing, with the error in the mass balance of each of these fields."""

    def __init__(self, sections: Sequence[Section]) -> None:
        run = sections[0].run
        self.columns = columns = read_diagnostics(run, _ROWS)
        problem = problem_of(run.config)
        self.time = columns["time"]
        self.tolerance = problem.checks.resolution_tolerance
        self.has_gain = any(columns[section.column("mass_gained")].any() for section in sections)
        self.releases = problem.grid.domain is Domain.WINDOWED
        self.mass_errors = {}
        for section in sections:
            mass, gained, released = (
                columns[section.column(name)] for name in ("mass", "mass_gained", "mass_released")
            )
            # As in the run's own check, a field with a source is measured against the total mass.
            scale = columns["mass"] if problem.equation.fields[run.fields.index(section.field)].has_source else mass
            self.mass_errors[section.symbol] = np.abs(mass - mass[0] - gained + released) / (scale.max() or 1)
        energy = columns["energy"]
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


def _energy_label(histories: Sequence[History], is_conserved: bool) -> str:
    if not is_conserved:
        return "energy H\n(not conserved here)"
    if any(history.releases for history in histories):
        return "energy balance error\n|H − H₀ + released|"
    return "energy drift\n|H − H₀|"


def conservation_figure(runs: Mapping[str, Sequence[Section]], options: PlotOptions) -> Figure:
    """The fields' masses lie side by side. The energy and the resolution are those of the whole run."""
    histories, fields = [History(sections) for sections in runs.values()], by_symbol(runs.values())
    is_conserved = all(conserves_energy(sections[0].run) for sections in runs.values())
    has_names = set(fields) != {"ψ"}
    changes = {}  # physical changes of the mass get panels of their own
    if has_names or any(history.has_gain for history in histories):
        changes["mass"] = "mass M"
    if any(history.releases for history in histories) and len(fields) <= MOST_COLUMNS:
        changes["mass_released"] = "mass released"
    rows, columns = wrapped(len(fields))
    levels = rows * (len(changes) + 1) + 2
    width, height = 4.8 + 1.8 * columns, 0.8 + (2 if rows == 1 else 1.5) * levels
    figure = Figure(figsize=(width, height), layout=None if len(runs) == 1 else "constrained")
    margins: dict[str, Any] = {"left": 0.18 * 6.6 / width, "right": 1 - 0.035 * 6.6 / width, "wspace": 0.36}
    margins |= {"bottom": 0.55 / height, "top": 1 - (0.75 if has_names else 0.5) / height}
    margins |= {"hspace": 0.3 if has_names else 0.14}
    cells = figure.add_gridspec(levels, columns, **margins if len(runs) == 1 else {})
    palette, panels = colours(len(histories)), []
    for level, (name, label) in enumerate([*changes.items(), (None, mass_label(histories))]):
        for place, (symbol, sections) in enumerate(fields.items()):
            panels.append(panel := figure.add_subplot(cells[level * rows + place // columns, place % columns]))
            for number, section in sections.items():
                history = histories[number]
                if name:
                    panel.plot(history.time, history.columns[section.column(name)], color=palette[number])
                else:
                    plot_on_log_scale(panel, history.time, history.mass_errors[symbol], palette[number])
            if name == "mass" and has_names:  # a constant mass would otherwise show only its rounding errors
                panel.set_ylim(0, 1.1 * panel.dataLim.y1 or 1)
            panel.set_title(symbol if has_names else "", y=1)
            panel.set_ylabel("" if place % columns else label, size=9 if rows == 1 else 7)
    energy, resolution = figure.add_subplot(cells[-2, :]), figure.add_subplot(cells[-1, :])
    for history, colour in zip(histories, palette, strict=True):
        if is_conserved:
            plot_on_log_scale(energy, history.time, history.energy_error, colour)
        else:
            energy.plot(history.time, history.columns["energy"], color=colour)
        plot_on_log_scale(resolution, history.time, history.columns["resolution"], colour)
    energy.set_ylabel(_energy_label(histories, is_conserved), size=9)
    resolution.set_ylabel("resolution\n(fraction of the norm)", size=9)
    resolution.set_xlabel(options.labels[1] if options.labels else "t")
    for panel in (*panels, energy):
        panel.sharex(resolution)
        panel.tick_params(labelbottom=columns > 1 and panel in panels[-columns:])
    panels += [energy, resolution]
    resolution.set_xlim(0, max(history.time[-1] for history in histories) or 1)
    finish_panels(figure, panels, list(runs))
    _mark_tolerance(panels, histories)
    if len(runs) == 1:
        figure.suptitle(caption(next(iter(runs.values()))[0].run), y=1 - min(0.02, 0.22 / height))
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
