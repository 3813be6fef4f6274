"""An operator on a radial grid, as a dense matrix."""

from functools import cached_property

import numpy as np

from .._arguments import Array
from .._mapped import eigenbasis
from .._mapped.nodes import has_nonzero_limit
from .._mapped.panels import product_with
from .._operator import Eigenbasis, Map, SelfAdjointOperator


class Dense(SelfAdjointOperator):
    """`matrix` is symmetric, and acts on √weights · values. If it is complex, its `eigenpairs` must be given."""

    takes_potential = True

    def __init__(self, matrix: Array, weights: Array, eigenpairs: tuple[Array, Array] | None = None) -> None:
        self._matrix, self._weights, self._root = matrix, weights, np.sqrt(weights)
        self._given = eigenpairs

    @cached_property
    def _at_nodes(self) -> Array:
        return self._matrix * self._root / self._root[:, None]

    @cached_property
    def _eigenpairs(self) -> tuple[Array, Array]:
        return self._given or np.linalg.eigh(self._matrix)

    def __call__(self, values: Array) -> Array:
        return self._at_nodes.dot(values).astype(complex)

    def of_real(self, values: Array) -> Array:
        return self._at_nodes.dot(values).real

    def times(self, factor: complex) -> Map:
        if np.iscomplexobj(self._matrix):
            return (factor * self._at_nodes).dot
        product = product_with(self._at_nodes)
        return lambda values: factor * product(np.ascontiguousarray(values, complex))

    def plus(self, other: "Dense", factor: float) -> "Dense":
        return Dense(self._matrix + factor * other._matrix, self._weights)

    def check_decay(self, values: Array) -> str | None:
        return "u must decay at large r." if has_nonzero_limit(np.append(values[::-1], values)) else None

    def diagonalise(self, factor: float, potential: Array) -> Eigenbasis:
        if potential.any():
            return eigenbasis.at_nodes(factor * self._matrix, potential, self._weights)
        eigenvalues, vectors = self._eigenpairs
        return eigenbasis.of_vectors(factor * eigenvalues, vectors, self._weights)

    def preconditioner(self, shift: float) -> Map:
        eigenvalues, vectors = self._eigenpairs
        gains = 1 / (np.abs(eigenvalues) + shift)
        return lambda values: vectors.dot(gains * (self._root * values).dot(vectors)) / self._root
