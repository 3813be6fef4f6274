"""GMRES. SciPy's takes longer to import, and longer for each iteration, than a small state takes to find."""

import math

import numpy as np

from .._common.types import Array, Map

_FIRST_SIZE = 32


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
