"""The time loop."""

from collections.abc import Iterable
from typing import NamedTuple, Protocol

import numpy as np

from integrators import StepFailure

from .._checks.monitor import Monitor
from .._common.errors import NumericsError
from .._common.types import RunState
from .._files.checkpoint import Status
from .._setup.discrete_problem import Model
from .._stepping.amplitude_event import AmplitudeEvent
from .._stepping.schedule import Stop
from .._stepping.stepper import RunStepper

_MOST_LOOKS = 32


class Observer(Protocol):
    def record(self, state: RunState, stop: Stop) -> None: ...

    def wants_pause(self, state: RunState) -> bool:
        """Called between steps, once all that is due has been recorded."""


class Outcome(NamedTuple):
    status: Status
    state: RunState  # the last good one
    reason: str = ""


class _Watch:
    """Has the resolution checked within long steps too. The states that it looks at are not used to go on."""

    def __init__(self, stepper: RunStepper, monitor: Monitor, start: RunState) -> None:
        self._stepper = stepper
        self._monitor = monitor
        self._period = monitor.longest_blind_step(start)

    def follow(self, before: RunState, after: RunState) -> None:
        looks = min(int(after.t / self._period) - int(before.t / self._period), _MOST_LOOKS)
        for look in range(1, looks + 1):
            t = before.t + (after.t - before.t) * look / looks
            self._monitor.check_resolution(after if look == looks else self._stepper.advance_to(before, t))


def evolve(
    model: Model,
    stepper: RunStepper,
    monitor: Monitor,
    observer: Observer,
    state: RunState,
    stops: Iterable[Stop],
) -> Outcome:
    """Step from `state` through the `stops`. The monitor checks each step, and the observer records."""
    height, end = model.problem.checks.max_amplitude, model.problem.end
    event = AmplitudeEvent(model, stepper, height) if height else None
    watch = _Watch(stepper, monitor, state)
    try:
        with np.errstate(all="ignore"):  # the monitor reports what is not finite
            for stop in stops:
                while state.t < stop.time:
                    stepped = stepper.advance(state, stop.time)
                    crossing = event.locate(state, stepped) if event else None
                    monitor.check(crossing or stepped)
                    watch.follow(state, crossing or stepped)
                    state = crossing or stepped
                    if crossing:
                        observer.record(state, Stop(state.t))
                        return Outcome("max_amplitude", state)
                    if state.t == stop.time:
                        observer.record(state, stop)
                    if state.t < end and observer.wants_pause(state):
                        return Outcome("paused", state)
    except StepFailure as error:
        return Outcome("failed", state, f"{error}. The solution or a term may not be finite there.")
    except NumericsError as error:
        return Outcome("failed", state, str(error))
    return Outcome("finished", state)
