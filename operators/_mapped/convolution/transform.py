"""Transforms for convolutions, which do not need the spectrum in its natural order."""

from collections.abc import Sequence

import numpy as np

from ..._arguments import Array
from ..._fft import plans
from ..._fft.threads import in_threads, shares

_BLOCKED_LENGTH = 2**19  # from here on FFTW's estimated plans wait for memory
_MOST_ROWS = 512
_STRIP_WIDTH = 36  # not a power of two, or a column would fall into a few cache sets


def row_length(length: int) -> int:
    """A spectrum is a matrix with rows of this length, whose modes are numbered down the columns."""
    return length if length < _BLOCKED_LENGTH else length // _largest_divisor(length, _MOST_ROWS)


def plan(values: Array, sign: int, threads: int) -> plans.Transform:
    """The unnormalised transform of the last axis in place: forward for the sign −1, and inverse for +1."""
    if values.shape[-1] >= _BLOCKED_LENGTH:
        return _FourStep(values, sign, threads)
    return (plans.forward if sign < 0 else plans.inverse)(values, values, threads)


def forward_once(values: Array) -> None:
    """Transform in place, with a plan that is not worth measuring."""
    if values.shape[-1] >= _BLOCKED_LENGTH:
        _FourStep(values, -1, threads=1)()
    else:
        plans.estimated(values, values, -1)()


class _FourStep:
    """Bailey's four-step transform, without its transposition. Columns are transformed in strips that fit the cache."""

    def __init__(self, values: Array, sign: int, threads: int) -> None:
        length = values.shape[-1]
        columns = row_length(length)
        rows = length // columns
        matrices = values.reshape(-1, rows, columns)
        self._sign = sign
        starts = np.arange(0, columns, _STRIP_WIDTH)
        self._strips = [matrices[..., start : start + _STRIP_WIDTH] for start in starts]
        # A twiddle factor is that of its strip's first column, times that of its place in the strip.
        powers = sign * np.arange(rows)[:, None]
        self._strip_twiddles = _roots(powers * starts[:, None, None], length)
        self._place_twiddles = _roots(powers * np.arange(_STRIP_WIDTH), length)
        all_rows = list(matrices.reshape(-1, columns))
        with plans.planning():
            column_jobs = [self._column_job(share) for share in shares(range(len(self._strips)), threads)]
            row_jobs = [_row_job(share, sign) for share in shares(all_rows, threads)]
        self._passes = [column_jobs, row_jobs] if sign < 0 else [row_jobs, column_jobs]

    def __call__(self) -> None:
        for jobs in self._passes:
            in_threads(jobs)

    def _column_job(self, indices: Sequence[int]) -> plans.Transform:
        strips, strip_twiddles, place_twiddles = self._strips, self._strip_twiddles, self._place_twiddles
        source, target, twiddles = (plans.buffer(*place_twiddles.shape) for _ in range(3))
        transform = plans.estimated(source.T, target.T, self._sign)
        is_forward = self._sign < 0

        def job() -> None:
            for index in indices:
                np.multiply(place_twiddles, strip_twiddles[index], out=twiddles)
                for strip in strips[index]:
                    width = strip.shape[1]
                    source[:, :width] = strip
                    source[:, width:] = 0  # the last strip may be narrower
                    if not is_forward:
                        np.multiply(source, twiddles, out=source)
                    transform()
                    if is_forward:
                        np.multiply(target, twiddles, out=target)
                    strip[...] = target[:, :width]

        return job


def _row_job(rows: Sequence[Array], sign: int) -> plans.Transform:
    source, target = plans.buffer(len(rows[0])), plans.buffer(len(rows[0]))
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
