"""Draw a raster as a colour map, with its colour bar."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colorbar import Colorbar
from matplotlib.colors import FuncNorm, LogNorm, Normalize, SymLogNorm
from matplotlib.ticker import MaxNLocator

from .._common.types import Array
from .sampling import Raster
from .style import mark_decades

SCALES = ("linear", "sqrt", "log")
SIGNED_ROOT = (lambda v: np.sign(v) * np.sqrt(np.abs(v)), lambda v: v * np.abs(v))
_DECADES = 6


def _round_ticks(peak: float, scale: str, is_signed: bool) -> Array:
    ticks = np.array(MaxNLocator(3 if is_signed else 5, steps=[1, 2, 5, 10]).tick_values(0, peak))
    if scale == "log":
        ticks = 10.0 ** (np.floor(np.log10(peak)) - np.array([0, 2]))
    elif scale == "sqrt":  # it spreads out the small values
        ticks = np.append(ticks, 10.0 ** np.floor(np.log10(ticks[1] / 3)))
    ticks = ticks[(ticks > 0) & (ticks <= peak * (1 + 1e-9))]
    return np.sort([0, *ticks, *(-ticks if is_signed else [])])


def draw_map(
    panel: Axes, raster: Raster, scale: str, peak: float, is_signed: bool = False, bar: Axes | None = None
) -> Colorbar:
    """The colour bar goes into `bar`, or beside the panel."""
    rounded = float(f"{peak:.1g}")
    peak = (rounded if peak < rounded < 1.03 * peak else peak) or 1.0  # so that a peak of 0.999 has the tick 1
    low, values = -peak if is_signed else 0, raster.values
    norm: Normalize = FuncNorm(SIGNED_ROOT, low, peak) if scale == "sqrt" else Normalize(low, peak)
    if scale == "log" and is_signed:
        norm = SymLogNorm(peak * 1e-4, vmin=low, vmax=peak)
    elif scale == "log":
        norm, values = LogNorm(peak / 10**_DECADES, peak), np.maximum(values, peak / 10**_DECADES)
    colours = paint(panel, raster._replace(values=values), bar, cmap="RdBu_r" if is_signed else "magma", norm=norm)
    if scale == "log" and not is_signed:
        mark_decades(colours.ax.yaxis)
    else:
        ticks = _round_ticks(peak, scale, is_signed)
        colours.set_ticks(list(ticks), labels=[f"{tick:.3g}".replace("-", "−", int(tick < 0)) for tick in ticks])
        colours.minorticks_off()
    return colours


def paint(panel: Axes, raster: Raster, bar: Axes | None, **style: Any) -> Colorbar:
    extent = (*raster.limits, raster.start, raster.start + raster.duration)
    image = panel.imshow(raster.values, extent=extent, origin="lower", aspect="auto", interpolation="none", **style)
    assert panel.figure
    return panel.figure.colorbar(image, cax=bar) if bar else panel.figure.colorbar(image, ax=panel, pad=0.02)
