"""Eigenvectors of the Galerkin matrix, for integrators that treat it exactly."""

import numpy as np

from .._arguments import Array
from .._fft import plans
from .._operator import Eigenbasis, Map
from .nodes import mode_envelope
from .panels import product_with


def matrix_order(points: int, has_potential: bool) -> int:
    """The order of the dense matrix that has to be diagonalised."""
    return points if points % 2 or has_potential else points // 2


def _polished(vectors: Array) -> Array:
    """One Newton step towards orthogonality: what is left of the defect leaks mass at every time step."""
    defect = vectors.T @ vectors
    defect[np.diag_indices_from(defect)] -= 1
    return vectors - 0.5 * vectors @ defect


def _products(vectors: Array) -> tuple[Map, Map]:
    """Multiplication by the transpose of the eigenvectors' matrix, and by the matrix itself."""
    vectors = _polished(vectors)
    return product_with(vectors.T), product_with(vectors)


def by_halves(matrix: Array) -> Eigenbasis:
    """The positive and the negative modes share `matrix`, so one real product serves both."""
    points, half = 2 * len(matrix), len(matrix)
    eigenvalues, vectors = np.linalg.eigh(matrix)
    project, expand = _products(vectors)
    k = np.arange(half)
    modes = np.stack([k, -1 - k], axis=1).ravel()
    bins, order = modes % points, np.argsort(modes % points)
    turn = np.exp(1j * np.pi / points * modes)
    turn_back, envelope = turn.conj() / points, mode_envelope(points)
    to_periodic = 1 / envelope
    nodes, spectrum = plans.buffer(points), plans.buffer(points)
    analyse, synthesise = plans.round_trip(nodes, spectrum)

    def to_modes(values: Array) -> Array:
        np.multiply(values, to_periodic, out=nodes)
        analyse()
        columns = (spectrum.take(bins) * turn_back).view(float).reshape(half, 4)
        return project(columns).view(complex).ravel()

    def from_modes(amplitudes: Array) -> Array:
        columns = expand(amplitudes.view(float).reshape(half, 4))
        (columns.view(complex).ravel() * turn).take(order, out=spectrum, mode="clip")
        synthesise()
        return nodes * envelope

    return Eigenbasis(np.repeat(eigenvalues, 2), to_modes, from_modes)


def at_nodes(matrix: Array, potential: Array, weights: Array) -> Eigenbasis:
    """`matrix` acts on √weights · values, and is overwritten."""
    # A trap is enormous at the outer nodes, and round-off on that scale would swamp the low eigenvalues.
    # They are the largest ones of the shifted inverse, which has the same eigenvectors.
    kinetic = np.abs(matrix).sum(axis=1).max() + np.abs(potential).min() or np.abs(potential[potential != 0]).min(
        initial=1
    )
    sign = 1 if potential.max() >= -potential.min() else -1
    shift = sign * (2 * kinetic - (sign * potential).min())
    matrix[np.diag_indices_from(matrix)] += potential + shift
    balance = 1 / np.sqrt(np.abs(matrix.diagonal()))
    scaling = np.outer(balance, balance)
    inverse, vectors = np.linalg.eigh(np.linalg.inv(matrix * scaling) * scaling)
    eigenvalues = sign / np.maximum(sign * inverse, 1e-16 / kinetic) - shift
    project, expand = _products(vectors)
    root = np.sqrt(weights)

    def to_modes(values: Array) -> Array:
        return project((values * root).view(float).reshape(-1, 2)).view(complex).ravel()

    def from_modes(amplitudes: Array) -> Array:
        return expand(amplitudes.view(float).reshape(-1, 2)).view(complex).ravel() / root

    return Eigenbasis(eigenvalues, to_modes, from_modes)
