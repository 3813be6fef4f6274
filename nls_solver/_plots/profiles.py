"""Pictures of stationary states: their profiles, and the exponents of their perturbations."""

from collections.abc import Iterable, Mapping

import numpy as np
from matplotlib.axes import Axes

from .._common.types import Array
from .._stationary.equation import StationaryEquation
from .._stationary.state import StationaryState, equation_of_state
from .._stationary.verdict import UNSTABLE
from .journal import set_scale
from .style import Figure, PlotOptions, colours, legend_below, title_of


def visible_positions(equation: StationaryEquation, states: Array) -> Array:
    """Where any of the states can be seen, with a margin."""
    grid, size = equation.grid, np.abs(np.atleast_2d(states))
    seen = grid.x[(size > 0.02 * size.max(axis=1, keepdims=True)).any(axis=0)]
    margin = 0.3 * max(seen[-1] - seen[0], grid.weights.min())
    return np.linspace(max(seen[0] - margin, grid.x[0]), min(seen[-1] + margin, grid.x[-1]), 1201)


def _positions(states: Iterable[StationaryState], options: PlotOptions) -> Array:
    ends = [visible_positions(equation_of_state(state), state.values)[[0, -1]] for state in states]
    low, high = options.xlim or (float(np.min(ends)), float(np.max(ends)))
    return np.linspace(low, high, 1201)


def _draw_potential(panel: Axes, x: Array, potential: Array) -> None:
    """Behind the profile, on an axis of its own."""
    if not potential.any():
        return
    behind, is_complex = panel.twinx(), potential.imag.any()
    behind.fill_between(x, potential.real, potential.real.min(), color="0.92", linewidth=0)
    behind.plot(x, potential.real, color="0.6", linewidth=0.9, label="Re $V$" if is_complex else "$V$")
    if is_complex:
        behind.plot(x, potential.imag, color="0.6", linewidth=0.9, linestyle="--", label="Im $V$")
    behind.set_ylabel("$V$", color="0.4")
    panel.set(zorder=1, frame_on=False)


def profiles_figure(states: Mapping[str, StationaryState], options: PlotOptions) -> Figure:
    """One panel, with a curve for each state, and the potential if they share it."""
    figure = Figure(layout="constrained")
    panel, x = figure.subplots(), _positions(states.values(), options)
    is_complex = any(np.iscomplexobj(state.values) for state in states.values())
    for (name, state), colour in zip(states.items(), colours(len(states)), strict=True):
        values = state.grid.resample(state.values, x)
        values = np.abs(values) if is_complex or options.scale == "log" else values
        panel.plot(x, values, color=colour, label=name if len(states) > 1 else None)
    panel.set(
        xlabel=options.labels[0] if options.labels else "$x$",
        ylabel="$|Q|$" if is_complex or options.scale == "log" else "$Q$",
    )
    set_scale(panel, options.scale, decades=8)
    first, *others = (equation_of_state(state).potential_at(x) for state in states.values())
    if all(np.allclose(first, other) for other in others):
        _draw_potential(panel, x, first)
    legend_below(figure, panel.get_legend_handles_labels()[0], columns=2)
    return figure


def state_figure(state: StationaryState, has_stability: bool, options: PlotOptions) -> Figure:
    equation = equation_of_state(state)
    figure = Figure(figsize=(9.5 if has_stability else 5.6, 4.2), layout="constrained")
    panels = figure.subplots(1, 1 + has_stability, squeeze=False, width_ratios=[3, 2][: 1 + has_stability])[0]
    x = _positions([state], options)
    values = state.grid.resample(state.values, x)
    if np.iscomplexobj(values):
        # The phase at which a PT-symmetric state has an even real part.
        values = values * np.exp(
            -0.5j * np.angle(state.grid.integrate(state.values * state.grid.mirrored(state.values)))
        )
        panels[0].plot(x, np.abs(values), color="black", label="$|Q|$")
        panels[0].plot(x, values.real, label="Re $Q$", linewidth=1)
        panels[0].plot(x, values.imag, label="Im $Q$", linewidth=1)
    else:
        panels[0].plot(x, values, label="$Q$")
    panels[0].set(xlabel=options.labels[0] if options.labels else "$x$", ylabel="$Q$")
    set_scale(panels[0], options.scale, decades=8)
    _draw_potential(panels[0], x, equation.potential_at(x))
    if has_stability:
        _draw_exponents(panels[1], state, equation.rate(state.values))
    handles = [handle for panel in figure.axes for handle in panel.get_legend_handles_labels()[0]]
    legend_below(figure, handles if len(handles) > 1 else [], columns=7 if has_stability else 5)
    figure.suptitle(
        rf"$\omega = {state.frequency:.6g}$, $M = {state.mass:.6g}$;  {title_of(equation.equation, state.grid)}"
    )
    return figure


def _draw_exponents(panel: Axes, state: StationaryState, rate: float) -> None:
    exponents, modes = state.exponents, state.modes
    growing = exponents[exponents.real != 0]
    height = 1.6 * max([rate, *modes[:3], *np.abs(growing.imag)])
    width = 1.4 * np.abs(growing.real).max(initial=0) or 0.1 * height
    panel.axvline(0, color="0.85", linewidth=0.8, zorder=0)
    panel.plot(exponents.real, exponents.imag, ".", color="0.55", markersize=3)
    if len(modes):
        panel.plot(np.zeros(2 * len(modes)), [*modes, *-modes], "o", color="C2", markersize=5, label="internal mode")
    if len(growing):
        panel.plot(growing.real, growing.imag, "D", color="C3", markersize=5, label="growth or decay")
    verdict = f"unstable: growth rate {state.growth_rate:.4g}" if state.stability == UNSTABLE else state.stability
    panel.set(
        xlim=(-width, width), ylim=(-height, height), xlabel=r"Re $\lambda$", ylabel=r"Im $\lambda$", title=verdict
    )
    panel.locator_params(axis="x", nbins=5)
