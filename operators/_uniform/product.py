"""Fourier multipliers in a box of two or three dimensions."""

import math
from collections.abc import Sequence

import numpy as np

from .._arguments import Array
from .._fft import plans
from .._grid import Grid
from .._product.multiplier import Multiplier, Transform
from .._product.tensors import outer_sum


class _FourierTransform(Transform):
    def __init__(self, shape: tuple[int, ...], threads: int) -> None:
        signs = [
            [(slice(n // 2 + 1), slice(None)), (slice(n // 2 + 1, None), slice((n - 1) // 2, 0, -1))] for n in shape
        ]
        super().__init__(shape, signs)
        self.gain = math.prod(shape)
        self._buffer = plans.buffer(*shape)
        self._forward, self._backward = plans.over_all_axes(self._buffer, threads)

    def forward(self, values: Array) -> Array:
        self._buffer[...] = values  # NumPy skips this if they are the same
        self._forward()
        return self._buffer

    def backward(self, modes: Array, spare: Array) -> Array:
        self._buffer[...] = modes
        self._backward()
        return self._buffer


def periodic_symbol(lines: Sequence[Grid], alpha: float) -> Array:
    """|k|^α, for the wavenumbers from 0 up on each axis."""
    return outer_sum([(2 * np.pi / line.extent * np.arange(line.points // 2 + 1)) ** 2 for line in lines]) ** (
        alpha / 2
    )


def box_operator(lines: Sequence[Grid], symbol: Array, threads: int) -> Multiplier:
    return Multiplier(symbol, lambda: _FourierTransform(tuple(line.points for line in lines), threads))
