"""The observer of a real run: it writes the files, shows progress, and pauses when asked."""

import time
from collections.abc import Callable
from dataclasses import replace

from .._checks.monitor import Monitor
from .._common.console import Progress
from .._common.types import RunState
from .._files import layout
from .._files.checkpoint import Checkpoint, Status
from .._files.directory import RunDirectory
from .._stepping.schedule import Stop
from .driver import Outcome


class Recorder:
    """Appends what is due at each stop, and checkpoints every `checkpoint_seconds` and at the end."""

    def __init__(
        self,
        monitor: Monitor,
        directory: RunDirectory,
        start: Checkpoint,
        checkpoint_seconds: float,
        progress: Progress,
        should_pause: Callable[[], bool],
    ) -> None:
        self._monitor = monitor
        self._directory = directory
        self._start = start
        self._progress = progress
        self._should_pause = should_pause
        self._seconds = checkpoint_seconds
        self._checkpoint_due = time.monotonic() + checkpoint_seconds

    def record(self, state: RunState, stop: Stop) -> None:
        if stop.diagnostics:
            self._directory.add_diagnostics(self._monitor.diagnostics(state))
        if stop.snapshot:
            self._directory.add_snapshot(state.t, state.psi)

    def wants_pause(self, state: RunState) -> bool:
        if self._should_pause():
            return True
        now = time.monotonic()
        if now >= self._checkpoint_due:
            self._save(state, "running")
            self._checkpoint_due = time.monotonic() + self._seconds
        if now >= self._progress.due:
            label = "mass balance error" if state.totals else "mass drift"
            self._progress.update(state.t, f"{label} {self._monitor.mass.relative_drift:.1e}")
        return False

    def close(self, outcome: Outcome) -> None:
        state = outcome.state
        if outcome.status != "paused":  # pictures drawn on the way would pass for the result
            self._directory.remove(*layout.STANDARD_PICTURES)
        self._save(state, outcome.status)
        if outcome.status == "failed":
            # Added after the checkpoint, so that a resume drops it and matches a run that never failed.
            snapshot_time, row_time = self._directory.last_times()
            self.record(state, Stop(state.t, state.t > snapshot_time, state.t > row_time))

    def _save(self, state: RunState, status: Status) -> None:
        self._directory.save(replace(self._start, state=state, checks=self._monitor.save(), status=status))
