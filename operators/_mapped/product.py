"""The fractional Laplacian on the mapped plane and space.

On each axis |k| is tridiagonal in the modes. Its eigenvectors give a real orthogonal transform, which makes every
symbol diagonal. It has an even and an odd half, so it takes two matrix products of half the order.
"""

from collections.abc import Sequence

import numpy as np

from .._arguments import Array
from .._grid import Grid
from .._product.multiplier import Multiplier, Transform
from .._product.tensors import outer_sum
from .nodes import has_nonzero_limit


def real_modes(points: int) -> Array:
    """The even and the odd orthonormal modes, times √weights: indexed by parity, node and mode."""
    multiples = np.outer(2 * np.arange(points) + 1 - points, np.arange(1, points, 2)) % (4 * points)
    angles = np.pi / (2 * points) * multiples
    return np.sqrt(2 / points) * np.array([np.cos(angles), np.sin(angles)])


def _modulus_of_k(points: int) -> Array:
    """The lower triangle of its matrix, at a scale of 1."""
    n = np.arange(points // 2)
    return np.diag(n + 0.5) + np.diag(n[1:] / 2, -1)


def _matrices(line: Grid) -> tuple[Array, Array]:
    """For each parity, those of the transform and of its inverse, over the nodes with x > 0."""
    half = line.points // 2
    matrices = np.sqrt(2) * real_modes(line.points)[:, half:] @ np.linalg.eigh(_modulus_of_k(line.points))[1]
    # One Newton step towards orthogonality, since any defect leaks mass at every time step.
    matrices -= 0.5 * matrices @ (matrices.mT @ matrices - np.eye(half))
    roots = np.sqrt(line.weights[half:, None])
    return matrices * roots / np.sqrt(2), matrices / roots / np.sqrt(2)


class _MappedTransform(Transform):
    """Each product moves its axis to the other end. In between, the real parts therefore precede the imaginary ones."""

    def __init__(self, lines: Sequence[Grid]) -> None:
        halves = [line.points // 2 for line in lines]
        signs = [[(slice(half), slice(None)), (slice(half, None), slice(None))] for half in halves]
        super().__init__(tuple(line.points for line in lines), signs)
        matrices = {line: _matrices(line) for line in set(lines)}  # equal axes share theirs
        self._to_modes, self._to_values = zip(*(matrices[line] for line in lines), strict=True)
        self._modes = np.empty(self.shape, complex)
        self._scratch = self._modes.view(float)

    def forward(self, values: Array) -> Array:
        reals = values.view(float)
        for matrices in self._to_modes:
            half = matrices.shape[-1]
            nodes, folded = reals.reshape(2 * half, -1), self._scratch.reshape(2, half, -1)
            folded[1] = nodes[half - 1 :: -1]  # NumPy's arithmetic is slow on reversed rows
            np.add(nodes[half:], folded[1], folded[0])
            np.subtract(nodes[half:], folded[1], folded[1])
            np.matmul(folded.mT, matrices, reals.reshape(-1, 2, half).transpose(1, 0, 2))
        self._modes.real, self._modes.imag = reals.reshape(2, *self.shape)
        return self._modes

    def backward(self, modes: Array, spare: Array) -> Array:
        self._modes[...] = modes
        reals = spare.view(float)
        parts = reals.reshape(2, *self.shape)
        parts[0], parts[1] = self._modes.real, self._modes.imag
        for matrices in self._to_values[::-1]:
            half = matrices.shape[-1]
            nodes, folded = reals.reshape(2 * half, -1), self._scratch.reshape(2, half, -1)
            np.matmul(matrices, reals.reshape(-1, 2, half).transpose(1, 2, 0), folded)
            np.add(folded[0], folded[1], nodes[half:])
            nodes[half - 1 :: -1] = np.subtract(folded[0], folded[1], folded[1])
        return spare


class _MappedMultiplier(Multiplier):
    def check_decay(self, values: Array) -> str | None:
        modulus = np.abs(values)
        profiles = (
            np.moveaxis(modulus, axis, 0).reshape(size, -1).max(axis=1) for axis, size in enumerate(values.shape)
        )
        if any(map(has_nonzero_limit, profiles)):
            return "u must decay in every direction on a mapped plane or space. Use a PeriodicGrid if it does not."
        return None


def mapped_laplacian(lines: Sequence[Grid], alpha: float) -> Multiplier:
    squares = outer_sum([(np.linalg.eigvalsh(_modulus_of_k(line.points)) / line.extent) ** 2 for line in lines])
    return _MappedMultiplier(squares ** (alpha / 2), lambda: _MappedTransform(lines))
