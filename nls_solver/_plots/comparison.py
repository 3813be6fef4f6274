"""The members of a sweep, side by side."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from .._files.reader import Run
from .conservation import History, finish_panels, mass_label, plot_on_log_scale
from .planes import focus
from .sampling import peak_preserving, profiles, visible_xlim
from .sections import Section
from .style import Figure, colours, literal

_MOST_OBSERVABLES = 8
_MOST_LABELS = 10


class MemberResult(NamedTuple):
    """A finished member's swept `settings`, its `observables` at the end, and whether it had warnings."""

    settings: Mapping[str, Any]
    observables: Mapping[str, float]
    has_warning: bool


def comparison_figure(runs: Mapping[str, Run], readings: Sequence[MemberResult]) -> Figure:
    names = list(readings[0].observables)[:_MOST_OBSERVABLES] if readings else []
    rows = -(-len(names) // 2)
    figure = Figure(figsize=(9.5, 6.8 + 3.2 * rows), layout="constrained")
    cells = figure.add_gridspec(rows + 2, 2)
    for index, name in enumerate(names):
        is_alone = index == len(names) - 1 and index % 2 == 0
        _draw_observable(figure.add_subplot(cells[index // 2, slice(2) if is_alone else index % 2]), name, readings)
    _draw_histories(figure, [figure.add_subplot(cells[rows + row, side]) for row in (0, 1) for side in (0, 1)], runs)
    return figure


def _abscissa(readings: Sequence[MemberResult]) -> str:
    """The swept key to plot against: one that varies and is no seed, then a numeric one, then the most varied."""

    def rank(key: str) -> tuple[bool, bool, int]:
        values = [reading.settings[key] for reading in readings]
        count = len(set(map(str, values)))
        return count > 1 and "seed" not in key, all(isinstance(value, int | float) for value in values), count

    return max(readings[0].settings, key=rank)


def _draw_observable(panel: Axes, name: str, readings: Sequence[MemberResult]) -> None:
    """A curve for each combination of the other swept keys."""
    key = _abscissa(readings)
    is_numeric = all(isinstance(reading.settings[key], int | float) for reading in readings)
    curves: dict[str, list[MemberResult]] = {}
    for reading in sorted(readings, key=lambda reading: reading.settings[key]) if is_numeric else readings:
        others = (f"{other.partition('.')[2]} = {value}" for other, value in reading.settings.items() if other != key)
        curves.setdefault(", ".join(others), []).append(reading)

    def points(chosen: Sequence[MemberResult]) -> tuple[list[Any], list[float]]:
        x = [each.settings[key] if is_numeric else literal(str(each.settings[key])) for each in chosen]
        return x, [each.observables[name] for each in chosen]

    for (label, curve), colour in zip(curves.items(), colours(len(curves)), strict=True):
        shown = literal(label) if 1 < len(curves) <= _MOST_LABELS else None
        panel.plot(*points(curve), "o-" if is_numeric else "o", color=colour, markersize=4, label=shown)
    if warned := [reading for reading in readings if reading.has_warning]:
        panel.plot(*points(warned), "x", color="C3", markersize=9, label="with a warning")
    if panel.get_legend_handles_labels()[0]:
        panel.legend()
    panel.set(xlabel=literal(key.partition(".")[2]), ylabel=f"{name} at the end")
    panel.margins(x=0.03)
    panel.grid(visible=True)


def _cut_along_x(run: Run) -> Section:
    """Through the peak of the last snapshot."""
    whole = Section(run)
    return whole if len(whole.axes) == 1 else whole.along(["x"], focus(whole, np.array([len(run.times) - 1])))


def _draw_histories(figure: Figure, panels: Sequence[Axes], runs: Mapping[str, Run]) -> None:
    cuts = [_cut_along_x(run) for run in runs.values()]
    ranges = np.array([visible_xlim(cut) for cut in cuts])
    xlim = float(np.quantile(ranges[:, 0], 0.1)), float(np.quantile(ranges[:, 1], 0.9))
    histories = [History(run) for run in runs.values()]
    profile, amplitude, mass, resolution = panels
    for cut, history, colour in zip(cuts, histories, colours(len(runs)), strict=True):
        x, [psi] = profiles(cut, np.array([len(cut.times) - 1]), xlim)
        profile.plot(x, np.abs(psi), color=colour)
        amplitude.plot(*peak_preserving(cut.run, "max_amplitude"), color=colour)
        plot_on_log_scale(mass, history.time, history.mass_error, colour)
        plot_on_log_scale(resolution, history.time, history.columns["resolution"], colour)
    place, *others = {cut.description for cut in cuts}
    where = ", through the peak" if others else f", at {place}" if place else ""
    profile.set(xlabel="x", ylabel=f"|ψ| in the last snapshot{where}")
    amplitude.set(xlabel="t", ylabel="max |ψ|")
    mass.set(xlabel="t", ylabel=mass_label(histories))
    resolution.set(xlabel="t", ylabel="resolution")
    finish_panels(figure, panels, list(runs))
