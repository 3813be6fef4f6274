"""Fourier multipliers in a box of two or three dimensions."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from .._arguments import Array
from .._fft import plans
from .._fft.threads import in_threads, shares
from .._grid import Grid
from .._operator import Map
from .._product.multiplier import Multiplier, Transform
from .._product.tensors import outer_sum

_SMALL = 2**15  # nodes, up to which one whole product with a table is faster than two halves
_ALIGNED = 4  # complex numbers


class _FourierTransform(Transform):
    """With several threads, each takes some rows along the later axes, and then some columns along the first."""

    def __init__(self, shape: tuple[int, ...], threads: int) -> None:
        self._signs = [
            [(slice(n // 2 + 1), slice(None)), (slice(n // 2 + 1, None), slice((n - 1) // 2, 0, -1))] for n in shape
        ]
        super().__init__(shape, self._signs)
        self.gain = math.prod(shape)
        self._buffer = buffer = plans.buffer(*shape)
        axes = range(len(shape))
        if threads == 1 or self.gain < plans.THREADED_LENGTH:
            self._columns, by_rows, by_columns = [slice(None)], [], [plans.over_axes(buffer, axes, shape)]
        else:
            rows, self._columns = (
                [slice(part[0], part[-1] + _ALIGNED) for part in shares(range(0, n, _ALIGNED), threads)]
                for n in shape[:2]
            )
            with plans.planning():
                by_rows = [plans.over_axes(buffer[part], axes[1:], shape) for part in rows]
                by_columns = [plans.over_axes(buffer[:, part], axes[:1], shape) for part in self._columns]
        self._rows_forward, self._rows_backward = ([pair[way] for pair in by_rows] for way in (0, 1))
        self._columns_forward, self._columns_backward = zip(*by_columns, strict=True)

    def _in_turn(self, values: Array, *passes: Sequence[plans.Transform]) -> Array:
        self._buffer[...] = values  # NumPy skips this if they are the same
        for jobs in filter(None, passes):
            in_threads(jobs)
        return self._buffer

    def forward(self, values: Array) -> Array:
        return self._in_turn(values, self._rows_forward, self._columns_forward)

    def backward(self, modes: Array, spare: Array) -> Array:
        return self._in_turn(modes, self._columns_backward, self._rows_backward)

    def filter(self, table: Array) -> Map:
        """A table of sizes is written out along the later axes, where NumPy is slow to run backwards."""
        is_small = self.gain <= _SMALL
        for axis, n in list(enumerate(self.shape))[not is_small :]:
            if table.shape[axis] < n:
                table = table.take(np.minimum(np.arange(n), n - np.arange(n)), axis)
        halves = self._signs[0] if len(table) < self.shape[0] else [(slice(None), slice(None))]
        jobs = [
            partial(
                _filter,
                forward,
                backward,
                [(self._buffer[rows, part], table[entries, part]) for rows, entries in halves],
            )
            for part, forward, backward in zip(
                self._columns, self._columns_forward, self._columns_backward, strict=True
            )
        ]
        return lambda values: self._in_turn(values, self._rows_forward, jobs, self._rows_backward)


def _filter(forward: plans.Transform, backward: plans.Transform, blocks: list[tuple[Array, Array]]) -> None:
    forward()
    for modes, factors in blocks:
        np.multiply(modes, factors, modes)
    backward()


def periodic_symbol(lines: Sequence[Grid], alpha: float) -> Array:
    """|k|^α, for the wavenumbers from 0 up on each axis."""
    return outer_sum([(2 * np.pi / line.extent * np.arange(line.points // 2 + 1)) ** 2 for line in lines]) ** (
        alpha / 2
    )


def box_operator(lines: Sequence[Grid], symbol: Array, threads: int) -> Multiplier:
    return Multiplier(symbol, lambda: _FourierTransform(tuple(line.points for line in lines), threads))
