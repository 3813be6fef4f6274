"""The discontinuities and pulses of a black-box function of t, found by sampling with local refinement."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from operators import Grid

from ..._common.types import AXES, Array
from ..._problem.term import Term
from .symbolic import Features, tabulate

_MOST_NODES = 256
# In sixteenths of the grid. The outermost nodes are left out, since a trap would dominate the means there.
_BLOCK_BOUNDS = np.array([1, 4, 6, 8, 10, 12, 15])
_SAMPLES = 10_000
_REFINED_OFFSETS = np.linspace(-2, 2, 33)  # in cells of the coarser sampling
_MOST_REFINEMENTS = 4000
_NOISE = 1e-11


def nodes_in_a_row(grid: Grid, most: int) -> Array:
    """The flat indices of up to `most` nodes, ordered as on the line: from far left through the centre to far right."""
    radius = np.sqrt(sum(each**2 for each in grid.coordinates))
    return np.argsort(np.copysign(radius, grid.coordinates[0]), axis=None, kind="stable")[
        :: -(-grid.node_count // most)
    ]


def coordinates_of(grid: Grid, nodes: Array) -> dict[str, Array]:
    indices = np.unravel_index(nodes, grid.shape)
    return {axis: line.x[index] for axis, line, index in zip(AXES, grid.lines, indices, strict=False)}


def block_means(term: Term, grid: Grid, end: float) -> Term:
    """Reduce a Python function to a few functions of t alone: its means over blocks of nodes.

    It is called for one t at a time, and only within the run.
    """
    is_pointwise = term.is_known_between_nodes
    nodes = nodes_in_a_row(grid, _MOST_NODES * grid.ndim if is_pointwise else grid.node_count)
    bound = term.bind(None, **coordinates_of(grid, nodes)) if is_pointwise else term.on(grid)
    formula = Term(bound.program)  # without filling its tails, which belong to the whole grid
    formula = formula if is_pointwise else formula.then(lambda values: values.take(nodes))
    bounds = np.unique(len(nodes) * _BLOCK_BOUNDS // 16)

    def means(times: Array) -> Array:
        sums = np.array([np.add.reduceat(formula(t=t), bounds) for t in times.clip(0, end)]).reshape(-1, len(bounds))
        return (sums[:, :-1] / np.diff(bounds)).T

    return Term.of_function(means, ["t"])


def sample_features(formula: Term, end: float) -> Features:
    discontinuities, centres = [], []
    pending = [np.linspace(0, end, _SAMPLES + 1)]
    for index, times in enumerate(pending):  # the list grows during the loop
        spacing = times[1] - times[0]
        smooth, sharp = _curvature_peaks(tabulate(formula, times), times)
        if index > 0 and not (len(smooth) or len(sharp)):
            # A kink, whose second differences are now below round-off.
            discontinuities.append(times[len(times) // 2])
        centres += list(times[smooth])
        for time in times[sharp]:
            if spacing < 2.0**-48 * max(time, end / _SAMPLES):
                discontinuities.append(time)
            elif len(pending) < _MOST_REFINEMENTS:
                pending.append((time + spacing * _REFINED_OFFSETS).clip(0, end))
            else:
                centres.append(time)
    return Features(list(formula.program), [np.array(discontinuities)], [np.array(centres)])


def _curvature_peaks(values: Array, times: Array) -> tuple[Array, Array]:
    """The samples at which the curvature peaks: those that resolve it, and those that do not."""
    cells_from_zero = times[-1] / (np.ptp(times) / len(times))
    floor = 1e-14 * cells_from_zero * np.median(np.abs(np.diff(values)), axis=1)[:, None]  # from the rounding of t

    def differences(order: int) -> Array:
        change = np.abs(np.diff(values, order))
        change[change <= floor + _NOISE * np.abs(values[:, order // 2 : -order // 2])] = 0
        return np.pad(change.sum(axis=0), order // 2)

    second, fourth = differences(2), differences(4)
    near = sliding_window_view(np.pad(second, 2), 5)
    peaks = np.flatnonzero((second > 1.0001 * near[:, 0]) & (near.argmax(axis=1) == 2))
    is_sharp = sliding_window_view(np.pad(fourth, 2), 5)[peaks].max(axis=1) > 0.5 * second[peaks]
    return peaks[~is_sharp], peaks[is_sharp]
