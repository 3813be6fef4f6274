"""The stationary states of a sweep, over its parameters."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from .._stationary.verdict import STABLE, UNDECIDED, UNSTABLE
from .style import Figure, colours, legend_below, literal

_NOT_FOUND = "not found"
_MARKERS = {
    STABLE: ("o", "C0"),
    UNSTABLE: ("^", "C3"),
    UNDECIDED: ("D", "0.5"),
    _NOT_FOUND: ("x", "0.2"),
    "": ("o", "0.3"),
}
_MOST_PANELS = 8

_Member = tuple[Mapping[str, Any], Mapping[str, Any]]  # the values of the swept keys, and the report


def stability_map_figure(members: Sequence[_Member], observables: Sequence[str]) -> Figure:
    """Each quantity that varies, against the swept key with the most values. With a second key, a map comes first."""
    keys = sorted(members[0][0], key=lambda key: -len({str(values[key]) for values, _ in members}))
    found = [report for _, report in members if "mass" in report]
    measures = [name for name in ("mass", "frequency", "growth_rate") if f"stationary.{name}" not in keys]
    names = [name for name in (*measures, *observables) if _varies(found, name)][:_MOST_PANELS] or ["peak"]
    has_map = len(keys) > 1 and len({str(values[keys[1]]) for values, _ in members}) > 1
    count = len(names) + has_map
    columns = count if count <= 3 else 2
    figure = Figure(figsize=(4.4 * columns + 0.6, 3.3 * -(-count // columns) + 0.5), layout="constrained")
    cells = figure.add_gridspec(-(-count // columns), columns)
    # The last panel fills its row.
    panels = [
        figure.add_subplot(cells[i // columns, slice(i % columns, None if i == count - 1 else i % columns + 1)])
        for i in range(count)
    ]
    if has_map:
        _mark(panels[0], members, keys[0], lambda values, _: _coordinate(values[keys[1]]))
        panels[0].set_ylabel(_label(keys[1]))
    curves = _curves(members, keys)
    handles = []
    for panel, name in zip(panels[has_map:], names, strict=True):
        for (label, curve), colour in zip(curves.items(), colours(len(curves)), strict=True):
            x, y = (
                [_coordinate(values[keys[0]]) for values, _ in curve],
                [report.get(name, np.nan) for _, report in curve],
            )
            [line] = panel.plot(x, y, color=colour if len(curves) > 1 else "0.7", linewidth=0.9, label=literal(label))
            handles += [line] if panel is panels[-1] and 1 < len(curves) <= 10 else []
        _mark(panel, members, keys[0], lambda _, report: report.get(name, np.nan))  # noqa: B023
        panel.set_ylabel(name.replace("_", " "))
        if name == "azimuthal_index":
            panel.locator_params(axis="y", integer=True)
    for panel in panels:
        panel.set_xlabel(_label(keys[0]))
        panel.margins(0.06)
        panel.grid(visible=True)
    verdicts = {_verdict(report) for _, report in members} - {"" if has_map else _NOT_FOUND, ""}
    entries = [
        Line2D([], [], marker=m, color=c, linestyle="", label=name)
        for name, (m, c) in _MARKERS.items()
        if name in verdicts
    ]
    legend_below(figure, [*entries, *handles], columns=2 * columns + 1)
    return figure


def _varies(reports: Sequence[Mapping[str, Any]], name: str) -> bool:
    """By more than round-off. An integral that vanishes by symmetry has that of the mass."""
    known = [report[name] for report in reports if name in report]
    round_off = 1e-12 * max(report["mass"] for report in reports)
    return bool(known) and np.ptp(known) > max(1e-9 * np.abs(known).max(), round_off)


def _label(key: str) -> str:
    return literal(key.partition(".")[2])


def _coordinate(value: object) -> Any:
    return value if isinstance(value, int | float) else literal(str(value))


def _verdict(report: Mapping[str, Any]) -> str:
    return report.get("stability", _NOT_FOUND)


def _curves(members: Sequence[_Member], keys: Sequence[str]) -> dict[str, list[_Member]]:
    """One for each combination of the other keys."""
    is_numeric = all(isinstance(values[keys[0]], int | float) for values, _ in members)
    curves: dict[str, list[_Member]] = {}
    for member in sorted(members, key=lambda each: each[0][keys[0]]) if is_numeric else members:
        label = ", ".join(f"{key.partition('.')[2]} = {member[0][key]}" for key in keys[1:])
        curves.setdefault(label, []).append(member)
    return curves


def _mark(panel: Axes, members: Sequence[_Member], key: str, height: Callable[..., Any]) -> None:
    for verdict, (marker, colour) in _MARKERS.items():
        if chosen := [member for member in members if _verdict(member[1]) == verdict]:
            x = [_coordinate(values[key]) for values, _ in chosen]
            panel.plot(x, [height(*member) for member in chosen], marker, color=colour, markersize=5)
