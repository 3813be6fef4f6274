"""Resample a section in two dimensions to evenly spaced pixels, and draw it with equal axes."""

from collections.abc import Iterator, Sequence
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.image import AxesImage
from matplotlib.ticker import MaxNLocator

from .._common.types import Array
from .sampling import (
    VISIBLE_RISE,
    Limits,
    Pixels,
    nearest_snapshots,
    range_above,
    spread_indices,
    survey_indices,
    visible_ranges,
    wavenumbers,
    widened,
)
from .sections import Section, reach, transform_along
from .style import PlotOptions

_PANELS, _MOST_PANELS = 4, 16  # by default: for a field, and for all
_WAVENUMBERS = 401, 1201  # the fewest and the most on an axis
_FADED, _OPAQUE = 0.01, 0.2  # fractions of the peak, between which the phase fades in
_NEAR_PEAK = 0.7  # of the peak: a slice through 0 that reaches this is as good as one through the peak

# Cyclic, and nowhere near the white into which it fades.
PHASE_COLOURS = ListedColormap(
    [0.6, 0.5, 0.58] + [0.36, 0.24, 0.36] * np.cos(np.linspace(-np.pi, np.pi, 256)[:, None] - [0, 2.1, 3.9])
)


class Frame(NamedTuple):
    """A function at evenly spaced pixels, indexed by the horizontal axis and then the vertical."""

    values: Array
    limits: Sequence[Limits]


def panel_indices(sections: Sequence[Section], options: PlotOptions) -> Array:
    """The snapshots to show. Many fields leave room only for the first and the last, or for the last."""
    first = sections[0]
    if options.times:
        return nearest_snapshots(first.run, options.times)
    count = min(_PANELS, _MOST_PANELS // len(sections))
    return spread_indices(first, count) if count > 1 else np.array([len(first.times) - 1])


def equal_ranges(sections: Sequence[Section], options: PlotOptions) -> list[Limits]:
    """The range to show on each axis. All are as wide as the widest, if the box or the window allows."""
    if options.xlim:
        return [options.xlim] * len(sections[0].axes)
    return _equalised(visible_ranges(*sections), [reach(line) for line in sections[0].grid.lines])


def _equalised(ranges: Sequence[Limits], bounds: Sequence[float]) -> list[Limits]:
    halves = np.minimum(np.ptp(ranges, axis=1).max() / 2, bounds)
    centres = np.clip(np.mean(ranges, axis=1), halves - bounds, bounds - halves)
    return list(zip(centres - halves, centres + halves, strict=True))


def focus(section: Section, indices: Array | None = None) -> dict[str, float]:
    """The point that slices pass through by default: the highest peak, but 0 on each axis where that is as good."""
    envelope = np.zeros(section.grid.shape, np.float32)
    for psi in section.states(survey_indices(section, 8) if indices is None else indices):
        np.maximum(envelope, np.abs(psi), out=envelope)
    point = {}
    for axis, line in reversed(list(zip(section.axes, section.grid.lines, strict=True))):
        heights = envelope.reshape(-1, line.points).max(axis=0)
        node = np.abs(line.x).argmin()
        point[axis] = 0.0
        if heights[node] < _NEAR_PEAK * heights.max():
            node = heights.argmax()
            digits = int(np.ceil(-np.log10(line.weights[node] / 2)))  # enough to tell the nodes apart
            point[axis] = float(np.clip(line.x[node].round(digits), -reach(line), reach(line)))
        envelope = envelope[..., node]
    return point


def _pixels(nodes: Sequence[Array], limits: Sequence[Limits], most: int) -> list[Pixels]:
    """Square ones, with `most` along the longer side."""
    widths = np.ptp(limits, axis=1)
    counts = np.ceil(most * widths / widths.max()).astype(int)
    return [Pixels(*each) for each in zip(nodes, limits, counts, strict=True)]


def _with_peaks(image: Array, values: Array, pixels: Sequence[Pixels]) -> Frame:
    """Put in what is visibly higher at a node than at the centre of its pixel."""
    across, up = pixels
    if len(across.occupied) and len(up.occupied):
        tops, cells = up.tops(across.tops(values.T).T), np.ix_(across.occupied, up.occupied)
        is_missed = np.abs(tops) > np.abs(image[cells]) + VISIBLE_RISE * np.abs(tops).max()
        image[cells] = np.where(is_missed, tops, image[cells])
    return Frame(widened(widened(image, axis=0), axis=1), [across.limits, up.limits])


def psi_frames(plane: Section, indices: Array, limits: Sequence[Limits], most: int) -> Iterator[Frame]:
    pixels = _pixels([line.x for line in plane.grid.lines], limits, most)
    mesh = np.ix_(*(each.centres for each in pixels))
    for psi in plane.states(indices):
        yield _with_peaks(np.array(plane.grid.resample(psi, *mesh)), psi, pixels)


def _spectra(plane: Section, indices: Array, limits: Sequence[Limits]) -> tuple[list[Array], Iterator[Array]]:
    """Wavenumbers between the limits on each axis, and |ψ̂| there for each snapshot."""
    k = [wavenumbers(plane, own, axis, _WAVENUMBERS) for axis, own in enumerate(limits)]

    def size(values: Array) -> Array:
        for axis in np.argsort(plane.grid.shape)[::-1]:  # the longer first, while it has few rows
            values = transform_along(axis, plane.grid.lines[axis], values, k[axis])
        return np.abs(values)

    return k, map(size, plane.states(indices))


def spectrum_frames(plane: Section, indices: Array, limits: Sequence[Limits], most: int) -> Iterator[Frame]:
    k, sizes = _spectra(plane, indices, limits)
    pixels = _pixels(k, limits, most)
    for size in sizes:
        yield _with_peaks(size[np.ix_(*(each.nearest for each in pixels))], size, pixels)


def visible_wavenumber_ranges(planes: Sequence[Section], indices: Array, floor: float) -> list[Limits]:
    """The ranges of k in which any field's transform exceeds this fraction of its peak, with a margin."""
    largest, by_field = [line.largest_wavenumber for line in planes[0].grid.lines], []
    for plane in planes:
        k, sizes = _spectra(plane, indices, [(-each, each) for each in largest])
        envelope = reduce(np.maximum, sizes)
        by_field.append([(k[axis], envelope.max(axis=1 - axis)) for axis in (0, 1)])
    return _equalised([range_above(spectra, floor) for spectra in zip(*by_field, strict=True)], largest)


def show(panel: Axes, frame: Frame, **style: Any) -> AxesImage:
    extent = (*frame.limits[0], *frame.limits[1])
    widths = np.ptp(frame.limits, axis=1)
    for axis, width in zip((panel.xaxis, panel.yaxis), widths, strict=True):
        axis.set_major_locator(MaxNLocator(round(5 * width / widths.max()) or 1, steps=[1, 2, 5, 10], min_n_ticks=1))
    style = {"interpolation": "none"} | style
    return panel.imshow(frame.values.T, extent=extent, origin="lower", aspect="equal", **style)


def opacity(psi: Array) -> Array:
    """How strongly to show the phase, which means little where the modulus is negligible."""
    size = np.abs(psi)
    relative = np.clip(size / (size.max() or 1), _FADED, _OPAQUE)
    return np.clip(np.log(relative / _FADED) / np.log(_OPAQUE / _FADED), 0, 1)


def show_phase(panel: Axes, frame: Frame) -> AxesImage:
    phase = frame._replace(values=np.angle(frame.values))
    image = show(panel, phase, cmap=PHASE_COLOURS, vmin=-np.pi, vmax=np.pi, interpolation="nearest")
    image.set_alpha(opacity(frame.values).T)
    return image
