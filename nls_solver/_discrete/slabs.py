"""Apply the pointwise terms to a few rows of a large state at a time, on several threads."""

import math
import threading
from collections.abc import Callable, Sequence
from functools import cache, lru_cache, partial
from typing import Any

import numpy as np

from integrators import RK4, Tableau
from operators import in_threads

from .._common.types import Array
from .pointwise import Buffers, Pointwise
from .terms import Nonlinearity, Potential, StateTerm

_SLAB_NODES = 2**14  # its buffers then stay in the processor's cache
_THREADED_SLABS = 8


def slabs_of(shape: tuple[int, ...], terms: Sequence[StateTerm]) -> list[slice]:
    """The rows of the first axis to which the terms are applied at a time."""
    if len(shape) == 1 or not all(term.acts_by_slabs for term in terms):
        return [slice(None)]
    height = -(-shape[0] // -(-math.prod(shape) // _SLAB_NODES))
    return [slice(start, start + height) for start in range(0, shape[0], height)]


def thread_of_each(slabs: list[slice], threads: int) -> list[int]:
    threads = min(threads, len(slabs)) if len(slabs) >= _THREADED_SLABS else 1
    return [index * threads // len(slabs) for index in range(len(slabs))]


def on_slabs(
    nonlinearity: Nonlinearity, potential: Potential, excluded: Array | None, slabs: list[slice], threads: int
) -> list[Pointwise]:
    """Those of one thread share their buffers. `excluded` is the part of V that belongs to the linear part."""
    shape = potential.initial.shape

    def remainder(t: float) -> Any:
        return potential.at(t) if excluded is None else potential.at(t) - excluded

    if len(slabs) == 1:
        return [Pointwise(nonlinearity, potential, remainder, Buffers(shape))]
    buffers, latest, lock = cache(lambda _, size: Buffers(size)), lru_cache(maxsize=1)(remainder), threading.Lock()

    def potential_on(rows: slice, t: float) -> Array:
        with lock:
            return np.broadcast_to(latest(t), shape)[rows]

    def part(rows: slice, thread: int) -> Pointwise:
        own = buffers(thread, potential.initial[rows].shape)
        return Pointwise(nonlinearity.on_slab(rows), potential, partial(potential_on, rows), own)

    return list(map(part, slabs, thread_of_each(slabs, threads)))


def pointwise_terms(
    nonlinearity: Nonlinearity, potential: Potential, excluded: Array | None, threads: int
) -> "Pointwise | BySlabs":
    """Of a field that depends on no other."""
    slabs = slabs_of(potential.initial.shape, [nonlinearity])
    parts = on_slabs(nonlinearity, potential, excluded, slabs, threads)
    return parts[0] if len(parts) == 1 else BySlabs(slabs, parts, threads)


def for_each_slab(work: Callable[[int], object], threads: list[int]) -> None:
    """Call it with the index of each slab, on that slab's thread."""

    def share(thread: int) -> list[object]:
        return [work(index) for index, own in enumerate(threads) if own == thread]

    if threads[-1]:
        in_threads([partial(share, thread) for thread in range(threads[-1] + 1)])
    else:  # on a small grid even handing out the jobs shows in the cost of a stage
        for index in range(len(threads)):
            work(index)


class BySlabs:
    """Applies the terms to a few rows of a large state at a time."""

    def __init__(self, slabs: list[slice], parts: list[Pointwise], threads: int) -> None:
        self._slabs, self._parts, self._threads = slabs, parts, thread_of_each(slabs, threads)

    def slope(self, t: float, psi: Array) -> Array:
        return self.add_slope(t, psi, np.zeros_like(psi))

    def add_slope(self, t: float, psi: Array, out: Array) -> Array:
        for_each_slab(lambda i: self._parts[i].add_slope(t, psi[self._slabs[i]], out[self._slabs[i]]), self._threads)
        return out

    def flow(self, t: float, psi: Array, duration: float, method: Tableau = RK4) -> Array:
        for_each_slab(lambda i: self._parts[i].flow(t, psi[self._slabs[i]], duration, method), self._threads)
        return psi
