"""Moiré patterns in a colour map, where the phase turns too fast for the pixels or the snapshots."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from .._advice import rounded_down
from .._common.types import Array, Note
from .._files.reader import states_of
from .equation import discrete_equation
from .planes import Frame
from .sampling import Limits, Raster, spread_indices
from .sections import Section

_MOST_TURN = 2.0  # radians from one pixel or snapshot to the next
_BRIGHT = 0.1  # of the peak


def _rates(lines: Sequence[Section], limits: Limits) -> Array:
    """Each field's typical |∂/∂t| and |∂/∂x| of the phase. The equation gives the first, as snapshots alias it."""
    run, equation = lines[0].run, discrete_equation(lines[0].run)
    indices, rates = spread_indices(run, 5), [[(0.0, 0.0)] * len(lines)]
    fields = [run.fields.index(line.field) for line in lines]
    for t, state in zip(run.times[indices], states_of(run, indices), strict=True):
        slope = equation.slope(t, state) if equation else np.zeros_like(state)
        rates.append([_rates_at(line, state[j], slope[j], limits) for line, j in zip(lines, fields, strict=True)])
    # The second largest, since a single snapshot may catch a collapse.
    return np.sort(np.nan_to_num(rates), axis=0)[-2]


def _rates_at(line: Section, values: Array, slope: Array, limits: Limits) -> tuple[float, float]:
    x, psi = line.grid.x, line.of(values)
    size = np.abs(psi) * (x >= limits[0]) * (x <= limits[1])
    bright = np.flatnonzero(size[:-1] > _BRIGHT * size.max())
    if not len(bright):
        return 0.0, 0.0
    in_time = (line.of(slope)[bright] / psi[bright]).imag
    in_space = np.angle(psi[bright + 1] / psi[bright]) / np.diff(x)[bright]
    mass = line.grid.weights[bright] * (size[bright] / size.max()) ** 2
    return _median(np.abs(in_time), mass), _median(np.abs(in_space), mass)


def _median(values: Array, weights: Array) -> float:
    return float(np.quantile(values, 0.5, weights=weights, method="inverted_cdf"))


def _cause_and_remedy(line: Section, raster: Raster, in_time: float, in_space: float) -> str | None:
    height, width = raster.values.shape
    if in_space * (raster.limits[1] - raster.limits[0]) / width > _MOST_TURN:
        return "their pixels. Narrow --xlim."
    if in_time * raster.duration / height > _MOST_TURN:
        return "so long a run. Draw profiles with --times."
    if in_time * np.median(np.diff(line.times)) > _MOST_TURN:
        interval = rounded_down(1 / in_time)
        return f"the snapshots. Run with output.interval = {interval:.1g}, or draw profiles with --times."
    return None


def mark_aliasing(
    lines: Sequence[Section], rasters: Sequence[Raster], panels: Sequence[list[Axes]], warn: Note
) -> None:
    """If a field's raster aliases the phase, warn, and say so on that field's `panels`."""
    if len(lines[0].times) > 1:
        with np.errstate(all="ignore"):
            rates = _rates(lines, rasters[0].limits)
        for line, raster, own, (in_time, in_space) in zip(lines, rasters, panels, rates, strict=True):
            if cause := _cause_and_remedy(line, raster, in_time, in_space):
                _mark(line, own, cause, warn)


def _turn_per_pixel(plane: Section, psi: Array, frame: Frame) -> float:
    """The typical change of the phase from one pixel to the next, on the axis where it is largest."""
    grid, size, turns = plane.grid, np.abs(psi), [0.0]
    for x, (low, high) in zip(grid.coordinates, frame.limits, strict=True):
        size = size * (x >= low) * (x <= high)
    for axis, line in enumerate(grid.lines):
        rows, sizes, weights = (np.moveaxis(each, axis, -1) for each in (psi, size, grid.weights))
        if (bright := sizes[:, :-1] > _BRIGHT * size.max()).any():
            rate = np.abs(np.angle(rows[:, 1:] * rows[:, :-1].conj())) / np.diff(line.x)
            mass = (weights * (sizes / size.max()) ** 2)[:, :-1]
            turns.append(_median(rate[bright], mass[bright]) * np.ptp(frame.limits[axis]) / frame.values.shape[axis])
    return max(turns)


def mark_aliasing_in_plane(
    plane: Section, indices: Array, frames: Sequence[Frame], panels: Sequence[Axes], warn: Note
) -> None:
    each = zip(plane.states(indices), frames, panels, strict=True)
    if aliased := [panel for psi, frame, panel in each if _turn_per_pixel(plane, psi, frame) > _MOST_TURN]:
        _mark(plane, aliased, "their pixels. Narrow --xlim.", warn)


def _mark(section: Section, panels: list[Axes], cause: str, warn: Note) -> None:
    box = {"facecolor": "white", "edgecolor": "C3", "alpha": 0.9}
    style: dict[str, Any] = {"ha": "center", "va": "top", "size": "small", "color": "C3", "bbox": box}
    for panel in panels:
        panel.text(0.5, 0.96, "aliased: false stripes", transform=panel.transAxes, **style)
    warn(
        section.label(f"the maps of Re ψ, Im ψ and the phase show false stripes: the phase turns too fast for {cause}")
    )
