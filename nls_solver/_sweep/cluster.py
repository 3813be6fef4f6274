"""Run a sweep's members on a Dask cluster, whose workers may disappear."""

import logging
import threading
import time
import uuid
from collections.abc import Callable
from concurrent.futures import CancelledError, Future, wait
from contextlib import suppress
from typing import Any

from .._common.errors import InputError, warn
from .launch import Report, Request, launch
from .pools import Pool, not_run

_CONNECT_SECONDS = 10
_STOP_SECONDS = 1.0  # the minimum interval between stop requests
_CLOSE_SECONDS = 1.0

_TLS_ADVICE = (
    "Check that it is running, and that Dask's configuration names your certificates under distributed.comm.tls: "
    "ca-file, client.cert and client.key."
)

# On a worker: the tasks that it has begun for each sweep, and the sweeps that must stop.
_begun: dict[str, set[str]] = {}
_stopped: set[str] = set()


def _task(sweep: str, request: Request) -> Report:
    from distributed import get_worker

    worker = get_worker()
    key = worker.get_current_task()
    _begun.setdefault(sweep, set()).add(key)

    def should_stop() -> bool:
        # Dask never interrupts a task. When its client is gone, it only marks it as cancelled.
        is_abandoned = getattr(worker.state.tasks.get(key), "state", "cancelled") == "cancelled"
        return sweep in _stopped or is_abandoned or worker.status.name in ("closing", "closed", "failed")

    return launch(request, should_stop)


def _stop_on_worker(sweep: str) -> list[str]:
    _stopped.add(sweep)
    return list(_begun.get(sweep, ()))


def _in_background(call: Callable[[], Any]) -> Future[Any]:
    """A call to Dask can hang with its scheduler or a worker. Nothing waits for this thread, not even the exit."""
    future: Future[Any] = Future()

    def run() -> None:
        try:
            future.set_result(call())
        except Exception as error:  # whoever takes the result gets it
            future.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return future


class DaskPool(Pool):
    """A member whose worker expires is submitted again, however often, and resumes from its checkpoint."""

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError('--scheduler needs Dask. Install it with: pip install ".[cluster]"') from None
        for name in ("distributed", "distributed.client", "tornado", "tornado.application", "asyncio"):
            logging.getLogger(name).setLevel(logging.CRITICAL + 1)  # they would log tracebacks for handled errors
        self._client = object.__new__(Client)
        try:
            self._client.__init__(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except Exception as error:  # each transport raises its own type
            self._client.status = "closed"  # or its destructor would wait to close it, and print a traceback
            is_secure = address.startswith(("tls://", "wss://"))
            remedy = _TLS_ADVICE if is_secure else "Check the address, and that it is running."
            raise InputError(f"--scheduler {address} cannot be reached ({error}). {remedy}") from None
        self._address = address
        self._sweep = uuid.uuid4().hex
        self._requests: dict[str, Request] = {}
        self._futures: dict[str, Any] = {}
        self._collecting: Future[dict[str, Report]] | None = None
        self._stopping: Future[None] | None = None

    def submit(self, name: str, request: Request) -> None:
        self._requests[name] = request
        with suppress(Exception):  # the scheduler is gone, which `collect` reports
            self._futures[name] = self._client.submit(_task, self._sweep, request, pure=False)

    def collect(self) -> dict[str, Report]:
        collecting = self._collecting = self._collecting or _in_background(self._collect)
        if not collecting.done():
            return {}
        self._collecting = None
        return collecting.result()

    def _collect(self) -> dict[str, Report]:
        reports = {}
        for name in [name for name, future in self._futures.items() if future.done()]:
            report = self._report(self._futures.pop(name))
            if report["status"] in ("paused", "pending") and not self._stopping:  # its worker stopped it
                self.submit(name, self._requests[name])
            else:
                reports[name] = report
                del self._requests[name]
        if self._requests and self._client.status != "running":
            warn(f"the scheduler at {self._address} was lost. The members checkpoint and stop; resume with a new one.")
            reports |= {name: {"status": "pending", "reason": "the scheduler was lost"} for name in self._requests}
            self._requests, self._futures = {}, {}
        return reports

    def _report(self, future: Any) -> Report:
        from distributed import KilledWorker

        try:
            # If its worker has just died, Dask recomputes the result, so do not wait for it.
            return dict(future.result(timeout=_CONNECT_SECONDS))
        except (KilledWorker, CancelledError, TimeoutError):
            return {"status": "pending"}
        except Exception as error:  # any other error must fail only this member
            return not_run(error) if future.status == "error" else {"status": "pending"}

    def stop(self) -> None:
        if not self._stopping or self._stopping.done():
            self._stopping = _in_background(self._stop)

    def _stop(self) -> None:
        """Also cancel the members that no live worker has begun, since no worker may ever report on them."""
        with suppress(Exception):  # the cluster may be gone
            answers = self._client.run(_stop_on_worker, self._sweep, on_error="ignore")
            begun = {key for keys in answers.values() for key in keys}
            futures = list(self._futures.values())
            self._client.cancel([each for each in futures if each.key not in begun and not each.done()])
        time.sleep(_STOP_SECONDS)

    def __exit__(self, *_: object) -> None:
        wait([_in_background(self._client.close)], _CLOSE_SECONDS)  # closing cancels its tasks
        self._client.status = "closed"  # or its destructor would wait for a hung scheduler
