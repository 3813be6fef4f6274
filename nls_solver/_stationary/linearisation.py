"""The eigenvalues λ of the equation linearised about a state, on one grid.

A perturbation (p + iq) e^{iωt} of a real state obeys λ(p, q) = [[−Γ, L₋], [−L₊, −Γ]] (p, q). The damping Γ lets
waves leave. Without it the problem is closed. Everything is computed in the eigenbasis of L₋ = H + ω − g.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from .._common.types import Array
from .curve import Point
from .equation import StationaryEquation
from .symmetry import sectors

_FASTEST = 3e3  # times the state's own frequencies. Faster waves do not couple to it, and their round-off would

# The matrix of Γ between columns of √weights · values, from those, their levels of L₋ and their kinetic energies.
Damping = Callable[[Array, Array, Array], Array]


class Modes(NamedTuple):
    """The eigenvalues of one parity, and what a closed problem knows of their eigenvectors."""

    exponents: Array
    shape: Callable[[int], Array]  # of a perturbation, at the nodes
    has_negative_energy: Array  # a negative Krein signature; with gain or a complex state, any mode may have


class Linearisation:
    def __init__(self, equation: StationaryEquation, point: Point) -> None:
        self.equation = equation
        self._values = values = point.values
        self._root = np.sqrt(equation.grid.weights)
        self.is_real = not np.iscomplexobj(values)
        diagonal = equation.capped_potential.real + point.frequency - equation.g(np.abs(values) ** 2)
        self._minus = equation.kinetic_matrix + np.diag(diagonal)
        self._blocks = equation.jacobian_diagonals(values, point.frequency) - np.eye(2)[..., None] * diagonal
        slope = np.abs(2 * equation.density_slope(np.abs(values) ** 2)).max()
        self._fastest = _FASTEST * max(equation.rate(values), abs(point.frequency), slope)
        # Each symmetry gives two zeros. For a real state those of the phase are removed exactly.
        self.zeros = 2 * len(equation.symmetries(values, may_shift=True))
        self.removed_zeros = 2 * self.is_real

    def _bases(self) -> Iterator[tuple[Array, Array]]:
        """For each parity, the eigenvalues and eigenvectors of L₋."""
        for index, sector in enumerate(sectors(self.equation.grid, self.equation.parity_of(self._values))):
            levels, vectors = np.linalg.eigh(sector.restrict(self._minus))
            basis, is_kept = sector.expand(vectors), np.abs(levels) < self._fastest
            if self.is_real and index == 0:  # L₋Q = 0, so leaving Q out removes the zeros of the phase
                is_kept[np.abs((self._root * self._values) @ basis).argmax()] = False
            yield levels[is_kept], basis[:, is_kept]

    def _matrix(self, levels: Array, basis: Array) -> Array:
        (a, b), (c, d) = ([basis.T @ (entry[:, None] * basis) for entry in row] for row in self._blocks)
        return np.block([[c, d + np.diag(levels)], [-a - np.diag(levels), -b]])

    def closed_modes(self) -> list[Modes]:
        return [(self._real_modes if self.is_real else self._complex_modes)(*each) for each in self._bases()]

    def _real_modes(self, levels: Array, basis: Array) -> Modes:
        """−λ² is an eigenvalue of L₋L₊. For a state without zeros that is a symmetric problem."""
        minus = self.equation.sign * levels
        plus = np.diag(minus) + self.equation.sign * basis.T @ (self._blocks[0, 0][:, None] * basis)
        if minus.min() > 0:
            half = np.sqrt(minus)[:, None]
            squares, vectors = np.linalg.eigh(half * plus * half.T)
            vectors = half * vectors
        else:
            squares, vectors = np.linalg.eig(minus[:, None] * plus)
        is_negative = (1 / minus) @ np.abs(vectors) ** 2 < 0
        roots = np.sqrt(-squares.astype(complex))
        return Modes(
            np.append(roots, -roots),
            lambda index: _real_product(basis, vectors[:, index % len(roots)]) / self._root,
            np.tile(is_negative, 2),
        )

    def _complex_modes(self, levels: Array, basis: Array) -> Modes:
        exponents, vectors = np.linalg.eig(self._matrix(levels, basis))

        def shape(index: int) -> Array:
            parts = [_real_product(basis, half) / self._root for half in np.split(vectors[:, index], 2)]
            return max(parts, key=self.equation.mass)

        return Modes(exponents.astype(complex), shape, np.ones(len(exponents), bool))

    def open_exponents(self, damping: Damping, tail: float) -> Array:
        """With the `damping`, and without the fast waves that couple by less than `tail`."""
        bases = list(self._bases())
        cutoff = self._cutoff(bases, tail)
        parts = np.array([self._values.real, self._values.imag]).T * self._root[:, None]
        directions, sizes, _ = np.linalg.svd(parts, full_matrices=False)
        state = directions[:, sizes > 1e-8 * sizes[0]]
        found = []
        for levels, basis in bases:
            is_kept = self.equation.sign * levels <= cutoff
            levels, basis = levels[is_kept], basis[:, is_kept]
            across = basis - state @ (state.T @ basis)  # the state itself is not damped, or its zeros would move
            rates = damping(across, levels, (basis * (self.equation.kinetic_matrix @ basis)).sum(axis=0))
            found.append(np.linalg.eigvals(self._matrix(levels, basis) - np.kron(np.eye(2), rates)))
        return np.concatenate(found).astype(complex)

    def _cutoff(self, bases: list[tuple[Array, Array]], tail: float) -> float:
        """The level of L₋ up to which the state couples to waves, and to which a mode of negative energy radiates."""
        levels = np.concatenate([self.equation.sign * each for each, _ in bases])
        parts = np.array([self._values.real, self._values.imag]) * self._root
        forces = (self._blocks.reshape(4, 1, -1) * parts).reshape(8, -1).T
        powers = np.concatenate([((basis.T @ forces) ** 2).sum(axis=1) for _, basis in bases])
        order = np.argsort(-levels)
        is_needed = np.cumsum(powers[order]) > tail**2 * (forces**2).sum()
        return float(
            max(levels[order][is_needed].max(initial=0), -3 * levels.min(), 3 * self.equation.rate(self._values))
        )


def _real_product(matrix: Array, vector: Array) -> Array:
    return matrix @ vector.real + 1j * (matrix @ vector.imag) if np.iscomplexobj(vector) else matrix @ vector
