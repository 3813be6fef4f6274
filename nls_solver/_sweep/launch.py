"""Run a member in a process of its own, here or on a Dask worker.

A crash then affects only one member, and the netCDF library, which is not thread-safe, never shares a process.
"""

import json
import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

Request = dict[str, Any]  # what a member's process reads: "settings", "plots" and the path of its "checkpoint"
Report = dict[str, Any]  # what it writes: its "status", a "reason" and its last diagnostics

_BUSY_SECONDS = 90  # a dead worker's member needs time to checkpoint and unlock its directory
_MAX_CRASHES = 3  # in a row, with no new checkpoint
_ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")
_DASK_ALLOCATOR = "MALLOC_TRIM_THRESHOLD_"  # it makes a large run release its memory at every step, which is slow
_SIGNALS = (signal.SIGTERM, signal.SIGINT, signal.SIGHUP, signal.SIGUSR1)


def launch(request: Request, should_stop: Callable[[], bool]) -> Report:
    """Run a member until it ends or should stop. Resume it after a crash, as long as it makes progress."""
    busy_deadline, crashes = time.monotonic() + _BUSY_SECONDS, 0
    while not should_stop():
        before = _modified_time(request["checkpoint"])
        report = _run_process(request, should_stop)
        if report["status"] == "died":
            made_progress = _modified_time(request["checkpoint"]) != before
            crashes = 1 if made_progress else crashes + 1
            if crashes == _MAX_CRASHES:
                return report | {"status": "failed"}
        elif report["status"] != "busy":
            return report
        elif time.monotonic() > busy_deadline:
            return report | {"status": "refused"}
        else:
            time.sleep(1)
    return {"status": "pending"}


def _modified_time(checkpoint: str) -> int:
    with suppress(OSError):
        return Path(checkpoint).stat().st_mtime_ns
    return 0


def _run_process(request: Request, should_stop: Callable[[], bool]) -> Report:
    command = [sys.executable, "-P", "-m", f"{__package__}.member"]
    environment = {name: value for name, value in os.environ.items() if name != _DASK_ALLOCATOR} | _ONE_THREAD
    message: str | None = json.dumps(request | {"parent": os.getpid()})
    pipe = subprocess.PIPE
    # A process group of its own, so that a Ctrl-C reaches it only through this process.
    with subprocess.Popen(
        command, stdin=pipe, stdout=pipe, stderr=pipe, text=True, errors="replace", env=environment, process_group=0
    ) as process:
        while True:
            if should_stop():
                process.terminate()
            with suppress(subprocess.TimeoutExpired):
                output, errors = process.communicate(message, timeout=0.1)
                break
            message = None
    with suppress(ValueError):
        return dict(json.loads(output))
    if -process.returncode in _SIGNALS:  # stopped before it had installed its handlers
        return {"status": "pending"}
    cause = f"signal {-process.returncode}" if process.returncode < 0 else errors.strip().rpartition("\n")[2]
    reason = f"its process died {_MAX_CRASHES} times with no progress ({cause}). It may need more memory."
    return {"status": "died", "reason": reason}
