"""A box that stands for the whole line."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import Array, real_array
from .._domain import Domain
from .._grid import norm_ratio
from .._operator import SelfAdjointOperator
from .fourier import FourierMultiplier
from .grid import UniformGrid

_TAIL_WEIGHT = 0.1  # a smooth tail at the edge does far less harm than a wave of its size


@lru_cache(maxsize=16)
def lowest_symbols(alpha: float) -> Array:
    """What stands for j^α at j = 0, 1, 2, so that a sum over the modes matches the Fourier integral.

    The sum is the trapezoid rule, whose error for a term |k|^β is 2ζ(−β). These values cancel it for |k|^α,
    |k|^{2α} and |k|^{α+2}, the leading singular terms of the propagator.
    """
    from scipy.special import zeta

    copies, plain = np.array([1, 2, 2]), np.arange(3.0) ** alpha
    # The first and the last condition are linear, and leave one direction free.
    second_moment = -zeta(-alpha - 2)
    symbols = plain + np.array([-2 * zeta(-alpha) - 2 * second_moment, second_moment, 0])
    free = np.array([6, -4, 1])
    a = copies @ free**2
    b = copies @ (free * symbols)
    c = copies @ ((symbols - plain) * (symbols + plain)) + 2 * zeta(-2 * alpha)
    root = np.sqrt(max(b * b - a * c, 0))
    return symbols + free * (np.copysign(root, b) - b) / a  # the smaller change


@dataclass(frozen=True)
class IsolatedGrid(UniformGrid):
    """`points` evenly spaced nodes on [−length/2, length/2), with the fractional Laplacian of the whole line.

    In a periodic box a state feels the tails of its images. Here three values of the symbol are changed so that
    it does not, well inside the box. Waves that reach the edge still wrap round.
    """

    domain = Domain.ISOLATED

    def interpolate(self, values: ArrayLike, x: ArrayLike) -> Array:
        """The Fourier interpolant of `values` at any `x`. It is zero outside the box."""
        return np.where(np.abs(real_array("x", x)) <= self.length / 2, super().interpolate(values, x), 0)

    def check_decay(self, values: Array) -> str | None:
        if norm_ratio(values.take(self.edge), values) <= 0.5 * (1 - self.high_mode_threshold) ** 0.5:
            return None
        return (
            f"does not decay within the box: its modulus reaches {np.abs(values.take(self.edge)).max():.3g} near "
            f"|x| = {self.length / 2:.4g}."
        )

    def _edge_fraction(self, values: Array) -> float:
        edge = values.take(self.edge)
        return norm_ratio(edge - (1 - _TAIL_WEIGHT) * edge.mean(), values)

    def self_adjoint_operator(self, alpha: float, threads: int = 1) -> SelfAdjointOperator:
        symbol = np.abs(self._wavenumbers) ** alpha
        lowest = self.mode_index <= 2
        symbol[lowest] = lowest_symbols(alpha)[self.mode_index[lowest]] * (2 * np.pi / self.length) ** alpha
        return FourierMultiplier(symbol, threads)
