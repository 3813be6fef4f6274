"""Moiré patterns in a colour map, where the phase turns too fast for the pixels or the snapshots."""

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from .._advice import rounded_down
from .._common.types import Array, Note
from .._config.translate import problem_of
from .._files.reader import Run, snapshots_of
from .._problem.problem import Method
from .._setup.discrete_problem import DiscreteProblem
from .sampling import Limits, Raster, spread_indices

_MOST_TURN = 2.0  # radians from one pixel or snapshot to the next
_BRIGHT = 0.1  # of the peak


def _rates(run: Run, limits: Limits) -> tuple[float, float]:
    """The typical |∂/∂t| and |∂/∂x| of the phase. The first comes from the equation, as snapshots would alias it."""
    problem = replace(problem_of(run.config), method=Method())
    rhs, indices, rates = DiscreteProblem(problem).equation.rhs(), spread_indices(run, 5), [(0.0, 0.0)]
    for t, psi in zip(run.times[indices], snapshots_of(run, indices), strict=True):
        size = np.abs(psi) * (run.x >= limits[0]) * (run.x <= limits[1])
        bright = np.flatnonzero(size[:-1] > _BRIGHT * size.max())
        if len(bright):
            in_time = (rhs(t, psi)[bright] / psi[bright]).imag
            in_space = np.angle(psi[bright + 1] / psi[bright]) / np.diff(run.x)[bright]
            mass = run.weights[bright] * size[bright] ** 2
            rates.append((_median(np.abs(in_time), mass), _median(np.abs(in_space), mass)))
    # The second largest, since a single snapshot may catch a collapse.
    in_time, in_space = np.sort(np.nan_to_num(rates), axis=0)[-min(2, len(rates))]
    return float(in_time), float(in_space)


def _median(values: Array, weights: Array) -> float:
    return float(np.quantile(values, 0.5, weights=weights, method="inverted_cdf"))


def _cause_and_remedy(run: Run, raster: Raster) -> str | None:
    with np.errstate(all="ignore"):
        in_time, in_space = _rates(run, raster.limits)
    height, width = raster.values.shape
    if in_space * (raster.limits[1] - raster.limits[0]) / width > _MOST_TURN:
        return "their pixels. Narrow --xlim."
    if in_time * raster.duration / height > _MOST_TURN:
        return "so long a run. Draw profiles with --times."
    if in_time * np.median(np.diff(run.times)) > _MOST_TURN:
        interval = rounded_down(1 / in_time)
        return f"the snapshots. Run with output.interval = {interval:.1g}, or draw profiles with --times."
    return None


def mark_aliasing(run: Run, raster: Raster, panels: list[Axes], warn: Note) -> None:
    """If the raster aliases the phase, warn, and say so on the `panels` that show it."""
    if len(run.times) < 2 or not (cause := _cause_and_remedy(run, raster)):
        return
    box = {"facecolor": "white", "edgecolor": "C3", "alpha": 0.9}
    style: dict[str, Any] = {"ha": "center", "va": "top", "size": "small", "color": "C3", "bbox": box}
    for panel in panels:
        panel.text(0.5, 0.96, "aliased: false stripes", transform=panel.transAxes, **style)
    warn(f"the maps of Re ψ, Im ψ and the phase show false stripes: the phase turns too fast for {cause}")
