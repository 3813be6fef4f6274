"""The lowest eigenstates of H = dispersion·(−Δ)^{α/2} + V."""

import math
from dataclasses import dataclass

import numpy as np

from operators import Domain, Grid

from .._common.errors import warn
from .._common.types import Array, Map
from .equation import StationaryEquation
from .symmetry import Sector, sectors

_DENSE_POINTS = 2048
_MOST_ITERATIONS = 300
_LOCALISED = 0.03  # a wave of the continuum has ten times this fraction of its norm at the grid's limits


@dataclass(frozen=True)
class Levels:
    """The lowest eigenstates of the linear equation, as `linear_levels` returns them.

    Attributes
    ----------
    eigenvalues : ndarray
        Ascending; for a negative dispersion, descending. Of two equal ones the even state comes first.
    states : ndarray
        A row of unit mass for each, at `config.grid.x`.
    bound : ndarray of bool
        False for a wave of the continuum, whose eigenvalue depends on the grid.

    Examples
    --------
    >>> import nls_solver
    >>> well = {"equation.alpha": 2, "equation.potential": "-3*sech(x)^2", "grid.points": 128, "grid.scale": 4}
    >>> nls_solver.linear_levels(well, 3).bound.tolist()
    [True, True, False]
    """

    eigenvalues: Array
    states: Array
    bound: Array


def fraction_at_limits(grid: Grid, values: Array) -> float:
    """Of the norm: in the high modes, at the edge of a box, or at the outermost nodes of a grid that has no edge."""
    ends = max(2, grid.points // 200)
    outer = grid.edge if grid.domain.is_box else np.arange(-ends, ends)
    mass = grid.weights * np.abs(values) ** 2
    return max(grid.high_mode_fraction(values), float(mass[outer].sum() / mass.sum()) ** 0.5)


def is_localised(grid: Grid, values: Array) -> bool:
    return fraction_at_limits(grid, values) < _LOCALISED


def has_ring_levels(equation: StationaryEquation) -> bool:
    """Whether the potential repeats with a periodic box, so that every level belongs to the ring."""
    return equation.grid.domain is Domain.PERIODIC and equation.far_field.cells > 0


def lowest_levels(equation: StationaryEquation, count: int) -> Levels:
    """For a negative dispersion, the highest."""
    solve = _dense if equation.grid.points <= _DENSE_POINTS else _iterative
    parts = [solve(equation, sector, count) for sector in sectors(equation.grid, int(equation.is_even))]
    eigenvalues = np.concatenate([values for values, _ in parts])
    vectors = np.hstack([vectors for _, vectors in parts])
    round_off = 1e-14 * (
        np.abs(equation.capped_potential).max() + equation.dispersion.bound(equation.grid.largest_wavenumber)
    )
    is_odd = np.arange(len(eigenvalues)) >= len(parts[0][0])
    lowest = np.argsort(equation.sign * eigenvalues.real + round_off * is_odd)[:count]
    eigenvalues, states = eigenvalues[lowest], vectors[:, lowest].T / np.sqrt(equation.grid.weights)
    # A state of a real potential is made real, and positive on the right.
    leading = [row[np.flatnonzero(np.abs(row) > 0.5 * np.abs(row).max())[-1]] for row in states]
    states = states * (np.abs(leading) / np.array(leading))[:, None]
    if np.abs(eigenvalues.imag).max() <= 1e-9 * np.abs(eigenvalues).max():
        eigenvalues = eigenvalues.real
    bound = [_is_bound(equation, value, state, round_off) for value, state in zip(eigenvalues, states, strict=True)]
    return Levels(eigenvalues, states, np.array(bound))


def continuum_edge(equation: StationaryEquation) -> float | None:
    """The eigenvalue at which waves begin to travel; None in a lattice."""
    if (limit := equation.far_field.limit) is None:
        return None
    wavenumbers = np.append(0, equation.grid.largest_wavenumber * np.geomspace(1e-4, 1, 2000))
    return limit + equation.sign * float((equation.sign * equation.dispersion.frequency(wavenumbers)).min())


def _is_bound(equation: StationaryEquation, eigenvalue: complex, state: Array, round_off: float) -> bool:
    if has_ring_levels(equation):
        return True
    edge = continuum_edge(equation)
    if edge is None or abs(eigenvalue.imag) > 1e-6 * abs(eigenvalue):  # in a gap, or off the real axis
        return is_localised(equation.grid, state)
    return bool(equation.sign * (edge - eigenvalue.real) > round_off)


def _dense(equation: StationaryEquation, sector: Sector, count: int) -> tuple[Array, Array]:
    from scipy.linalg import eigh

    matrix = sector.restrict(equation.sign * (equation.kinetic_matrix + np.diag(equation.capped_potential)))
    if equation.has_gain:
        eigenvalues, vectors = np.linalg.eig(matrix)
    else:
        wanted = 0, min(count, len(matrix)) - 1
        eigenvalues, vectors = eigh(matrix, subset_by_index=wanted, overwrite_a=True, check_finite=False)
    lowest = np.argsort(eigenvalues.real)[:count]
    return equation.sign * eigenvalues[lowest], sector.expand(vectors[:, lowest])


def _iterative(equation: StationaryEquation, sector: Sector, count: int) -> tuple[Array, Array]:
    """Locally optimal block iteration with the fast operator, from the levels of a coarser grid."""
    grid, root = equation.grid, np.sqrt(equation.grid.weights)
    vectors = sector.project(_starting_block(equation, sector, count + 2))
    edge = continuum_edge(equation)

    def by_column(function: Map, block: Array) -> Array:
        return sector.project(np.array([root * function(column / root) for column in sector.expand(block).T]).T)

    def hamiltonian(values: Array) -> Array:
        return equation.kinetic(values) + equation.capped_potential * values

    step = vectors[:, :0]
    for _ in range(_MOST_ITERATIONS):
        basis = np.linalg.qr(np.hstack([vectors, step]))[0]
        images = by_column(hamiltonian, basis)
        small = basis.conj().T @ images
        eigenvalues, mixtures = np.linalg.eig(small) if equation.has_gain else np.linalg.eigh(small)
        lowest = np.argsort(equation.sign * eigenvalues.real)[: count + 2]
        eigenvalues, mixtures, previous = eigenvalues[lowest], mixtures[:, lowest], vectors
        vectors = basis @ mixtures
        first = sector.expand(vectors[:, :1])[:, 0] / root
        rate = equation.rate(1e-9 * first) + float(np.ptp(eigenvalues.real))
        precondition = equation.preconditioner(rate, float(eigenvalues[0].real))
        corrections = by_column(precondition, images @ mixtures - vectors * eigenvalues)
        # The continuum has no limit to converge to, but a bound level may yet sink out of it.
        is_continuum = equation.sign * (eigenvalues.real - (math.inf * equation.sign if edge is None else edge)) > 0
        errors = np.linalg.norm(corrections, axis=0) / np.where(is_continuum, 1e-4, 1e-7)
        if errors[:count].max() < 1:
            break
        step = np.hstack([corrections, previous])
    else:
        warn(
            f"the iteration for the linear levels did not converge on {grid.points} points, so they may be inaccurate. "
            f"Take grid.points = {_DENSE_POINTS} or fewer, where they are computed directly."
        )
    return eigenvalues[:count], sector.expand(vectors[:, :count])


def _starting_block(equation: StationaryEquation, sector: Sector, count: int) -> Array:
    """The levels of a coarser grid, and the shape of the potential, since that grid may miss a narrow well."""
    grid = equation.grid
    coarse = equation.on(grid.resized(max(_DENSE_POINTS // 2, 2 * count + 4), grid.extent))
    rough = _dense(coarse, Sector(coarse.grid, sector.parity), count)[1].T / np.sqrt(coarse.grid.weights)
    height = equation.sign * equation.capped_potential.real
    wells = np.maximum(np.median(height) - height, 0)
    rows = [*(coarse.grid.interpolate(state, grid.x) for state in rough), wells, wells * np.tanh(grid.x / grid.extent)]
    return np.array(rows).T * np.sqrt(grid.weights)[:, None]
