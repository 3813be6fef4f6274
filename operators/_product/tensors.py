"""Arrays with an axis for each coordinate."""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from .._arguments import Array

_CHUNK = 2**20  # numbers in an intermediate result


def along(axis: int, dimensions: int, values: Array) -> Array:
    """A view of one-dimensional `values` that broadcasts along that axis."""
    return values.reshape([-1 if each == axis else 1 for each in range(dimensions)])


def outer_sum(terms: Sequence[Array]) -> Array:
    return reduce(np.add.outer, terms)


def transform_axes(matrices: Sequence[Array], values: Array) -> Array:
    """Apply a real matrix along each axis. Each product moves its axis to the end, so nothing is transposed."""
    shape = [len(matrix) for matrix in matrices]
    reals = np.ascontiguousarray(values).view(float)
    for matrix in matrices:
        reals = reals.reshape(matrix.shape[1], -1).T @ matrix.T
    if not np.iscomplexobj(values):
        return reals.reshape(shape)
    result = np.empty(shape, complex)
    result.real, result.imag = reals.reshape(2, *shape)
    return result


def evaluate(matrices: Sequence[Array], shapes: Sequence[tuple[int, ...]], values: Array) -> Array:
    """Σ values[i, j, …]·first[p, i]·second[p, j]… at points p. Each matrix has its points in one of the `shapes`."""
    shape = np.broadcast_shapes(*shapes)
    owners = (
        np.array([[1] * (len(shape) - len(each)) + list(each) for each in shapes], int).reshape(len(shapes), -1) > 1
    )
    labels = [np.arange(len(matrix)).reshape(each) for matrix, each in zip(matrices, shapes, strict=True)]
    if owners.sum(axis=0).max(initial=0) <= 1:  # the points are themselves a product
        result = transform_axes(matrices, values)
        is_in_order = owners.shape[1] == len(owners) and (owners <= np.eye(len(owners))).all()
        return result if is_in_order else result[tuple(labels)]
    rows = [np.broadcast_to(each, shape).ravel() for each in labels]
    result, step = np.empty(len(rows[0]), values.dtype), max(1, _CHUNK * len(values) // values.size)
    for start in range(0, len(result), step):
        first, *others = (matrix[each[start : start + step]] for matrix, each in zip(matrices, rows, strict=True))
        partial = np.tensordot(first, values, 1)
        for weights in others:
            partial = np.einsum("pi,pi...->p...", weights, partial)
        result[start : start + step] = partial
    return result.reshape(shape)
