"""Run trials ahead of need on the other cores.

The callers are sequential. They say which trials they `expect` to need, and take each `result` when they do. So what
they conclude does not depend on the number of cores.

Workers are new interpreters: FFTW's threads do not survive a fork, and `multiprocessing` imports the user's script.
"""

import io
import os
import pickle
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from queue import SimpleQueue
from typing import Any

from operators import Grid, available_cores, available_memory

from .._setup.resources import memory_needed
from .trial import Request, Trial, run_trial

_SERIAL_SECONDS = 1.0  # work that ends sooner is not worth starting a process for
_POLL_SECONDS = 0.01
_ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")


class _Pickler(pickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        """A grid goes without the arrays and plans that it has cached."""
        return (partial(type(value.lines[0]), **value.settings), ()) if isinstance(value, Grid) else NotImplemented


class _Worker:
    """A process that runs one trial at a time. `request` is the one whose result is still wanted."""

    def __init__(self) -> None:
        self.request: Request | None = None
        self.is_busy = True  # until its next reply
        self.replies: SimpleQueue[Any] = SimpleQueue()
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", f"{__package__}.worker"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | _ONE_THREAD | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
        )
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def _read(self) -> None:
        assert self._process.stdout
        with self._process.stdout as stream, suppress(Exception):
            while True:
                self.replies.put(pickle.load(stream))

    @property
    def is_alive(self) -> bool:
        return self._reader.is_alive()

    def send(self, request: Request | None) -> None:
        """None cancels the trial that is running."""
        assert self._process.stdin
        _Pickler(message := io.BytesIO()).dump(request)
        self.request, self.is_busy = request, True
        self._process.stdin.write(message.getvalue())
        self._process.stdin.flush()

    def stop(self) -> None:
        assert self._process.stdin
        self._process.kill()
        self._process.wait()
        with suppress(OSError):
            self._process.stdin.close()


class Pool:
    """If anything goes wrong with a worker, this process runs the trials itself."""

    def __init__(self) -> None:
        self._cores = available_cores()
        self._starts_at = time.monotonic() + _SERIAL_SECONDS
        self._next_poll = 0.0
        self._workers: list[_Worker] = []
        self._expected: list[Request] = []
        self._finished: dict[Request, Trial | None] = {}
        self._memory = 0.0  # the most that any trial so far needs; a worker may keep what it has used

    def expect(self, requests: Iterable[Request]) -> None:
        """These may be needed next, in this order. Work on any others is dropped."""
        self._expected = list(dict.fromkeys(requests))
        self._finished = {request: trial for request, trial in self._finished.items() if request in self._expected}
        self._reserve(self._expected)
        for worker in self._workers:
            if worker.request and worker.request not in self._expected:
                self._send(worker, None)

    def result(self, request: Request, on_step: Callable[[float], None], on_wait: Callable[[], None]) -> Trial:
        """Either callback may raise to give up. `on_step(t)` is called if the trial runs in this process."""
        threads = 1 if request in self._expected else None
        self._expected = [each for each in self._expected if each != request]
        self._reserve([request])
        while any(worker.request == request for worker in self._workers):
            on_wait()
            time.sleep(_POLL_SECONDS)
            self._poll(awaited=request)

        def step(t: float) -> None:
            on_step(t)
            if time.monotonic() > self._next_poll:
                self._poll()

        return self._finished.pop(request, None) or run_trial(request, threads, step)

    def close(self) -> None:
        self._limit(1)

    def _reserve(self, requests: list[Request]) -> None:
        """Use no more processes than memory has room for, with this one."""
        self._memory = max([self._memory, *(memory_needed(r.problem, r.problem.dense_order) for r in requests)])
        self._limit(int(available_memory() / (self._memory or 1)) - 1)

    def _limit(self, cores: int) -> None:
        self._cores = min(self._cores, max(cores, 1))
        while len(self._workers) > (self._cores if self._cores > 1 else 0):
            self._workers.pop().stop()

    def _poll(self, awaited: Request | None = None) -> None:
        """Collect replies, and give work to the cores that are free. This process frees its own while it waits."""
        self._next_poll = time.monotonic() + _POLL_SECONDS
        for worker in self._workers:
            self._collect(worker)
        if not all(worker.is_alive for worker in self._workers):
            self.close()
        if self._cores == 1 or time.monotonic() < self._starts_at:
            return
        running = [worker.request for worker in self._workers if worker.request]
        free = self._cores - len(running) - (awaited not in running)
        waiting = [each for each in self._expected if each not in running and each not in self._finished][
            : max(free, 0)
        ]
        try:
            while len(self._workers) < len(running) + len(waiting):
                self._workers.append(_Worker())
        except OSError:
            self.close()
        for worker, request in zip([each for each in self._workers if not each.is_busy], waiting, strict=False):
            self._send(worker, request)

    def _collect(self, worker: _Worker) -> None:
        if worker.replies.empty():
            return
        reply, request = worker.replies.get_nowait(), worker.request
        worker.request, worker.is_busy = None, False
        if request:
            self._finished[request] = reply and replace(reply[0], problem=request.problem.stepped(reply[1]))

    def _send(self, worker: _Worker, request: Request | None) -> None:
        try:
            worker.send(request)
        except Exception:  # it has died, or a term cannot be pickled
            self.close()
