"""The fractional Laplacian on the mapped plane and space, and any other symbol on a mapped grid.

On each axis |k| is tridiagonal in the modes. Its eigenvectors give a real orthogonal transform, which makes every
symbol diagonal. It has an even and an odd half, so it takes two matrix products of half the order.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property, lru_cache
from weakref import WeakValueDictionary

import numpy as np

from .._arguments import Array
from .._grid import Grid
from .._operator import Map
from .._product.multiplier import Multiplier, Transform
from .._product.tensors import outer_sum
from .nodes import has_nonzero_limit
from .parity import ParityParts


def real_modes(points: int) -> Array:
    """The even and the odd orthonormal modes, times √weights: indexed by parity, node and mode."""
    multiples = np.outer(2 * np.arange(points) + 1 - points, np.arange(1, points, 2)) % (4 * points)
    angles = np.pi / (2 * points) * multiples
    return np.sqrt(2 / points) * np.array([np.cos(angles), np.sin(angles)])


def _modulus_of_k(points: int) -> Array:
    """The lower triangle of its matrix, at a scale of 1."""
    n = np.arange(points // 2)
    return np.diag(n + 0.5) + np.diag(n[1:] / 2, -1)


def wavenumber_sizes(line: Grid) -> Array:
    return _eigenvalues(line.points) / line.extent


@lru_cache(maxsize=8)
def _eigenvalues(points: int) -> Array:
    return np.linalg.eigvalsh(_modulus_of_k(points))


_shared: WeakValueDictionary[tuple[int, float], Array] = WeakValueDictionary()  # by equal axes, and by operators


def _matrices(line: Grid) -> Array:
    """Those of the transform and of its inverse, for each parity, over the nodes with x > 0."""
    if (known := _shared.get((line.points, line.extent))) is not None:
        return known
    half = line.points // 2
    matrices = np.sqrt(2) * real_modes(line.points)[:, half:] @ np.linalg.eigh(_modulus_of_k(line.points))[1]
    # One Newton step towards orthogonality, since any defect leaks mass at every time step.
    matrices -= 0.5 * matrices @ (matrices.mT @ matrices - np.eye(half))
    roots = np.sqrt(line.weights[half:, None])
    both = _shared[line.points, line.extent] = np.array([matrices * roots, (matrices / roots).mT], order="C")
    both /= np.sqrt(2)
    return both


class _MappedTransform(Transform):
    """Along each axis the even modes precede the odd ones."""

    def __init__(self, lines: Sequence[Grid], threads: int) -> None:
        halves = [line.points // 2 for line in lines]
        signs = [[(slice(half), slice(None)), (slice(half, None), slice(None))] for half in halves]
        super().__init__(tuple(line.points for line in lines), signs)
        self._to_modes, self._to_values = zip(*map(_matrices, lines), strict=True)
        self._split = ParityParts(self.shape, threads)
        self._project, self._expand = self._split.chain(self._to_modes), self._split.chain(self._to_values)

    @cached_property
    def _modes(self) -> Array:
        return np.empty(self.shape, complex)

    def _planes(self, modes: Array) -> Iterator[tuple[Array, Array]]:
        """Each real or imaginary part of a block of the modes, with its place among the parts."""
        for parities, (block, _) in zip(np.ndindex(*[2] * len(self.shape)), self._blocks, strict=True):
            yield from zip((modes[block].real, modes[block].imag), self._split.parts[parities], strict=True)

    def forward(self, values: Array) -> Array:
        self._split.fold(values)
        self._project()
        for modes, part in self._planes(self._modes):
            modes[...] = part
        return self._modes

    def backward(self, modes: Array, spare: Array) -> Array:
        for own, part in self._planes(modes):
            part[...] = own
        self._expand()
        return self._split.unfold(spare)

    def filter(self, table: Array) -> Map:
        if table.shape == self.shape:
            return super().filter(table)
        split = self._split
        products = split.chain(self._to_modes, np.array([table.real, table.imag]), self._to_values)

        def apply(values: Array) -> Array:
            split.fold(values)
            products()
            return split.unfold(values)

        return apply


class _SignedTransform(_MappedTransform):
    """Along these `axes` it combines the even and the odd mode of each |k| into those of +k and −k."""

    def __init__(self, lines: Sequence[Grid], axes: Sequence[int], threads: int) -> None:
        super().__init__(lines, threads)
        self._pairs = [np.split(self._modes, 2, axis) for axis in axes]

    def forward(self, values: Array) -> Array:
        modes = super().forward(values)
        for even, odd in self._pairs:
            odd *= -1j
            _butterfly(even, odd)
        return modes

    def backward(self, modes: Array, spare: Array) -> Array:
        self._modes[...] = modes
        for positive, negative in self._pairs:
            _butterfly(positive, negative)
            negative *= 1j
        return super().backward(self._modes, spare)


def _butterfly(first: Array, second: Array) -> None:
    first[...], second[...] = (first + second) * 0.5**0.5, (first - second) * 0.5**0.5


class _MappedMultiplier(Multiplier):
    def check_decay(self, values: Array) -> str | None:
        modulus = np.abs(values)
        profiles = (
            np.moveaxis(modulus, axis, 0).reshape(size, -1).max(axis=1) for axis, size in enumerate(values.shape)
        )
        if any(map(has_nonzero_limit, profiles)):
            return "u must decay in every direction on a mapped plane or space. Use a PeriodicGrid if it does not."
        return None


def mapped_laplacian(lines: Sequence[Grid], alpha: float, threads: int) -> Multiplier:
    squares = outer_sum([wavenumber_sizes(line) ** 2 for line in lines])
    return _MappedMultiplier(squares ** (alpha / 2), lambda: _MappedTransform(lines, threads))


def mapped_multiplier(lines: Sequence[Grid], symbol: Array, threads: int) -> Multiplier:
    symbol = np.broadcast_to(symbol, [line.points for line in lines])
    if signed := [axis for axis in range(len(lines)) if np.not_equal(*np.split(symbol, 2, axis)).any()]:
        return _MappedMultiplier(symbol, lambda: _SignedTransform(lines, signed, threads))
    sizes = tuple(slice(line.points // 2) for line in lines)
    return _MappedMultiplier(symbol[sizes].copy(), lambda: _MappedTransform(lines, threads))
