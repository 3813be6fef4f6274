"""Stationary states along a line or a radius, with the potential behind them."""

from collections.abc import Mapping, Sequence
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes

from operators import Grid

from .._common.errors import InputError
from .._common.types import Array
from .._problem.grids import is_radial
from .._stationary.equation import StationaryEquation
from .._stationary.state import StationaryState, equation_of_state
from .journal import LINE_STYLES, place_of, set_scale
from .planes import focus
from .sampling import from_centre
from .sections import WAVENUMBERS, Section, States, sections_of
from .style import Figure, PlotOptions, colours, legend_below

_POINTS = 1201


def states_on(equation: StationaryEquation, values: Array) -> States:
    """`values` has one state, or several along its first axis."""
    return States(equation.grid, equation.equation.names, values.reshape(-1, *equation.discrete.shape))


def sections_of_state(state: StationaryState, options: PlotOptions) -> list[Section]:
    if fixed := sorted(options.slice.keys() & WAVENUMBERS):
        raise InputError(f"a stationary state has no picture over {fixed[0]}. Fix {fixed[0][1]} instead.")
    return sections_of(states_on(equation_of_state(state), state.values), options.slice, options.field)


def through_peak(sections: Sequence[Section], count: int) -> list[Section]:
    """Along their first `count` axes, through the peak of the highest field."""
    point = focus(max(sections, key=lambda section: np.abs(values_of(section)).max()))
    return [section.along(section.axes[:count], point) for section in sections]


def values_of(section: Section) -> Array:
    """Of its first state."""
    return next(section.states(np.array([0])))


def label_of(section: Section, text: str) -> str:
    """A label in mathtext, with Q or the field's name in the place of ψ."""
    return section.label(text).replace(r"\psi", "Q")


def visible_positions(line: Grid, states: Array) -> Array:
    """Where any of the states can be seen, with a margin."""
    size = np.abs(np.atleast_2d(states))
    is_seen = (size > 0.02 * size.max(axis=1, keepdims=True)).any(axis=0)
    seen = line.x[is_seen] if is_seen.any() else line.x  # a slice may lie where the state vanishes
    margin = 0.3 * max(seen[-1] - seen[0], np.diff(line.x).min())
    limits = max(seen[0] - margin, line.x[0]), min(seen[-1] + margin, line.x[-1])
    return np.linspace(*from_centre(line, limits), _POINTS)


def _positions(lines: Sequence[Section], options: PlotOptions) -> Array:
    """A field that is almost empty does not count, since its round-off errors are everywhere."""
    peaks = [np.abs(values_of(line)).max() for line in lines]
    shown = [line for line, peak in zip(lines, peaks, strict=True) if peak >= 1e-6 * max(peaks)]
    ends = [visible_positions(line.grid, values_of(line))[[0, -1]] for line in shown]
    low, high = options.xlim or (float(np.min(ends)), float(np.max(ends)))
    return np.linspace(low, high, _POINTS)


def potential_along(equation: StationaryEquation, line: Section, x: Array) -> Array:
    """Zero where it cannot be drawn as one curve: for several fields, or if it is infinite between the nodes."""
    if len(equation.equation.fields) > 1:
        return np.zeros_like(x)
    if is_radial(line.grid):
        x = np.maximum(np.abs(x), 1e-3 * line.grid.x[0])
    point = [np.full_like(x, line.fixed[axis]) if axis in line.fixed else x for axis in equation.grid.axes]
    try:
        return equation.potential_at(*point)
    except InputError:
        return np.zeros_like(x)


def beyond_centre(x: Array, potential: Array) -> Array:
    """The part that sets the range to show. It omits the smallest radii, since a Coulomb well has no bottom."""
    return potential[x > 0.02 * x[-1]] if x[0] == 0 else potential


def _draw_potential(panel: Axes, x: Array, potential: Array) -> None:
    """Behind the profile, on an axis of its own."""
    if (potential == potential[0]).all():
        return
    behind, is_complex = panel.twinx(), potential.imag.any()
    behind.fill_between(x, potential.real, potential.real.min(), color="0.92", linewidth=0)
    behind.plot(x, potential.real, color="0.6", linewidth=0.9, label="Re $V$" if is_complex else "$V$")
    if is_complex:
        behind.plot(x, potential.imag, color="0.6", linewidth=0.9, linestyle="--", label="Im $V$")
    outer = beyond_centre(x, potential.real)
    if np.ptp(potential.real) > 10 * np.ptp(outer) > 0:
        behind.set_ylim(outer.min() - 0.05 * np.ptp(outer), outer.max() + 0.05 * np.ptp(outer))
    behind.set_ylabel("$V$", color="0.4")
    panel.set(zorder=1, frame_on=False)


def _name_axis(panel: Axes, lines: Sequence[Section], options: PlotOptions) -> None:
    names = ", ".join(sorted({f"${line.axes[0]}$" for line in lines}))
    place, *others = {place_of(line) for line in lines}
    panel.set_xlabel(options.labels[0] if options.labels else names)
    panel.set_title("through each peak" if others else place, size="medium")


def profiles_figure(states: Mapping[str, StationaryState], options: PlotOptions) -> Figure:
    """One panel, with a colour for each state, a style for each field, and the potential if they share it."""
    figure = Figure(layout="constrained")
    cuts = {name: through_peak(sections_of_state(state, options), 1) for name, state in states.items()}
    lines = [line for own in cuts.values() for line in own]
    panel, x = figure.subplots(), _positions(lines, options)
    is_modulus = options.scale == "log" or any(np.iscomplexobj(state.values) for state in states.values())
    for (name, own), colour in zip(cuts.items(), colours(len(states)), strict=True):
        for line, style in zip(own, cycle(LINE_STYLES)):
            values = line.grid.resample(values_of(line), x)
            label = line.title(name if len(states) > 1 else "")
            panel.plot(x, np.abs(values) if is_modulus else values, style, color=colour, label=label or None)
    _name_axis(panel, lines, options)
    panel.set_ylabel("$|Q|$" if is_modulus else "$Q$")
    set_scale(panel, options.scale, decades=8)
    first, *others = (potential_along(equation_of_state(states[name]), own[0], x) for name, own in cuts.items())
    if all(np.allclose(first, other) for other in others):
        _draw_potential(panel, x, first)
    legend_below(figure, panel.get_legend_handles_labels()[0], columns=2)
    return figure


def draw_profile(panel: Axes, equation: StationaryEquation, lines: Sequence[Section], options: PlotOptions) -> None:
    """The fields of one state. Of a lone complex one, also the real and imaginary parts."""
    x, first = _positions(lines, options), lines[0]
    curves = [line.grid.resample(values_of(line), x) for line in lines]
    is_complex = np.iscomplexobj(curves[0])
    if is_complex and len(lines) == 1:
        # The phase at which a PT-symmetric state has an even real part.
        overlap = first.grid.integrate(values_of(first) * first.grid.mirrored(values_of(first)))
        values = curves[0] * np.exp(-0.5j * np.angle(overlap) * (first.source.grid.ndim == 1))
        panel.plot(x, np.abs(values), color="black", label=label_of(first, r"$|\psi|$"))
        panel.plot(x, values.real, label=label_of(first, r"Re $\psi$"), linewidth=1)
        panel.plot(x, values.imag, label=label_of(first, r"Im $\psi$"), linewidth=1)
    else:
        for line, values, colour, style in zip(lines, curves, colours(len(lines)), cycle(LINE_STYLES)):
            label = label_of(line, r"$|\psi|$" if is_complex else r"$\psi$")
            panel.plot(x, np.abs(values) if is_complex else values, style, color=colour, label=label)
    _name_axis(panel, lines, options)
    panel.set_ylabel(label_of(first, r"$\psi$") if len(lines) == 1 else "$|Q|$" if is_complex else "$Q$")
    set_scale(panel, options.scale, decades=8)
    _draw_potential(panel, x, potential_along(equation, first, x))
