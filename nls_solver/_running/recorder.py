"""The observer of a real run: it writes the files, shows progress, and pauses when asked."""

import time
from collections.abc import Callable
from dataclasses import replace

from integrators import State

from .._console import Progress
from .._model.problem import Problem
from .._storage import layout
from .._storage.checkpoint import Checkpoint, Status
from .._storage.directory import RunDirectory
from .driver import Outcome
from .monitor import Monitor
from .schedule import Stop


class Recorder:
    def __init__(
        self,
        problem: Problem,
        monitor: Monitor,
        directory: RunDirectory,
        start: Checkpoint,
        progress: Progress,
        should_pause: Callable[[], bool],
    ) -> None:
        self._problem, self._monitor, self._directory, self._start = problem, monitor, directory, start
        self._progress, self._should_pause = progress, should_pause
        self._seconds = problem.config["output.checkpoint_seconds"]
        self._checkpoint_due = time.monotonic() + self._seconds

    def record(self, state: State, stop: Stop) -> None:
        if stop.diagnostics:
            self._directory.add_diagnostics(self._monitor.diagnostics(state))
        if stop.snapshot:
            self._directory.add_snapshot(state.t, self._problem.psi(state))

    def wants_pause(self, state: State) -> bool:
        if self._should_pause():
            return True
        now, tally = time.monotonic(), self._monitor.tally
        if now >= self._checkpoint_due:
            self._save(state, "running")
            self._checkpoint_due = time.monotonic() + self._seconds
        if now >= self._progress.due:
            self._progress.update(state.t, f"mass drift {tally.mass_drift / (tally.largest_mass or 1):.1e}")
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

    def _save(self, state: State, status: Status) -> None:
        self._directory.save(replace(self._start, state=state, tally=self._monitor.tally, status=status))
