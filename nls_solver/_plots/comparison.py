"""The members of a sweep, side by side."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from .._files.reader import Run
from .conservation import History, finish_panels, mass_label, plot_on_log_scale
from .planes import focus
from .sampling import peak_preserving, profiles, visible_xlim
from .sections import Section, sections_of
from .style import Figure, colours, literal
from .tiles import MOST_COLUMNS, by_symbol, wrapped

_MOST_OBSERVABLES = 8
_MOST_LABELS = 10


class MemberResult(NamedTuple):
    """A finished member's swept `settings`, its `observables` at the end, and whether it had warnings."""

    settings: Mapping[str, Any]
    observables: Mapping[str, float]
    has_warning: bool


def comparison_figure(runs: Mapping[str, Run], readings: Sequence[MemberResult]) -> Figure:
    names = list(readings[0].observables)[:_MOST_OBSERVABLES] if readings else []
    cuts = {label: [_cut_along_x(each) for each in sections_of(run, {})] for label, run in runs.items()}
    fields = len(by_symbol(cuts.values()))
    count = fields * (2 if fields <= MOST_COLUMNS else 1)  # many fields show their profiles, but not their peaks
    rows, (further, columns) = -(-len(names) // 2), wrapped(count, max(2, min(fields, MOST_COLUMNS)))
    heights = [3.2] * rows + [3.2 if further <= 2 else 2] * further + [3.2]
    figure = Figure(figsize=(6.5 + 1.5 * columns, round(0.4 + sum(heights), 6)), layout="constrained")
    cells = figure.add_gridspec(len(heights), math.lcm(2, columns), height_ratios=heights)

    def add(row: int, place: int, among: int) -> Axes:
        span = cells.ncols // among
        return figure.add_subplot(cells[row, place * span : (place + 1) * span])

    for index, name in enumerate(names):
        is_alone = index == len(names) - 1 and index % 2 == 0
        _draw_observable(add(index // 2, index % 2, 1 if is_alone else 2), name, readings)
    panels = [add(rows + number // columns, number % columns, columns) for number in range(count)]
    _draw_histories(figure, [*panels, add(-1, 0, 2), add(-1, 1, 2)], cuts)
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


def _cut_along_x(whole: Section) -> Section:
    """Through the peak of the last snapshot."""
    return whole if len(whole.axes) == 1 else whole.along(["x"], focus(whole, np.array([len(whole.times) - 1])))


def _draw_histories(figure: Figure, panels: Sequence[Axes], runs: Mapping[str, Sequence[Section]]) -> None:
    """The panels are for each field's profile, then any for their peaks, then for the mass and the resolution."""
    ranges = np.array([visible_xlim(*cuts) for cuts in runs.values()])
    xlim = float(np.quantile(ranges[:, 0], 0.1)), float(np.quantile(ranges[:, 1], 0.9))
    fields, palette = by_symbol(runs.values()), colours(len(runs))
    *of_fields, mass, resolution = panels
    for panel, cuts in zip(of_fields, fields.values(), strict=False):
        for number, cut in cuts.items():
            x, [psi] = profiles(cut, np.array([len(cut.times) - 1]), xlim)
            panel.plot(x, np.abs(psi), color=palette[number])
        place, *others = {cut.description for cut in cuts.values()}
        where = ", through the peak" if others else f", at {place}" if place else ""
        label = f"|ψ| in the last snapshot{where}"
        panel.set_xlabel(", ".join(sorted({cut.axes[0] for cut in cuts.values()})))
        panel.set_ylabel(cut.label(label if len(fields) == 1 else label.replace(", ", ",\n", 1)))
        panel.set_title(cut.title())
    for panel, cuts in zip(of_fields[len(fields) :], fields.values(), strict=False):
        for number, cut in cuts.items():
            panel.plot(*peak_preserving(cut.run, cut.column("max_amplitude")), color=palette[number])
        panel.set(xlabel="t", ylabel=cut.label("max |ψ|"))
    histories = [History(cuts) for cuts in runs.values()]
    for history, colour in zip(histories, palette, strict=True):
        plot_on_log_scale(mass, history.time, np.max(list(history.mass_errors.values()), axis=0), colour)
        plot_on_log_scale(resolution, history.time, history.columns["resolution"], colour)
    mass.set(xlabel="t", ylabel=mass_label(histories), title="the largest among the fields" if len(fields) > 1 else "")
    resolution.set(xlabel="t", ylabel="resolution")
    finish_panels(figure, panels, list(runs))
