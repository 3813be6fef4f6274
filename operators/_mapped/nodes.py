"""Functions of s at the nodes of a mapped grid, which its methods share."""

import numpy as np

from .._arguments import Array
from .._series import mode_numbers


def node_sines(points: int) -> Array:
    """sin s at the nodes, folded so that it is as accurate near π as near 0."""
    half = np.sin(np.pi / points * np.arange(0.5, (points + 1) // 2))
    return np.concatenate([half, half[: points // 2][::-1]])


def node_weights(points: int, scale: float) -> Array:
    """The midpoint rule in s."""
    return np.pi * scale / points / node_sines(points) ** 2


def mode_envelope(points: int) -> Array:
    """sin s · e^{is}: the Malmquist–Takenaka functions are this times e^{2ins}."""
    return node_sines(points) * np.exp(1j * np.pi / points * (np.arange(points) + 0.5))


def positive_fractions(points: int) -> Array:
    """The fraction of each mode n ≥ 0 that counts as positive. For odd N the last is half negative."""
    return np.clip(points / 2 - np.arange((points + 1) // 2), 0, 1)


def positive_phase_factors(points: int) -> Array:
    """The factors that convert the coefficients of the modes n ≥ 0 to FFT coefficients."""
    fractions = positive_fractions(points)
    return np.exp(1j * np.pi / points * np.arange(len(fractions))) * np.sqrt(fractions)


def has_nonzero_limit(values: Array) -> bool:
    """Whether the values tend to a limit other than zero at either end."""
    if len(values) < 16:
        return False
    for last, *inner in (values[:4].tolist(), values[:-5:-1].tolist()):
        spread = max(abs(inner[0] - last), abs(inner[1] - last), abs(inner[2] - last))
        if spread < 0.02 * abs(last) and abs(last) > 1e-8 * np.abs(values).max():
            return True
    return False


class Sawtooth:
    """arctan(x/L) at the nodes of a mapped grid: the part of a function whose limits at ±∞ differ."""

    def __init__(self, points: int) -> None:
        self.values = np.pi / points * (np.arange(points) + (1 - points) / 2)
        modes = mode_numbers(points)[1:]
        self.spectrum = np.zeros(points, complex)
        self.spectrum[1:] = np.pi / 2 * (1j / np.tan(np.pi / points * modes) - 1)
        first = max(1, 3 * points // 8)
        self._high_modes = slice(first, points + 1 - first)

    def fitted_jump(self, spectrum: Array) -> complex:
        """The multiple of the sawtooth that fits the highest quarter of the modes, by least squares."""
        sawtooth, high = self.spectrum[self._high_modes], spectrum[self._high_modes]
        # Pairwise sums: a running sum's round-off would show in the result.
        return (sawtooth.conj() * high).sum() / (np.abs(sawtooth) ** 2).sum() if len(high) else 0j

    def significant_jump(self, spectrum: Array) -> complex:
        """`fitted_jump`, or 0 if the high modes are fine detail rather than a jump at infinity."""
        jump, high = self.fitted_jump(spectrum), spectrum[self._high_modes]
        residual = np.abs(high - jump * self.spectrum[self._high_modes]).sum()
        return jump if residual <= 0.1 * np.abs(high).sum() else 0
