"""The lowest eigenstates of H = dispersion·(−Δ)^{α/2} + V."""

from dataclasses import dataclass

import numpy as np

from operators import Grid

from .._common.types import Array, Map
from .equation import StationaryEquation

_DENSE_POINTS = 2048
_BOUND = 0.03  # a wave of the continuum has ten times this share of its norm at the grid's limits


@dataclass(frozen=True)
class Levels:
    """`eigenvalues` ascend, and `states` has a row of unit mass for each.

    `bound` is false where a state fills the grid: it is then a wave of the continuum, and moves with the grid.
    """

    eigenvalues: Array
    states: Array
    bound: Array


def share_at_limits(grid: Grid, values: Array) -> float:
    """Of the norm, in the top modes or at the edge of a box, or at the outermost nodes of a grid that has none."""
    ends = max(2, grid.points // 200)
    outer = grid.edge if grid.domain.is_box else np.arange(-ends, ends)
    mass = grid.weights * np.abs(values) ** 2
    return max(grid.high_mode_fraction(values), float(mass[outer].sum() / mass.sum()) ** 0.5)


def is_localised(grid: Grid, values: Array) -> bool:
    return share_at_limits(grid, values) < _BOUND


def lowest_levels(equation: StationaryEquation, count: int) -> Levels:
    """For a negative dispersion, the highest."""
    grid = equation.grid
    eigenvalues, vectors = (_dense if grid.points <= _DENSE_POINTS else _iterative)(equation, count)
    states = vectors.T / np.sqrt(grid.weights)
    # A state of a real potential is made real, and positive on the right.
    leading = [row[np.flatnonzero(np.abs(row) > 0.5 * np.abs(row).max())[-1]] for row in states]
    states = states * (np.abs(leading) / np.array(leading))[:, None]
    if np.abs(eigenvalues.imag).max() <= 1e-9 * np.abs(eigenvalues).max():
        eigenvalues = eigenvalues.real
    return Levels(eigenvalues, states, np.array([is_localised(grid, state) for state in states]))


def _dense(equation: StationaryEquation, count: int) -> tuple[Array, Array]:
    from scipy.linalg import eigh

    matrix = equation.sign * (equation.kinetic_matrix + np.diag(equation.capped_potential))
    if not np.iscomplexobj(matrix):
        eigenvalues, vectors = eigh(matrix, subset_by_index=(0, count - 1), overwrite_a=True, check_finite=False)
        return equation.sign * eigenvalues, vectors
    eigenvalues, vectors = np.linalg.eig(matrix)
    lowest = np.argsort(eigenvalues.real)[:count]
    return equation.sign * eigenvalues[lowest], vectors[:, lowest]


def _iterative(equation: StationaryEquation, count: int) -> tuple[Array, Array]:
    """The levels of a coarser grid, improved by block iteration with the fast operator."""
    grid, root = equation.grid, np.sqrt(equation.grid.weights)
    coarse = equation.on(grid.resized(max(_DENSE_POINTS // 2, count + 4), grid.extent))
    rough = lowest_levels(coarse, count + 2)
    vectors = np.array([root * coarse.grid.interpolate(state, grid.x) for state in rough.states]).T
    rate = coarse.rate(1e-9 * rough.states[0]) + float(np.ptp(rough.eigenvalues.real))
    smooth = equation.preconditioner(rate, float(rough.eigenvalues[0].real))

    def by_column(function: Map, block: Array) -> Array:
        return np.array([root * function(column / root) for column in block.T]).T

    def hamiltonian(values: Array) -> Array:
        return equation.kinetic(values) + equation.capped_potential * values

    wanted = np.flatnonzero(rough.bound[:count])  # the continuum has no limit to converge to
    step = vectors[:, :0]
    for _ in range(100):
        basis = np.linalg.qr(np.hstack([vectors, step]))[0]
        images = by_column(hamiltonian, basis)
        small = basis.conj().T @ images
        eigenvalues, mix = np.linalg.eig(small) if np.iscomplexobj(small) else np.linalg.eigh(small)
        lowest = np.argsort(equation.sign * eigenvalues.real)[: count + 2]
        eigenvalues, mix, previous = eigenvalues[lowest], mix[:, lowest], vectors
        vectors = basis @ mix
        corrections = by_column(smooth, images @ mix - vectors * eigenvalues)
        if np.linalg.norm(corrections[:, wanted], axis=0).max(initial=0) < 1e-7:
            break
        step = np.hstack([corrections, previous])
    return eigenvalues[:count], vectors[:, :count]
