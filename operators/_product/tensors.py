"""Arrays with an axis for each coordinate."""

import math
from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np

from .._arguments import Array

_CHUNK = 2**20  # numbers in an intermediate result


def along(axis: int, dimensions: int, values: Array) -> Array:
    """A view of one-dimensional `values` that broadcasts along that axis."""
    return values.reshape([-1 if each == axis else 1 for each in range(dimensions)])


def outer_sum(terms: Sequence[Array]) -> Array:
    return reduce(np.add.outer, terms)


def transform_axes(matrices: Sequence[Array | None], values: Array) -> Array:
    """Apply a real matrix, or None for the identity, along each axis.

    Each product moves its axis to the end, so nothing has to be transposed.
    """
    shape = [length if matrix is None else len(matrix) for matrix, length in zip(matrices, values.shape, strict=True)]
    reals = np.ascontiguousarray(values).view(float)
    for matrix, length in zip(matrices, values.shape, strict=True):
        reals = reals.reshape(length, -1).T
        reals = reals if matrix is None else reals @ matrix.T
    if not np.iscomplexobj(values):
        return reals.reshape(shape)
    result = np.empty(shape, complex)
    result.real, result.imag = reals.reshape(2, *shape)
    return result


def is_product(shapes: Sequence[tuple[int, ...]]) -> bool:
    """Whether coordinates of these shapes give every combination of their values."""
    return math.prod(np.broadcast_shapes(*shapes)) == math.prod(map(math.prod, shapes))


def evaluate(matrices: Sequence[Any], shapes: Sequence[tuple[int, ...]], values: Array) -> Array:
    """Σ values[i, j, …]·first[p, i]·second[p, j]… at points p. Each matrix has its points in one of the `shapes`."""
    shape = np.broadcast_shapes(*shapes)
    labels = [np.arange(math.prod(each)).reshape(each) for each in shapes]
    if is_product(shapes):
        result = transform_axes(matrices, values)
        is_in_order = result.shape == shape and all(each[axis] == shape[axis] for axis, each in enumerate(shapes))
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
