"""The solution over x and t, and its peak against time."""

import numpy as np

from .._common.types import Note
from .._files.reader import Run
from .aliasing import aliasing
from .maps import Look, draw_map, mark_as_aliased
from .sampling import peak_preserving, psi_raster, visible_window
from .style import Figure, caption

PARTS = ("|ψ|", "Re ψ", "Im ψ")

_SIZE = 10.5, 5.3
_LEFT, _PITCH, _WIDTH = 0.075, 0.308, 0.232  # of the maps, as shares of the figure
_BOTTOM, _HEIGHT = 0.365, 0.52


def solution_figure(run: Run, look: Look, note: Note) -> Figure:
    figure = Figure(figsize=_SIZE)
    x_label, t_label = look.labels or ("x", "t")
    width, height = (int(share * inches * figure.dpi) for share, inches in zip((_WIDTH, _HEIGHT), _SIZE, strict=True))
    raster = psi_raster(run, look.window or visible_window(run), width, height)
    psi, false_stripes = raster.values, aliasing(run, raster)
    size = np.abs(psi)
    panels = [figure.add_axes((_LEFT + column * _PITCH, _BOTTOM, _WIDTH, _HEIGHT)) for column in range(3)]
    for panel, title, values in zip(panels, PARTS, (size, psi.real, psi.imag), strict=True):
        bar = figure.add_axes((panel.get_position().x1 + 0.006, _BOTTOM, 0.01, _HEIGHT))
        is_signed = values is not size
        # By default a square root, which shows faint radiation beside a soliton.
        draw_map(panel, raster._replace(values=values), look.scale or "sqrt", size.max(), is_signed, bar)
        panel.set_title(title, y=1)
        panel.set_xlabel(x_label)
        panel.locator_params(nbins=6)
        panel.tick_params(labelleft=not is_signed)
        if is_signed and false_stripes:
            mark_as_aliased(panel)
    panels[0].set_ylabel(t_label)
    if false_stripes:
        note(false_stripes)

    peak = figure.add_axes((_LEFT, 0.09, 2 * _PITCH + _WIDTH, 0.165))
    time, amplitude = peak_preserving(run, "max_amplitude")
    peak.plot(time, amplitude, marker="o" if len(time) < 3 else "")
    peak.set(xlabel=t_label, ylabel="max |ψ|", ylim=(0, 1.1 * amplitude.max() or 1))
    peak.margins(x=0.01)  # a collapse must not hide in the frame
    peak.grid(visible=True)
    figure.suptitle(caption(run))
    return figure
