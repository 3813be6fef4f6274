"""noise(x, seed): a smooth random function that is the same on every grid, machine and release.

It is a sum of Gaussian bumps on a lattice, whose heights are a hash of the seed and the site. Its covariance is
exp(−r²). Users' published runs depend on every constant here, so none may change.
"""

from typing import Any

import numpy as np

from ..._common.errors import InputError
from ..._common.types import Array

_SITES_PER_UNIT = 2
_NEIGHBOURS = np.arange(-8, 10)  # more distant bumps are below round-off
_UNIT_VARIANCE = np.pi**-0.25
_LATTICE_PERIOD = 2.0**62  # keeps the sites within int64


def _mix(bits: Array) -> Array:
    """The SplitMix64 hash."""
    bits = bits + np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


def _heights(sites: Array, seed: int) -> Array:
    """Standard normal, by the Box–Muller transform of a hash's two halves."""
    key = _mix(np.array([seed], np.int64).view(np.uint64))
    bits = _mix(_mix(sites.view(np.uint64)) ^ key)
    first, second = ((half + 0.5) / 2**32 for half in (bits >> np.uint64(32), bits & np.uint64(2**32 - 1)))
    return np.sqrt(-2 * np.log(first)) * np.cos(2 * np.pi * second)


def noise(x: Any, seed: Any) -> Any:
    if np.ndim(seed) or np.iscomplexobj(seed) or not (abs(seed) <= 2**53 and float(seed).is_integer()):
        raise InputError("the seed of noise(x, seed) must be one whole number, such as 1, or a parameter that is.")
    position = _SITES_PER_UNIT * np.ravel(x)
    cell = np.floor(position)
    cells, cell_index = np.unique(np.fmod(np.nan_to_num(cell), _LATTICE_PERIOD).astype(np.int64), return_inverse=True)
    heights = _heights(cells[:, None] + _NEIGHBOURS, int(seed))
    offset, total = position - cell, np.zeros(len(position))
    for neighbour, column in zip(_NEIGHBOURS, heights.T, strict=True):
        total += column[cell_index] * np.exp(-0.5 * (offset - neighbour) ** 2)
    return _UNIT_VARIANCE * total.reshape(np.shape(x))
