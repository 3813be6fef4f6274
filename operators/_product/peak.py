"""The largest modulus of a trigonometric interpolant in several dimensions."""

import numpy as np

from .._arguments import Array
from .._series import mode_numbers
from .tensors import transform_axes

_CANDIDATES = 3
_NEAR = 4  # nodes, within which a candidate belongs to the same maximum


def peak(values: Array) -> float:
    """It is sought near the largest values at the nodes."""
    modulus = np.abs(values)
    highest = best = float(modulus.max())
    for _ in range(_CANDIDATES):
        node = np.unravel_index(modulus.argmax(), modulus.shape)
        if not 0.8 * highest < modulus[node] < np.inf:
            break
        best = max(best, _local_peak(values, np.array(node, float), highest))
        modulus[tuple(slice(max(index - _NEAR, 0), index + _NEAR + 1) for index in node)] = 0
    return best


def _derivative_rows(points: int, cell: float) -> Array:
    """The weights that give the interpolant and its first two derivatives."""
    ik = 2j * np.pi / points * mode_numbers(points)
    return np.fft.fft(np.exp(ik * cell) * ik ** np.arange(3)[:, None]).real / points


def _local_peak(values: Array, cells: Array, unit: float) -> float:
    """By Newton's method on half the squared modulus, in the directions in which that is concave."""
    orders, highest = np.eye(values.ndim, dtype=int), 0.0
    for _ in range(8):
        table = transform_axes(list(map(_derivative_rows, values.shape, cells)), values) / unit
        value, first = table.flat[0], table[tuple(orders)]
        second = table[tuple(orders[:, :, None] + orders[:, None, :])]
        slope = (value.conjugate() * first).real
        curvatures, directions = np.linalg.eigh((value.conjugate() * second + np.outer(first.conj(), first)).real)
        is_concave = curvatures < 1e-4 * min(curvatures[0], 0)
        shift = directions[:, is_concave] @ (-(slope @ directions[:, is_concave]) / curvatures[is_concave])
        if np.abs(shift).max() < 1e-4:  # this close, the parabola is right to round-off
            return unit * float(max(highest, (abs(value) ** 2 + slope @ shift) ** 0.5))
        highest, cells = max(highest, abs(value)), cells + shift.clip(-0.5, 0.5)
    return unit * float(highest)
