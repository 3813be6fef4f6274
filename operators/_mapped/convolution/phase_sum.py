"""Sum a quadrature's phases by fast convolution."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import cycle

import numpy as np
from numpy.lib.stride_tricks import as_strided

from ..._arguments import Array
from ..._fft import plans
from ..._fft.threads import in_threads
from . import transform
from .quadrature import PhaseTable

_BLOCK_SIZE = 2**15  # phases are batched up to this many values: fewer calls, and fewer waits for the GIL

# Gives f(η) and mirror_sign · f(π − η) in every cell for a range of phases, with shape (phases, 2, N).
# It is handed an array of that shape, which it may fill and return.
Sampler = Callable[[slice, Array], Array]


class _Worker:
    """Buffers and plans with which one thread sums blocks of phases.

    The samples of f(η) sit at 1 … N in their row, and the mirrored ones at −N … −1. Reflecting the mirrored sum
    is then a reversal of its spectrum, so one inverse transform serves both.
    """

    def __init__(self, table: PhaseTable, height: int, is_one_block: bool, threads: int, mirror_sign: int) -> None:
        self._table = table
        self._combine = np.add if mirror_sign > 0 else np.subtract
        length, points = table.spectra.shape[1], table.weights.shape[1]
        self._work = plans.buffer(height, 2, length)
        rows = self._work.reshape(height, -1)
        strides = (rows.strides[0], (2 * length - points - 1) * rows.itemsize, rows.itemsize)
        self._samples = as_strided(rows[:, 1:], (height, 2, points), strides)
        self._padding = [rows[:, :1].view(np.uint8), rows[:, points + 1 : -points].view(np.uint8)]
        self._total = self._work[0] if is_one_block else plans.buffer(*self._work[0].shape)
        self._forward = transform.plan(self._work, -1, threads)
        self._inverse = transform.plan(self._total[0], 1, threads)
        row = transform.row_length(length)
        self._opposite_modes = [slice(0, 1), slice(1, row), slice(row, length)]  # k → −k reverses each of these

    def __call__(self, sample: Sampler, blocks: list[slice]) -> Array:
        table, total = self._table, self._total
        points, direct = table.weights.shape[1], []
        for block in blocks:
            samples = sample(block, self._samples[: block.stop - block.start])
            if table.direct_cells is not None:
                direct.append(samples.take(table.direct_cells, axis=2))
            products = self._convolve(samples, block)
            if block is blocks[0]:
                total[...] = products  # costs nothing if they are the same array
            else:
                total += products
        for modes in self._opposite_modes:
            self._combine(total[0, modes], total[1, modes][::-1], out=total[0, modes])
        self._inverse()
        if table.responses is None:
            return total[0, 1 : points + 1].copy()
        responses = table.responses[blocks[0].start : blocks[-1].stop].reshape(-1, points)
        columns = np.concatenate(direct).transpose(0, 2, 1).copy().view(float).reshape(-1, 4)
        sums = (responses.T @ columns).view(complex)
        return total[0, 1 : points + 1] + self._combine(sums[:, 0], sums[::-1, 1])

    def _convolve(self, samples: Array, block: slice) -> Array:
        """The spectra of the two rows' convolutions, summed over a block of phases."""
        height = len(samples)
        work = self._work[:height]
        np.multiply(samples, self._table.weights[block, None], out=self._samples[:height])
        for padding in self._padding:
            padding.fill(0)  # bytes are cleared faster than numbers
        self._forward()
        work *= self._table.spectra[block, None]
        while height > 1:  # pairwise, which also keeps round-off low over thousands of phases
            half = height // 2
            work[:half] += work[height - half : height]
            height -= half
        return work[0]


class PhaseSum:
    """The sum over all phases. They are grouped by size alone, so the result does not depend on the threads."""

    def __init__(self, table: PhaseTable, threads: int, mirror_sign: int = 1) -> None:
        self.offsets = table.offsets
        phases, length = table.spectra.shape
        block_count = math.ceil(phases / max(1, _BLOCK_SIZE // length))
        self.block_height = height = math.ceil(phases / block_count)
        blocks = [slice(start, min(start + height, phases)) for start in range(0, phases, height)]
        self._groups = [blocks]
        if length < plans.THREADED_LENGTH:  # longer transforms use threads themselves, and need the memory
            table = replace(table, weights=table.weights.astype(complex))  # saves a conversion at each call
            self._groups = [group for group in (blocks[: len(blocks) // 2], blocks[len(blocks) // 2 :]) if group]
        self.threads = min(threads, len(self._groups))
        is_one_block = len(self._groups[-1]) == 1
        with plans.planning():
            self._workers = [_Worker(table, height, is_one_block, threads, mirror_sign) for _ in range(self.threads)]

    def __call__(self, *samplers: Sampler) -> Array:
        """The integral at the nodes, in ascending s. Each sampler, up to `threads` of them, runs on its own thread."""
        work = zip(cycle(self._workers[: len(samplers)]), cycle(samplers), self._groups)
        jobs = [partial(worker, sample, group) for worker, sample, group in work]
        total, *others = in_threads(jobs) if len(samplers) > 1 else [job() for job in jobs]
        return sum(others, start=total)
