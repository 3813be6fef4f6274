"""A run that yields its states, and writes nothing."""

from collections.abc import Iterator
from contextlib import contextmanager

from operators import pinned_plans

from .._advice import energy_warning
from .._checks.monitor import Monitor, first_statistics
from .._common.errors import NumericsError, warn
from .._common.threads import blas_threads
from .._common.types import Array, RunState, ignore
from .._problem.problem import Problem
from .._setup.discrete_problem import Model
from .._stepping.choice import checked_start
from .._stepping.schedule import Stop, stops_after
from .driver import evolve


class Stream:
    """Checks a problem as a run does, and then steps it from one snapshot to the next, as they are asked for."""

    def __init__(self, problem: Problem, threads: int) -> None:
        self._threads = threads
        self._wisdom: dict[str, str] = {}
        self._has_snapshot = False
        with self._settings(problem):
            model = Model(problem, threads)
            self._start = model.initial_state()
            self._model = checked_start(model, self._start, warn, ignore)
        with self._settings(self._model.problem):
            self._monitor = Monitor(self._model, first_statistics(self._model, self._start), warn)
            self._monitor.examine(self._start)
            self._monitor.diagnostics(self._start)
            self._stepper = self._model.stepper()

    @contextmanager
    def _settings(self, problem: Problem) -> Iterator[None]:
        """They must not reach the caller's code between two states."""
        with pinned_plans(self._wisdom), blas_threads(problem, self._threads):
            yield

    def record(self, state: RunState, stop: Stop) -> None:
        self._has_snapshot = stop.snapshot
        if stop.diagnostics:
            self._monitor.diagnostics(state)

    def wants_pause(self, state: RunState) -> bool:
        return self._has_snapshot

    def states(self) -> Iterator[tuple[float, Array]]:
        problem, monitor, state = self._model.problem, self._monitor, self._start
        stops, status = stops_after(0, problem), "paused"
        yield state.t, state.psi.copy()
        while status == "paused":
            self._has_snapshot = False
            with self._settings(problem):
                status, state, reason = evolve(self._model, self._stepper, monitor, self, state, stops)
            if status == "failed":
                raise NumericsError(reason)
            if "energy" not in monitor.statistics.warnings:  # the caller may never reach the end
                monitor.report("energy", energy_warning(problem, monitor.statistics))
            yield state.t, state.psi.copy()
