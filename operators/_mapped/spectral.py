"""The exact fractional Laplacian of the trigonometric interpolant, at the nodes."""

import math
from functools import cache, partial

import numpy as np

from .._arguments import Array
from .._fft import plans
from .._operator import Operator
from .nodes import Sawtooth, node_sines
from .sequences import binomial_series, gamma_ratios

_ROUND_OFF = np.finfo(float).eps / 2


class Spectral(Operator):
    """With z = e^{2is} and b the Taylor coefficients of (1 − z)^{α−1}, (−Δ)^{α/2} Σ_{k≥1} c_k z^k is

        −(2L)^{−α} (1 − z)^{1+α} Σ_k z^{k−1} Γ(k + α)/Γ(k) Σ_{n≥k} b_{n−k} c_n.

    Negative powers follow by conjugation. A jump at infinity is an arctan, for which there is a closed form.
    """

    def __init__(self, points: int, scale: float, alpha: float, threads: int) -> None:
        self._sawtooth = Sawtooth(points)
        angle, sine = self._sawtooth.values, node_sines(points)
        decay = (sine / scale) ** alpha
        self._of_arctan = math.gamma(alpha) * decay * np.sin(alpha * angle)
        self._factor = -2 * sine * decay * np.exp(1j * (1 + alpha) * angle)
        self._fft = plans.TransformPair(points, threads, in_place=True)
        self._tables = cache(partial(_tables, points, alpha))

    def __call__(self, values: Array) -> Array:
        points, work = len(self._factor), self._fft.values
        noise_level = _ROUND_OFF * points * np.abs(values).max()
        work[:] = values
        self._fft.forward()
        jump = self._sawtooth.fitted_jump(work)
        work -= jump * self._sawtooth.spectrum
        if points % 2 == 0:
            work[points // 2] /= 2
        # Past the last coefficient above round-off there is only noise, which the operator would amplify.
        positive, negative = (_truncated(half[: points // 2], noise_level) for half in (work[1:], work[::-1]))
        result = self._of_series(positive)
        if values.dtype.kind == "c":
            result += self._of_series(negative.conj()).conj()
        else:
            result.real *= 2
            result.imag = 0
        result += jump * self._of_arctan
        return result

    def _of_series(self, spectrum: Array) -> Array:
        """The operator on a series of positive powers, given by its FFT coefficients."""
        terms, fft = len(spectrum), self._fft
        input_factors, kernel, output_factors = self._tables(1 << terms.bit_length())
        sums = np.fft.ifft(np.fft.fft(spectrum * input_factors[:terms], len(kernel)) * kernel)
        fft.spectrum[:terms] = sums[:terms] * output_factors[:terms]
        fft.spectrum[terms:] = 0
        fft.inverse()
        return fft.values * self._factor


def _tables(points: int, alpha: float, terms: int) -> tuple[Array, Array, Array]:
    """For the inner sum, a Toeplitz product: the factors before it, its kernel's spectrum, and the factors after it."""
    phase_factors = np.exp(1j * np.pi / points * np.arange(terms + 1))
    kernel = np.fft.fft(binomial_series(alpha - 1, terms), 2 * terms).conj()
    return phase_factors[1:].conj() / points, kernel, gamma_ratios(alpha, terms) * phase_factors[:-1]


def _truncated(spectrum: Array, noise_level: float) -> Array:
    last = np.flatnonzero(np.abs(spectrum) > noise_level).max(initial=-1)
    return spectrum[: last + 1].copy()
