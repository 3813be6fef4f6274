"""Sum a quadrature's phases by fast convolution."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from . import _fft
from ._arguments import Array
from ._quadrature import PhaseTable
from ._threads import run_all

_BLOCK_SIZE = 2**13  # short transforms are batched up to this many values a row pair, which stay in the cache

# Gives f(η) and mirror_sign · f(π − η) in every cell for a range of phases, with shape (phases, 2, N).
Sampler = Callable[[slice], Array]


class _Lane:
    """Buffers and plans for one thread's share of the phases."""

    def __init__(self, table: PhaseTable, blocks: list[slice], threads: int, mirror_sign: int) -> None:
        self._table, self._blocks = table, blocks
        self._combine = np.add if mirror_sign > 0 else np.subtract
        self.block_height = blocks[0].stop - blocks[0].start
        length = table.spectra.shape[1]
        self._work = _fft.buffer(self.block_height, 2, length)
        self._total = self._work[0] if len(blocks) == self.block_height == 1 else _fft.buffer(2, length)
        self._forward = _fft.forward(self._work, self._work, threads)
        self._backward = _fft.backward(self._total, self._total, threads)

    def __call__(self, sample: Sampler) -> Array:
        table, total = self._table, self._total
        points = table.weights.shape[1]
        direct = []
        for block in self._blocks:
            samples = sample(block)
            work = self._work[: len(samples)]
            np.multiply(samples, table.weights[block, None], out=work[..., :points])
            work[..., points:] = 0
            if table.direct_cells is not None:
                direct.append(samples.take(table.direct_cells, axis=2))
            self._forward()
            if block is self._blocks[0] and len(work) == 1:
                np.multiply(work[0], table.spectra[block], out=total)
                continue
            work *= table.spectra[block, None]
            if block is self._blocks[0]:
                work.sum(axis=0, out=total)
            else:
                total += work[0] if len(work) == 1 else work.sum(axis=0)
        self._backward()
        sums = total[:, :points]
        if table.responses is not None:
            mine = slice(self._blocks[0].start, self._blocks[-1].stop)
            columns = np.concatenate(direct).transpose(0, 2, 1).copy().view(float).reshape(-1, 4)
            sums += (table.responses[mine].reshape(-1, points).T @ columns).view(complex).T
        return self._combine(sums[0], sums[1, ::-1])


class PhaseSum:
    """The phases are split into lanes by size alone, so the result does not depend on who runs the lanes."""

    def __init__(self, table: PhaseTable, threads: int, mirror_sign: int = 1) -> None:
        phases, length = table.spectra.shape
        count = -(-phases // max(1, _BLOCK_SIZE // length))
        height = -(-phases // count)
        blocks = [slice(start, min(start + height, phases)) for start in range(0, phases, height)]
        shares = [blocks]
        if len(blocks) >= 4 and length < _fft.THREADED_LENGTH:  # longer transforms use threads themselves
            shares = [blocks[: len(blocks) // 2], blocks[len(blocks) // 2 :]]
        with _fft.planning():
            self.lanes = [_Lane(table, share, threads, mirror_sign) for share in shares]
        self._threads = threads

    def __call__(self, samplers: Sequence[Sampler]) -> Array:
        """The integral at the nodes, in ascending s. Each lane needs a sampler that it can call at any time."""
        jobs = [partial(lane, sample) for lane, sample in zip(self.lanes, samplers, strict=True)]
        total, *others = run_all(jobs, self._threads)
        for other in others:
            total += other
        return total

    def in_turn(self, sample: Sampler) -> Array:
        """The same on the calling thread alone, for a sampler that may not be thread-safe."""
        return sum((lane(sample) for lane in self.lanes[1:]), self.lanes[0](sample))
