"""The base class of pools that run members, and the pool of local processes."""

import threading
from abc import abstractmethod
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager

from operators import available_cores

from .._common.errors import warn
from .launch import Report, Request, launch


class Pool(AbstractContextManager["Pool"]):
    """Runs members and collects their reports. Leaving the context stops those that are still running."""

    @abstractmethod
    def submit(self, name: str, request: Request) -> None: ...

    @abstractmethod
    def collect(self) -> dict[str, Report]:
        """The reports that have come in since the last call. Like `stop`, it never waits."""

    @abstractmethod
    def stop(self) -> None:
        """Ask the members to checkpoint and report, and start no more. It may be called repeatedly."""


class LocalPool(Pool):
    def __init__(self, jobs: int | None) -> None:
        cores = available_cores()
        if jobs and jobs > cores:
            warn(f"--jobs {jobs} is more than the {cores} cores available, so {cores} members run at once.")
        self._threads = ThreadPoolExecutor(min(jobs or cores, cores))
        self._stopped = threading.Event()
        self._futures: dict[str, Future[Report]] = {}

    def submit(self, name: str, request: Request) -> None:
        self._futures[name] = self._threads.submit(launch, request, self._stopped.is_set)

    def collect(self) -> dict[str, Report]:
        done = {name: self._futures.pop(name) for name, future in list(self._futures.items()) if future.done()}
        return {name: not_run(error) if (error := f.exception()) else f.result() for name, f in done.items()}

    def stop(self) -> None:
        self._stopped.set()

    def __exit__(self, *_: object) -> None:
        self.stop()
        self._threads.shutdown()


def not_run(error: BaseException) -> Report:
    return {"status": "failed", "reason": f"it could not be run: {error!r}"}
