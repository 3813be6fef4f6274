"""The midpoint rule to round-off from four samples in each cell, for an f that is a sine series of at most N modes.

The weighted integrand is interpolated to the fine cells, and the interpolation is folded into the kernels.
In the rough cells, where the weight is not smooth, only f is interpolated.
The samples that reach those cells are summed directly.
"""

import numpy as np

from ..._arguments import Array
from .quadrature import MidpointRule, PhaseTable, tiles

_SAMPLES = 4  # in each cell: four times the Nyquist rate
_REACH = 4  # cells on each side, for an error of exp(−π · reach · (samples − 1))
_PAIRS = _SAMPLES // 2
_OFFSETS = (np.arange(_SAMPLES) + 0.5) / _SAMPLES
_SHIFTS = np.arange(-_REACH, _REACH + 1)
_PHASES_AT_ONCE = 16  # at least, or the matrix products are slow
_KERNEL_VALUES = 2**19  # tabulated at once


def series_table(rule: MidpointRule) -> PhaseTable:
    """The cheaper of the rule's own table and the interpolated one, whose cost does not grow with r."""
    points, phase_count = rule.points, 2 * rule.refinement
    if rule.refinement <= _SAMPLES or points < _REACH:
        return rule.table()
    rough = _rough_cells(rule)
    direct = _within_reach(rough, points)
    weights = rule.weights(phase_count * _OFFSETS[:_PAIRS] - 0.5, range(points))
    kernels = np.zeros((_PAIRS, 2 * points - 1 + 2 * _REACH))
    responses = np.zeros((_PAIRS, len(direct), points))

    height = max(_PHASES_AT_ONCE, _KERNEL_VALUES // (2 * points))
    for phases in np.split(np.arange(phase_count), range(height, phase_count, height)):
        fine_kernels = rule.kernels(phases, range(1 - points, points))
        # Axes: the sample's cell, counted from that of the fine cell; its place in its cell; the phase.
        taps = _windowed_sinc(rule.offsets(phases) - (_SHIFTS[:, None] + _OFFSETS)[..., None])
        for shift, tap in zip(_SHIFTS, taps, strict=True):
            _add_product(kernels[:, _REACH - shift :], tap[:_PAIRS], fine_kernels)
        for cell in _within_reach(direct, points):
            near = slice(*np.searchsorted(direct, [cell - _REACH, cell + _REACH + 1]))
            shares = _folded(taps, cell, direct[near], points)
            if cell in rough:
                shares *= rule.weights(phases, range(cell, cell + 1)).T
            else:
                shares *= weights[:, direct[near], None]
            _add_product(responses[:, near], shares, fine_kernels[:, points - 1 - cell :][:, :points])

    weights[:, direct] = 0
    lag_zero = points - 1 + _REACH
    spectra = rule.spectra(_PAIRS, lambda rows, lags: kernels[rows, lag_zero + lags.start : lag_zero + lags.stop])
    return PhaseTable(_OFFSETS[:_PAIRS], weights, spectra, direct, responses)


def _rough_cells(rule: MidpointRule) -> Array:
    """The cells within reach of an end, or of the weight's kink at π/2 unless that is below round-off."""
    points = rule.points
    kink = 1 / (rule.refinement**2 * points**3)  # bounds the relative jump of the slope, per cell
    middle = [(points - 1) // 2, points // 2] if kink > 2**-53 else []
    return _within_reach(np.array([-1, points, *middle]), points)


def _within_reach(cells: Array, points: int) -> Array:
    return np.unique(np.clip(cells[:, None] + _SHIFTS, 0, points - 1))


def _windowed_sinc(distance: Array) -> Array:
    """A sample's share in the value `distance` cells away. The window is the exponential of a semicircle."""
    square = np.minimum((distance / _REACH) ** 2, 1)
    window = np.exp(-np.pi * _REACH * (_SAMPLES - 1) * square / (1 + np.sqrt(1 - square)))
    return np.sinc(_SAMPLES * distance) * window


def _folded(taps: Array, cell: int, sources: Array, points: int) -> Array:
    """The shares in `cell` of the samples in `sources`, with those of their images: f is odd about both ends."""
    shares = taps[sources - cell + _REACH, :_PAIRS]
    for images in (-1 - sources, 2 * points - 1 - sources):
        is_near = np.abs(images - cell) <= _REACH
        shares[is_near] -= taps[images[is_near] - cell + _REACH, ::-1][:, :_PAIRS]
    return shares.swapaxes(0, 1)


def _add_product(target: Array, left: Array, right: Array) -> None:
    for _, columns in tiles(1, right.shape[1]):
        target[..., columns] += left @ right[:, columns]
