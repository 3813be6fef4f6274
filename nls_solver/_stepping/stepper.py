"""Step a run's state with the integrator that its problem names."""

import math
import sys

from integrators import AdaptiveSteps, FixedSteps, State, Stepper

from .._common.types import Flow, Rhs, RunState
from .._discrete.equation import DiscreteEquation
from .._problem.problem import Stepping
from .absorption import Absorption
from .discontinuities.timeline import SmoothInterval, Timeline
from .flat_system import FlatSystem


def _stepper(system: FlatSystem, stepping: Stepping) -> Stepper:
    scheme = stepping.integrator.scheme(system)
    if stepping.step:
        return FixedSteps(scheme, min(stepping.step, stepping.max_step))
    assert stepping.tolerance
    return AdaptiveSteps(scheme, stepping.tolerance, system.weights, min(stepping.max_step, sys.float_info.max))


class _OneSidedSystem(FlatSystem):
    """Clips t to an `interval`, so that a stage on a discontinuity takes the limit from within its own step."""

    interval = SmoothInterval(-math.inf, math.inf)

    def _clipped(self, t: float) -> float:
        return min(max(t, self.interval.first), self.interval.last)

    def _flat_slope(self, slope: Rhs) -> Rhs:
        flat = super()._flat_slope(slope)
        return lambda t, y: flat(self._clipped(t), y)

    def flow(self) -> Flow:
        flow = super().flow()
        return lambda t, y, duration: flow(self._clipped(t), y, duration)


class RunStepper:
    """Advances ψ and its running totals, in steps that end at every discontinuity and skip no pulse.

    The result of a step depends on its arguments alone.
    """

    def __init__(self, equation: DiscreteEquation, stepping: Stepping, timeline: Timeline) -> None:
        self._timeline = timeline
        self._is_adaptive = not stepping.step
        self._absorption = Absorption(equation.absorber, equation) if equation.absorber else None
        if self._absorption:
            stepping = stepping.capped(self._absorption.max_step)
        self._system = _OneSidedSystem(equation) if timeline.discontinuities else FlatSystem(equation)
        self._stepper = _stepper(self._system, stepping)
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

    def _flattened(self, state: RunState) -> State:
        if self._last and self._last[0] is state:  # a scheme may have cached the slope at this same array
            return self._last[1]
        return State(state.t, self._system.flatten(state), state.step, state.error)
