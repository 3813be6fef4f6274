"""The observer of a stored run: it writes the files, shows progress, and pauses when asked."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace

from .._checks.monitor import Monitor
from .._common.console import Progress
from .._common.types import RunState
from .._files import layout
from .._files.checkpoint import Checkpoint, Status
from .._files.directory import RunDirectory
from .._stepping.schedule import Stop
from .driver import Outcome


@dataclass
class Recorder:
    """Appends what is due at each stop, and checkpoints every `checkpoint_seconds` and at the end."""

    monitor: Monitor
    directory: RunDirectory
    start: Checkpoint
    checkpoint_seconds: float
    progress: Progress
    should_pause: Callable[[], bool]

    def __post_init__(self) -> None:
        self._checkpoint_due = time.monotonic() + self.checkpoint_seconds

    def record(self, state: RunState, stop: Stop) -> None:
        if stop.diagnostics:
            self.directory.add_diagnostics(self.monitor.diagnostics(state))
        if stop.snapshot:
            self.directory.add_snapshot(state.t, state.psi)

    def wants_pause(self, state: RunState) -> bool:
        if self.should_pause():
            return True
        now = time.monotonic()
        if now >= self._checkpoint_due:
            self._save(state, "running")
            self._checkpoint_due = time.monotonic() + self.checkpoint_seconds
        if now >= self.progress.due:
            label = "mass balance error" if state.totals else "mass drift"
            self.progress.update(state.t, f"{label} {self.monitor.mass.relative_drift:.1e}")
        return False

    def close(self, outcome: Outcome) -> None:
        state = outcome.state
        if outcome.status != "paused":  # figures of the unfinished run could be mistaken for the result
            self.directory.remove(*layout.STANDARD_PICTURES)
        self._save(state, outcome.status)
        if outcome.status == "failed":
            # Added after the checkpoint, so that a resume drops it and matches a run that never failed.
            snapshot_time, row_time = self.directory.last_times()
            self.record(state, Stop(state.t, state.t > snapshot_time, state.t > row_time))

    def _save(self, state: RunState, status: Status) -> None:
        self.directory.save(replace(self.start, state=state, checks=self.monitor.save(), status=status))
