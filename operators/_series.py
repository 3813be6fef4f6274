"""Trigonometric series: their values between the nodes, and the jump that spoils them."""

import numpy as np

from ._arguments import Array

_OVERSAMPLING = 4
_REACH = 14  # fine cells on each side of a point; the Gaussian is below round-off there
_CHUNK = 2**14


def mode_numbers(points: int) -> Array:
    """The frequency of each bin of a transform: 0, 1, …, −2, −1."""
    return (np.arange(points) + points // 2) % points - points // 2


def interpolate(values: Array, position: Array) -> Array:
    """The trigonometric interpolant of `values`, at positions counted in cells from the first node.

    The series is divided by a Gaussian's transform, sampled finely, and convolved with that Gaussian.
    """
    points, fine_points = len(values), _OVERSAMPLING * len(values)
    width = _REACH * _OVERSAMPLING / (np.pi * (_OVERSAMPLING - 0.5))
    modes = mode_numbers(points)
    spectrum = np.zeros(fine_points, complex)
    spectrum[modes] = np.fft.fft(values) * np.exp(width * (np.pi * modes / fine_points) ** 2)
    if points % 2 == 0:
        spectrum[points // 2] = spectrum[-points // 2] = spectrum[-points // 2] / 2
    fine = np.fft.ifft(spectrum) * (_OVERSAMPLING / np.sqrt(np.pi * width))

    flat = _OVERSAMPLING * position.ravel()
    result = np.empty(flat.shape, complex)
    for start in range(0, len(flat), _CHUNK):
        part = flat[start : start + _CHUNK, None]
        near = np.floor(part) + np.arange(1 - _REACH, _REACH + 1)
        weights = np.exp((part - near) ** 2 / -width)
        result[start : start + _CHUNK] = np.einsum("ij,ij->i", weights, fine[near.astype(int) % fine_points])
    return result.reshape(position.shape)


def crest(values: Array) -> float:
    """The largest modulus of the trigonometric interpolant, by Newton's method from the highest nodes."""
    points, size = len(values), np.abs(values)
    best = float(size.max())
    if best == 0:
        return 0.0
    tops = np.flatnonzero((size >= np.roll(size, 1)) & (size > np.roll(size, -1)) & (size > 0.8 * best))
    rate = 2j * np.pi / points * mode_numbers(points)
    highest = 1.0
    for node in tops[np.argsort(-size[tops])[:4]]:
        terms = np.fft.fft(np.roll(values, -node)) / (best * points)
        for _ in range(8):
            first = terms * rate
            value, slope, bend = terms.sum(), first.sum(), first.dot(rate)
            rise, curvature = (value.conjugate() * slope).real, (value.conjugate() * bend).real + abs(slope) ** 2
            shift = -rise / curvature if curvature < 0 else 0.0
            if abs(shift) < 1e-4:  # this close, the parabola is right to round-off
                highest = max(highest, (abs(value) ** 2 + rise * shift) ** 0.5)
                break
            highest = max(highest, abs(value))
            terms *= np.exp(rate * min(max(shift, -0.5), 0.5))
    return best * float(highest)


class Sawtooth:
    """arctan(x/L) at the nodes of a mapped grid: the part of a function whose limits at ±∞ differ."""

    def __init__(self, points: int) -> None:
        self.values = np.pi / points * (np.arange(points) + (1 - points) / 2)
        modes = mode_numbers(points)[1:]
        self.spectrum = np.zeros(points, complex)
        self.spectrum[1:] = np.pi / 2 * (1j / np.tan(np.pi / points * modes) - 1)
        self.top = slice(max(1, 3 * points // 8), points + 1 - max(1, 3 * points // 8))

    def multiple(self, spectrum: Array) -> complex:
        """The multiple whose removal leaves least in the top quarter of the modes."""
        teeth = self.spectrum[self.top]
        # Pairwise sums: a running sum's round-off would show in the result.
        return (teeth.conj() * spectrum[self.top]).sum() / (np.abs(teeth) ** 2).sum() if len(teeth) else 0j
