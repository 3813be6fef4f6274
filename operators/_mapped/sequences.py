"""The two sequences from which the exact fractional Laplacians are built."""

import math

import numpy as np

from .._arguments import Array


def binomial_series(exponent: float, terms: int) -> Array:
    """The first Taylor coefficients of (1 − z)^exponent."""
    k = np.arange(1, terms)
    return np.cumprod(np.append(1.0, (k - 1 - exponent) / k))


def gamma_ratios(alpha: float, terms: int) -> Array:
    """Γ(k + 1 + α)/k! for k = 0, 1, …"""
    return np.cumprod(np.append(math.gamma(1 + alpha), 1 + alpha / np.arange(1, terms)))
