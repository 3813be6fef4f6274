"""The time loop."""

from collections.abc import Iterable
from typing import NamedTuple, Protocol

import numpy as np

from integrators import StepFailure

from .._common.errors import NumericsError
from .._common.types import RunState
from .._files.checkpoint import Status
from .._stepping.amplitude_event import AmplitudeEvent
from .._stepping.schedule import Stop
from .simulation import Simulation

_MOST_INSPECTIONS = 32  # within one step


class Observer(Protocol):
    def record(self, state: RunState, stop: Stop) -> None: ...

    def wants_pause(self, state: RunState) -> bool:
        """Called between steps, once all that is due has been recorded."""


class Outcome(NamedTuple):
    status: Status
    state: RunState  # the last good one
    reason: str = ""


def evolve(simulation: Simulation, observer: Observer, state: RunState, stops: Iterable[Stop]) -> Outcome:
    """Step from `state` through the `stops`. The monitor checks each step, and the observer records."""
    problem, stepper, monitor = simulation.problem, simulation.stepper, simulation.monitor
    try:
        with simulation.reproducibly(), np.errstate(all="ignore"):  # the monitor reports what is not finite
            height = problem.checks.max_amplitude
            event = AmplitudeEvent(simulation.discrete.equation, stepper, height) if height else None
            interval = monitor.resolution.longest_interval(state)
            samples_error = monitor.step_error.applies()
            for stop in stops:
                while state.t < stop.time:
                    stepped = stepper.advance(state, stop.time)
                    if samples_error:
                        monitor.step_error.sample(stepper, state, stepped)
                    crossing = event.locate(state, stepped) if event else None
                    monitor.after_step(crossing or stepped)
                    _inspect_within(simulation, state, crossing or stepped, interval)
                    state = crossing or stepped
                    simulation.acceleration.after_step(state.t)
                    if crossing:
                        observer.record(state, Stop(state.t))
                        return Outcome("max_amplitude", state)
                    if state.t == stop.time:
                        observer.record(state, stop)
                    if state.t < problem.end and observer.wants_pause(state):
                        return Outcome("paused", state)
    except StepFailure as error:
        return Outcome("failed", state, f"{error}. The solution or a term may not be finite there.")
    except NumericsError as error:
        return Outcome("failed", state, str(error))
    return Outcome("finished", state)


def _inspect_within(simulation: Simulation, before: RunState, after: RunState, interval: float) -> None:
    """Inspect a long step about once per `interval`. The intermediate states are then discarded."""
    count = min(int(after.t / interval) - int(before.t / interval), _MOST_INSPECTIONS)
    for index in range(1, count + 1):
        t = before.t + (after.t - before.t) * index / count
        simulation.monitor.inspect(after if index == count else simulation.stepper.advance_to(before, t))
