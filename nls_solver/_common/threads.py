"""Keep the linear algebra library within a run's share of the cores."""

from contextlib import AbstractContextManager
from functools import cache

from threadpoolctl import ThreadpoolController

from operators import thread_count

_THREADED_ORDER = 512  # smaller products lose time to threads

_controller = cache(ThreadpoolController)


def blas_threads(order: int, threads: int | None = None) -> AbstractContextManager[object]:
    """For work on dense matrices of this order."""
    return _controller().limit(limits=thread_count(threads) if order >= _THREADED_ORDER else 1, user_api="blas")
