"""Keep the linear algebra library within a run's share of the cores."""

from contextlib import AbstractContextManager
from functools import cache

from threadpoolctl import ThreadpoolController

from .._problem import Problem

_THREADED_ORDER = 512  # smaller products lose time to threads

_controller = cache(ThreadpoolController)


def blas_threads(problem: Problem, threads: int) -> AbstractContextManager[object]:
    return _controller().limit(limits=threads if problem.dense_order >= _THREADED_ORDER else 1, user_api="blas")
