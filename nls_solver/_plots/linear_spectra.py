"""Pictures of the linear levels and of a lattice's bands."""

import numpy as np

from .._stationary.bands import Bands
from .._stationary.equation import StationaryEquation
from .._stationary.levels import Levels
from .profiles import visible_positions
from .style import Figure, title_of

_SHOWN_BANDS = 4  # the gaps above them are too narrow to see


def levels_figure(equation: StationaryEquation, levels: Levels) -> Figure:
    """Each bound state, drawn at the height of its eigenvalue."""
    heights, bound = levels.eigenvalues.real, np.flatnonzero(levels.bound)
    x = visible_positions(
        equation, levels.states[bound] if len(bound) else np.abs(equation.grid.x) < equation.grid.extent / 2
    )
    potential = equation.potential_at(x).real
    low = min(potential.min(), heights.min())
    high = max(heights.max(), min(potential[0], potential[-1], 2 * heights.max() - potential.min()))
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
        figure.legend(loc="outside right center", frameon=False)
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
