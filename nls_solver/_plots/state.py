"""The picture of one stationary state, beside the growth of its perturbations."""

import numpy as np
from matplotlib.axes import Axes

from .._stationary.equation import StationaryEquation
from .._stationary.state import StationaryState, equation_of_state
from .._stationary.verdict import UNSTABLE
from .journal import place_of
from .maps import ColourScale, add_phase_bar
from .planes import Frame, equal_ranges, psi_frames, show, show_phase
from .profiles import draw_profile, label_of, sections_of_state, through_peak
from .sampling import Limits
from .sections import Section
from .style import Figure, PlotOptions, axis_names, legend_below, title_of

_PIXELS = 400
_FAINT = 1e-3  # of the peak


def state_figure(state: StationaryState, has_stability: bool, options: PlotOptions) -> Figure:
    """The fields share a panel along a line. In a plane each has a row of two."""
    equation, sections = equation_of_state(state), through_peak(sections_of_state(state, options), 2)
    is_plane = len(sections[0].axes) == 2
    has_indices = has_stability and len(state.azimuthal_rates) > 0
    if is_plane:
        rows, widths, height = len(sections), [3.9, 3.9] + [3.6] * has_stability, 0.9 + 2.9 * len(sections)
    elif has_indices:
        rows, widths, height = 1, [4.2, 3.1, 3.1], 3.8
    else:
        rows, widths, height = 1, [5.7, 3.8] if has_stability else [5.6], 4.2
    figure = Figure(figsize=(sum(widths), height), layout="constrained")
    cells = figure.add_gridspec(rows, len(widths), width_ratios=widths, wspace=0.07 if is_plane else None)
    if is_plane:
        limits = equal_ranges(sections, options)
        for row, plane in enumerate(sections):
            panels = [figure.add_subplot(cells[row, column]) for column in (0, 1)]
            _draw_plane(panels, equation, plane, limits, options)
    else:
        draw_profile(figure.add_subplot(cells[0]), equation, sections, options)
    if has_indices:
        _draw_azimuthal_rates(figure.add_subplot(cells[1]), state)
    if has_stability:
        _draw_exponents(figure.add_subplot(cells[:, -1]), state, equation.rate(state.values.ravel()))
    handles = [handle for panel in figure.axes for handle in panel.get_legend_handles_labels()[0]]
    if is_plane:  # the axis of a cut names its field
        handles = [handle for handle in handles if handle.axes and handle.get_label() != handle.axes.get_ylabel()]
    legend_below(figure, handles if len(handles) > 1 else [], columns=7 if has_stability else 5)
    figure.suptitle(
        rf"$\omega = {state.frequency:.6g}$, $M = {state.mass:.6g}$;  {title_of(equation.equation, state.grid)}"
    )
    return figure


def _draw_plane(
    panels: list[Axes], equation: StationaryEquation, plane: Section, limits: list[Limits], options: PlotOptions
) -> None:
    """The modulus, and beside it the phase. A real state has its signed values there, or if it has one sign a cut."""
    left, right = panels
    [frame] = psi_frames(plane, np.array([0]), limits, _PIXELS)
    size, scale_name = np.abs(frame.values), options.scale or "sqrt"
    scale = ColourScale(scale_name, size.max())
    image = show(left, frame._replace(values=scale.clipped(size)), **scale.style)
    scale.add_bar(image, cax=_bar_beside(left)).set_label(label_of(plane, r"$|\psi|$"))
    if np.iscomplexobj(frame.values):
        add_phase_bar(show_phase(right, frame), cax=_bar_beside(right)).set_label(label_of(plane, r"arg $\psi$"))
    elif min(frame.values.max(), -frame.values.min()) > _FAINT * size.max():
        draw_signed(right, plane, frame, scale_name, size.max())
    else:
        draw_profile(right, equation, through_peak([plane], 1), options._replace(xlim=limits[0]))
        panels = [left]
    x_label, y_label = axis_names(plane.axes, options, "${}$")[0].values()
    for panel in panels:
        panel.set(xlabel=x_label, ylabel=y_label, title=place_of(plane))


def draw_signed(panel: Axes, plane: Section, frame: Frame, scale_name: str, peak: float) -> None:
    scale = ColourScale(scale_name, peak, is_signed=True)
    image = show(panel, frame._replace(values=frame.values.real), **scale.style)
    scale.add_bar(image, cax=_bar_beside(panel)).set_label(label_of(plane, r"$\psi$"))


def _bar_beside(panel: Axes) -> Axes:
    """As tall as the panel, whatever its aspect."""
    return panel.inset_axes((1.04, 0, 0.045, 1))


def _draw_azimuthal_rates(panel: Axes, state: StationaryState) -> None:
    rates, fastest = state.azimuthal_rates, state.azimuthal_index
    indices = np.arange(len(rates))
    panel.vlines(indices, 0, rates, color="C3", linewidth=1)
    panel.plot(indices[rates > 0], rates[rates > 0], "D", color="C3", markersize=5)
    panel.plot(indices[rates == 0], rates[rates == 0], "o", color="0.55", markersize=4)
    top = np.nan_to_num(rates).max() or 0.1
    panel.set(xlabel="azimuthal index", ylabel="growth rate", xlim=(-0.5, len(rates) - 0.5))
    panel.set(ylim=(-0.05 * top, 1.1 * top), title="" if fastest is None else f"fastest at index {fastest}")
    panel.locator_params(axis="x", integer=True, min_n_ticks=1)


def _draw_exponents(panel: Axes, state: StationaryState, rate: float) -> None:
    exponents, modes = state.exponents, state.modes
    # With loss, most exponents decay ever faster. Only the slowest of those set the range.
    is_near = np.abs(exponents.real) <= 1.001 * exponents.real.max(initial=0)
    growing, decays = exponents[is_near & (exponents.real != 0)], -exponents.real[~is_near]
    height = 1.6 * max([rate, *modes[:3], *np.abs(growing.imag)])
    width = 1.4 * max([0, *np.abs(growing.real), *np.sort(decays)[:6]]) or 0.1 * height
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
