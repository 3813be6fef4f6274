"""The published algorithm in plain NumPy, as a baseline: it rebuilds and transforms its kernels at every call."""

import math

import numpy as np


def singular_integral(points, refinement, beta, gamma, samples):
    n, r = points, refinement
    h = np.pi / (2 * r * n)
    reach = (n + 1) // 2
    length = max(2, 1 << (reach + n - 2).bit_length())
    phase, lag = np.arange(2 * r)[:, None], np.arange(1 - reach, n)
    cell = phase + 2 * r * np.arange(reach)
    inside = cell < r * n
    cell = np.minimum(cell, r * n - 1)

    def factor(left, power):
        """(sin t / t)^power at the middle of a fine cell, times the integral of |t|^power over it."""
        middle = h * (left + 0.5)
        rise = np.sign(left + 1) * np.abs(left + 1.0) ** (power + 1) - np.sign(left) * np.abs(left + 0.0) ** (power + 1)
        return np.abs(np.sin(middle) / middle) ** power * rise

    total = np.zeros(length, complex)
    for first, from_end in ((0, cell), (r * n, r * n - 1 - cell)):
        weighted = inside * factor(from_end, beta) * samples[first + cell]
        kernel = np.zeros((2 * r, length))
        kernel[:, lag] = factor(first + phase - r - 2 * r * lag, gamma)
        total += (np.fft.fft(weighted, length) * np.fft.fft(kernel)).sum(axis=0)
    return h ** (beta + gamma + 1) / ((beta + 1) * (gamma + 1)) * np.fft.ifft(total)[:n]


def midpoints(points, refinement):
    return np.pi * (np.arange(2 * refinement * points) + 0.5) / (2 * refinement * points)


def from_samples(points, refinement, alpha, scale, samples):
    """In ascending s."""
    sines = np.sin(np.pi * (np.arange(points) + 0.5) / points)
    constant = 2 * scale**alpha * math.gamma(2 - alpha) * math.cos(math.pi * alpha / 2)
    return sines ** (alpha - 1) / constant * singular_integral(points, refinement, alpha, 1 - alpha, samples)


def from_nodes(u, refinement, alpha, scale):
    n, fine = len(u), 4 * refinement * len(u)
    k = np.fft.ifftshift(np.arange(-n, n))
    modes = np.fft.fft(np.concatenate([u, u[::-1]])) * np.exp(-0.5j * np.pi * k / n) / (2 * n)
    modes[np.abs(modes) < np.finfo(float).eps] = 0
    padded = np.zeros((2, fine), complex)
    padded[:, k] = np.stack([1j * k, -(k**2)]) * modes * np.exp(1j * np.pi * k / fine)
    first, second = np.fft.ifft(padded, norm="forward")[:, : fine // 2]
    s = midpoints(n, refinement)
    return from_samples(n, refinement, alpha, scale, np.sin(s) * second + 2 * np.cos(s) * first)
