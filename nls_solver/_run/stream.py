"""A run that yields its states, and writes nothing."""

from collections.abc import Iterator

from .._common.errors import NumericsError, warn
from .._common.types import Array, RunState
from .._problem.names import UNNAMED
from .._problem.problem import Problem
from .._stepping.schedule import Stop, stops_after
from .driver import evolve
from .simulation import Simulation


class Stream:
    """Checks a problem as a run does, and then steps it from one snapshot to the next, as they are asked for."""

    def __init__(self, problem: Problem, threads: int | None) -> None:
        self._simulation = Simulation(problem, threads, warn=warn)
        self._simulation.check_start()
        self._has_snapshot = False

    def record(self, state: RunState, stop: Stop) -> None:
        self._has_snapshot = stop.snapshot
        if stop.diagnostics:
            self._simulation.monitor.diagnostics(state)

    def wants_pause(self, state: RunState) -> bool:
        return self._has_snapshot

    def states(self) -> Iterator[tuple[float, Array]]:
        monitor, state = self._simulation.monitor, self._simulation.start
        stops, status = stops_after(0, self._simulation.problem), "paused"
        fields = 0 if self._simulation.problem.equation.names == [UNNAMED] else slice(None)
        yield state.t, state.psi[fields].copy()
        while status == "paused":
            self._has_snapshot = False
            status, state, reason = evolve(self._simulation, self, state, stops)
            if status == "failed":
                raise NumericsError(reason)
            if "energy" not in monitor.run.warnings:  # the caller may never reach the end
                monitor.run.report("energy", monitor.energy.warning())
            yield state.t, state.psi[fields].copy()
