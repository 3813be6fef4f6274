"""Sums of Laguerre functions, which are the Fourier transforms of the mapped grid's modes."""

import numpy as np

from .._arguments import Array

_BLOCK = 16  # orders between rescalings


def laguerre_sum(amplitudes: Array, z: Array) -> Array:
    """Σ amplitudes[…, n]·e^{−z/2} L_n(z), at each z ≥ 0.

    For large z the exponential underflows and the polynomial overflows, so a logarithm carries their size.
    """
    orders = amplitudes.shape[-1]
    z = np.minimum(z, 8 * orders + 2000)  # every one of them is zero from here on
    total = np.zeros((*amplitudes.shape[:-1], len(z)), complex)
    value, change, log_size = np.ones_like(z), np.zeros_like(z), -z / 2
    for start in range(0, orders, _BLOCK):
        block = np.empty((min(_BLOCK, orders - start), len(z)))
        for n, row in enumerate(block, start):
            row[:] = value
            change = (n * change - z * value) / (n + 1)  # L_{n+1} − L_n, which is stable near z = 0
            value = value + change
        total += amplitudes[..., start : start + _BLOCK] @ (block * np.exp(log_size))
        size = np.abs(value) + np.abs(change)
        value, change, log_size = value / size, change / size, log_size + np.log(size)
    return total
