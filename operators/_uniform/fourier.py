"""An operator that is diagonal in Fourier modes."""

import numpy as np

from .._arguments import Array
from .._fft import plans
from .._operator import Eigenbasis, Map, SelfAdjointOperator


class FourierMultiplier(SelfAdjointOperator):
    """Multiplies each bin of a transform by the real, even `symbol`."""

    def __init__(self, symbol: Array, threads: int) -> None:
        self._symbol = symbol
        self._nodes = plans.buffer(len(symbol))
        self._spectrum = plans.buffer(len(symbol))
        self._analyse, self._synthesise = plans.round_trip(self._nodes, self._spectrum, threads)
        self._apply = self.times(1)

    def __call__(self, values: Array) -> Array:
        return self._apply(values)

    def times(self, factor: complex) -> Map:
        return self._multiplier(factor * self._symbol)

    def preconditioner(self, shift: float) -> Map:
        inverse = self._multiplier(1 / (np.abs(self._symbol) + shift))
        return lambda values: inverse(values).real

    def diagonalise(self, factor: float, potential: Array) -> Eigenbasis:
        return Eigenbasis(factor * self._symbol, self._to_modes, self._from_modes)

    def _multiplier(self, symbol: Array) -> Map:
        scaled = (symbol / len(symbol)).astype(complex)

        def apply(values: Array) -> Array:
            self._nodes[:] = values
            self._analyse()
            self._spectrum *= scaled
            self._synthesise()
            return self._nodes.copy()

        return apply

    def _to_modes(self, values: Array) -> Array:
        self._nodes[:] = values
        self._analyse()
        return self._spectrum.copy()

    def _from_modes(self, amplitudes: Array) -> Array:
        np.multiply(amplitudes, 1 / len(amplitudes), out=self._spectrum)
        self._synthesise()
        return self._nodes.copy()
