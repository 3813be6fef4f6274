"""Pulses and oscillations between fixed steps."""

from ... import _advice as advice
from ..._common.types import RunState
from .check import Aliasing, AliasingCheck


class StepAliasing(AliasingCheck):
    def applies(self) -> bool:
        return bool(self.problem.stepping.step) and self.problem.equation.depends_on_time

    def find(self, state: RunState, tolerance: float) -> Aliasing | None:
        stepping = self.problem.stepping
        assert stepping.step
        step = min(stepping.step, stepping.max_step, *self.problem.intervals)
        if not (pulse := self.run.timeline.unresolved(step)):
            return None
        return Aliasing(
            "time.step",
            1.0,
            f"the fixed step of {step:g} cannot resolve a pulse or an oscillation near t = {pulse.time:.6g}, which "
            f"lasts about {pulse.width:.1g}. {advice.step_for_pulse(stepping, pulse.step)}",
        )
