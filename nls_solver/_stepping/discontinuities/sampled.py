"""The jumps and pulses of a function of t whose insides cannot be seen: sample it, and zoom in where it is sharp."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..._common.types import Array
from ..._problem.term import Term
from .symbolic import Features, table

SAMPLES = 10_000

_ZOOM = np.linspace(-2, 2, 33)  # in cells of the coarser sampling
_MOST_ZOOMS = 4000
_NOISE = 1e-11


def sample_features(formula: Term, end: float) -> Features:
    breaks, centres = [], []
    pending = [np.linspace(0, end, SAMPLES + 1)]
    for zooms, times in enumerate(pending):  # it grows on the way
        spacing = times[1] - times[0]
        smooth, sharp = _bends(table(formula, times), times)
        if zooms and not (len(smooth) or len(sharp)):  # a kink, whose bend has sunk into round-off
            breaks.append(times[len(times) // 2])
        centres += list(times[smooth])
        for time in times[sharp]:
            if spacing < 2.0**-48 * max(time, end / SAMPLES):
                breaks.append(time)
            elif len(pending) < _MOST_ZOOMS:
                pending.append((time + spacing * _ZOOM).clip(0, end))
            else:
                centres.append(time)
    return Features(list(formula.program), [np.array(breaks)], [np.array(centres)])


def _bends(values: Array, times: Array) -> tuple[Array, Array]:
    """The samples at which the curvature peaks: those that resolve it, and those that do not."""
    cells_from_zero = times[-1] / (np.ptp(times) / len(times))
    floor = 1e-14 * cells_from_zero * np.median(np.abs(np.diff(values)), axis=1)[:, None]  # from the rounding of t

    def size(order: int) -> Array:
        change = np.abs(np.diff(values, order))
        change[change <= floor + _NOISE * np.abs(values[:, order // 2 : -order // 2])] = 0
        return np.pad(change.sum(axis=0), order // 2)

    second, fourth = size(2), size(4)
    near = sliding_window_view(np.pad(second, 2), 5)
    peaks = np.flatnonzero((second > 1.0001 * near[:, 0]) & (near.argmax(axis=1) == 2))
    is_sharp = sliding_window_view(np.pad(fourth, 2), 5)[peaks].max(axis=1) > 0.5 * second[peaks]
    return peaks[~is_sharp], peaks[is_sharp]
