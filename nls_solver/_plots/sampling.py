"""Downsample a run of any size for a figure, in x, t or k, without losing its peaks."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import groupby, islice, pairwise
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from operators import Domain, Grid

from .._common.errors import InputError, warn
from .._common.types import Array
from .._files.reader import Run, diagnostic
from .._problem.grids import is_radial
from .sections import Section

Limits = tuple[float, float]

_CURVE_POINTS = 1000
_MOST_SNAPSHOTS, _FEWEST_SNAPSHOTS = 20_000, 500
_FEWEST_WAVENUMBERS, _MOST_WAVENUMBERS = 1001, 2**14
_MOST_VALUES = 2**26
_BATCH_VALUES = 2**21
_SURVEY_VALUES, _FEWEST_SURVEYED = 2**22, 4
VISIBLE_RISE = 0.05  # the least rise that would show, as a fraction of the highest value
_VISIBLE = 0.01  # of a snapshot's peak


def spread_indices(run: Run | Section, most: int) -> Array:
    """The indices of at most `most` snapshots, with the first and the last."""
    return np.unique(np.linspace(0, len(run.times) - 1, min(most, len(run.times))).round().astype(int))


def survey_indices(section: Section, most: int) -> Array:
    """As `spread_indices`, but fewer beyond the line if the snapshots are large."""
    grid = section.source.grid
    if grid.ndim > 1:
        most = min(most, max(_FEWEST_SURVEYED, _SURVEY_VALUES // grid.node_count))
    return spread_indices(section, most)


def nearest_snapshots(run: Run, times: tuple[float, ...]) -> Array:
    indices = np.abs(np.subtract.outer(times, run.times)).argmin(axis=1)
    slack = 0.5 * np.diff(run.times).max(initial=0)
    for time, found in zip(times, run.times[indices], strict=True):
        if not 0 <= time <= run.times[-1] + slack:
            raise InputError(f"{run.directory} has no t = {time:g}. Give times from 0 to {run.times[-1]:.10g}.")
        if abs(time - found) > 1e-4 * slack:
            warn(f"{run.directory} has no snapshot at t = {time:g}, so the nearest is drawn: t = {found:.6g}.")
    return indices


def _nearest(wanted: Array, among: Array) -> Array:
    """The index of the nearest of the ascending values `among`, for each one that is `wanted`."""
    return np.interp(wanted, among, np.arange(len(among))).round().astype(int)


def visible_ranges(*sections: Section) -> list[Limits]:
    """On each axis, the range in which any of a run's fields is ever visible, with a margin; or the grid's window."""
    grid = sections[0].grid
    if grid.xlim:
        return [from_centre(line, line.xlim) for line in grid.lines if line.xlim]
    seen = [np.zeros(line.points, bool) for line in grid.lines]
    for size in (np.abs(psi) for section in sections for psi in section.states(survey_indices(section, 24))):
        density = grid.weights * size**2
        for axis in range(grid.ndim):
            others = tuple(other for other in range(grid.ndim) if other != axis)
            seen[axis] |= _is_visible(size.max(axis=others), density.sum(axis=others))
    return [from_centre(line, _with_margin(line.x, own)) for line, own in zip(grid.lines, seen, strict=True)]


def from_centre(line: Grid, limits: Limits) -> Limits:
    """A range of radii, or of their wavenumbers, starts at 0."""
    return (0.0, limits[1]) if is_radial(line) else limits


def _is_visible(size: Array, masses: Array) -> Array:
    mass = np.cumsum(masses)
    # Faint radiation far out would squeeze the rest into a line.
    bulk = (mass >= 0.002 * mass[-1]) & (np.roll(mass, 1) <= 0.998 * mass[-1])
    return (size > _VISIBLE * size.max()) & bulk | (size > 0.5 * size.max())


def _with_margin(nodes: Array, seen: Array) -> Limits:
    x = nodes[seen] if seen.sum() > 1 else nodes[[len(nodes) // 4, -len(nodes) // 4]]
    margin = 0.25 * (x[-1] - x[0])
    return max(x[0] - margin, nodes[0]), min(x[-1] + margin, nodes[-1])


def visible_xlim(*lines: Section) -> Limits:
    return visible_ranges(*lines)[0]


class Pixels:
    """A row of `count` pixels between the `limits`. Each shows the highest of the `nodes` in it, so no peak is lost.

    `between(values, x)` interpolates if some pixel has no node; by default the nearest node is taken.
    """

    def __init__(self, nodes: Array, limits: Limits, count: int, between: Callable[..., Array] | None = None) -> None:
        self.limits = limits
        width = (limits[1] - limits[0]) / count
        self.centres = limits[0] + width * (np.arange(count) + 0.5)
        self._inside = slice(*np.searchsorted(nodes, limits))
        pixels = ((nodes[self._inside] - limits[0]) / width).astype(int).clip(max=count - 1)
        self.occupied, self._starts, self._counts = np.unique(pixels, return_index=True, return_counts=True)
        self.nearest = _nearest(self.centres, nodes)
        self._between = between if len(self.occupied) < count else None

    def sizes(self, values: Array) -> Array:
        """The largest modulus in each pixel that has nodes."""
        return np.maximum.reduceat(np.abs(values[self._inside]), self._starts) if len(self._starts) else np.zeros(1)

    def tops(self, values: Array) -> Array:
        """The value of largest modulus in each pixel that has nodes, for one function or one in each row."""
        inside = values[..., self._inside]
        size = np.abs(inside)
        is_top = size == np.repeat(np.maximum.reduceat(size, self._starts, axis=-1), self._counts, axis=-1)
        count = size.shape[-1]
        first = np.minimum.reduceat(np.where(is_top, np.arange(count), count - 1), self._starts, axis=-1)
        return np.take_along_axis(inside, first, axis=-1)

    def __call__(self, values: Array) -> Array:
        row = self._between(values, self.centres) if self._between else values[self.nearest]
        if len(self._starts):
            row[self.occupied] = _higher(row[self.occupied], self.tops(values))
        return row


def _higher(first: Array, second: Array) -> Array:
    return np.where(np.abs(second) > np.abs(first), second, first)


def profiles(line: Section, indices: Array, limits: Limits) -> tuple[Array, Array]:
    """Positions between the limits, and ψ there for each snapshot: enough for a smooth curve that keeps its peaks."""
    grid = line.grid
    inside = grid.x[(grid.x >= limits[0]) & (grid.x <= limits[1])]
    if len(inside) >= 8 * _CURVE_POINTS:
        pixels = Pixels(grid.x, limits, 2 * _CURVE_POINTS, grid.resample)
        return pixels.centres, np.array([pixels(psi) for psi in line.states(indices)])
    x = np.union1d(np.linspace(*limits, _CURVE_POINTS + 1), inside)
    return x, np.array([grid.resample(psi, x) for psi in line.states(indices)])


class Raster(NamedTuple):
    """A function of a position and of time at evenly spaced pixels, with a row for each time."""

    values: Array
    limits: Limits
    start: float
    duration: float


def snapshots_to_draw(section: Section, most: int = _MOST_SNAPSHOTS) -> Array:
    """The indices of all snapshots; or if they are too many, of evenly spread ones and those where max|ψ| peaks."""
    run = section.run
    most = min(most, max(_FEWEST_SNAPSHOTS, _MOST_VALUES // run.grid.node_count))
    indices = spread_indices(run, most)
    if len(indices) == len(run.times):
        return indices
    time, height = peak_preserving(run, section.column("max_amplitude"), most // 4)
    tops = time[(height >= np.roll(height, 1)) & (height >= np.roll(height, -1))]
    return np.union1d(indices, _nearest(tops, run.times))


def raster(times: Array, functions: Iterable[Array], pixels: Pixels, height: int) -> Raster:
    """Rasterise a function for each time. Those in one row of pixels are merged, so a brief peak is not lost."""
    start = float(times[0])
    times = times - start
    duration = float(times[-1]) or 1e-3
    levels = (times / duration * height).astype(int).clip(max=height - 1)
    rows, centres = [], []
    for _, group in groupby(zip(levels, times, functions, strict=True), itemgetter(0)):
        row, centre = _merged(group, pixels)
        rows.append(row)
        centres.append(centre)
    image = widened(np.array(rows), axis=1)
    nearest = _nearest((np.arange(height) + 0.5) * duration / height, np.array(centres))
    if len(rows) > height / 2:
        nearest[np.unique(levels)] = np.arange(len(rows))
    return Raster(widened(image[nearest], axis=0), pixels.limits, start, duration)


def _merged(group: Iterator[tuple[int, float, Array]], pixels: Pixels) -> tuple[Array, float]:
    """One row, and its time. Only a function that rises above those before it is worth interpolating."""
    _, first, values = next(group)
    row, seen, last = pixels(values), pixels.sizes(values), first
    for _, time, values in group:
        last, sizes = time, pixels.sizes(values)
        if (sizes - seen).max() > VISIBLE_RISE * seen.max():
            row, seen = _higher(row, pixels(values)), np.maximum(seen, sizes)
    return row, (first + last) / 2


def widened(image: Array, axis: int) -> Array:
    """A ridge that is one pixel wide becomes three, which survive when the image is scaled down."""
    image = np.moveaxis(image, axis, 0)
    size = np.abs(image)
    padded = np.concatenate([size[1:2], size, size[-2:-1]]) if len(size) > 1 else np.repeat(size, 3, axis=0)
    before, after = padded[:-2], padded[2:]
    is_ridge = (size > before) & (size >= after) & (size > 0.75 * (before + after) + VISIBLE_RISE * size.max())
    lines, places = np.nonzero(is_ridge)
    result = image.copy()
    for beside in ((lines - 1).clip(min=0), (lines + 1).clip(max=len(image) - 1)):
        result[beside, places] = _higher(result[beside, places], image[lines, places])
    return np.moveaxis(result, 0, axis)


def psi_raster(line: Section, limits: Limits, width: int, height: int) -> Raster:
    indices = snapshots_to_draw(line)
    pixels = Pixels(line.grid.x, limits, width, line.grid.resample)
    return raster(line.times[indices], line.states(indices), pixels, height)


def peak_preserving(run: Run, column: str, parts: int = 2000) -> tuple[Array, Array]:
    """Times and values of a diagnostic: its ends, and its lowest and highest in each of so many parts."""
    time, values = diagnostic(run, column)
    if len(time) <= 2 * parts:
        return time, values
    bounds = np.linspace(0, len(time), parts + 1).astype(int)
    kept = [start + find(values[start:stop]) for start, stop in pairwise(bounds) for find in (np.argmin, np.argmax)]
    rows = np.unique([0, *kept, len(time) - 1])
    return time[rows], values[rows]


def wavenumbers(section: Section, limits: Limits, axis: int = 0, counts: tuple[int, int] | None = None) -> Array:
    """Wavenumbers between the limits, close enough to miss no peak of the Fourier transform.

    `counts` are the fewest and the most to take, if the spectrum is continuous.
    """
    grid = section.grid.lines[axis]
    if grid.domain is Domain.PERIODIC:  # its spectrum is discrete
        unit = 2 * np.pi / grid.extent
        low, high = np.clip(limits, -grid.largest_wavenumber, grid.largest_wavenumber) / unit
        return unit * np.arange(np.floor(low) - 1, np.ceil(high) + 2)
    # What is spread over a distance d has details of size π/d.
    count = (limits[1] - limits[0]) * np.ptp(visible_ranges(section)[axis]) / 2
    most = max(_MOST_WAVENUMBERS, 4 * grid.points) if grid.domain.is_box else _MOST_WAVENUMBERS
    return np.linspace(*limits, int(np.clip(count, *(counts or (_FEWEST_WAVENUMBERS, most)))))


def spectra(line: Section, indices: Array, k: Array) -> Iterator[Array]:
    """|∫ψ e^{−ikx} dx| for each snapshot."""
    snapshots = line.states(indices)
    while batch := list(islice(snapshots, max(1, _BATCH_VALUES // max(line.grid.node_count, len(k))))):
        yield from np.abs(line.grid.fourier_transform(np.array(batch), k))


def spectrum_raster(line: Section, limits: Limits, width: int, height: int) -> Raster:
    indices, k = snapshots_to_draw(line, 2000), wavenumbers(line, limits)
    return raster(line.times[indices], spectra(line, indices, k), Pixels(k, limits, width), height)


def visible_wavenumbers(lines: Sequence[Section], floor: float) -> Limits:
    """The range of k in which any field's transform ever exceeds this fraction of its peak, with a margin."""
    largest, sizes = lines[0].grid.largest_wavenumber, []
    for line in lines:
        k = wavenumbers(line, from_centre(line.grid, (-largest, largest)))
        sizes.append((k, np.max(list(spectra(line, spread_indices(line, 12), k)), axis=0)))
    low, high = range_above(sizes, floor)
    return from_centre(lines[0].grid, (max(low, -largest), min(high, largest)))


def range_above(spectra: Sequence[tuple[Array, Array]], floor: float) -> Limits:
    """Each spectrum is a pair of k and the size there. One that is zero counts only if all are."""
    ends = []
    for k, size in [each for each in spectra if each[1].any()] or spectra:
        seen = k[size >= floor * size.max()]
        margin = 0.15 * (seen[-1] - seen[0]) + 2 * (k[1] - k[0])
        ends += [seen[0] - margin, seen[-1] + margin]
    return min(ends), max(ends)
