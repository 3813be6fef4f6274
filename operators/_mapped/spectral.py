"""The exact fractional Laplacian of the trigonometric interpolant, at the nodes."""

import math

import numpy as np

from .._arguments import Array
from .._fft import plans
from .._operator import Operator
from .nodes import Sawtooth, node_sines
from .sequences import binomial_series, gamma_ratios

_ROUND_OFF = np.finfo(float).eps / 2


class Spectral(Operator):
    """With z = e^{2is} and b the Taylor coefficients of (1 − z)^{α−1}, the image of Σ_{k≥1} c_k z^k is

        −(2L)^{−α} (1 − z)^{1+α} Σ_k z^{k−1} Γ(k + α)/Γ(k) Σ_{n≥k} b_{n−k} c_n.

    Negative powers are its mirror image, and a jump at infinity is an arctan, whose image is known.
    """

    def __init__(self, points: int, scale: float, alpha: float, threads: int) -> None:
        self._points, self._alpha = points, alpha
        self._sawtooth = Sawtooth(points)
        angle, sine = self._sawtooth.values, node_sines(points)
        decay = (sine / scale) ** alpha
        self._arctan_image = math.gamma(alpha) * decay * np.sin(alpha * angle)
        self._factor = -2 * sine * decay * np.exp(1j * (1 + alpha) * angle)
        self._work = plans.buffer(points)
        self._analyse, self._synthesise = plans.round_trip(self._work, self._work, threads)
        self._tables: dict[int, tuple[Array, Array, Array]] = {}

    def __call__(self, values: Array) -> Array:
        points, work = self._points, self._work
        floor = _ROUND_OFF * points * np.abs(values).max()
        work[:] = values
        self._analyse()
        jump = self._sawtooth.multiple(work)
        work -= jump * self._sawtooth.spectrum
        if points % 2 == 0:
            work[points // 2] /= 2
        # Past the last coefficient above round-off there is only noise, which the operator would amplify.
        positive, negative = (_cut(half[: points // 2], floor) for half in (work[1:], work[::-1]))
        result = self._image(positive)
        if values.dtype.kind == "c":
            result += self._image(negative.conj()).conj()
        else:
            result.real *= 2
            result.imag = 0
        result += jump * self._arctan_image
        return result

    def _image(self, bins: Array) -> Array:
        terms = len(bins)
        turn, kernel, growth = self._table(1 << terms.bit_length())
        sums = np.fft.ifft(np.fft.fft(bins * turn[:terms], len(kernel)) * kernel)
        self._work[:terms] = sums[:terms] * growth[:terms]
        self._work[terms:] = 0
        self._synthesise()
        return self._work * self._factor

    def _table(self, terms: int) -> tuple[Array, Array, Array]:
        if terms not in self._tables:
            turn = np.exp(1j * np.pi / self._points * np.arange(terms + 1))
            kernel = np.fft.fft(binomial_series(self._alpha - 1, terms), 2 * terms).conj()
            growth = gamma_ratios(self._alpha, terms) * turn[:-1]
            self._tables[terms] = turn[1:].conj() / self._points, kernel, growth
        return self._tables[terms]


def _cut(bins: Array, floor: float) -> Array:
    return bins[: np.flatnonzero(np.abs(bins) > floor).max(initial=-1) + 1].copy()
