"""Reduce a run of any size to what a picture can show, one snapshot at a time."""

from collections.abc import Callable, Iterable, Iterator
from itertools import groupby, pairwise
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from .._common.types import Array
from .._files.reader import Run, diagnostic, snapshots_of

Window = tuple[float, float]

_CURVE_POINTS = 1000
_MOST_SNAPSHOTS, _FEWEST_SNAPSHOTS = 20_000, 500
_MOST_VALUES = 2**26
_NEW = 0.05  # of the highest value: a rise that would show
_VISIBLE = 0.01  # of a snapshot's peak


def spread(run: Run, most: int) -> Array:
    """The indices of at most `most` snapshots, with the first and the last."""
    return np.unique(np.linspace(0, len(run.times) - 1, min(most, len(run.times))).round().astype(int))


def visible_window(run: Run) -> Window:
    """Where the solution can be seen at some time, with a margin; or the grid's own window."""
    if run.grid.xlim:
        return run.grid.xlim
    seen = np.zeros(len(run.x), bool)
    for psi in snapshots_of(run, spread(run, 24)):
        size = np.abs(psi)
        mass = np.cumsum(run.weights * size**2)
        # Faint radiation far out would squeeze the rest into a line.
        bulk = (mass >= 0.002 * mass[-1]) & (np.roll(mass, 1) <= 0.998 * mass[-1])
        seen |= (size > _VISIBLE * size.max()) & bulk | (size > 0.5 * size.max())
    x = run.x[seen] if seen.sum() > 1 else run.x[[len(run.x) // 4, -len(run.x) // 4]]
    margin = 0.25 * (x[-1] - x[0])
    return max(x[0] - margin, run.x[0]), min(x[-1] + margin, run.x[-1])


class Pixels:
    """A row of `count` pixels across a window. Each shows the highest of the `nodes` in it, so no peak is lost.

    `between(values, x)` gives a function where there is no node; by default it is taken from the nearest.
    """

    def __init__(
        self, nodes: Array, window: Window, count: int, between: Callable[[Array, Array], Array] | None = None
    ) -> None:
        self.window = window
        self.width = (window[1] - window[0]) / count
        self.centres = window[0] + self.width * (np.arange(count) + 0.5)
        self._inside = slice(*np.searchsorted(nodes, window))
        pixels = ((nodes[self._inside] - window[0]) / self.width).astype(int).clip(max=count - 1)
        self._occupied, self._starts, self._counts = np.unique(pixels, return_index=True, return_counts=True)
        self._nearest = np.interp(self.centres, nodes, np.arange(len(nodes))).round().astype(int)
        self._between = between if len(pixels) < 8 * count or len(self._occupied) < count else None

    def sizes(self, values: Array) -> Array:
        """The largest modulus in each pixel that has nodes."""
        return np.maximum.reduceat(np.abs(values[self._inside]), self._starts) if len(self._starts) else np.zeros(1)

    def __call__(self, values: Array) -> Array:
        row = self._between(values, self.centres) if self._between else values[self._nearest]
        if len(self._starts):
            inside = values[self._inside]
            tops = np.flatnonzero(np.abs(inside) == np.repeat(self.sizes(values), self._counts))
            row[self._occupied] = _higher(row[self._occupied], inside[tops[np.searchsorted(tops, self._starts)]])
        return row


def _higher(first: Array, second: Array) -> Array:
    return np.where(np.abs(second) > np.abs(first), second, first)


def field(run: Run, indices: Array, window: Window) -> tuple[Array, Array]:
    """Positions across the window, and ψ there for each snapshot: enough for a smooth curve that keeps its peaks."""
    inside = run.x[(run.x >= window[0]) & (run.x <= window[1])]
    if len(inside) >= 8 * _CURVE_POINTS:
        pixels = Pixels(run.x, window, 2 * _CURVE_POINTS, run.grid.resample)
        return pixels.centres, np.array([pixels(psi) for psi in snapshots_of(run, indices)])
    x = np.union1d(np.linspace(*window, _CURVE_POINTS + 1), inside)
    return x, np.array([run.grid.resample(psi, x) for psi in snapshots_of(run, indices)])


class Raster(NamedTuple):
    """A function of a position and of time at evenly spaced pixels, with a row for each time."""

    values: Array
    window: Window
    start: float
    duration: float


def readable(run: Run, most: int = _MOST_SNAPSHOTS) -> Array:
    """Every snapshot; or if they are too many, a spread of them, and those where the diagnostics peak."""
    most = min(most, max(_FEWEST_SNAPSHOTS, _MOST_VALUES // len(run.x)))
    indices = spread(run, most)
    if len(indices) == len(run.times):
        return indices
    time, height = peak_preserving(run, "max_amplitude", most // 4)
    tops = time[(height >= np.roll(height, 1)) & (height >= np.roll(height, -1))]
    return np.union1d(indices, np.interp(tops, run.times, np.arange(len(run.times))).round().astype(int))


def raster(times: Array, functions: Iterable[Array], pixels: Pixels, height: int) -> Raster:
    """The functions that share a row of pixels are merged, so that a brief peak is not lost either."""
    start = float(times[0])
    times = times - start
    duration = float(times[-1]) or 1e-3
    levels = (times / duration * height).astype(int).clip(max=height - 1)
    rows, centres = [], []
    for _, group in groupby(zip(levels, times, functions, strict=True), itemgetter(0)):
        row, centre = _merged(group, pixels)
        rows.append(row)
        centres.append(centre)
    image = _widened(np.array(rows), axis=1)
    nearest = (
        np.interp((np.arange(height) + 0.5) * duration / height, centres, np.arange(len(rows))).round().astype(int)
    )
    if len(rows) > height / 2:
        nearest[np.unique(levels)] = np.arange(len(rows))
    return Raster(_widened(image[nearest], axis=0), pixels.window, start, duration)


def _merged(group: Iterator[tuple[int, float, Array]], pixels: Pixels) -> tuple[Array, float]:
    """One row, and its time. Only a function that rises above those before it is worth interpolating."""
    _, first, values = next(group)
    row, seen, last = pixels(values), pixels.sizes(values), first
    for _, time, values in group:
        last, sizes = time, pixels.sizes(values)
        if (sizes - seen).max() > _NEW * seen.max():
            row, seen = _higher(row, pixels(values)), np.maximum(seen, sizes)
    return row, (first + last) / 2


def _widened(image: Array, axis: int) -> Array:
    """A ridge that is one pixel wide becomes three, which survive when the picture is scaled down."""
    image = np.moveaxis(image, axis, 0)
    size = np.abs(image)
    padded = np.concatenate([size[1:2], size, size[-2:-1]]) if len(size) > 1 else np.repeat(size, 3, axis=0)
    is_ridge = (
        (size > padded[:-2]) & (size >= padded[2:]) & (size > 0.75 * (padded[:-2] + padded[2:]) + _NEW * size.max())
    )
    lines, places = np.nonzero(is_ridge)
    result = image.copy()
    for beside in ((lines - 1).clip(min=0), (lines + 1).clip(max=len(image) - 1)):
        result[beside, places] = _higher(result[beside, places], image[lines, places])
    return np.moveaxis(result, 0, axis)


def psi_raster(run: Run, window: Window, width: int, height: int) -> Raster:
    indices = readable(run)
    pixels = Pixels(run.x, window, width, run.grid.resample)
    return raster(run.times[indices], snapshots_of(run, indices), pixels, height)


def peak_preserving(run: Run, column: str, parts: int = 2000) -> tuple[Array, Array]:
    """Times and values of a diagnostic: its ends, and its lowest and highest in each of so many parts."""
    time, values = diagnostic(run, column)
    if len(time) <= 2 * parts:
        return time, values
    bounds = np.linspace(0, len(time), parts + 1).astype(int)
    kept = [start + find(values[start:stop]) for start, stop in pairwise(bounds) for find in (np.argmin, np.argmax)]
    rows = np.unique([0, *kept, len(time) - 1])
    return time[rows], values[rows]
