"""How many threads to use, and worker threads to run jobs in parallel."""

import os
import threading
from collections.abc import Callable, Sequence
from contextvars import copy_context
from functools import cache, partial
from queue import SimpleQueue
from typing import Any, TypeVar

from .._arguments import count
from .._machine import available_cores

_WORKER_NAME = "operators"

_Item = TypeVar("_Item")
_Job = Callable[[], Any]
_Request = tuple[Any, _Job, SimpleQueue[Any]]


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


def _outcome(job: _Job) -> Any:
    try:
        return job()
    except Exception as error:
        return error


def _work(requests: SimpleQueue[_Request]) -> None:
    while True:
        unclaimed, job, reply = requests.get()
        if unclaimed.acquire(blocking=False):
            reply.put(_outcome(job))
        del job, reply  # or the last operator's buffers would be kept alive


@cache
def _worker_queue(index: int) -> SimpleQueue[_Request]:
    """Start a worker. Plain queues are used because an executor's overhead is large beside these short jobs."""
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
        _worker_queue(0).put((threading.Lock(), transform, reply))
        if error := reply.get():
            raise error

    return execute


def in_threads(jobs: Sequence[_Job]) -> list[Any]:
    """Run each of a few jobs on a thread of its own.

    Parameters
    ----------
    jobs : sequence of callable
        The first runs on the calling thread, as does any that its own thread has not begun by then.

    Returns
    -------
    list
        Their results, in order.

    Examples
    --------
    >>> from operators import in_threads
    >>> in_threads([lambda: 1, lambda: 2])
    [1, 2]
    """
    if len(jobs) == 1:
        return [jobs[0]()]
    # The context carries NumPy's error state.
    requests: list[_Request] = [(threading.Lock(), partial(copy_context().run, job), SimpleQueue()) for job in jobs[1:]]
    for index, request in enumerate(requests):
        _worker_queue(index).put(request)
    try:
        first = jobs[0]()
    finally:  # the others must have ended before their buffers are used again
        others = [
            _outcome(job) if unclaimed.acquire(blocking=False) else reply.get() for unclaimed, job, reply in requests
        ]
    for outcome in others:
        if isinstance(outcome, Exception):
            raise outcome
    return [first, *others]


def shares(items: Sequence[_Item], threads: int) -> list[Sequence[_Item]]:
    """Consecutive parts of about equal length, one for each thread."""
    count = min(threads, len(items))
    return [items[len(items) * index // count : len(items) * (index + 1) // count] for index in range(count)]
