"""Run a member in a process of its own, here or on a Dask worker.

A crash then costs one member, and the netCDF library, which is not thread-safe, never shares a process.
"""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from typing import Any

Report = dict[str, Any]

_BUSY_SECONDS = 60  # a dead worker's member needs a moment to checkpoint and let go of its directory
_ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")
_SIGNALS = (signal.SIGTERM, signal.SIGINT, signal.SIGHUP, signal.SIGUSR1)

_stopped_sweeps: set[str] = set()


def stop_members(sweep: str) -> None:
    """Have this process's members of `sweep` checkpoint and leave, and start no more."""
    _stopped_sweeps.add(sweep)


def launch(sweep: str, orders: dict[str, Any]) -> Report:
    give_up = time.monotonic() + _BUSY_SECONDS
    while sweep not in _stopped_sweeps:
        report = _run_process(sweep, orders)
        if report["status"] != "busy":
            return report
        if time.monotonic() > give_up:
            return report | {"status": "refused"}
        time.sleep(1)
    return {"status": "pending"}


def _run_process(sweep: str, orders: dict[str, Any]) -> Report:
    command = [sys.executable, "-P", "-m", f"{__package__}.member"]
    message: str | None = json.dumps(orders | {"parent": os.getpid()})
    pipe = subprocess.PIPE
    # A process group of its own, so that a Ctrl-C reaches it once, through us.
    with subprocess.Popen(
        command,
        stdin=pipe,
        stdout=pipe,
        stderr=pipe,
        text=True,
        errors="replace",
        env=os.environ | _ONE_THREAD,
        process_group=0,
    ) as process:
        while True:
            if sweep in _stopped_sweeps:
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
        "status": "failed",
        "reason": f"its process died ({cause}). It may have run out of memory; try --resume.",
    }
