"""Run a member in a process of its own, here or on a Dask worker.

A crash then affects only one member, and the netCDF library, which is not thread-safe, never shares a process.
"""

import json
import math
import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from .._common.errors import PAUSED_EXIT_CODE

Request = dict[str, Any]  # what a member reads: "settings", "plots", and the paths "checkpoint" and "permit"
Report = dict[str, Any]  # what it writes: its "status", a "reason" and its last diagnostics

GRACE_SECONDS = 5.0  # for a member to checkpoint once it should stop; it is then killed
_BUSY_SECONDS = 90  # a dead worker's member needs time to checkpoint and unlock its directory
_MAX_CRASHES = 3  # in a row, with no new checkpoint
_ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")
_DASK_ALLOCATOR = "MALLOC_TRIM_THRESHOLD_"  # it makes a large run release its memory at every step, which is slow
_SIGNALS = (signal.SIGTERM, signal.SIGINT, signal.SIGHUP, signal.SIGUSR1)


def launch(request: Request, should_stop: Callable[[], bool]) -> Report:
    """Run a member until it ends or should stop. Resume it after a crash, as long as it makes progress."""
    busy_deadline, crashes = time.monotonic() + _BUSY_SECONDS, 0
    while not should_stop():
        before = modified_time(request["checkpoint"])
        report = _run_process(request, should_stop)
        if report["status"] == "died":
            made_progress = modified_time(request["checkpoint"]) != before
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


def modified_time(checkpoint: str | Path) -> int:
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
        kill_at = math.inf
        while True:
            if should_stop():
                kill_at = min(kill_at, time.monotonic() + GRACE_SECONDS)
                process.send_signal(signal.SIGTERM if time.monotonic() < kill_at else signal.SIGKILL)
            with suppress(subprocess.TimeoutExpired):
                output, errors = process.communicate(message, timeout=0.1)
                break
            message = None
    with suppress(ValueError):
        return dict(json.loads(output))
    if kill_at < math.inf or process.returncode == PAUSED_EXIT_CODE or -process.returncode in _SIGNALS:  # stopped
        return {"status": "pending"}
    cause = f"signal {-process.returncode}" if process.returncode < 0 else errors.strip().rpartition("\n")[2]
    reason = f"its process died {_MAX_CRASHES} times with no progress ({cause}). It may need more memory."
    return {"status": "died", "reason": reason}
