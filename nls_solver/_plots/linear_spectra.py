"""Pictures of the linear levels and of a lattice's bands."""

from collections.abc import Sequence
from itertools import cycle

import numpy as np

from .._problem.grids import is_radial
from .._stationary.bands import Bands
from .._stationary.equation import StationaryEquation
from .._stationary.levels import Levels
from .journal import LINE_STYLES, place_of
from .planes import equal_ranges, psi_frames
from .profiles import beyond_centre, potential_along, states_on, through_peak, visible_positions
from .sections import Section, sections_of
from .state import draw_signed
from .style import Figure, PlotOptions, title_of
from .tiles import add_panels, wrapped

_MOST_PANELS = 16
_SHOWN_BANDS = 4  # the gaps above them are too narrow to see


def levels_figure(equation: StationaryEquation, levels: Levels) -> Figure:
    sections = sections_of(states_on(equation, levels.states), {})
    return (_levels_along_line if equation.grid.ndim == 1 else _levels_in_planes)(equation, levels, sections)


def _levels_along_line(equation: StationaryEquation, levels: Levels, lines: Sequence[Section]) -> Figure:
    """Each bound state, drawn at the height of its eigenvalue, with a style for each field."""
    grid, heights, bound = equation.grid, levels.eigenvalues.real, np.flatnonzero(levels.bound)
    states = levels.states.reshape(len(heights), len(lines), -1)
    x = visible_positions(grid, np.abs(states[bound]).max(axis=1) if len(bound) else np.abs(grid.x) < grid.extent / 2)
    potential = potential_along(equation, lines[0], x).real
    has_potential = len(lines) == 1
    depth = beyond_centre(x, potential).min()
    rim = min(potential[-1 if is_radial(grid) else 0], potential[-1], 2 * heights.max() - depth)
    ends = [*heights, depth, rim] if has_potential else heights
    low, high = min(ends), max(ends)
    span = (high - low) or 1.0
    figure = Figure(figsize=(6.2, 4.4), layout="constrained")
    panel = figure.subplots()
    if has_potential:
        panel.plot(x, potential, color="0.5")
        panel.fill_between(x, potential, low - span, color="0.92", linewidth=0)
    for number, (height, state) in enumerate(zip(heights, states, strict=True)):
        panel.axhline(height, color="0.75", linewidth=0.6, linestyle="-" if levels.bound[number] else ":")
        if levels.bound[number]:
            curves = np.array([grid.resample(values, x).real for values in state])
            curves = height + 0.3 * span / len(heights) * curves / np.abs(curves).max()
            for line, curve, style in zip(lines, curves, cycle(LINE_STYLES)):
                panel.plot(x, curve, style, color=f"C{number % 10}", label=line.title(f"level {number}"))
    panel.set(xlabel=f"${grid.axes[0]}$", ylabel="$V$ and eigenvalues" if has_potential else "eigenvalues")
    panel.set_ylim(low - (0.1 if has_potential else 0.2) * span, high + 0.2 * span)
    panel.set_title(title_of(equation.equation, grid))
    if 0 < len(bound) * len(lines) <= _MOST_PANELS:
        figure.legend(loc="outside right center", frameon=False)
    return figure


def _levels_in_planes(equation: StationaryEquation, levels: Levels, sections: Sequence[Section]) -> Figure:
    """A panel for each field of the lowest bound states, or of any if none is bound. Space is cut through the peak."""
    numbers = np.flatnonzero(levels.bound | ~levels.bound.any())[: max(1, _MOST_PANELS // len(sections))]
    shown = sections_of(states_on(equation, levels.states[numbers]), {})
    limits = equal_ranges(shown, PlotOptions())[:2]
    count = len(numbers) * len(sections)
    rows, columns = wrapped(count)
    figure = Figure(figsize=(max(5.6, 3.4 * columns), 0.4 + 2.7 * rows), layout="compressed")
    panels = iter(add_panels(figure, count, rows, columns, wspace=0.08))
    for number in numbers:
        state = levels.states[number]
        title = f"level {number}: {round(levels.eigenvalues[number].real, 9) + 0:.6g}".replace(" -", " −")
        for plane in through_peak(sections_of(states_on(equation, state), {}), 2):
            [frame], panel = psi_frames(plane, np.array([0]), limits, 300), next(panels)
            draw_signed(panel, plane, frame, "linear", np.abs(state).max())
            remark = "" if levels.bound[number] else "not bound"
            panel.set(xlabel="$x$", ylabel="$y$", title=plane.title(title, remark, place_of(plane)))
    figure.suptitle(title_of(equation.equation, equation.grid))
    return figure


def bands_figure(equation: StationaryEquation, bands: Bands) -> Figure:
    """The dispersion relation in the first Brillouin zone, beside two periods of the potential."""
    figure = Figure(figsize=(7, 4.4), layout="constrained")
    lattice, zone = figure.subplots(1, 2, sharey=True)
    x = np.linspace(-bands.period, bands.period, 401)
    whole_periods = round(equation.far_field.far / bands.period) * bands.period
    lattice.plot(x, equation.potential_at(whole_periods + x).real, color="0.3")
    quasimomenta = np.concatenate([-bands.quasimomenta[:0:-1], bands.quasimomenta])
    zone.plot(quasimomenta, np.vstack([bands.eigenvalues[:0:-1], bands.eigenvalues]).real, color="C0")
    for panel in (lattice, zone):
        for lower, upper in bands.edges:
            panel.axhspan(lower, upper, color="0.88", linewidth=0.5, zorder=0)
    shown = np.append(bands.edges[:_SHOWN_BANDS], lattice.lines[0].get_ydata())
    margin = 0.04 * np.ptp(shown)
    lattice.set(
        xlabel="$x$", ylabel=r"$V$, and the eigenvalue $-\omega$", ylim=(shown.min() - margin, shown.max() + margin)
    )
    zone.set_xlabel("quasimomentum")
    figure.suptitle(f"{title_of(equation.equation)}, period {bands.period:.6g}; the bands are shaded")
    return figure
