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


def _products(vectors: Array) -> tuple[Map, Map]:
    """Multiplication by the transpose of the eigenvectors' matrix, and by the matrix itself."""
    # One Newton step towards orthogonality, since any defect leaks mass at every time step.
    defect = vectors.T @ vectors
    defect[np.diag_indices_from(defect)] -= 1
    vectors = vectors - 0.5 * vectors @ defect
    del defect  # as large as the matrix, which is about to be copied twice
    return product_with(vectors.T), product_with(vectors)


def by_halves(matrix: Array) -> Eigenbasis:
    """The positive and the negative modes share `matrix`, so one real product serves both."""
    points = 2 * len(matrix)
    eigenvalues, vectors = np.linalg.eigh(matrix)
    project, expand = _products(vectors)
    k = np.arange(len(matrix))
    modes = np.stack([k, -1 - k], axis=1).ravel()  # in pairs: 0, −1, 1, −2, …
    to_pairs = modes % points
    to_fft_order = np.argsort(to_pairs)
    phase_factors = np.exp(1j * np.pi / points * modes)
    inverse_factors = phase_factors.conj() / points
    envelope = mode_envelope(points)
    to_periodic = 1 / envelope
    fft = plans.TransformPair(points)

    def to_modes(values: Array) -> Array:
        np.multiply(values, to_periodic, out=fft.values)
        fft.forward()
        return project(fft.spectrum.take(to_pairs) * inverse_factors)

    def from_modes(coefficients: Array) -> Array:
        (expand(coefficients) * phase_factors).take(to_fft_order, out=fft.spectrum, mode="clip")
        fft.inverse()
        return fft.values * envelope

    return Eigenbasis(np.repeat(eigenvalues, 2), to_modes, from_modes)


def at_nodes(matrix: Array, potential: Array, weights: Array) -> Eigenbasis:
    """The eigenbasis of `matrix` + potential. `matrix` acts on √weights · values, and is overwritten."""
    # A trap is enormous at the outer nodes, and round-off on that scale would swamp the low eigenvalues.
    # They are the largest ones of the shifted inverse, which has the same eigenvectors.
    magnitude = np.abs(matrix).sum(axis=1).max() + np.abs(potential).min()
    magnitude = magnitude or np.abs(potential[potential != 0]).min(initial=1)
    sign = 1 if potential.max() >= -potential.min() else -1
    shift = sign * (2 * magnitude - (sign * potential).min())
    matrix[np.diag_indices_from(matrix)] += potential + shift
    balance = 1 / np.sqrt(np.abs(matrix.diagonal()))
    scaling = np.outer(balance, balance)
    reciprocals, vectors = np.linalg.eigh(np.linalg.inv(matrix * scaling) * scaling)
    eigenvalues = sign / np.maximum(sign * reciprocals, 1e-16 / magnitude) - shift
    return of_vectors(eigenvalues, vectors, weights)


def of_vectors(eigenvalues: Array, vectors: Array, weights: Array) -> Eigenbasis:
    """From real eigenvectors, as columns of √weights · values."""
    project, expand = _products(vectors)
    root = np.sqrt(weights)
    return Eigenbasis(eigenvalues, lambda values: project(values * root), lambda modes: expand(modes) / root)
