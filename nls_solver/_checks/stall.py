"""Adaptive steps that shrink without end."""

from typing import ClassVar

from .. import _advice as advice
from .._common.errors import NumericsError
from .._common.types import RunState
from .check import Check

_BLOCK_STEPS = 256  # the step size is averaged over this many steps, so that a brief dip does not count
_STALLED_RATIO = 1e-4
_MOST_STEPS_LEFT = 1e8


class StallCheck(Check):
    """Fails a run whose steps could shrink for days without reaching round-off."""

    saved: ClassVar = {"block_start": "lap_time", "longest_block": "longest_lap"}
    block_start = longest_block = 0.0

    def applies(self) -> bool:
        return not self.problem.stepping.step

    def after_step(self, state: RunState) -> None:
        if (self.run.steps + 1) % _BLOCK_STEPS:
            return
        block = state.t - self.block_start
        steps_left = _BLOCK_STEPS * (self.problem.end - state.t) / block
        is_stalled = block < _STALLED_RATIO * self.longest_block and steps_left > _MOST_STEPS_LEFT
        if is_stalled and not self.run.timeline.explains_short_steps(self.block_start, state.t):
            raise NumericsError(
                f"the step collapsed to {block / _BLOCK_STEPS:.1e} at t = {state.t:.6g}, and {steps_left:.0e} more "
                f"would be needed. The solution or a term is growing without bound.{advice.if_collapsing(self.problem)}"
            )
        self.block_start = state.t
        self.longest_block = max(block, self.longest_block)
