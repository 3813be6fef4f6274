"""Step a run's state with the integrator that its problem names."""

import math
import sys

from integrators import AdaptiveSteps, FixedSteps, LinearPart, State, Stepper

from .._common.types import Array, Flow, Rhs, RunState
from .._discrete.equation import DiscreteEquation
from .._problem.integrators import System
from .._problem.problem import Stepping
from .absorption import Absorption
from .discontinuities.timeline import Piece, Timeline
from .flat_system import FlatSystem


def _stepper(system: System, stepping: Stepping, weights: Array) -> Stepper:
    scheme = stepping.integrator.scheme(system)
    if stepping.step:
        return FixedSteps(scheme, min(stepping.step, stepping.max_step))
    assert stepping.tolerance
    return AdaptiveSteps(scheme, stepping.tolerance, weights, min(stepping.max_step, sys.float_info.max))


class _OneSided:
    """A system that sees only the times within its current `piece`."""

    def __init__(self, system: System) -> None:
        self._system = system
        self.piece = Piece(-math.inf, math.inf)

    def _inside(self, t: float) -> float:
        return min(max(t, self.piece.first), self.piece.last)

    def rhs(self) -> Rhs:
        rhs = self._system.rhs()
        return lambda t, y: rhs(self._inside(t), y)

    def remainder(self) -> Rhs:
        remainder = self._system.remainder()
        return lambda t, y: remainder(self._inside(t), y)

    def flow(self) -> Flow:
        flow = self._system.flow()
        return lambda t, y, duration: flow(self._inside(t), y, duration)

    def linear_part(self) -> LinearPart:
        return self._system.linear_part()


class RunStepper:
    """Advances ψ and its running totals, in steps that end at every jump and overlook no pulse.

    The result of a step depends on its arguments alone.
    """

    def __init__(self, equation: DiscreteEquation, stepping: Stepping, timeline: Timeline) -> None:
        self._timeline = timeline
        self._is_adaptive = not stepping.step
        self._absorption = Absorption(equation.absorber, equation) if equation.absorber else None
        if self._absorption:
            stepping = stepping.capped(self._absorption.max_step)
        self._system = FlatSystem(equation)
        self._one_sided = _OneSided(self._system) if timeline.breaks else None
        self._stepper = _stepper(self._one_sided or self._system, stepping, self._system.weights)
        self._last: tuple[RunState, State] | None = None

    def advance(self, state: RunState, until: float) -> RunState:
        """Take one step towards `until`. The step that reaches it lands on it exactly."""
        if self._one_sided:
            self._enter(self._one_sided, self._timeline.piece(state.t))
            until = self._timeline.next_break(state.t, until)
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

    def _enter(self, system: _OneSided, piece: Piece) -> None:
        if piece != system.piece:
            system.piece = piece
            self._last = None  # the slope that the scheme knows is from the other side of the jump

    def _flattened(self, state: RunState) -> State:
        if self._last and self._last[0] is state:  # a scheme may know the slope at the very array that it returned
            return self._last[1]
        return State(state.t, self._system.flatten(state), state.step, state.error)
