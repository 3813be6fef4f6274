"""The lowest values of the symbol of an isolated box in two or three dimensions.

A sum over the modes is the trapezoid rule, whose error for a term |k|^β is Epstein's zeta function at −β. The values
at 0, at its neighbours along the axes and at its diagonal neighbours cancel that for |k|^α, |k|^{2α} and
each k_i²|k|^α.
"""

from itertools import combinations
from typing import Any

import numpy as np

from .._arguments import Array

_COMPLEX_STEP = 1e-20


def _lattice_sum(spacings: Array, power: float) -> Any:
    """Σ |k|^power over the lattice without 0, continued analytically, as an integral of theta functions."""
    from scipy.special import rgamma

    dimensions, s = len(spacings), -power
    unit = np.prod(spacings) ** (1 / dimensions)
    squares = (spacings / unit) ** 2
    smallest = min(squares.real.min(), 1 / squares.real.max())
    nodes, weights = np.polynomial.legendre.leggauss(160)
    half_range = np.log(16 / smallest) / 2
    t = np.exp(half_range * (nodes + 1))
    n = np.arange(1, 5 + 4 / smallest**0.5)

    def excess(scales: Array) -> Array:
        """The lattice's theta function, less 1."""
        total: Any = 0
        for term in 2 * np.exp(-np.pi * np.multiply.outer(np.outer(scales, t), n**2)).sum(axis=-1):
            total = total + term + total * term
        return total

    integral = (
        half_range * weights @ (excess(squares) * t ** (s / 2) + excess(1 / squares) * t ** ((dimensions - s) / 2))
    )
    return unit**power * np.pi ** (s / 2) * rgamma(s / 2) * (integral - 2 / s + 2 / (s - dimensions))


def corrected_symbol(symbol: Array, spacings: Array, alpha: float) -> Array:
    """Change the table `symbol`, of |k|^α on a lattice with these spacings, in place."""
    dimensions, units = len(spacings), np.eye(len(spacings), dtype=int)
    sites = np.array([0 * units[0], *units, *(first + second for first, second in combinations(units, 2))])
    multiplicity, plain = 2 ** sites.sum(axis=1), symbol[tuple(sites.T)]
    # Stretching one axis brings down a factor k_i².
    stretched = [_lattice_sum(spacings * (1 + 1j * _COMPLEX_STEP * unit), alpha + 2).imag for unit in units]
    moments = np.array(stretched) / (_COMPLEX_STEP * (alpha + 2) * spacings**2)

    # The linear conditions leave one direction free, in which all the diagonal neighbours change alike.
    change, free = np.zeros(len(sites)), np.ones(len(sites))
    change[1 : 1 + dimensions], free[1 : 1 + dimensions] = -moments / 2, -2 * (dimensions - 1)
    change[0] = -_lattice_sum(spacings, alpha) - multiplicity[1:] @ change[1:]
    free[0] = -multiplicity[1:] @ free[1:]
    # The condition on |k|^{2α} is the quadratic a·t² + 2b·t + c = 0 along that direction.
    a = multiplicity @ free**2
    b = multiplicity @ (free * (plain + change))
    c = multiplicity @ (change * (2 * plain + change)) + _lattice_sum(spacings, 2 * alpha)
    root = np.sqrt(max(b * b - a * c, 0))
    symbol[tuple(sites.T)] += change + free * (np.copysign(root, b) - b) / a  # the smaller change
    return symbol
