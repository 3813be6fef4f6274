"""Sums of Laguerre functions, which are the Fourier transforms of the mapped grid's modes."""

import numpy as np

from .._arguments import Array

_BLOCK = 16  # orders between rescalings


def laguerre_sum(coefficients: Array, z: Array, order: float = 0) -> Array:
    """Σ coefficients[…, n]·e^{−z/2} L_n^{(order)}(z), at each z ≥ 0.

    For large z the exponential underflows and the polynomial overflows, so their magnitude is kept as a logarithm.
    """
    orders = coefficients.shape[-1]
    z = np.minimum(z, 8 * orders + 2000)  # beyond this every term underflows to zero
    total = np.zeros((*coefficients.shape[:-1], len(z)), complex)
    value, difference, log_size = np.ones_like(z), np.ones_like(z), -z / 2
    for start in range(0, orders, _BLOCK):
        block = np.empty((min(_BLOCK, orders - start), len(z)))
        for n, row in enumerate(block, start):
            row[:] = value
            difference = ((n + order) * difference - z * value) / (n + 1)  # L_{n+1} − L_n, which is stable near z = 0
            value = value + difference
        total += coefficients[..., start : start + _BLOCK] @ (block * np.exp(log_size))
        size = np.abs(value) + np.abs(difference)
        value, difference, log_size = value / size, difference / size, log_size + np.log(size)
    return total
