"""Bifurcation diagrams: a column of one or more families against the varied key."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby, pairwise
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from .._stationary.bands import lattice_bands
from .._stationary.bifurcations import BRANCH, FOLD
from .._stationary.files import columns_of
from .._stationary.state import DOUBTFUL, Family, equation_of_state, field_masses
from .._stationary.verdict import STABLE, UNDECIDED, UNSTABLE
from .journal import set_scale
from .style import Figure, PlotOptions, colours, legend_below, literal, title_of

_LABELS = {
    "frequency": r"frequency $\omega$",
    "mass": "mass $M$",
    "energy": "energy $H$",
    "peak": "max $|Q|$",
    "alpha": r"$\alpha$",
}
_LINES: dict[str, Any] = {STABLE: ("-", "C0"), UNSTABLE: ("--", "C3"), UNDECIDED: (":", "0.4"), "": ("-", "C0")}
_MARKERS = {FOLD: "s", BRANCH: "o"}
_BAND_COLOUR = "0.88"


def _label(name: str) -> str:
    short = name.rpartition(".")[2]
    is_users = name.startswith(("parameters.", "observables.")) or short not in _LABELS
    return literal(short.replace("_", " ")) if is_users else _LABELS[short]


def bifurcation_figure(families: Mapping[str, Family], column: str | None, options: PlotOptions) -> Figure:
    """Without a `column`: the mass or the frequency, above the growth rate if there is any growth."""
    first = next(iter(families.values()))
    tables = [columns_of(states) for states in families.values()]
    if column:
        figure, columns = Figure(layout="constrained"), [column]
    else:
        is_mass_held = all(np.ptp(table["mass"]) < 1e-6 * table["mass"][0] for table in tables)
        columns = ["frequency" if is_mass_held or first._varied == "stationary.mass" else "mass"]
        columns += ["growth_rate"] * any(UNSTABLE in table["stability"] for table in tables)
        figure = Figure(figsize=(6.2, 2.6 + 1.6 * len(columns)), layout="constrained")
        figure.suptitle(_title(families.values()))
    panels = figure.subplots(len(columns), squeeze=False, sharex=True, height_ratios=[2, 1][: len(columns)])[:, 0]
    own_colours = colours(len(families)) if len(families) > 1 else [None]
    for panel, name in zip(panels, columns, strict=True):
        if name == "mass" and all(f"mass_{options.field}" in table for table in tables):
            name = f"mass_{options.field}"
        for states, table, colour in zip(families.values(), tables, own_colours, strict=True):
            _draw_family(panel, states, table, name, colour)
        is_of_field = name in field_masses(first[0])
        panel.set_ylabel(name.replace("_", " of ", 1) if is_of_field else _label(name))
        panel.grid(visible=not column)
        panel.margins(x=0.02)
    if column == "azimuthal_index":
        panels[0].locator_params(axis="y", integer=True, min_n_ticks=1)
    set_scale(panels[0], options.scale, decades=20)
    panels[-1].set_xlabel(_label(first._varied))
    if options.labels:
        panels[-1].set_xlabel(options.labels[0])
        panels[0].set_ylabel(options.labels[1])
    handles = _legend_entries(families, tables, own_colours)
    if _shade_bands(list(panels), list(families.values()), columns[0]):
        handles.append(Patch(color=_BAND_COLOUR, label="band"))
    if options.xlim:
        panels[0].set_xlim(options.xlim)
    legend_below(figure, handles, columns=3 if column else 5)
    return figure


def _title(families: Iterable[Family]) -> str:
    """What they all share."""
    titles = {
        title_of(None if s._varied == "equation.alpha" else equation_of_state(s[0]).equation, s[0].grid)
        for s in families
    }
    return titles.pop() if len(titles) == 1 else ""


def _paths(states: Family) -> list[list[int]]:
    """The rows of each branch, from the branch point at which it leaves."""
    forks = [row for row, state in enumerate(states) if state.event.endswith(BRANCH) and not state.branch]
    paths = [list(rows) for _, rows in groupby(range(len(states)), lambda row: states[row].branch)]
    for path in paths[1:]:
        start = states[path[0]].values
        path.insert(0, min(forks, key=lambda row: float(np.abs(states[row].values - start).max())))
    return paths


def _draw_family(panel: Axes, states: Family, table: Mapping[str, list[Any]], column: str, colour: Any) -> None:
    x, y = np.array(table[states._varied]), np.array(table[column], float)
    steps = "steps-mid" if column == "azimuthal_index" else "default"

    def verdict(rows: tuple[int, int]) -> str:
        """Of a segment. An event lies on the border, so it takes the side of its neighbour."""
        seen = [table["stability"][row] for row in rows if not states[row].event] or [table["stability"][rows[1]]]
        return next((each for each in (UNDECIDED, UNSTABLE) if each in seen), seen[0])

    for path in _paths(states):
        for name, segments in groupby(pairwise(path), verdict):
            pairs = list(segments)
            rows = [pairs[0][0], *(end for _, end in pairs)]
            panel.plot(x[rows], y[rows], linestyle=_LINES[name][0], color=colour or _LINES[name][1], drawstyle=steps)
    if len(states) == 1:
        panel.plot(x, y, ".", color=colour or "C0")
    for row, state in enumerate(states):
        if state.event:
            panel.plot(x[row], y[row], **_marker(state.event))


def _marker(event: str) -> dict[str, Any]:
    marker = "X" if event.startswith(DOUBTFUL) else _MARKERS[event]
    return {
        "marker": marker,
        "linestyle": "",
        "color": "black",
        "markerfacecolor": "white",
        "markersize": 5,
        "zorder": 3,
    }


def _legend_entries(
    families: Mapping[str, Family], tables: list[dict[str, list[Any]]], own_colours: list[Any]
) -> list[Artist]:
    """Only for what is drawn."""
    is_alone = len(families) == 1
    entries: list[Artist] = []
    if not is_alone:
        entries += [Line2D([], [], color=c, label=literal(name)) for name, c in zip(families, own_colours, strict=True)]
    verdicts = {verdict for table in tables for verdict in table["stability"]}
    for name, (style, colour) in _LINES.items():
        if name and name in verdicts:
            entries.append(Line2D([], [], linestyle=style, color=colour if is_alone else "0.2", label=name))
    for event in sorted({event for table in tables for event in table["event"] if event}):
        entries.append(Line2D([], [], label=event.replace(BRANCH, "branch point"), **_marker(event)))
    return entries


def _shade_bands(panels: Sequence[Axes], families: Sequence[Family], column: str) -> bool:
    """Along the axis of the frequency, if the families share one lattice. The range grows to show the nearest."""
    varied = families[0]._varied
    equations = [equation_of_state(states[0]) for states in families]
    is_along_x = varied == "stationary.frequency"
    if not (is_along_x or (varied == "stationary.mass" and column == "frequency")):
        return False
    if any(equation.grid.dimensions > 1 or len(equation.equation.fields) > 1 for equation in equations):
        return False  # the bands are known only for one field on the line
    if not all(periods := [equation.far_field.period for equation in equations]):
        return False
    first, *others = (
        -lattice_bands(equation, period or 0).edges for equation, period in zip(equations, periods, strict=True)
    )
    if not all(np.allclose(first, other, 1e-4) for other in others):
        return False
    low, high = panels[0].get_xlim() if is_along_x else panels[0].get_ylim()
    span = high - low
    below, above = first[first < low].max(initial=-np.inf), first[first > high].min(initial=np.inf)
    low = below - 0.06 * span if below > low - span else low
    high = above + 0.06 * span if above < high + span else high
    shown = [(lower, upper) for upper, lower in first if lower < high and upper > low]
    for panel in panels if is_along_x else panels[:1]:
        for edges in shown:
            (panel.axvspan if is_along_x else panel.axhspan)(*edges, color=_BAND_COLOUR, linewidth=0.5, zorder=0)
    (panels[0].set_xlim if is_along_x else panels[0].set_ylim)(low, high)
    return bool(shown)
