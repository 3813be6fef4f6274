"""GMRES, Davidson's and Arnoldi's iterations. SciPy's take longer to import than a small state takes to find."""

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from .._common.types import Array, Map

_FIRST_SIZE = 32
_MOST_BLOCKS = 5


def gmres(apply: Map, right: Array, tolerance: float, most_iterations: int = 400) -> Array:
    """The real vector that `apply` takes to `right`, to that relative residual or as near as it gets."""
    size = float(np.linalg.norm(right))
    if not 0 < size < math.inf:
        return 0 * right
    basis = np.empty((_FIRST_SIZE, len(right)))
    basis[0] = right / size
    triangle = np.zeros((most_iterations, most_iterations))
    rotations: list[tuple[float, float]] = []
    projection = [size]
    for k in range(most_iterations):
        vector, column = apply(basis[k]), np.zeros(k + 1)
        for _ in range(2):  # Gram–Schmidt twice keeps the basis orthogonal
            overlaps = basis[: k + 1] @ vector
            vector = vector - overlaps @ basis[: k + 1]
            column += overlaps
        length, entries = float(np.linalg.norm(vector)), column.tolist()
        for i, (cosine, sine) in enumerate(rotations):
            entries[i : i + 2] = (
                cosine * entries[i] + sine * entries[i + 1],
                cosine * entries[i + 1] - sine * entries[i],
            )
        if not (pivot := math.hypot(entries[k], length)) > 0:
            break
        cosine, sine = entries[k] / pivot, length / pivot
        rotations.append((cosine, sine))
        triangle[: k + 1, k] = [*entries[:k], pivot]
        projection[k:] = cosine * projection[k], -sine * projection[k]
        if abs(projection[-1]) <= tolerance * size:
            break
        if k + 1 == len(basis):
            basis = np.concatenate([basis, np.empty_like(basis)])
        basis[k + 1] = vector / length
    count = len(rotations)
    return np.linalg.solve(triangle[:count, :count], projection[:count]) @ basis[:count]


def lowest_eigenpairs(
    apply: Map,
    start: Array,
    preconditioner: Callable[[Array, Array], Map],
    are_converged: Callable[[Array, Array], bool],
    is_symmetric: bool = True,
    most_iterations: int = 300,
) -> tuple[Array, Array, bool]:
    """Block Davidson iteration: as many eigenvalues and rows as `start` has rows, and whether they converged.

    `preconditioner(eigenvalues, vectors)` makes corrections of residuals, and `are_converged` gets their norms.
    """
    count = len(start)
    basis = _orthonormal(start, start[:0])
    images, previous = np.array([apply(row) for row in basis]), np.eye(len(basis))[:0]
    for _ in range(most_iterations):
        small = basis.conj() @ images.T
        eigenvalues, mixtures = np.linalg.eigh(small) if is_symmetric else np.linalg.eig(small)
        lowest = np.argsort(eigenvalues.real)[:count]
        eigenvalues, mixtures = eigenvalues[lowest], mixtures.T[lowest]
        vectors = mixtures @ basis
        precondition = preconditioner(eigenvalues, vectors)
        corrections = np.array([precondition(row) for row in mixtures @ images - eigenvalues[:, None] * vectors])
        if are_converged(eigenvalues, np.linalg.norm(corrections, axis=1)):
            return eigenvalues, vectors, True
        if len(basis) >= _MOST_BLOCKS * count:  # keep these vectors and the last ones, as in conjugate gradients
            padded = np.pad(previous, ((0, 0), (0, len(basis) - previous.shape[1])))
            kept = np.linalg.qr(np.vstack([mixtures, padded]).T)[0].T
            basis, images, mixtures = kept @ basis, kept @ images, mixtures @ kept.conj().T
        if not len(added := _orthonormal(corrections, basis)):
            break
        basis, images, previous = (
            np.vstack([basis, added]),
            np.vstack([images, [apply(row) for row in added]]),
            mixtures,
        )
    return eigenvalues, vectors, False


def _orthonormal(rows: Array, basis: Array) -> Array:
    """What the rows add to the orthonormal rows of `basis`."""
    for least in (1e-14, 0.1):  # twice, which keeps them orthogonal
        rows = rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-300)
        rows = rows - (rows @ basis.conj().T) @ basis
        squares, mixtures = np.linalg.eigh(rows.conj() @ rows.T)
        rows = (mixtures[:, squares > least] / np.sqrt(squares[squares > least])).T @ rows
    return rows


def arnoldi(
    apply: Map, start: Array, most_steps: int, every: int
) -> Iterator[tuple[Array, Array, Callable[[int], Array]]]:
    """After every few steps: the Ritz values, the norms of their residuals, and a function that gives a Ritz vector."""
    basis, hessenberg = np.empty((most_steps + 1, len(start))), np.zeros((most_steps + 1, most_steps))
    basis[0] = start / np.linalg.norm(start)
    for steps in range(1, most_steps + 1):
        vector = apply(basis[steps - 1])
        for _ in range(2):
            overlaps = basis[:steps] @ vector
            vector = vector - overlaps @ basis[:steps]
            hessenberg[:steps, steps - 1] += overlaps
        hessenberg[steps, steps - 1] = length = np.linalg.norm(vector)
        basis[steps] = vector / (length or 1)
        if steps % every == 0:
            values, mixtures = np.linalg.eig(hessenberg[:steps, :steps])
            yield values, length * np.abs(mixtures[-1]), partial(_combination, basis[:steps], mixtures)


def _combination(basis: Array, mixtures: Array, index: int) -> Array:
    return mixtures[:, index].real @ basis + 1j * (mixtures[:, index].imag @ basis)
