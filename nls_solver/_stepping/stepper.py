"""Step a run's state with the integrator that its problem names."""

import math
import sys
from collections.abc import Callable

from integrators import AdaptiveSteps, FixedSteps, State, Stepper

from .._common.types import Array, RunState
from .._discrete.equation import DiscreteEquation
from .._problem.problem import Stepping
from .absorption import Absorption
from .discontinuities.timeline import SmoothInterval, Timeline
from .flat_system import FlatSystem


def _stepper(system: FlatSystem, stepping: Stepping, least_norm: float) -> Stepper:
    scheme = stepping.integrator.scheme(system)
    if stepping.step:
        return FixedSteps(scheme, min(stepping.step, stepping.max_step))
    assert stepping.tolerance
    largest_step = min(stepping.max_step, sys.float_info.max)
    return AdaptiveSteps(scheme, stepping.tolerance, system.weights, largest_step, least_norm)


class _OneSidedSystem(FlatSystem):
    """Clips t to an `interval`, so that a stage on a discontinuity takes the limit from within its own step."""

    interval = SmoothInterval(-math.inf, math.inf)

    def _at_time(self, function: Callable[..., Array]) -> Callable[..., Array]:
        return lambda t, *others: function(min(max(t, self.interval.first), self.interval.last), *others)


class RunStepper:
    """Advances ψ and its running totals, in steps that end at every discontinuity and skip no pulse.

    The result of a step depends on its arguments alone. Adaptive steps take a norm below `least_norm` as that.
    """

    def __init__(
        self, equation: DiscreteEquation, stepping: Stepping, timeline: Timeline, least_norm: float = 0.0
    ) -> None:
        self._timeline = timeline
        self._is_adaptive = not stepping.step
        self._absorption = Absorption(equation) if equation.absorbers else None
        if self._absorption:
            stepping = stepping.capped(self._absorption.max_step)
        self._system = _OneSidedSystem(equation) if timeline.discontinuities else FlatSystem(equation)
        self._stepper = _stepper(self._system, stepping, least_norm)
        self._last: tuple[RunState, State] | None = None

    def advance(self, state: RunState, until: float) -> RunState:
        """Take one step towards `until`. The step that reaches it lands on it exactly."""
        if isinstance(self._system, _OneSidedSystem):
            if (interval := self._timeline.interval_after(state.t)) != self._system.interval:
                self._system.interval = interval
                self._last = None  # the scheme's cached slope is from the other side of the discontinuity
            until = self._timeline.next_discontinuity(state.t, until)
        if self._is_adaptive:
            until = self._timeline.next_pulse(state.t, until, state.step or math.inf)
        stepped = self._stepper.advance(self._flattened(state), until)
        totals = {**state.totals, **self._system.totals(stepped.y)}
        result = RunState(stepped.t, self._system.psi(stepped.y), totals, stepped.step, stepped.error)
        self._last = result, stepped
        return self._absorption.after_step(state.t, result) if self._absorption else result

    def advance_to(self, state: RunState, until: float) -> RunState:
        while state.t != until:
            state = self.advance(state, until)
        return state

    def last_step_error(self, before: RunState) -> Array:
        """Of the fixed step that was just taken from `before`: its difference from two steps of half the size."""
        assert self._last
        whole, state = self._last[1], State(before.t, self._system.flatten(before))
        for t in ((before.t + whole.t) / 2, whole.t):
            state = self._stepper.advance_to(state, t)
        return self._system.psi(whole.y - state.y)

    def _flattened(self, state: RunState) -> State:
        if self._last and self._last[0] is state:  # a scheme may have cached the slope at this same array
            return self._last[1]
        return State(state.t, self._system.flatten(state), state.step, state.error)
