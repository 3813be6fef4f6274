"""Compare a function between the nodes with the polynomial through the nodes nearby."""

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from operators import Grid

from ..._common.types import Array, Map

SUBDIVISIONS = 64
OFFSETS = (np.arange(SUBDIVISIONS) + 0.382) / SUBDIVISIONS  # within a cell
STENCIL = np.arange(-7, 9)
_REFINEMENT_FACTORS = sorted([*2.0 ** np.arange(1, 10), *1.5 * 2.0 ** np.arange(9)])


class Fit(NamedTuple):
    """For each cell: the function and its misfit at the offsets, and how far the nodes near it are from a line."""

    values: Array
    misfit: Array
    variation: Array


def lagrange_weights(stencil: Array, offsets: Array) -> Array:
    """The weight of each node of the stencil in its polynomial, at one offset or at each of several."""
    others = [np.delete(stencil, index) for index in range(len(stencil))]
    ratios = (np.subtract.outer(offsets, rest) / (node - rest) for node, rest in zip(stencil, others, strict=True))
    return np.array([each.prod(axis=-1) for each in ratios])


@cache
def _weights() -> tuple[Array, Array]:
    """Two matrices that act on a stencil: one interpolates to the offsets, and one subtracts the chord."""
    less_chord = np.eye(len(STENCIL))
    less_chord[0] -= np.linspace(1, 0, len(STENCIL))
    less_chord[-1] -= np.linspace(0, 1, len(STENCIL))
    return lagrange_weights(STENCIL, OFFSETS), less_chord


def sample_cells(first: int, last: int) -> Array:
    """Where `fit` needs samples for range(first, last), counted in cells: the stencils' nodes, then the offsets."""
    nodes = np.arange(first + STENCIL[0], last + STENCIL[-1], dtype=float)
    return np.append(nodes, np.add.outer(np.arange(first, last), OFFSETS))


def fit(samples: Array) -> Fit:
    cells = (len(samples) - len(STENCIL) + 1) // (SUBDIVISIONS + 1)
    at_nodes, between = np.split(samples, [cells + len(STENCIL) - 1])
    stencils, values = sliding_window_view(at_nodes, len(STENCIL)).copy(), between.reshape(cells, SUBDIVISIONS)
    lagrange, less_chord = _weights()
    return Fit(values, np.abs(values - stencils @ lagrange), np.abs(stencils @ less_chord).max(axis=1))


def needed_spacing(function: Map, x: float, spacing: float, is_resolved: Callable[[Fit], bool]) -> float | None:
    """The spacing that resolves the function near `x`. None if none does, as at a jump."""
    for factor in _REFINEMENT_FACTORS:
        finer, half_width = spacing / factor, math.ceil(2 * factor)
        points = x + finer * (sample_cells(-half_width, half_width) + 0.27)
        if is_resolved(fit(np.nan_to_num(function(points) + 0 * points))):
            return finer
    return None


def describe_place(x: float, spacing: float) -> str:
    digits = 1 - math.floor(math.log10(spacing))
    return f"near x = {round(x, digits) + 0:.8g}, where its nodes are {spacing:.2g} apart"


def local_spacing(grid: Grid, x: float) -> float:
    return float(np.interp(x, grid.x, grid.spacings))
