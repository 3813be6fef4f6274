"""An operator that is diagonal in Fourier modes."""

from functools import cached_property

import numpy as np

from .._arguments import Array
from .._fft import plans
from .._operator import Eigenbasis, Map, SelfAdjointOperator


class _Transforms:
    def __init__(self, points: int, threads: int) -> None:
        self._nodes = plans.buffer(points)
        self._spectrum = plans.buffer(points)
        self._analyse, self._synthesise = plans.round_trip(self._nodes, self._spectrum, threads)

    def multiplier(self, symbol: Array) -> Map:
        scaled = (symbol / len(symbol)).astype(complex)

        def apply(values: Array) -> Array:
            self._nodes[:] = values
            self._analyse()
            self._spectrum *= scaled
            self._synthesise()
            return self._nodes.copy()

        return apply

    def to_modes(self, values: Array) -> Array:
        self._nodes[:] = values
        self._analyse()
        return self._spectrum.copy()

    def from_modes(self, amplitudes: Array) -> Array:
        np.multiply(amplitudes, 1 / len(amplitudes), out=self._spectrum)
        self._synthesise()
        return self._nodes.copy()


class FourierMultiplier(SelfAdjointOperator):
    """Multiplies each bin of a transform by the real, even `symbol`.

    Planning takes longer than finding a small stationary state, so real functions go by NumPy's transforms.
    """

    def __init__(self, symbol: Array, threads: int) -> None:
        self._symbol = symbol
        self._half_symbol = symbol[: len(symbol) // 2 + 1]
        self._threads = threads

    @cached_property
    def _transforms(self) -> _Transforms:
        return _Transforms(len(self._symbol), self._threads)

    @cached_property
    def _apply(self) -> Map:
        return self.times(1)

    def __call__(self, values: Array) -> Array:
        return self._apply(values)

    def of_real(self, values: Array) -> Array:
        return np.fft.irfft(np.fft.rfft(values) * self._half_symbol, len(values))

    def times(self, factor: complex) -> Map:
        return self._transforms.multiplier(factor * self._symbol)

    def plus(self, other: "FourierMultiplier", factor: float) -> "FourierMultiplier":
        return FourierMultiplier(self._symbol + factor * other._symbol, self._threads)

    def preconditioner(self, shift: float) -> Map:
        is_positive = self._half_symbol.min() > -0.99 * shift
        inverse = 1 / ((self._half_symbol if is_positive else np.abs(self._half_symbol)) + shift)
        return lambda values: np.fft.irfft(np.fft.rfft(values) * inverse, len(values))

    def diagonalise(self, factor: float, potential: Array) -> Eigenbasis:
        return Eigenbasis(factor * self._symbol, self._transforms.to_modes, self._transforms.from_modes)
