"""A large real matrix times a few columns."""

import numpy as np

from .._arguments import Array
from .._operator import Map

_WIDTH = 32
_SMALL_ORDER = 400


def product_with(matrix: Array) -> Map:
    """values → (matrix @ values.reshape(order, -1)).ravel() for complex values, in real arithmetic."""
    order = len(matrix)
    multiply = matrix.dot if order <= _SMALL_ORDER else _by_panels(matrix)
    return lambda values: multiply(values.view(float).reshape(order, -1)).view(complex).ravel()


def _by_panels(matrix: Array) -> Map:
    """columns → matrix @ columns, as a new contiguous array.

    A BLAS repacks a large matrix at every call, which for so few columns takes several times as long as the
    arithmetic. Narrow panels, packed once, go straight to its kernels for small matrices.
    """
    order = len(matrix)
    panels = np.zeros((-(-order // _WIDTH), order, _WIDTH))
    for panel, start in zip(panels, range(0, order, _WIDTH), strict=True):
        rows = matrix[start : start + _WIDTH]
        panel[:, : len(rows)] = rows.T
    blocks = panels.transpose(0, 2, 1)
    return lambda columns: np.matmul(blocks, columns).reshape(-1, columns.shape[1])[:order]
