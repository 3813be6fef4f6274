"""Step a run's state with the integrator that its problem names."""

import sys

from integrators import AdaptiveSteps, FixedSteps, State, Stepper

from .._integrators import System
from .._problem import Stepping
from .._types import Array, RunState
from .equation import DiscreteEquation
from .ledger import Ledger
from .release import Release


def _stepper(system: System, stepping: Stepping, weights: Array) -> Stepper:
    scheme = stepping.integrator.scheme(system)
    if stepping.step:
        return FixedSteps(scheme, min(stepping.step, stepping.max_step))
    assert stepping.tolerance
    return AdaptiveSteps(scheme, stepping.tolerance, weights, min(stepping.max_step, sys.float_info.max))


class RunStepper:
    """Advances ψ and its running totals. The result of a step depends on its arguments alone."""

    def __init__(self, equation: DiscreteEquation, stepping: Stepping, release: Release | None) -> None:
        self._release = release
        self._ledger = Ledger(equation)
        self._stepper = _stepper(self._ledger if equation.totals else equation, stepping, self._ledger.weights)
        self._last: tuple[RunState, State] | None = None

    def advance(self, state: RunState, until: float) -> RunState:
        """Take one step towards `until`. The step that reaches it lands on it exactly."""
        stepped = self._stepper.advance(self._packed(state), until)
        psi, totals = self._ledger.unpack(stepped.y)
        result = RunState(stepped.t, psi, {**state.totals, **totals}, stepped.step, stepped.error)
        self._last = result, stepped
        return self._release.after_step(state.t, result) if self._release else result

    def advance_to(self, state: RunState, until: float) -> RunState:
        while state.t != until:
            state = self.advance(state, until)
        return state

    def _packed(self, state: RunState) -> State:
        if self._last and self._last[0] is state:  # a scheme may know the slope at the very array that it returned
            return self._last[1]
        return State(state.t, self._ledger.pack(state.psi, state.totals), state.step, state.error)
