"""How many threads to use, and one helper thread to share work with."""

import os
import threading
from collections.abc import Callable, Sequence
from contextvars import copy_context
from functools import cache, partial
from queue import SimpleQueue
from typing import Any

from .._arguments import Array, count
from .._machine import available_cores

_HELPER = "operators"

_Job = Callable[[], Any]
_Request = tuple[Any, _Job, SimpleQueue[Array | Exception]]


def thread_count(threads: int | None = None) -> int:
    """`threads`, else OMP_NUM_THREADS, else every core that this process may use."""
    if threads is not None:
        return count("threads", threads)
    wish = os.environ.get("OMP_NUM_THREADS", "")
    return min(int(wish), available_cores()) if wish.isdecimal() and int(wish) else available_cores()


def _serve(requests: SimpleQueue[_Request]) -> None:
    while True:
        unclaimed, job, reply = requests.get()
        try:
            if unclaimed.acquire(blocking=False):
                reply.put(job())
        except Exception as error:
            reply.put(error)
        del job, reply  # or the last operator's buffers would be kept alive


@cache
def _helper() -> SimpleQueue[_Request]:
    """Bare queues, because a job is so short that an executor's bookkeeping shows."""
    requests: SimpleQueue[_Request] = SimpleQueue()
    threading.Thread(target=_serve, args=(requests,), name=_HELPER, daemon=True).start()
    return requests


_is_forked = False


def _after_fork() -> None:
    global _is_forked
    _is_forked = True
    _helper.cache_clear()  # a child inherits the queue, but not its thread


os.register_at_fork(after_in_child=_after_fork)


def safe_after_fork(transform: Callable[[], None]) -> Callable[[], None]:
    """OpenMP ties a team of threads to the one that calls it, and in a forked child that team is gone.

    A new thread gets a new team, and rounds the same way.
    """

    def execute() -> None:
        if not _is_forked or threading.current_thread().name == _HELPER:
            return transform()
        reply: SimpleQueue[Any] = SimpleQueue()
        _helper().put((threading.Lock(), transform, reply))
        if error := reply.get():
            raise error

    return execute


def run_all(jobs: Sequence[_Job], threads: int) -> list[Array]:
    """The jobs' results, in order. With threads to spare, the last job runs beside the others."""
    if threads == 1 or len(jobs) == 1:
        return [job() for job in jobs]
    reply: SimpleQueue[Array | Exception] = SimpleQueue()
    unclaimed = threading.Lock()
    # The context carries NumPy's error state.
    _helper().put((unclaimed, partial(copy_context().run, jobs[-1]), reply))
    try:
        results = [job() for job in jobs[:-1]]
    finally:
        # On a busy machine the helper may not have begun, and then it is quicker not to wait for it.
        last = None if unclaimed.acquire(blocking=False) else reply.get()
    if isinstance(last, Exception):
        raise last
    return [*results, jobs[-1]() if last is None else last]
