"""Pictures of a state, a family and the linear levels."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from .._common.types import Array
from .._stationary.equation import StationaryEquation
from .._stationary.levels import Levels
from .._stationary.state import StationaryState, equation_of
from .style import Figure, literal, title_of

_FREQUENCY, _MASS = r"frequency $\omega$", "mass $M$"
_AXES = {"stationary.frequency": _FREQUENCY, "stationary.mass": _MASS, "equation.alpha": r"$\alpha$"}
_MARKS = {"fold": ("s", "fold"), "branch": ("o", "branch point")}


def _positions(equation: StationaryEquation, states: Array) -> Array:
    """Where any of the states can be seen, with a margin."""
    grid, size = equation.grid, np.abs(np.atleast_2d(states))
    seen = grid.x[(size > 0.02 * size.max(axis=1, keepdims=True)).any(axis=0)]
    margin = 0.3 * max(seen[-1] - seen[0], grid.weights.min())
    return np.linspace(max(seen[0] - margin, grid.x[0]), min(seen[-1] + margin, grid.x[-1]), 1201)


def _potential(equation: StationaryEquation, x: Array) -> Array:
    terms = equation.equation
    background = terms.nonlinearity.bind(x=x).checked(rho=np.zeros_like(x)).real
    return terms.potential.bind(equation.library, x=x).checked() - background + np.zeros_like(x)


def state_figure(state: StationaryState, stability: bool) -> Figure:
    equation = equation_of(state)
    figure = Figure(figsize=(9.5 if stability else 5.6, 3.9), layout="constrained")
    panels = figure.subplots(1, 1 + stability, squeeze=False, width_ratios=[3, 2][: 1 + stability])[0]
    x = _positions(equation, state.values)
    values, potential = state.grid.resample(state.values, x), _potential(equation, x)
    if np.iscomplexobj(values):
        panels[0].plot(x, np.abs(values), color="black", label="$|Q|$")
        panels[0].plot(x, values.real, label="Re $Q$", linewidth=1)
        panels[0].plot(x, values.imag, label="Im $Q$", linewidth=1)
    else:
        panels[0].plot(x, values, label="$Q$")
    panels[0].set(xlabel="$x$", ylabel="$Q$")
    lines = list(panels[0].lines)
    if potential.any():
        behind = panels[0].twinx()
        behind.fill_between(x, potential.real, potential.real.min(), color="0.92", linewidth=0)
        lines += behind.plot(
            x, potential.real, color="0.6", linewidth=0.9, label="Re $V$" if potential.imag.any() else "$V$"
        )
        if potential.imag.any():
            lines += behind.plot(x, potential.imag, color="0.6", linewidth=0.9, linestyle="--", label="Im $V$")
        behind.set_ylabel("$V$", color="0.4")
        panels[0].set(zorder=1, frame_on=False)
    if len(lines) > 1:
        panels[0].legend(handles=lines, loc="upper right")
    if stability:
        _draw_exponents(panels[1], state, equation.rate(state.values))
    caption = title_of(equation.equation, state.grid)
    figure.suptitle(rf"$\omega = {state.frequency:.6g}$, $M = {state.mass:.6g}$;  {caption}")
    return figure


def _draw_exponents(panel: Axes, state: StationaryState, rate: float) -> None:
    exponents, modes = state.exponents, state.modes
    growing = exponents[exponents.real != 0]
    height = 1.6 * max([rate, *modes[:3], *np.abs(growing.imag)])
    width = max(1.4 * state.growth_rate, 0.1 * height)
    panel.axvline(0, color="0.85", linewidth=0.8, zorder=0)
    panel.plot(exponents.real, exponents.imag, ".", color="0.55", markersize=3)
    if len(modes):
        panel.plot(np.zeros(2 * len(modes)), [*modes, *-modes], "o", markersize=5, label="internal mode")
    if len(growing):
        panel.plot(growing.real, growing.imag, "D", color="C3", markersize=5, label="growth or decay")
    verdict = f"unstable: growth rate {state.growth_rate:.4g}" if state.growth_rate else "stable"
    panel.set(
        xlim=(-width, width), ylim=(-height, height), xlabel=r"Re $\lambda$", ylabel=r"Im $\lambda$", title=verdict
    )
    if len(modes) or len(growing):
        panel.legend(loc="upper left", fontsize=7.5, handletextpad=0.1)


def family_figure(states: Sequence[StationaryState], varied: str, stability: bool) -> Figure:
    is_mass_held = np.ptp([state.mass for state in states]) < 1e-9 * states[0].mass
    name, label = ("frequency", _FREQUENCY) if is_mass_held or varied == "stationary.mass" else ("mass", _MASS)
    figure = Figure(figsize=(6.2, 5.6 if stability else 4), layout="constrained")
    panels = figure.subplots(1 + stability, squeeze=False, sharex=True, height_ratios=[2, 1][: 1 + stability])[:, 0]
    for pair in pairwise(states):
        # An event lies on the border, so it takes the side of its neighbour.
        is_unstable = stability and any(state.growth_rate for state in pair if not state.event)
        _extend(panels[0], [(state.parameter, getattr(state, name)) for state in pair], is_unstable)
    handles = []
    if stability:
        handles += [Line2D([], [], color="C0", label="stable"), Line2D([], [], color="C3", ls="--", label="unstable")]
    for event, (marker, text) in _MARKS.items():
        if marked := [(state.parameter, getattr(state, name)) for state in states if state.event == event]:
            handles += panels[0].plot(
                *zip(*marked, strict=True), marker, color="black", markerfacecolor="white", label=text
            )
    if handles:
        panels[0].legend(handles=handles)
    panels[0].set_ylabel(label)
    if stability:
        panels[1].plot([s.parameter for s in states], [s.growth_rate for s in states], ".-", color="0.2", markersize=3)
        panels[1].set_ylabel("growth rate")
    panels[-1].set_xlabel(_AXES.get(varied) or literal(varied.partition(".")[2]))
    for panel in panels:
        panel.grid(visible=True)
        panel.margins(x=0.02)
    equation = equation_of(states[0]).equation
    figure.suptitle(title_of(None if varied == "equation.alpha" else equation, states[0].grid))
    return figure


def _extend(panel: Axes, points: list[tuple[float, float]], is_unstable: bool) -> None:
    """Segments of one kind make one line, or its dashes would start afresh at each."""
    style = "--" if is_unstable else "-"
    if panel.lines and panel.lines[-1].get_linestyle() == style:
        points = [*map(tuple, np.asarray(panel.lines[-1].get_xydata())), points[1]]
        panel.lines[-1].remove()
    panel.plot(*zip(*points, strict=True), style, color="C3" if is_unstable else "C0")


def levels_figure(equation: StationaryEquation, levels: Levels) -> Figure:
    """Each bound state, drawn at the height of its eigenvalue."""
    heights, bound = levels.eigenvalues.real, np.flatnonzero(levels.bound)
    x = _positions(equation, levels.states[bound] if len(bound) else np.abs(equation.grid.x) < equation.grid.extent / 2)
    potential = _potential(equation, x).real
    low, high = (
        min(potential.min(), heights.min()),
        max(heights.max(), min(potential[0], potential[-1], 2 * heights.max() - potential.min())),
    )
    span = (high - low) or 1.0
    figure = Figure(figsize=(6.2, 4.4), layout="constrained")
    panel = figure.subplots()
    panel.plot(x, potential, color="0.5")
    panel.fill_between(x, potential, low - span, color="0.92", linewidth=0)
    for number, (height, state) in enumerate(zip(heights, levels.states, strict=True)):
        panel.axhline(height, color="0.75", linewidth=0.6, linestyle="-" if levels.bound[number] else ":")
        if levels.bound[number]:
            values = equation.grid.resample(state, x).real
            panel.plot(x, height + 0.3 * span / len(heights) * values / np.abs(values).max(), label=f"level {number}")
    panel.set(xlabel="$x$", ylabel="$V$ and eigenvalues", ylim=(low - 0.1 * span, high + 0.2 * span))
    panel.set_title(title_of(equation.equation, equation.grid))
    if 0 < len(bound) <= 10:
        panel.legend(loc="lower right")
    return figure
