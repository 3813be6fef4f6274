"""Split a function on a mapped grid into its parts of each parity, and apply a real matrix along each axis of those."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from .._arguments import Array
from .._fft.plans import THREADED_LENGTH, buffer
from .._fft.threads import in_threads, shares
from .._loop import Loop

_CHUNK = 2**14  # nodes whose buffers stay in the processor's cache
_ROWS = 8  # that a compiled loop takes at a time

Job = Callable[[], object]


class ParityParts:
    """`parts` is indexed by the parity along each axis, then by real or imaginary, then by the nodes with x > 0.

    A part is the sum of the function's mirror images, with the signs of its parities.
    """

    def __init__(self, shape: tuple[int, ...], threads: int) -> None:
        self._dimensions, self._halves = len(shape), [n // 2 for n in shape]
        nodes = math.prod(shape)
        self.parts = buffer(nodes).view(float).reshape(*[2] * (len(shape) + 1), *self._halves)
        self._by_rows = self.parts.reshape(2 ** len(shape), 2, -1, self._halves[-1])
        self._threads = threads if nodes >= THREADED_LENGTH else 1

        # For each side of the earlier axes, the indices of its rows along the last axis, from the centre outwards.
        rows = np.zeros((1, 1), int)
        for half in self._halves[:-1]:
            sides = np.array([np.arange(half, 2 * half), np.arange(half)[::-1]])
            rows = np.add.outer(2 * half * rows, sides).transpose(0, 2, 1, 3).reshape(2 * len(rows), -1)
        self._rows = rows
        work = 2, 2 * max(min(nodes, _CHUNK), len(rows) * shape[-1])
        self._row_shares = [(own, np.empty(work)) for own in shares(range(rows.shape[1]), self._threads)]

        # Large parts go through all their products one at a time, while they are in the cache.
        groups = list(np.ndindex(*[2] * (len(shape) if nodes > _CHUNK else 0)))
        # More threads than parts are left to the linear algebra library.
        self._groups = shares(groups, self._threads if self._threads <= len(groups) else 1)
        self._spares = [buffer(nodes // len(groups)).view(float) for _ in self._groups]

    def fold(self, values: Array) -> None:
        self._on_rows(_fold, values)

    def unfold(self, values: Array) -> Array:
        """Into `values`. It overwrites the parts."""
        self._on_rows(_unfold, values)
        return values

    def _on_rows(self, loop: Callable[..., None], values: Array) -> None:
        lines = values.reshape(-1, values.shape[-1])
        in_threads([partial(loop, lines, self._rows, self._by_rows, *share) for share in self._row_shares])

    def chain(self, before: Sequence[Array] = (), factors: Array | None = None, after: Sequence[Array] = ()) -> Job:
        """A job that applies matrices, then complex `factors` as real and imaginary planes, then matrices again.

        Each axis has a matrix for each parity, indexed by that, the argument and the result.
        """
        jobs = [
            partial(_in_turn, [step for group in groups for step in self._steps(group, spare, before, factors, after)])
            for groups, spare in zip(self._groups, self._spares, strict=True)
        ]
        return partial(in_threads, jobs)

    def _steps(
        self,
        group: tuple[int, ...],
        spare: Array,
        before: Sequence[Array],
        factors: Array | None,
        after: Sequence[Array],
    ) -> list[Job]:
        """Each product writes to the buffer that the next one reads."""
        source, target, steps = self.parts[group], spare.reshape(self.parts[group].shape), []
        for matrices, scaling in ((before, factors), (after, None)):
            for axis, pair in enumerate(matrices):
                steps.append(self._product(group, axis, pair, source, target))
                source, target = target, source
            if scaling is not None:
                steps.append(
                    partial(_scale, *(each.reshape(-1, 2, scaling[0].size) for each in (source, scaling, target)))
                )
        return steps if len([*before, *after]) % 2 == 0 else [*steps, partial(np.copyto, target, source)]

    def _product(self, group: tuple[int, ...], axis: int, pair: Array, source: Array, target: Array) -> Job:
        parities, half = [2] * (self._dimensions - len(group)), self._halves[axis]
        matrix = pair[group[axis]] if group else pair.reshape(2, *[1] * (self._dimensions - axis - 1), half, half)
        if axis == self._dimensions - 1:
            return partial(np.matmul, source.reshape(*parities, -1, half), matrix, target.reshape(*parities, -1, half))
        shape = *parities, -1, half, math.prod(self._halves[axis + 1 :])
        return partial(np.matmul, matrix.mT[..., None, :, :], source.reshape(shape), target.reshape(shape))


def _in_turn(steps: list[Job]) -> None:
    for step in steps:
        step()


# The plain statement of each loop.


def _scale(parts: Array, factors: Array, spare: Array) -> None:
    if compiled := _compiled_scale.compiled:
        return compiled(parts, factors[0])
    np.multiply(parts, factors[0, 1], spare)
    parts *= factors[0, 0]
    parts[:, 0] -= spare[:, 1]
    parts[:, 1] += spare[:, 0]


def _butterflies(parts: Array, results: Sequence[Array]) -> Array:
    """Along each axis in turn, the sum and the difference of the two sides. That is its own inverse, times 2."""
    for result in results:
        np.add(parts[::2], parts[1::2], result[: len(parts) // 2])
        np.subtract(parts[::2], parts[1::2], result[len(parts) // 2 :])
        parts = result
    return parts


def _chunks(rows: Array, parts: Array, own: Sequence[int], work: Array) -> Iterator[tuple[Array, Array, list[Array]]]:
    """A few rows, their place in the parts, and two buffers of that shape which alternate, one more than the axes."""
    height = work.shape[1] // parts[:, :, 0].size
    for first in range(own[0], own[-1] + 1, height):
        chunk = slice(first, min(first + height, own[-1] + 1))
        place = parts[:, :, chunk]
        buffers = [work[index % 2, : place.size].reshape(place.shape) for index in range(len(parts).bit_length())]
        yield rows[:, chunk], place, buffers


def _halves(buffer: Array, rows: Array) -> tuple[Array, list[Array]]:
    """The buffer as complex rows, and their two halves from the centre outwards."""
    lines = buffer.reshape(*rows.shape, -1).view(complex)
    half = lines.shape[-1] // 2
    return lines, [lines[..., half:], lines[..., half - 1 :: -1]]


def _fold(lines: Array, rows: Array, parts: Array, own: Sequence[int], work: Array) -> None:
    if compiled := _compiled_fold.compiled:
        return compiled(lines, rows, parts, own[0], own[-1] + 1)
    for some, place, (first, sides, *others) in _chunks(rows, parts, own, work):
        gathered, halves = _halves(first, some)
        lines.take(some, 0, gathered, "clip")
        for side, values in enumerate(halves):
            sides[side::2, 0], sides[side::2, 1] = values.real, values.imag
        _butterflies(sides, [*others, place])


def _unfold(lines: Array, rows: Array, parts: Array, own: Sequence[int], work: Array) -> None:
    if compiled := _compiled_unfold.compiled:
        return compiled(lines, rows, parts, own[0], own[-1] + 1)
    for some, place, (*others, last) in _chunks(rows, parts, own, work):
        sides, (gathered, halves) = _butterflies(place, others), _halves(last, some)
        for side, values in enumerate(halves):
            values.real, values.imag = sides[side::2, 0], sides[side::2, 1]
        lines[some] = gathered


# The same loops, for Numba. Unsigned indices spare it a test for negative ones, which would stop its vectorising.


@Loop
def _compiled_scale(parts: Array, factors: Array) -> None:
    for part in range(len(parts)):
        for j in range(parts.shape[2]):
            real, imaginary = parts[part, 0, j], parts[part, 1, j]
            parts[part, 0, j] = real * factors[0, j] - imaginary * factors[1, j]
            parts[part, 1, j] = imaginary * factors[0, j] + real * factors[1, j]


@Loop.helper
def _butterflies_of_rows(parts: Array, rows: slice, spans: range) -> None:
    """Along the axes whose parities lie 2^span apart."""
    flat = parts.reshape(len(parts), 2, -1)
    start, stop = rows.start * parts.shape[3], rows.stop * parts.shape[3]
    for span in spans:
        for first in range(len(parts)):
            for plane in range(0 if first >> span & 1 else 2):
                a, b = flat[first, plane, start:stop], flat[first + (1 << span), plane, start:stop]
                for j in range(len(a)):
                    a[j], b[j] = a[j] + b[j], a[j] - b[j]


@Loop
def _compiled_fold(lines: Array, rows: Array, parts: Array, start: int, stop: int) -> None:
    half, dimensions = parts.shape[3], int(np.log2(len(parts)))
    for first in range(start, stop, _ROWS):
        last = min(first + _ROWS, stop)
        for side in range(len(rows)):
            for row in range(first, last):
                line, even, odd = rows[side, row], 2 * side, 2 * side + 1
                for j in range(half):
                    right, left = lines[line, np.uint64(half + j)], lines[line, np.uint64(half - 1 - j)]
                    parts[even, 0, row, j], parts[even, 1, row, j] = right.real + left.real, right.imag + left.imag
                    parts[odd, 0, row, j], parts[odd, 1, row, j] = right.real - left.real, right.imag - left.imag
        _butterflies_of_rows(parts, slice(first, last), range(1, dimensions))


@Loop
def _compiled_unfold(lines: Array, rows: Array, parts: Array, start: int, stop: int) -> None:
    half, dimensions = parts.shape[3], int(np.log2(len(parts)))
    for first in range(start, stop, _ROWS):
        last = min(first + _ROWS, stop)
        _butterflies_of_rows(parts, slice(first, last), range(dimensions))
        for side in range(len(rows)):
            for row in range(first, last):
                line, right, left = rows[side, row], 2 * side, 2 * side + 1
                for j in range(half):
                    lines[line, np.uint64(half + j)] = complex(parts[right, 0, row, j], parts[right, 1, row, j])
                for j in range(half):
                    lines[line, np.uint64(half - 1 - j)] = complex(parts[left, 0, row, j], parts[left, 1, row, j])
