"""Checks on the arguments of public functions."""

import math
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]

_LARGEST_COUNT = 2**30


def number_above(name: str, value: object, bound: float) -> float:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a real number, not {value!r}")
    if not bound < float(value) < math.inf:
        raise ValueError(f"{name} must be finite and greater than {bound:g}, not {value!r}")
    return float(value)


def count(name: str, value: object) -> int:
    number = number_above(name, value, 0)
    if not number.is_integer() or number > _LARGEST_COUNT:
        raise ValueError(f"{name} must be a whole number from 1 to {_LARGEST_COUNT}, not {value!r}")
    return int(number)


def finite_array(name: str, values: ArrayLike, shape: tuple[int, ...] | None = None) -> Array:
    """`values` as float64 or complex128, copied only if its type differs."""
    array = np.asarray(values)
    if array.dtype.kind not in "biufc":
        raise TypeError(f"{name} must contain numbers, not {array.dtype} values")
    if shape is not None and array.shape != shape:
        raise ValueError(f"{name} must have shape {shape}, not {array.shape}")
    array = array.astype(complex if array.dtype.kind == "c" else float, copy=False)
    # The sum of squares is the faster test. The elementwise one is needed only if that overflows.
    if not (math.isfinite(np.vdot(array, array).real) or np.isfinite(array).all()):
        raise ValueError(f"{name} must be finite, but contains NaN or infinity")
    return array


def real_array(name: str, values: ArrayLike) -> Array:
    array = finite_array(name, values)
    if array.dtype.kind == "c":
        raise TypeError(f"{name} must be real")
    return array


def real_if_real(source: Array, result: Array) -> Array:
    """`result`, without its imaginary part if `source` has none."""
    return result if source.dtype.kind == "c" else result.real.copy()


def read_only(array: Array) -> Array:
    array.flags.writeable = False
    return array
