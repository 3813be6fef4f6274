"""The eigenvalues λ of the equation linearised about a state, on one grid.

A perturbation (p + iq) e^{iωt} of a real state obeys λ(p, q) = [[−Γ, L₋], [−L₊, −Γ]] (p, q). The damping Γ lets
waves leave. Without it the problem is closed. Everything is computed in the eigenbasis of L₋ = H + ω − g.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from operators import Grid

from .._common.types import Array
from .._discrete.linear import by_parts
from .curve import Point
from .equation import StationaryEquation
from .invariance import symmetries
from .jacobian import Jacobian
from .symmetry import sectors

_FASTEST = 3e3  # times the state's own frequencies. Faster waves do not couple to it, and their round-off would

# The matrix of Γ between columns of √weights · values on a grid, from those, their levels and their kinetic energies.
Damping = Callable[[Grid, Array, Array, Array], Array]


class Modes(NamedTuple):
    """The eigenvalues of one parity, and what a closed problem knows of their eigenvectors."""

    exponents: Array
    shape: Callable[[int], tuple[Grid, Array]]  # of a perturbation, at the nodes of that grid
    has_negative_energy: Array  # a negative Krein signature; with gain or a complex state, any mode may have


class Linearisation:
    """`zeros` counts those that its symmetries leave among the exponents, and `removed_zeros` the others."""

    def __init__(self, equation: StationaryEquation, point: Point, is_isolated: bool) -> None:
        self.equation = equation
        self._values = values = point.values
        self._root = np.sqrt(equation.weights * np.abs(equation.energy_weights))
        self.is_real = not np.iscomplexobj(values) and bool((equation.energy_weights > 0).all())
        self.knows_energies = self.is_real
        self._jacobian = Jacobian(equation, values.astype(complex), point.frequency)
        kinetic, self._diagonal = equation.kinetic_matrix, self._jacobian.capped_diagonal
        self._kinetic = (kinetic.real + kinetic.real.T) / 2 if np.iscomplexobj(kinetic) else kinetic
        self._minus = self._kinetic + np.diag(self._diagonal.real)
        self._coupling: Array | None = None  # what sources add to L₋
        if self.is_real and equation.equation.has_source:
            self._coupling = self._rest(np.eye(len(values)), 1j).imag
            self._minus += self._coupling
        self._fastest = fastest_level(equation, point, self._jacobian)
        changes = symmetries(equation, values.astype(complex), point.frequency)
        # For a real state the zeros of the phases are removed exactly.
        self._null_vectors = (
            _directions(np.imag(changes).reshape(-1, len(values)) * self._root) if self.is_real else np.empty(0)
        )
        self.removed_zeros = 2 * len(self._null_vectors)
        self.zeros = count_zeros(equation, changes, is_isolated) - self.removed_zeros

    def _rest(self, columns: Array, unit: complex) -> Array:
        """The Jacobian without L₋, applied to `unit` times the real columns."""
        image = (self._jacobian.rest(unit * columns.T / self._root) * self._root).T
        if np.iscomplexobj(self._diagonal):
            image += 1j * unit * self._diagonal.imag[:, None] * columns
        if self._kinetic is not self.equation.kinetic_matrix:
            image += unit * (self.equation.kinetic_matrix - self._kinetic) @ columns
        return image if self._coupling is None else image - unit * (self._coupling @ columns)

    def _bases(self) -> Iterator[tuple[Array, Array]]:
        """For each parity, the eigenvalues and eigenvectors of L₋."""
        for sector in sectors(self.equation, self.equation.parity_of(self._values)):
            levels, vectors = np.linalg.eigh(sector.restrict(self._minus))
            basis, is_kept = sector.expand(vectors), np.abs(levels) < self._fastest
            overlaps = sum(((vector @ basis) ** 2 for vector in self._null_vectors), np.zeros(len(levels)))
            is_kept[np.argsort(-overlaps)[: round(overlaps.sum())]] = False
            yield levels[is_kept], basis[:, is_kept]

    def _matrix(self, levels: Array, basis: Array) -> Array:
        (a, c), (b, d) = (
            [basis.T @ each.real, basis.T @ each.imag] for each in map(partial(self._rest, basis), (1, 1j))
        )
        return np.block([[c, d + np.diag(levels)], [-a - np.diag(levels), -b]])

    def closed_modes(self) -> list[Modes]:
        return [(self._real_modes if self.is_real else self._complex_modes)(*each) for each in self._bases()]

    def _real_modes(self, levels: Array, basis: Array) -> Modes:
        """−λ² is an eigenvalue of L₋L₊. For a state without zeros that is a symmetric problem."""
        minus = self.equation.sign * levels
        plus = np.diag(minus) + self.equation.sign * basis.T @ np.ascontiguousarray(self._rest(basis, 1).real)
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
            lambda index: (self.equation.grid, by_parts(basis.dot, vectors[:, index % len(roots)]) / self._root),
            np.tile(is_negative, 2),
        )

    def _complex_modes(self, levels: Array, basis: Array) -> Modes:
        exponents, vectors = np.linalg.eig(self._matrix(levels, basis))

        def shape(index: int) -> tuple[Grid, Array]:
            parts = [by_parts(basis.dot, half) / self._root for half in np.split(vectors[:, index], 2)]
            return self.equation.grid, max(parts, key=self.equation.mass)

        return Modes(exponents.astype(complex), shape, np.ones(len(exponents), bool))

    def open_exponents(self, damping: Damping, tail: float) -> Array:
        """With the `damping`, and without the fast waves that couple by less than `tail`."""
        bases = list(self._bases())
        cutoff = self._cutoff(bases, tail)
        state = _directions(np.array([self._values.real, self._values.imag]) * self._root).T
        found = []
        for levels, basis in bases:
            is_kept = self.equation.sign * levels <= cutoff
            levels, basis = levels[is_kept], basis[:, is_kept]
            across = basis - state @ (state.T @ basis)  # the state itself is not damped, or its zeros would move
            rates = damping(self.equation.grid, across, levels, (basis * (self._kinetic @ basis)).sum(axis=0))
            found.append(np.linalg.eigvals(self._matrix(levels, basis) - np.kron(np.eye(2), rates)))
        return np.concatenate(found).astype(complex)

    def _cutoff(self, bases: list[tuple[Array, Array]], tail: float) -> float:
        """The level of L₋ up to which the state couples to waves, and to which a mode of negative energy radiates."""
        if not self.equation.equation.has_real_dispersion:  # its levels say nothing of its diffusion
            return np.inf
        levels = np.concatenate([self.equation.sign * each for each, _ in bases])
        parts = (np.array([self._values.real, self._values.imag]) * self._root).T
        forces = np.ascontiguousarray(np.hstack([self._rest(parts, unit) for unit in (1, 1j)])).view(float)
        powers = np.concatenate([((basis.T @ forces) ** 2).sum(axis=1) for _, basis in bases])
        order = np.argsort(-levels)
        is_needed = np.cumsum(powers[order]) > tail**2 * (forces**2).sum()
        return float(
            max(levels[order][is_needed].max(initial=0), -3 * levels.min(), 3 * self.equation.rate(self._values))
        )


def _directions(rows: Array) -> Array:
    """An orthonormal basis of their span."""
    _, sizes, directions = np.linalg.svd(rows, full_matrices=False)
    return directions[sizes > 1e-6 * sizes.max(initial=0)]


def fastest_level(equation: StationaryEquation, point: Point, jacobian: Jacobian) -> float:
    return _FASTEST * max(equation.rate(point.values), abs(point.frequency), jacobian.largest)


def count_zeros(equation: StationaryEquation, changes: list[Array], is_isolated: bool) -> int:
    """Each symmetry gives one. With a conserved quantity it gives a second, unless another symmetry is its partner."""
    if is_isolated or not changes:
        return len(changes)
    form = [[equation.inner(1j * a, equation.energy_weights * b) / equation.mass(a) for a in changes] for b in changes]
    return 2 * len(changes) - int(np.linalg.matrix_rank(form, 1e-2))
