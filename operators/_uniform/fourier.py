"""An operator that is diagonal in Fourier modes."""

from functools import cached_property

import numpy as np

from .._arguments import Array
from .._fft import plans
from .._operator import Eigenbasis, Map, SelfAdjointOperator, exponentials


class FourierMultiplier(SelfAdjointOperator):
    """Multiplies each Fourier coefficient by the `symbol`. Its methods for real functions need a real, even one.

    FFTW's planning takes longer than finding a small stationary state, so real functions use NumPy's transforms.
    """

    def __init__(self, symbol: Array, threads: int) -> None:
        self._symbol = symbol
        self._half_symbol = symbol[: len(symbol) // 2 + 1]
        self._threads = threads

    @cached_property
    def _fft(self) -> plans.TransformPair:
        return plans.TransformPair(len(self._symbol), self._threads)

    @cached_property
    def _apply(self) -> Map:
        return self.times(1)

    def __call__(self, values: Array) -> Array:
        return self._apply(values)

    def of_real(self, values: Array) -> Array:
        return np.fft.irfft(np.fft.rfft(values) * self._half_symbol, len(values))

    def times(self, factor: complex) -> Map:
        apply = self._in_buffer(factor * self._symbol)
        return lambda values: apply(values).copy()

    def exponential(self, factor: complex) -> Map:
        return self._in_buffer(exponentials(factor, self._symbol))

    def _in_buffer(self, symbol: Array) -> Map:
        fft, multiplier = self._fft, np.multiply(symbol, 1 / len(symbol), dtype=complex)

        def apply(values: Array) -> Array:
            if values is not fft.values:
                fft.values[:] = values
            fft.forward()
            fft.spectrum *= multiplier
            fft.inverse()
            return fft.values

        return apply

    def plus(self, other: "FourierMultiplier", factor: float) -> "FourierMultiplier":
        return FourierMultiplier(self._symbol + factor * other._symbol, self._threads)

    def preconditioner(self, shift: float) -> Map:
        is_positive = self._half_symbol.min() > -0.99 * shift
        inverse = 1 / ((self._half_symbol if is_positive else np.abs(self._half_symbol)) + shift)
        return lambda values: np.fft.irfft(np.fft.rfft(values) * inverse, len(values))

    def diagonalise(self, factor: float, potential: Array) -> Eigenbasis:
        fft = self._fft

        def to_modes(values: Array) -> Array:
            fft.values[:] = values
            fft.forward()
            return fft.spectrum.copy()

        def from_modes(coefficients: Array) -> Array:
            np.multiply(coefficients, 1 / len(coefficients), out=fft.spectrum)
            fft.inverse()
            return fft.values.copy()

        return Eigenbasis(factor * self._symbol, to_modes, from_modes)
