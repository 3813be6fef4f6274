"""Where members run: in local processes, or on a Dask cluster."""

import uuid
from abc import abstractmethod
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, suppress
from typing import Any

from operators import available_cores

from .._errors import InputError, warn
from .launch import Report, launch, stop_members


class Pool(AbstractContextManager["Pool"]):
    """Leaving it stops the members that are still running."""

    def __init__(self) -> None:
        self._sweep = uuid.uuid4().hex

    @abstractmethod
    def submit(self, orders: dict[str, Any]) -> Future[Report]: ...

    @abstractmethod
    def stop(self) -> None:
        """Make every future finish soon."""


class LocalPool(Pool):
    def __init__(self, jobs: int | None) -> None:
        super().__init__()
        cores = available_cores()
        if jobs and jobs > cores:
            warn(f"--jobs {jobs} is more than the {cores} cores available, so {cores} members run at once.")
        self._threads = ThreadPoolExecutor(min(jobs or cores, cores))

    def submit(self, orders: dict[str, Any]) -> Future[Report]:
        return self._threads.submit(launch, self._sweep, orders)

    def stop(self) -> None:
        stop_members(self._sweep)

    def __exit__(self, *_: object) -> None:
        self.stop()
        self._threads.shutdown()


class DaskPool(Pool):
    """When a worker dies, Dask hands its member to another, which resumes from the checkpoint."""

    def __init__(self, address: str) -> None:
        super().__init__()
        try:
            from distributed import Client
        except ImportError:
            raise InputError(
                '--scheduler needs Dask. Install this package with its extra: pip install ".[cluster]"'
            ) from None
        try:
            self._client = Client(address, timeout=10, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"--scheduler {address} cannot be reached ({error}). Check that it is running.") from None
        self._futures: list[Any] = []

    def submit(self, orders: dict[str, Any]) -> Future[Report]:
        self._futures.append(self._client.submit(launch, self._sweep, orders, pure=False))
        return self._futures[-1]  # type: ignore[no-any-return, unused-ignore]

    def stop(self) -> None:
        with suppress(Exception):  # the cluster may be gone
            if not self._client.run(stop_members, self._sweep, on_error="ignore"):
                self._client.cancel(self._futures)  # there is no worker to report on them

    def __exit__(self, *_: object) -> None:
        if not all(future.done() for future in self._futures):
            self.stop()
        self._client.close()
