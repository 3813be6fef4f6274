"""How many threads to use, and one worker thread to run jobs in parallel."""

import os
import threading
from collections.abc import Callable, Sequence
from contextvars import copy_context
from functools import cache, partial
from queue import SimpleQueue
from typing import Any

from .._arguments import Array, count
from .._machine import available_cores

_WORKER_NAME = "operators"

_Job = Callable[[], Any]
_Request = tuple[Any, _Job, SimpleQueue[Array | Exception]]


def thread_count(threads: int | None = None) -> int:
    """The number of threads to use.

    Parameters
    ----------
    threads : int, optional
        An explicit choice.

    Returns
    -------
    int
        `threads` if it is given. Otherwise `available_cores()`, or OMP_NUM_THREADS if that is smaller.

    Raises
    ------
    TypeError, ValueError
        If `threads` is not a positive whole number.

    Examples
    --------
    >>> from operators import available_cores, thread_count
    >>> thread_count(3), thread_count() <= available_cores()
    (3, True)
    """
    if threads is not None:
        return count("threads", threads)
    requested = os.environ.get("OMP_NUM_THREADS", "")
    return min(int(requested), available_cores()) if requested.isdecimal() and int(requested) else available_cores()


def _work(requests: SimpleQueue[_Request]) -> None:
    while True:
        unclaimed, job, reply = requests.get()
        try:
            if unclaimed.acquire(blocking=False):
                reply.put(job())
        except Exception as error:
            reply.put(error)
        del job, reply  # or the last operator's buffers would be kept alive


@cache
def _worker_queue() -> SimpleQueue[_Request]:
    """Start the worker. Plain queues are used because an executor's overhead is large beside these short jobs."""
    requests: SimpleQueue[_Request] = SimpleQueue()
    threading.Thread(target=_work, args=(requests,), name=_WORKER_NAME, daemon=True).start()
    return requests


_forked = threading.Event()
os.register_at_fork(after_in_child=_forked.set)
os.register_at_fork(after_in_child=_worker_queue.cache_clear)  # a child inherits the queue, but not its thread


def safe_after_fork(transform: Callable[[], None]) -> Callable[[], None]:
    """Wrap a threaded transform so that a forked child runs it on the worker thread.

    OpenMP ties a team of threads to the calling thread, and in a forked child that team is gone.
    A new thread gets a new team, and rounds the same way.
    """

    def execute() -> None:
        if not _forked.is_set() or threading.current_thread().name == _WORKER_NAME:
            return transform()
        reply: SimpleQueue[Any] = SimpleQueue()
        _worker_queue().put((threading.Lock(), transform, reply))
        if error := reply.get():
            raise error

    return execute


def run_all(jobs: Sequence[_Job], threads: int) -> list[Array]:
    """The jobs' results, in order. With threads to spare, the last job runs on the worker thread."""
    if threads == 1 or len(jobs) == 1:
        return [job() for job in jobs]
    reply: SimpleQueue[Array | Exception] = SimpleQueue()
    unclaimed = threading.Lock()
    # The context carries NumPy's error state.
    _worker_queue().put((unclaimed, partial(copy_context().run, jobs[-1]), reply))
    try:
        results = [job() for job in jobs[:-1]]
    finally:
        # On a busy machine the worker may not have begun, and then it is quicker not to wait for it.
        last = None if unclaimed.acquire(blocking=False) else reply.get()
    if isinstance(last, Exception):
        raise last
    return [*results, jobs[-1]() if last is None else last]
