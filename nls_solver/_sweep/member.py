"""The program that runs one member: it reads a JSON request from standard input, and prints a JSON report."""

import json
import os
import sys
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._common.console import say
from .._common.errors import InputError, NumericsError, SolverError
from .._common.signals import pause_on_signals
from .permit import withdrawal_of

if TYPE_CHECKING:
    from .._config.config import Config


def _run(request: dict[str, Any]) -> dict[str, Any]:
    signalled = pause_on_signals(None)
    is_withdrawn = withdrawal_of(Path(request["permit"]))

    def should_pause() -> bool:
        return signalled() or is_withdrawn() or os.getppid() != request["parent"]  # stop if the parent has died

    if is_withdrawn():  # its worker was frozen while the sweep stopped
        return {"status": "pending", "reason": ""}

    from .._config.config import Config
    from .._config.settings import Settings
    from .._config.translate import is_stationary
    from .._files.disk import BusyError

    config = Config(Settings(request["settings"]))
    try:
        return (_find_states if is_stationary(config) else _evolve)(config, request["plots"], should_pause)
    except BusyError as error:
        return {"status": "busy", "reason": str(error)}
    except SolverError as error:
        status = {InputError.exit_code: "refused", NumericsError.exit_code: "failed"}.get(error.exit_code, "unwritten")
        return {"status": status, "reason": str(error).removeprefix("config: ")}


def _evolve(config: "Config", plots: bool, should_pause: Callable[[], bool]) -> dict[str, Any]:
    from .._run.job import Job
    from .stored import last_row

    job = Job(config, resume=True, threads=1, should_pause=should_pause)
    result = job.execute()
    if plots and result.outcome.status != "paused" and not should_pause():
        result.draw()
    # A pause comes between two rows of diagnostics.
    is_paused = result.outcome.status == "paused"
    last = result.monitor.diagnostics(result.outcome.state) if is_paused else last_row(job.path)
    reason = result.outcome.reason or " ".join(result.monitor.standing_warnings())
    return {"status": result.outcome.status, "reason": reason, **last}


def _find_states(config: "Config", plots: bool, should_pause: Callable[[], bool]) -> dict[str, Any]:
    """Of a family, the report has the last state."""
    from .._run.stationary_job import StationaryJob
    from .._stationary.files import columns_of

    job = StationaryJob(config, resume=True, should_pause=should_pause)
    states, is_finished = job.execute()
    if plots and is_finished and not should_pause():
        job.draw(states)
    last = {name: column[-1] for name, column in columns_of(states).items() if column[-1] == column[-1]}  # not NaN
    status = "paused" if not is_finished else "failed" if states.failure else "finished"
    return {**last, "status": status, "reason": states.failure or ""}


if __name__ == "__main__":
    with warnings.catch_warnings(record=True) as caught:
        report = _run(json.load(sys.stdin))
    report["reason"] = report["reason"] or " ".join(str(warning.message) for warning in caught)
    say(json.dumps(report), sys.stdout)
