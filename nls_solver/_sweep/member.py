"""The program that runs one member: it reads a JSON request from standard input, and prints a JSON report."""

import json
import os
import sys
import warnings
from typing import Any

from .._common.console import say
from .._common.errors import InputError, OutputError
from .._common.signals import pause_on_signals


def _run(request: dict[str, Any]) -> dict[str, Any]:
    signalled = pause_on_signals(None)

    def should_pause() -> bool:
        return signalled() or os.getppid() != request["parent"]  # stop if the parent has died

    from .._config.config import Config
    from .._config.settings import Settings
    from .._files.disk import BusyError
    from .._files.reader import open_run, sampled_diagnostics
    from .._run.job import Job

    job = Job(Config(Settings(request["settings"])), resume=True, threads=1, should_pause=should_pause)
    try:
        result = job.execute()
        if request["plots"] and result.outcome.status != "paused" and not should_pause():
            result.draw()
    except BusyError as error:
        return {"status": "busy", "reason": str(error)}
    except (InputError, OutputError) as error:
        status = "refused" if isinstance(error, InputError) else "unwritten"
        return {"status": status, "reason": str(error).removeprefix("config: ")}
    last = {name: float(column[-1]) for name, column in sampled_diagnostics(open_run(job.path), 1).items()}
    reason = result.outcome.reason or " ".join(result.monitor.standing_warnings())
    return {"status": result.outcome.status, "reason": reason, **last}


if __name__ == "__main__":
    with warnings.catch_warnings(record=True) as caught:
        report = _run(json.load(sys.stdin))
    report["reason"] = report["reason"] or " ".join(str(warning.message) for warning in caught)
    say(json.dumps(report), sys.stdout)
