"""noise(x, …, seed): a smooth random function that is the same on every grid, machine and release.

It is a sum of Gaussian bumps on a lattice, whose heights are a hash of the seed and the site. Its covariance is
exp(−r²). Users' published runs depend on every constant here, so none may change.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._common.errors import InputError
from ..._common.types import Array

_SITES_PER_UNIT = 2
_NEIGHBOURS = np.arange(-8, 10)  # more distant bumps are below round-off
_UNIT_VARIANCE = np.pi**-0.25
_LATTICE_PERIOD = 2.0**62  # keeps the sites within int64
_CHUNK = 2**20  # heights


def _mix(bits: Array) -> Array:
    """The SplitMix64 hash."""
    bits = bits + np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


def _heights(sites: Sequence[Array], seed: int) -> Array:
    """Standard normal, by the Box–Muller transform of a hash's two halves. The `sites` of the axes broadcast."""
    bits = _mix(np.array([seed], np.int64).view(np.uint64))
    for each in sites:
        bits = _mix(_mix(each.view(np.uint64)) ^ bits)
    first, second = ((half + 0.5) / 2**32 for half in (bits >> np.uint64(32), bits & np.uint64(2**32 - 1)))
    return np.sqrt(-2 * np.log(first)) * np.cos(2 * np.pi * second)


def _cells(x: Any) -> tuple[Array, Array]:
    """The site below each x, and the distance from it."""
    position = _SITES_PER_UNIT * np.ravel(x)
    cell = np.floor(position)
    return np.fmod(np.nan_to_num(cell), _LATTICE_PERIOD).astype(np.int64), position - cell


def _bumps(offset: Array, neighbour: Any) -> Array:
    return np.exp(-0.5 * (offset - neighbour) ** 2)


def noise(*arguments: Any) -> Any:
    *coordinates, seed = arguments
    if np.ndim(seed) or np.iscomplexobj(seed) or not (abs(seed) <= 2**53 and float(seed).is_integer()):
        raise InputError("the seed of noise(x, seed) must be one whole number, such as 1, or a parameter that is.")
    shape = np.broadcast_shapes(*map(np.shape, coordinates))
    is_product = math.prod(shape) == math.prod(map(np.size, coordinates))
    summed = _on_line if len(coordinates) == 1 else _on_product if is_product else _at_points
    return _UNIT_VARIANCE ** len(coordinates) * summed(coordinates, int(seed)).reshape(shape)


def _on_line(coordinates: Sequence[Any], seed: int) -> Array:
    cell, offset = _cells(coordinates[0])
    cells, cell_index = np.unique(cell, return_inverse=True)
    total = np.zeros(len(cell))
    for neighbour, column in zip(_NEIGHBOURS, _heights([cells[:, None] + _NEIGHBOURS], seed).T, strict=True):
        total += column[cell_index] * _bumps(offset, neighbour)
    return total


def _on_product(coordinates: Sequence[Any], seed: int) -> Array:
    """If each coordinate varies along an axis of its own, the sum is a matrix product for each."""
    sites, matrices = [], []
    for cell, offset in map(_cells, coordinates):
        own, index = np.unique(cell[:, None] + _NEIGHBOURS, return_inverse=True)
        matrix = np.zeros((len(cell), len(own)))
        np.put_along_axis(matrix, index.reshape(len(cell), -1), _bumps(offset[:, None], _NEIGHBOURS), axis=1)
        sites.append(own)
        matrices.append(matrix)
    slabs = []
    for first in np.array_split(sites[0], min(1 + math.prod(map(len, sites)) // _CHUNK, len(sites[0]))):
        slab = _heights(np.ix_(first, *sites[1:]), seed)
        for matrix in matrices[1:]:
            slab = np.tensordot(slab, matrix, (1, 1))
        slabs.append(slab)
    table = np.tensordot(matrices[0], np.concatenate(slabs), 1)
    return table[tuple(np.arange(np.size(each)).reshape(np.shape(each)) for each in coordinates)]


def _at_points(coordinates: Sequence[Any], seed: int) -> Array:
    cells, offsets = zip(*map(_cells, np.broadcast_arrays(*coordinates)), strict=True)
    near = np.ix_(*[_NEIGHBOURS] * len(cells))
    total, step = np.empty(len(cells[0])), _CHUNK // len(_NEIGHBOURS) ** len(cells)
    for part in (slice(start, start + step) for start in range(0, len(total), step)):
        terms = _heights([np.add.outer(cell[part], each) for cell, each in zip(cells, near, strict=True)], seed)
        for offset in offsets:
            terms = np.einsum("pn...,pn->p...", terms, _bumps(offset[part, None], _NEIGHBOURS))
        total[part] = terms
    return total
