"""The lowest eigenstates of H = dispersion·(−Δ)^{α/2} + V."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from operators import Domain

from .._common.errors import InputError, warn
from .._common.types import Array, Map
from .._problem.names import UNNAMED
from .._problem.symbols import along_rays, directions
from .equation import StationaryEquation
from .far_field import FarField
from .jacobian import Jacobian
from .krylov import lowest_eigenpairs
from .measures import is_localised, resampled
from .symmetry import Sector, sectors

_DENSE_POINTS = 2048
_EQUAL = 1e-9  # a relative difference of eigenvalues


@dataclass(frozen=True)
class Levels:
    """The lowest eigenstates of the linear equation, as `linear_levels` returns them.

    Attributes
    ----------
    eigenvalues : ndarray
        Ascending; for a negative dispersion, descending. Of two equal ones the even state comes first.
    states : ndarray
        One of unit mass for each, at the nodes. With [fields], its first axis is that of the fields.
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


def has_ring_levels(equation: StationaryEquation) -> bool:
    """Whether the potential repeats with a periodic box, so that every level belongs to the ring."""
    return equation.grid.domain is Domain.PERIODIC and equation.far_field.cells > 0


def lowest_levels(equation: StationaryEquation, count: int) -> Levels:
    """For a negative dispersion, the highest."""
    _require_linear_problem(equation)
    solve = _dense if equation.grid.ndim == 1 and equation.grid.points <= _DENSE_POINTS else _iterative
    parts = [solve(equation, sector, count) for sector in sectors(equation, int(equation.is_even))]
    eigenvalues = np.concatenate([values for values, _ in parts])
    vectors = np.hstack([vectors for _, vectors in parts])
    round_off = 1e-14 * (np.abs(equation.capped_potential).max() + equation.equation.largest_frequency(equation.grid))
    is_odd = np.arange(len(eigenvalues)) >= len(parts[0][0])
    lowest = np.argsort(equation.sign * eigenvalues.real + round_off * is_odd)[:count]
    eigenvalues, states = eigenvalues[lowest], vectors[:, lowest].T / np.sqrt(equation.weights)
    if equation.grid.ndim > 1 and _is_hermitian(equation):
        states = _along_axes(equation, eigenvalues, states)
    # A state of a real potential is made real, and positive on the right.
    leading = [row[np.flatnonzero(np.abs(row) > 0.5 * np.abs(row).max())[-1]] for row in states]
    states = states * (np.abs(leading) / np.array(leading))[:, None]
    if np.abs(eigenvalues.imag).max() <= 1e-9 * np.abs(eigenvalues).max():
        eigenvalues = eigenvalues.real
    bound = [_is_bound(equation, value, state, round_off) for value, state in zip(eigenvalues, states, strict=True)]
    shape = equation.discrete.shape[equation.equation.names == [UNNAMED] :]
    return Levels(eigenvalues, states.reshape(-1, *shape), np.array(bound))


def _along_axes(equation: StationaryEquation, eigenvalues: Array, states: Array) -> Array:
    """Of equal levels, the mixtures that keep the grid's mirror symmetries."""
    grid = equation.grid
    spread = sum(2.3**axis * np.tanh(x / grid.lines[axis].extent) ** 2 for axis, x in enumerate(grid.coordinates))
    weights, found = equation.weights * equation.flat(spread), []
    for equal in np.split(
        states, 1 + np.flatnonzero(np.abs(np.diff(eigenvalues)) > _EQUAL * np.abs(eigenvalues).max())
    ):
        found.append(np.linalg.eigh(equal.conj() * weights @ equal.T)[1].T @ equal)
    return np.vstack(found)


def _at_zero(equation: StationaryEquation) -> Jacobian:
    return Jacobian(equation, np.zeros(len(equation.weights), float if equation.is_real else complex), 0.0)


def _require_linear_problem(equation: StationaryEquation) -> None:
    if not equation.equation.has_source:
        return
    couplings = Jacobian(equation, np.zeros(len(equation.weights), complex), 0.0).local
    if equation.is_driven or not all(np.allclose(1j * each.real, each.imaginary, atol=0) for each in couplings):
        raise InputError(
            "a source has a drive or a term in a conjugate field, so there are no linear levels. Remove it."
        )


def _is_hermitian(equation: StationaryEquation) -> bool:
    return not equation.has_gain and bool((equation.energy_weights == 1).all())


def continuum_edge(equation: StationaryEquation) -> float | None:
    """The eigenvalue at which waves begin to travel; None in a lattice, or if there are several fields."""
    grid, dispersion = equation.grid, equation.dispersion
    limits = [equation.far_field.limit]
    for ray in directions(grid.ndim).T[: len(directions(grid.ndim).T) // 2] if grid.ndim > 1 else ():
        along = partial(lambda ray, x: equation.potential_at(*np.multiply.outer(ray, x)), ray)
        limits.append(FarField(along, grid.lines[0], equation.sign).limit)
    if None in limits or len(equation.fields) > 1 or equation.equation.has_source:
        return None
    rays = along_rays(np.append(0, grid.largest_wavenumber * np.geomspace(1e-4, 1, 2000)), dispersion.dimensions)
    lowest = (equation.sign * (dispersion.at(rays) + dispersion.offset).real).min()
    return equation.sign * float(min(equation.sign * (limit or 0) for limit in limits) + lowest)


def _is_bound(equation: StationaryEquation, eigenvalue: complex, state: Array, round_off: float) -> bool:
    if has_ring_levels(equation):
        return True
    edge = continuum_edge(equation)
    if edge is None or abs(eigenvalue.imag) > 1e-6 * abs(eigenvalue):  # in a gap, or off the real axis
        return is_localised(equation.grid, state)
    return bool(equation.sign * (edge - eigenvalue.real) > round_off)


def _dense(equation: StationaryEquation, sector: Sector, count: int) -> tuple[Array, Array]:
    from scipy.linalg import eigh

    matrix = equation.kinetic_matrix + np.diag(equation.capped_potential)
    if equation.equation.has_source:
        matrix = matrix + _at_zero(equation).rest(np.eye(len(matrix))).T
    matrix = sector.restrict(equation.sign * matrix)
    if not _is_hermitian(equation):
        eigenvalues, vectors = np.linalg.eig(matrix)
    else:
        wanted = 0, min(count, len(matrix)) - 1
        eigenvalues, vectors = eigh(matrix, subset_by_index=wanted, overwrite_a=True, check_finite=False)
    lowest = np.argsort(eigenvalues.real)[:count]
    return equation.sign * eigenvalues[lowest], sector.expand(vectors[:, lowest])


def _iterative(equation: StationaryEquation, sector: Sector, count: int) -> tuple[Array, Array]:
    """Block iteration with the fast operator."""
    grid, root, sign = equation.grid, np.sqrt(equation.weights), equation.sign
    edge, coupling = continuum_edge(equation), _at_zero(equation).rest

    def on_sector(function: Map) -> Map:
        return lambda row: sector.project((root * function(sector.expand(row[:, None])[:, 0] / root))[:, None])[:, 0]

    def hamiltonian(values: Array) -> Array:
        return sign * (equation.kinetic(values) + equation.capped_potential * values + coupling(values))

    def preconditioner(eigenvalues: Array, vectors: Array) -> Map:
        first = sector.expand(vectors[:1].T)[:, 0] / root
        rate = equation.rate(1e-9 * first) + float(np.ptp(eigenvalues.real))
        return on_sector(equation.preconditioner(rate, sign * float(eigenvalues[0].real)))

    def are_converged(eigenvalues: Array, errors: Array) -> bool:
        # The continuum has no limit to converge to, but a bound level may yet sink out of it.
        is_continuum = eigenvalues.real > (math.inf if edge is None else sign * edge)
        return bool((errors < np.where(is_continuum, 1e-4 if grid.ndim == 1 else 3e-3, 1e-7))[:count].all())

    start = sector.project(
        _starting_block(equation, sector, count + 2).astype(float if equation.is_real else complex)
    ).T
    eigenvalues, vectors, is_converged = lowest_eigenpairs(
        on_sector(hamiltonian), start, preconditioner, are_converged, _is_hermitian(equation)
    )
    if not is_converged:
        remedy = f"Take grid.points = {_DENSE_POINTS} or fewer, where they are computed directly."
        warn(
            f"the iteration for the linear levels did not converge on {grid.node_count} points, so they may be "
            f"inaccurate. {remedy if grid.ndim == 1 else 'Ask for fewer levels, or put a trap in a box.'}"
        )
    return sign * eigenvalues[:count], sector.expand(vectors[:count].T)


def _starting_block(equation: StationaryEquation, sector: Sector, count: int) -> Array:
    """On the line, the levels of a coarser grid, and the shape of the potential, since that may miss a narrow well."""
    grid, root = equation.grid, np.sqrt(equation.weights)[:, None]
    height = equation.sign * equation.capped_potential.real
    wells = np.maximum(np.median(height) - height, 0)
    if grid.ndim > 1:
        near = equation.flat(
            1 / (1 + sum((x / line.extent) ** 2 for x, line in zip(grid.coordinates, grid.lines, strict=True))) ** 2
        )
        noise = (
            np.random.default_rng(0).normal(size=(count + 2, len(wells))) * near * (1e-3 + wells / (wells.max() or 1))
        )
        return noise.T * root
    coarse = equation.on(grid.resized(max(_DENSE_POINTS // 2, 2 * count + 4), grid.extent))
    rough = _dense(coarse, Sector(coarse, sector.parity), count)[1].T / np.sqrt(coarse.weights)
    tilted = wells * equation.flat(np.tanh(grid.x / grid.extent))
    return np.array([*(resampled(coarse.grid, state, grid) for state in rough), wells, tilted]).T * root
