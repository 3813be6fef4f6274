"""The result of a stability analysis."""

from dataclasses import dataclass, field

import numpy as np

from .._common.types import Array

STABLE, UNSTABLE, UNDECIDED = "stable", "unstable", "undecided"


@dataclass(frozen=True)
class LinearStability:
    verdict: str
    growth_rate: float  # NaN if undecided
    exponents: Array  # by decreasing real part, then by size
    modes: Array  # the frequencies of the internal oscillations, ascending
    uncertainty: float = 0.0  # the difference between the last two grids, if further grids were needed
    warning: str = ""  # why it is undecided, and the remedy
    by_index: Array = field(default_factory=lambda: np.empty(0))  # on a radial grid, the rate at each azimuthal index


def in_order(exponents: Array) -> Array:
    return exponents[np.lexsort((np.abs(exponents), -exponents.real))]
