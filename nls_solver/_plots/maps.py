"""Draw a raster as a colour map, with its colour bar."""

from typing import Any

import numpy as np
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colorbar import Colorbar
from matplotlib.colors import FuncNorm, LogNorm, Normalize, SymLogNorm
from matplotlib.image import AxesImage
from matplotlib.ticker import MaxNLocator

from .._common.types import Array
from .sampling import Raster
from .style import mark_decades

SCALES = ("linear", "sqrt", "log")
SIGNED_ROOT = (lambda v: np.sign(v) * np.sqrt(np.abs(v)), lambda v: v * np.abs(v))
_DECADES = 6
_LABEL_ROOM = 5  # characters beside a colour bar in a fixed layout


def _round_ticks(peak: float, scale: str, is_signed: bool) -> Array:
    ticks = np.array(MaxNLocator(3 if is_signed else 5, steps=[1, 2, 5, 10]).tick_values(0, peak))
    if scale == "log":
        ticks = 10.0 ** (np.floor(np.log10(peak)) - np.array([0, 2]))
    elif scale == "sqrt":  # it spreads out the small values
        ticks = np.append(ticks, 10.0 ** np.floor(np.log10(ticks[1] / 3)))
    ticks = ticks[(ticks > 0) & (ticks <= peak * (1 + 1e-9))]
    return np.sort([0, *ticks, *(-ticks if is_signed else [])])


class ColourScale:
    """Colours for values up to a peak, which several panels can share. `style` has the arguments for `imshow`."""

    def __init__(self, scale: str, peak: float, is_signed: bool = False) -> None:
        rounded = float(f"{peak:.1g}")
        peak = (rounded if peak < rounded < 1.03 * peak else peak) or 1.0  # so that a peak of 0.999 has the tick 1
        low = -peak if is_signed else 0
        self._floor = peak / 10**_DECADES if scale == "log" and not is_signed else None
        self._ticks = _round_ticks(peak, scale, is_signed)
        norm: Normalize = FuncNorm(SIGNED_ROOT, low, peak) if scale == "sqrt" else Normalize(low, peak)
        if scale == "log":
            norm = SymLogNorm(peak * 1e-4, vmin=low, vmax=peak) if is_signed else LogNorm(self._floor, peak)
        self.style: dict[str, Any] = {"cmap": "RdBu_r" if is_signed else "magma", "norm": norm}

    def clipped(self, values: Array) -> Array:
        return values if self._floor is None else np.maximum(values, self._floor)

    def add_bar(self, image: AxesImage, **place: Any) -> Colorbar:
        bar = image.axes.figure.colorbar(image, **place)
        if self._floor is not None:
            mark_decades(bar.ax.yaxis)
        else:
            labels = [f"{tick:.3g}".replace("-", "−", int(tick < 0)) for tick in self._ticks]
            bar.set_ticks(list(self._ticks), labels=labels)
            bar.minorticks_off()
            if "cax" in place and (longest := max(map(len, labels))) > _LABEL_ROOM:
                bar.ax.tick_params(labelsize=rcParams["font.size"] * _LABEL_ROOM / longest)
        return bar


def add_phase_bar(image: AxesImage, **place: Any) -> Colorbar:
    """In full colour, even if the image is faded."""
    bar = image.axes.figure.colorbar(ScalarMappable(image.norm, image.cmap), **place)
    bar.set_ticks([-np.pi, 0, np.pi], labels=["−π", "0", "π"])
    return bar


def draw_map(
    panel: Axes, raster: Raster, scale: str, peak: float, is_signed: bool = False, bar: Axes | None = None
) -> Colorbar:
    """The colour bar goes into `bar`, or beside the panel."""
    colours = ColourScale(scale, peak, is_signed)
    image = show_raster(panel, raster._replace(values=colours.clipped(raster.values)), **colours.style)
    return colours.add_bar(image, **_place(panel, bar))


def show_raster(panel: Axes, raster: Raster, **style: Any) -> AxesImage:
    extent = (*raster.limits, raster.start, raster.start + raster.duration)
    style |= {"interpolation": "none", "interpolation_stage": "data"}  # one number a pixel is quicker than a colour
    return panel.imshow(raster.values, extent=extent, origin="lower", aspect="auto", **style)


def paint(panel: Axes, raster: Raster, bar: Axes | None, **style: Any) -> Colorbar:
    return panel.figure.colorbar(show_raster(panel, raster, **style), **_place(panel, bar))


def _place(panel: Axes, bar: Axes | None) -> dict[str, Any]:
    return {"cax": bar} if bar else {"ax": panel, "pad": 0.02}
