"""A box that approximates the whole line."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import Array, real_array
from .._domain import Domain
from .._grid import Grid, norm_ratio
from .._operator import SelfAdjointOperator
from .epstein import corrected_symbol
from .fourier import FourierMultiplier
from .grid import UniformGrid
from .product import box_operator, periodic_symbol

_TAIL_WEIGHT = 0.1  # a smooth tail at the edge does far less harm than a wave of its size


@lru_cache(maxsize=16)
def lowest_symbols(alpha: float) -> Array:
    """The values that replace j^α at j = 0, 1, 2, so that a sum over the modes matches the Fourier integral.

    The sum is the trapezoid rule, whose error for a term |k|^β is 2ζ(−β). These values cancel it for |k|^α,
    |k|^{2α} and |k|^{α+2}, the leading singular terms of the propagator.
    """
    from scipy.special import zeta

    multiplicity = np.array([1, 2, 2])  # j and −j
    uncorrected = np.arange(3.0) ** alpha
    # The first and the last condition are linear, and leave one direction free.
    second_moment = -zeta(-alpha - 2)
    symbols = uncorrected + np.array([-2 * zeta(-alpha) - 2 * second_moment, second_moment, 0])
    free = np.array([6, -4, 1])
    # The second condition is the quadratic a·t² + 2b·t + c = 0 along that direction.
    a = multiplicity @ free**2
    b = multiplicity @ (free * symbols)
    c = multiplicity @ ((symbols - uncorrected) * (symbols + uncorrected)) + 2 * zeta(-2 * alpha)
    root = np.sqrt(max(b * b - a * c, 0))
    return symbols + free * (np.copysign(root, b) - b) / a  # the smaller change


@dataclass(frozen=True)
class IsolatedGrid(UniformGrid):
    """Evenly spaced nodes on [−length/2, length/2), with the fractional Laplacian of the whole line or space.

    In a periodic box a function interacts with the tails of its periodic images. Here the lowest values of the symbol
    are corrected to cancel that, well inside the box. Waves that reach the edge still wrap round.

    Parameters
    ----------
    points : int
        The number of nodes.
    length : float
        The length of the box. The interpolant is zero outside it.
    dimensions : {1, 2, 3}, optional
        The number of axes. Each setting above is then one number, or one for each axis.

    Examples
    --------
    >>> import numpy as np
    >>> from operators import FractionalLaplacian, IsolatedGrid
    >>> grid = IsolatedGrid(points=256, length=64)
    >>> np.allclose(FractionalLaplacian(grid, alpha=1)(np.exp(-grid.x**2))[grid.x == 0], 2 / np.sqrt(np.pi))
    True
    """

    domain = Domain.ISOLATED

    def interpolate(self, values: ArrayLike, x: ArrayLike) -> Array:
        return np.where(self._contains(real_array("x", x)), super().interpolate(values, x), 0)

    def _interpolation_matrix(self, x: Array) -> Array:
        return super()._interpolation_matrix(x) * self._contains(x)[:, None]

    def check_decay(self, values: Array) -> str | None:
        if super()._edge_fraction(values) <= 0.5 * (1 - self.high_mode_threshold) ** 0.5:
            return None
        modulus = np.abs(values.take(self.edge)).max()
        return f"does not decay within the box: its modulus reaches {modulus:.3g} near |x| = {self.length / 2:.4g}."

    def _edge_fraction(self, values: Array) -> float:
        edge = values.take(self.edge, -1)
        return norm_ratio(edge - (1 - _TAIL_WEIGHT) * edge.mean(axis=-1, keepdims=True), values)

    def self_adjoint_operator(self, alpha: float, threads: int = 1) -> SelfAdjointOperator:
        symbol = np.abs(self._wavenumbers) ** alpha
        lowest = self.mode_index <= 2
        symbol[lowest] = lowest_symbols(alpha)[self.mode_index[lowest]] * (2 * np.pi / self.length) ** alpha
        return FourierMultiplier(symbol, threads)

    @staticmethod
    def _product_operator(lines: Sequence[Grid], alpha: float, threads: int) -> SelfAdjointOperator:
        spacings = 2 * np.pi / np.array([line.extent for line in lines])
        return box_operator(lines, corrected_symbol(periodic_symbol(lines, alpha), spacings, alpha), threads)

    def _check_as_axis(self) -> None:
        if self.points < 3:
            raise ValueError(f"points must be at least 3 on each axis of an isolated box, not {self.points}")
