"""Run a member in a process of its own, here or on a Dask worker.

A crash then costs one member, and the netCDF library, which is not thread-safe, never shares a process.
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

Report = dict[str, Any]

_BUSY_SECONDS = 90  # a dead worker's member needs a moment to checkpoint and let go of its directory
_MOST_DEATHS = 3  # in a row, with no new checkpoint
_ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")
_DASK_ALLOCATOR = "MALLOC_TRIM_THRESHOLD_"  # under it, each step of a large run returns its memory to the system
_SIGNALS = (signal.SIGTERM, signal.SIGINT, signal.SIGHUP, signal.SIGUSR1)


def launch(orders: dict[str, Any], should_stop: Callable[[], bool]) -> Report:
    """Run a member until it ends or should stop. If its process dies, it is resumed for as long as that helps."""
    give_up, deaths = time.monotonic() + _BUSY_SECONDS, 0
    while not should_stop():
        before = _stamp(orders["checkpoint"])
        report = _run_process(orders, should_stop)
        if report["status"] == "died":
            deaths = 1 + deaths * (_stamp(orders["checkpoint"]) == before)
            if deaths == _MOST_DEATHS:
                return report | {"status": "failed"}
        elif report["status"] != "busy":
            return report
        elif time.monotonic() > give_up:
            return report | {"status": "refused"}
        else:
            time.sleep(1)
    return {"status": "pending"}


def _stamp(checkpoint: str) -> int:
    with suppress(OSError):
        return Path(checkpoint).stat().st_mtime_ns
    return 0


def _run_process(orders: dict[str, Any], should_stop: Callable[[], bool]) -> Report:
    command = [sys.executable, "-P", "-m", f"{__package__}.member"]
    environment = {name: value for name, value in os.environ.items() if name != _DASK_ALLOCATOR} | _ONE_THREAD
    message: str | None = json.dumps(orders | {"parent": os.getpid()})
    pipe = subprocess.PIPE
    # A process group of its own, so that a Ctrl-C reaches it once, through us.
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
    if -process.returncode in _SIGNALS:  # before it could handle them
        return {"status": "pending"}
    cause = f"signal {-process.returncode}" if process.returncode < 0 else errors.strip().rpartition("\n")[2]
    return {
        "status": "died",
        "reason": f"its process died {_MOST_DEATHS} times with no progress ({cause}). It may need more memory.",
    }
