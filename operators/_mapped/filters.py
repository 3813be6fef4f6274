"""Keep the positive or the negative modes of a buffer, each times a gain."""

import numpy as np

from .._arguments import Array
from .._fft import plans

_SMALL_POINTS = 2048  # up to here the number of array operations matters more than memory traffic


class Filters:
    """Makes filters that share one work space. A `side` is 1 for the positive modes and −1 for the negative ones."""

    def __init__(self, points: int, threads: int) -> None:
        self._points = points
        self._threads = threads
        self._is_small = points <= _SMALL_POINTS
        self._spectra = plans.buffer(2 if self._is_small else 1, points)

    def one_side(self, source: Array, side: int, gains: Array, target: Array) -> plans.Transform:
        """A filter from `source` to `target`. `gains` run from the lowest mode of that side to the highest."""
        spectrum = self._spectra[0]
        if self._is_small:
            return self._by_table(source, spectrum, self._table(side, gains), target)
        forward = plans.forward(source, spectrum, self._threads)
        inverse = plans.inverse(spectrum, target, self._threads)
        half = len(gains)
        kept, dropped = (spectrum[:half], spectrum[half:]) if side > 0 else (spectrum[-half:], spectrum[:-half])
        # The tables compete with the buffers for the cache, so a constant gain is kept as one number.
        factors = np.repeat(gains[::side] / self._points, 2) if np.ptp(gains) else gains[0] / self._points
        reals, zeros = kept.view(float), dropped.view(np.uint8)

        def apply() -> None:
            forward()
            np.multiply(reals, factors, reals)
            zeros.fill(0)
            inverse()

        return apply

    def both_sides(self, rows: Array, gains: Array) -> list[plans.Transform]:
        """In place: the positive modes of the first row, and the negative ones of the second."""
        if self._is_small:
            tables = np.stack([self._table(side, gains) for side in (1, -1)])
            return [self._by_table(rows, self._spectra, tables, rows)]
        return [self.one_side(row, side, gains, row) for row, side in zip(rows, (1, -1), strict=True)]

    def _table(self, side: int, gains: Array) -> Array:
        return np.append(gains / self._points, np.zeros(self._points - len(gains)))[::side].astype(complex)

    def _by_table(self, source: Array, spectrum: Array, table: Array, target: Array) -> plans.Transform:
        forward, inverse = plans.forward(source, spectrum), plans.inverse(spectrum, target)

        def apply() -> None:
            forward()
            np.multiply(spectrum, table, spectrum)
            inverse()

        return apply
