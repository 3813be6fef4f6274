"""Limit the number of BLAS threads."""

from contextlib import AbstractContextManager
from functools import cache

from threadpoolctl import ThreadpoolController

from operators import thread_count

_THREADED_ORDER = 512  # smaller matrices are faster on one thread

_controller = cache(ThreadpoolController)


def blas_threads(order: int, threads: int | None = None) -> AbstractContextManager[object]:
    """A context that sets the number of BLAS threads for dense matrices of this order."""
    return _controller().limit(limits=thread_count(threads) if order >= _THREADED_ORDER else 1, user_api="blas")
