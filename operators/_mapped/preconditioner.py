"""A cheap approximate inverse of the Galerkin operator.

The operator is close to a power of J, its tridiagonal matrix at α = 1.
A rational function with interlaced poles and zeros approximates that power.
"""

import math

import numpy as np

from .._arguments import Array
from .._operator import Map
from .nodes import mode_envelope, positive_phase_factors

Powers = list[tuple[float, float]]


def _poles_and_zeros(points: int, scale: float, powers: Powers, shift: float) -> list[tuple[float, float]]:
    """A few (pole, zero) pairs for each decade of k, from where the symbol exceeds the shift."""

    def log_symbol(decade: float) -> float:
        return max(math.log10(abs(factor)) + alpha * decade for alpha, factor in powers)

    crossover = min(math.log10(shift / abs(factor)) / alpha for alpha, factor in powers)
    crossover = min(max(crossover, -math.log10(points * scale)), 100)
    pairs = []
    for decade in np.arange(crossover, max(crossover, math.log10(points / scale)) + 0.5):
        slope = log_symbol(decade + 1) - log_symbol(decade)
        repeats = max(1, math.ceil(slope - 1e-9))
        pairs += [(10**decade, 10 ** (decade + slope / repeats))] * repeats
    return pairs


def rational_inverse(points: int, scale: float, powers: Powers, shift: float) -> Map:
    """About (Σ |factor|·(−Δ)^{α/2} + shift)⁻¹ for the `powers` (α, factor), on real functions."""
    from scipy.linalg import solveh_banded

    pairs = _poles_and_zeros(points, scale, powers, shift)
    phase_factors, envelope = positive_phase_factors(points), mode_envelope(points)
    k = np.arange(len(phase_factors))
    bands = np.stack([-k, 2 * k + 1]) / (2 * scale)

    def solve(values: Array) -> Array:
        # A real function's negative modes mirror its positive ones.
        modes = np.fft.fft(values.real / envelope)[: len(phase_factors)] * phase_factors.conj()
        columns = modes.view(float).reshape(-1, 2)
        for pole, zero in pairs:
            solved = solveh_banded(bands + np.array([[0], [pole]]), columns, check_finite=False)
            columns = (columns + (zero - pole) * solved) * (pole / zero)
        modes = (columns[:, 0] + 1j * columns[:, 1]) * phase_factors
        return 2 / shift * (np.fft.ifft(modes, points) * envelope).real

    return solve
