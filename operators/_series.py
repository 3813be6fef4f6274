"""Trigonometric series: their values, and their peak, between the nodes."""

import numpy as np

from ._arguments import Array

_OVERSAMPLING = 4
_HALF_WIDTH = 14  # fine cells on each side of a point; the Gaussian is below round-off there
_CHUNK = 2**14


def mode_numbers(points: int) -> Array:
    """The mode numbers in FFT order: 0, 1, …, −2, −1."""
    return (np.arange(points) + points // 2) % points - points // 2


def interpolate(values: Array, position: Array) -> Array:
    """The trigonometric interpolant of `values`, at fractional node indices.

    This is a non-uniform FFT by Gaussian gridding: deconvolve, oversample, and convolve with the Gaussian.
    """
    points, fine_points = len(values), _OVERSAMPLING * len(values)
    width = _HALF_WIDTH * _OVERSAMPLING / (np.pi * (_OVERSAMPLING - 0.5))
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
        near = np.floor(part) + np.arange(1 - _HALF_WIDTH, _HALF_WIDTH + 1)
        weights = np.exp((part - near) ** 2 / -width)
        result[start : start + _CHUNK] = np.einsum("ij,ij->i", weights, fine[near.astype(int) % fine_points])
    return result.reshape(position.shape)


def interpolation_matrix(points: int, position: Array) -> Array:
    """The same interpolant as a real matrix, with a row for each position."""
    nearest = np.round(position)[:, None]
    offset, cells = position[:, None] - nearest, (nearest - np.arange(points) + points // 2) % points - points // 2
    angle = np.pi / points * (cells + offset)
    with np.errstate(invalid="ignore"):
        kernel = (1 - 2 * (cells % 2)) * np.sin(np.pi * offset) / (points * (np.sin if points % 2 else np.tan)(angle))
    return np.where(np.abs(angle) < 1e-100, 1, kernel)


def peak(values: Array) -> float:
    """The largest modulus of the trigonometric interpolant, sought near the largest node values."""
    modulus = np.abs(values)
    highest = float(modulus.max())
    if highest == 0:
        return 0.0
    padded = np.concatenate([modulus[-1:], modulus, modulus[:1]])  # np.roll is several times slower
    is_maximum = (modulus >= padded[:-2]) & (modulus > padded[2:])
    maxima = np.flatnonzero(is_maximum & (modulus > 0.8 * highest))
    relative_peak = 1.0
    for node in maxima[np.argsort(-modulus[maxima])[:4]]:
        coefficients = np.fft.fft(np.concatenate([values[node:], values[:node]])) / (highest * len(values))
        relative_peak = max(relative_peak, _local_peak(coefficients))
    return highest * relative_peak


def _local_peak(coefficients: Array) -> float:
    """The modulus of a series at its maximum next to 0, by Newton's method."""
    ik = 2j * np.pi / len(coefficients) * mode_numbers(len(coefficients))
    highest = 0.0
    for _ in range(8):
        derivative = coefficients * ik
        value, first, second = coefficients.sum(), derivative.sum(), derivative.dot(ik)
        slope = (value.conjugate() * first).real  # of half the squared modulus
        curvature = (value.conjugate() * second).real + abs(first) ** 2
        shift = -slope / curvature if curvature < 0 else 0.0
        if abs(shift) < 1e-4:  # this close, the parabola is right to round-off
            return float(max(highest, (abs(value) ** 2 + slope * shift) ** 0.5))
        highest = max(highest, abs(value))
        coefficients = coefficients * np.exp(ik * min(max(shift, -0.5), 0.5))
    return float(highest)
