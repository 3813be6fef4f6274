"""What the files say of the members that a stopped sweep has no report from."""

import time
from contextlib import suppress
from pathlib import Path

from .._common.errors import SolverError
from .._config.config import Config
from .._config.translate import is_stationary
from .._files import checkpoint, disk, layout
from .._files.reader import open_run, read_diagnostics
from .._files.states import STATES
from .._run.resume import is_complete, resumed_config
from .launch import Report, modified_time

_READING_SECONDS = 2.0  # reading thousands of members would delay the stop
_NOT_READ = {"status": "pending", "reason": "it has stored results, which --resume will report."}


def checkpoint_of(config: Config, directory: Path) -> Path:
    return directory / (STATES if is_stationary(config) else layout.CHECKPOINT)


def last_row(directory: Path) -> Report:
    return {name: float(column[-1]) for name, column in read_diagnostics(open_run(directory), 1).items()}


def stored_reports(configs: dict[str, Config], directory: Path) -> dict[str, Report]:
    """A report on each of these members that has a checkpoint. The newest are read first."""
    due = time.monotonic() + _READING_SECONDS
    written = {name: modified_time(checkpoint_of(config, directory / name)) for name, config in configs.items()}
    reports: dict[str, Report] = {}
    for name in sorted(filter(written.get, written), key=lambda name: -written[name]):
        reports[name] = _NOT_READ
        if time.monotonic() < due and not is_stationary(configs[name]):
            with suppress(SolverError, StopIteration):  # damaged, or of other settings
                reports[name] = _report_once_stopped(configs[name], directory / name, due)
    return reports


def _report_once_stopped(config: Config, directory: Path, due: float) -> Report:
    while time.monotonic() < due:
        with suppress(disk.BusyError), disk.locked(directory / layout.LOCK):
            return _report(config, directory)
        time.sleep(0.05)
    return {"status": "pending", "reason": "its process has not stopped yet."}


def _report(config: Config, directory: Path) -> Report:
    _, saved = next(checkpoint.intact(directory))
    if is_complete(resumed_config(config, saved, directory), saved):
        status = "max_amplitude" if saved.status == "max_amplitude" else "finished"
        return last_row(directory) | {"status": status, "reason": "read from its files; --resume gives any warnings."}
    return {"status": "paused", "time": saved.state.t, "reason": "it did not report; this is its last checkpoint."}
