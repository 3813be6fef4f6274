"""Whether the phase turns too fast for a map's pixels, which then show false stripes."""

from dataclasses import replace

import numpy as np

from .._advice import rounded_down
from .._common.types import Array
from .._config.translate import problem_of
from .._files.reader import Run, snapshots_of
from .._problem.problem import Method
from .._setup.discrete_problem import DiscreteProblem
from .sampling import Raster, Window, spread

_MOST_TURN = 2.0  # radians from one pixel or snapshot to the next
_BRIGHT = 0.1  # of the peak


def _rates(run: Run, window: Window) -> tuple[float, float]:
    """How fast the phase typically turns in t and in x. Snapshots cannot tell the first, so the equation is asked."""
    problem = replace(problem_of(run.config), method=Method())
    rhs, indices, rates = DiscreteProblem(problem).equation.rhs(), spread(run, 5), [(0.0, 0.0)]
    for t, psi in zip(run.times[indices], snapshots_of(run, indices), strict=True):
        size = np.abs(psi) * (run.x >= window[0]) * (run.x <= window[1])
        bright = np.flatnonzero(size[:-1] > _BRIGHT * size.max())
        if len(bright):
            in_time = (rhs(t, psi[None])[0, bright] / psi[bright]).imag
            in_space = np.angle(psi[bright + 1] / psi[bright]) / np.diff(run.x)[bright]
            mass = run.weights[bright] * size[bright] ** 2
            rates.append((_median(np.abs(in_time), mass), _median(np.abs(in_space), mass)))
    in_time, in_space = np.sort(np.nan_to_num(rates), axis=0)[-min(2, len(rates))]  # one moment alone may be a collapse
    return float(in_time), float(in_space)


def _median(values: Array, weights: Array) -> float:
    return float(np.quantile(values, 0.5, weights=weights, method="inverted_cdf"))


def aliasing(run: Run, raster: Raster) -> str | None:
    """The trouble and its remedy, if there is any."""
    if len(run.times) < 2:
        return None
    with np.errstate(all="ignore"):
        in_time, in_space = _rates(run, raster.window)
    height, width = raster.values.shape
    trouble = "the maps of Re ψ, Im ψ and the phase show false stripes: the phase turns too fast for"
    if in_space * (raster.window[1] - raster.window[0]) / width > _MOST_TURN:
        return f"{trouble} their pixels. Narrow --xlim."
    if in_time * raster.duration / height > _MOST_TURN:
        return f"{trouble} so long a run. Draw profiles with --times."
    if in_time * np.median(np.diff(run.times)) > _MOST_TURN:
        remedy = f"Run with output.interval = {rounded_down(1 / in_time):.1g}, or draw profiles with --times."
        return f"{trouble} the snapshots. {remedy}"
    return None
