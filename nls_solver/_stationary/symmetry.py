"""Split a dense problem into its even and its odd part, which quarters the cost and separates equal eigenvalues."""

import numpy as np

from .._common.types import Array
from .equation import StationaryEquation


class Sector:
    """The vectors of one `parity` under x → −x: 1, −1, or 0 for all of them. Each has `blocks` times the values."""

    def __init__(self, equation: StationaryEquation, parity: int, blocks: int = 1) -> None:
        self.parity = parity
        nodes = np.arange(blocks * len(equation.weights))
        images = np.concatenate([equation.mirrored(block) for block in nodes.reshape(blocks, -1)])
        is_kept = (nodes < images) | ((nodes == images) & (parity > 0))
        self._size = len(nodes)
        self._nodes, self._images = nodes[is_kept], images[is_kept]
        self._norms = np.where(self._nodes == self._images, 0.5**0.5, 1)

    def restrict(self, matrix: Array) -> Array:
        """A matrix that commutes with the reflection, in an orthonormal basis of this sector."""
        if not self.parity:
            return matrix
        rows = matrix[self._nodes]
        return (rows[:, self._nodes] + self.parity * rows[:, self._images]) * np.outer(self._norms, self._norms)

    def project(self, columns: Array) -> Array:
        if not self.parity:
            return columns
        return (columns[self._nodes] + self.parity * columns[self._images]) * (0.5**0.5 * self._norms[:, None])

    def expand(self, columns: Array) -> Array:
        if not self.parity:
            return columns
        halves = columns * (0.5**0.5 * self._norms[:, None])
        whole = np.zeros((self._size, columns.shape[1]), columns.dtype)
        whole[self._nodes] = halves
        whole[self._images] += self.parity * halves
        return whole


def sectors(equation: StationaryEquation, parity: int, blocks: int = 1) -> list[Sector]:
    """That of this parity, and then the opposite one. Without a parity there is only one."""
    return [Sector(equation, each, blocks) for each in ((parity, -parity) if parity else (0,))]
