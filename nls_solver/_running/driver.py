"""The time loop."""

from collections.abc import Iterable
from typing import NamedTuple, Protocol

import numpy as np

from integrators import State, StepFailure
from integrators._steppers import Stepper

from .._errors import NumericsError
from .._model.problem import Problem
from .._storage.checkpoint import Status
from .ceiling import Ceiling
from .monitor import Monitor
from .schedule import Stop


class Observer(Protocol):
    def record(self, state: State, stop: Stop) -> None: ...

    def wants_pause(self, state: State) -> bool:
        """Called between steps, once all that is due has been recorded."""


class Outcome(NamedTuple):
    status: Status
    state: State  # the last good one
    reason: str = ""


def evolve(
    problem: Problem,
    stepper: Stepper,
    monitor: Monitor,
    observer: Observer,
    state: State,
    stops: Iterable[Stop],
) -> Outcome:
    height, end = problem.config.get("checks.max_amplitude"), problem.config["time.end"]
    ceiling = Ceiling(problem, stepper, height) if height else None
    try:
        with np.errstate(all="ignore"):  # the monitor reports what is not finite
            for stop in stops:
                while state.t < stop.time:
                    stepped = stepper.advance(state, stop.time)
                    crossing = ceiling.crossing(state, stepped) if ceiling else None
                    monitor.check(crossing or stepped)
                    state = crossing or stepped
                    if crossing:
                        observer.record(state, Stop(state.t))
                        return Outcome("max_amplitude", state)
                    if state.t == stop.time:
                        observer.record(state, stop)
                    if state.t < end and observer.wants_pause(state):
                        return Outcome("paused", state)
    except StepFailure as error:
        return Outcome("failed", state, f"{error}. The solution may be blowing up, or a term may not be finite there.")
    except NumericsError as error:
        return Outcome("failed", state, str(error))
    return Outcome("finished", state)
