"""FFTW plans on private buffers."""

import math
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np

from .._arguments import Array
from . import wisdom
from .fftw import between_plans, pyfftw
from .threads import safe_after_fork

# Below this range estimated plans are as fast; above it measuring costs more than a one-off transform.
_MEASURED_LENGTHS = range(1025, 2**16 + 1)
_MEASURED_SIZE = 2**17
_PLANNING_SECONDS = 2.0
THREADED_LENGTH = 2**17
_ALIGNMENT = 64

_lock = threading.Lock()
_thread_state = threading.local()

# Otherwise a child could inherit the lock while another thread holds it.
os.register_at_fork(before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release)

Transform = Callable[[], None]


def buffer(*shape: int) -> Array:
    """Zeros, aligned for SIMD. Fresh pages are zero already, so a huge buffer costs nothing until it is used."""
    size = 16 * math.prod(shape)
    raw = np.zeros(size + _ALIGNMENT, np.uint8)
    start = -raw.ctypes.data % _ALIGNMENT
    return raw[start : start + size].view(complex).reshape(shape)


def fast_length(minimum: int) -> int:
    """The shortest length of at least `minimum` that has no prime factor above 5."""
    odd = [3**i * 5**j for i in range(5) for j in range(5)]
    return min(m << (-(-minimum // m) - 1).bit_length() for m in odd)


def forward(source: Array, target: Array, threads: int = 1) -> Transform:
    """A function that transforms the last axis of `source` into `target`. Planning may overwrite both."""
    return _plan(source, target, "FFTW_FORWARD", threads)


def inverse(source: Array, target: Array, threads: int = 1) -> Transform:
    """The inverse of `forward`, without the factor 1/n."""
    return _plan(source, target, "FFTW_BACKWARD", threads)


def over_axes(part: Array, axes: Sequence[int], whole: Sequence[int]) -> tuple[Transform, Transform]:
    """The transform of a `part` of a buffer in place, and its unnormalised inverse. `whole` is the buffer's shape.

    Estimated plans are slow here at any size.
    """
    name = "by".join(map(str, whole))
    name += "-1-threads" if len(axes) == len(whole) else f"-axes-{''.join(map(str, axes))}-of-{part.size}"

    def plan(direction: str) -> Transform:
        make = partial(pyfftw.FFTW, part, part, axes=tuple(axes), direction=direction)
        return _executor(make, f"{direction}-{name}".lower() if part.size >= _MEASURED_LENGTHS.start else None, 1)

    with planning():
        return plan("FFTW_FORWARD"), plan("FFTW_BACKWARD")


def estimated(source: Array, target: Array, sign: int) -> Transform:
    """`forward` for the sign −1 and `inverse` for +1, with a plan that is not worth measuring."""
    return _plan(source, target, "FFTW_FORWARD" if sign < 0 else "FFTW_BACKWARD", threads=1, may_measure=False)


class TransformPair:
    """Two buffers, with the `forward` transform from `values` to `spectrum` and its unnormalised `inverse`."""

    def __init__(self, points: int, threads: int = 1, in_place: bool = False) -> None:
        self.values = buffer(points)
        self.spectrum = self.values if in_place else buffer(points)
        with planning():
            self.forward = forward(self.values, self.spectrum, threads)
            self.inverse = inverse(self.spectrum, self.values, threads)


@contextmanager
def planning() -> Iterator[None]:
    """Save the process's own wisdom and restore it afterwards, since FFTW consults it even to estimate.

    That takes milliseconds, so make related plans under one `planning`.
    """
    if getattr(_thread_state, "is_planning", False):
        yield
        return
    with _lock:
        saved = between_plans(pyfftw.export_wisdom)
        _thread_state.is_planning = True
        try:
            yield
        finally:
            _thread_state.is_planning = False
            between_plans(pyfftw.forget_wisdom)
            if any(text.count(b"(") > 1 for text in saved):  # more than the header
                between_plans(pyfftw.import_wisdom, saved)


def _plan(source: Array, target: Array, direction: str, threads: int, may_measure: bool = True) -> Transform:
    length = source.shape[-1]
    threads = threads if length >= THREADED_LENGTH else 1
    make = partial(pyfftw.FFTW, source, target, direction=direction, threads=threads)
    place = "in-place" if source is target else "out-of-place"
    key = f"{direction}-{source.size // length}x{length}-{place}".lower()
    is_measured = may_measure and length in _MEASURED_LENGTHS and source.size <= _MEASURED_SIZE
    return _executor(make, key if is_measured else None, threads)


def _executor(make: Callable[..., Any], key: str | None, threads: int) -> Transform:
    """`key` names the transform's wisdom, if it is to be measured."""
    with planning():
        if key:
            wisdom.pins()[key] = next(text for text in _candidates(make, key) if _set_wisdom(text))
        else:
            _set_wisdom(wisdom.UNMEASURED)
        # An estimate follows the wisdom that is loaded, also that of a measurement which ran out of time.
        execute = make(flags=["FFTW_ESTIMATE"]).execute
    return safe_after_fork(execute) if threads > 1 else execute


def _candidates(make: Callable[..., object], key: str) -> Iterator[str]:
    """Wisdom for one transform, best first."""
    if key in wisdom.pins():
        yield wisdom.pins()[key]
    if (stored := wisdom.load(key)) is not None:
        yield stored
    if wisdom.can_store(key):  # a measurement that cannot be stored would round differently in the next run
        between_plans(pyfftw.forget_wisdom)
        make(flags=["FFTW_MEASURE"], planning_timelimit=_PLANNING_SECONDS)
        yield wisdom.store(key, between_plans(pyfftw.export_wisdom)[0].decode(), stale=stored)
    yield wisdom.UNMEASURED


def _set_wisdom(text: str) -> bool:
    """Replace all of FFTW's wisdom. False if `text` is from another build or processor."""
    between_plans(pyfftw.forget_wisdom)
    return text == wisdom.UNMEASURED or between_plans(pyfftw.import_wisdom, (text.encode(), b"", b""))[0]
