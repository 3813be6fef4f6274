"""Trigonometric series: their values, and their peak, between the nodes."""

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


def peak(values: Array) -> float:
    """The largest modulus of the trigonometric interpolant, sought near the highest nodes."""
    size = np.abs(values)
    highest = float(size.max())
    if highest == 0:
        return 0.0
    maxima = np.flatnonzero((size >= np.roll(size, 1)) & (size > np.roll(size, -1)) & (size > 0.8 * highest))
    found = 1.0
    for node in maxima[np.argsort(-size[maxima])[:4]]:
        terms = np.fft.fft(np.roll(values, -node)) / (highest * len(values))
        found = max(found, _local_peak(terms))
    return highest * found


def _local_peak(terms: Array) -> float:
    """The modulus of a series at its maximum next to 0, by Newton's method."""
    rate = 2j * np.pi / len(terms) * mode_numbers(len(terms))
    highest = 0.0
    for _ in range(8):
        derivative = terms * rate
        value, first, second = terms.sum(), derivative.sum(), derivative.dot(rate)
        slope = (value.conjugate() * first).real  # of half the squared modulus
        curvature = (value.conjugate() * second).real + abs(first) ** 2
        shift = -slope / curvature if curvature < 0 else 0.0
        if abs(shift) < 1e-4:  # this close, the parabola is right to round-off
            return float(max(highest, (abs(value) ** 2 + slope * shift) ** 0.5))
        highest = max(highest, abs(value))
        terms = terms * np.exp(rate * min(max(shift, -0.5), 0.5))
    return float(highest)
