"""How many threads to use, and one helper thread to share work with."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache

from ._arguments import Array, count


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def thread_count(threads: int | None) -> int:
    """`threads`, else OMP_NUM_THREADS, else every core that this process may use."""
    if threads is not None:
        return count("threads", threads)
    wish = os.environ.get("OMP_NUM_THREADS", "")
    return min(int(wish), available_cores()) if wish.isdecimal() and int(wish) else available_cores()


@cache
def _helper() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(1, "operators")


# A forked child inherits the pool but not its thread.
os.register_at_fork(after_in_child=_helper.cache_clear)


def run_all(jobs: Sequence[Callable[[], Array]], threads: int) -> list[Array]:
    """The jobs' results, in order. With threads to spare, the last job runs beside the others."""
    if threads == 1 or len(jobs) == 1:
        return [job() for job in jobs]
    last = _helper().submit(jobs[-1])
    try:
        results = [job() for job in jobs[:-1]]
    finally:
        last.exception()  # its buffers must be idle before anyone uses them again
    return [*results, last.result()]
