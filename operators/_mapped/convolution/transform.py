"""Transforms for convolutions, which do not need the spectrum in its natural order."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ..._arguments import Array
from ..._fft import plans
from ..._fft.threads import in_threads, shares

_BLOCKED_LENGTH = 2**19  # from here on FFTW's estimated plans wait for memory
_ROW_LENGTH = 2**13
_STRIP_SIZE = 2**15


def row_length(length: int) -> int:
    """A spectrum is a matrix with rows of this length, whose modes are numbered down the columns."""
    return length if length < _BLOCKED_LENGTH else _largest_divisor(length, _ROW_LENGTH)


def plan(values: Array, sign: int, threads: int = 1, is_reused: bool = True) -> plans.Transform:
    """The unnormalised transform of the last axis in place: forward for the sign −1, and inverse for +1."""
    if values.shape[-1] >= _BLOCKED_LENGTH:
        return _FourStep(values, sign, threads)
    if not is_reused:
        return plans.estimated(values, values, sign)
    return (plans.forward if sign < 0 else plans.inverse)(values, values, threads)


class _FourStep:
    """Bailey's four-step transform, without its transposition. Columns are transformed in strips that fit the cache."""

    def __init__(self, values: Array, sign: int, threads: int) -> None:
        length = values.shape[-1]
        columns = row_length(length)
        rows = length // columns
        width = _largest_divisor(columns, max(16, _STRIP_SIZE // rows))
        matrices = values.reshape(-1, rows, columns)
        self._sign = sign
        self._strips = matrices.reshape(-1, rows, columns // width, width).transpose(2, 0, 1, 3)
        # A twiddle factor is that of its strip's first column, times that of its place in the strip.
        self._strip_twiddles = _roots(sign * np.outer(np.arange(0, columns, width), np.arange(rows)), length)
        self._place_twiddles = _roots(sign * np.outer(np.arange(width), np.arange(rows)), length)
        with plans.planning():
            column_jobs = [self._column_job(share) for share in shares(range(len(self._strips)), threads)]
            row_jobs = [_row_job(share, sign) for share in shares(matrices.reshape(-1, columns), threads)]
        self._passes = [column_jobs, row_jobs] if sign < 0 else [row_jobs, column_jobs]

    def __call__(self) -> None:
        for jobs in self._passes:
            in_threads(jobs)

    def _column_job(self, indices) -> Callable[[], None]:
        source, target, twiddles = (plans.buffer(*self._place_twiddles.shape) for _ in range(3))
        transform = plans.estimated(source, target, self._sign)

        def job() -> None:
            for index in indices:
                np.multiply(self._place_twiddles, self._strip_twiddles[index], out=twiddles)
                for strip in self._strips[index]:
                    source.T[...] = strip
                    if self._sign > 0:
                        np.multiply(source, twiddles, out=source)
                    transform()
                    if self._sign < 0:
                        np.multiply(target, twiddles, out=target)
                    strip[...] = target.T

        return job


def _row_job(rows, sign: int) -> Callable[[], None]:
    source, target = plans.buffer(rows.shape[1]), plans.buffer(rows.shape[1])
    transform = plans.estimated(source, target, sign)

    def job() -> None:
        for row in rows:
            source[...] = row
            transform()
            row[...] = target

    return job


def _roots(powers: Array, order: int) -> Array:
    """exp(2πi · powers/order). Quarter turns are taken out first, since a small angle rounds less."""
    quarters = (8 * powers + order) // (2 * order)
    return np.array([1, 1j, -1, -1j])[quarters % 4] * np.exp(0.5j * np.pi / order * (4 * powers - quarters * order))


def _largest_divisor(number: int, limit: int) -> int:
    return next(divisor for divisor in range(limit, 0, -1) if number % divisor == 0)
