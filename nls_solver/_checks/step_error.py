"""The error of fixed steps, where no energy shows it."""

from typing import ClassVar

from .. import _advice as advice
from .._common.types import RunState
from .._problem.term import OPAQUE
from .._stepping.stepper import RunStepper
from .check import Check, Context
from .invariants import MassCheck

_TOLERANCE = 1e-3  # of the largest norm
_FIRST_STEPS = (1, 4, 16)
_PERIOD = 64  # steps


class StepErrorCheck(Check):
    """Repeats a step now and then as two halves, and adds up the differences as if each held since the last."""

    topic = "steps"
    saved: ClassVar = {"error": "step_error", "last": "step_error_at"}
    error = 0.0
    last = 0

    def __init__(self, run: Context, mass: MassCheck) -> None:
        super().__init__(run)
        self._mass = mass

    def applies(self) -> bool:
        """One field with a local nonlinearity and real dispersion is spared the cost."""
        equation = self.problem.equation
        is_nonlocal = any(field.nonlinearity.calls(OPAQUE) for field in equation.fields)
        is_plain = (
            len(equation.fields) == 1 and equation.has_real_dispersion and not (equation.is_coupled or is_nonlocal)
        )
        return bool(self.problem.stepping.step) and not is_plain and self.equation.conserved_weights is None

    def sample(self, stepper: RunStepper, before: RunState, after: RunState) -> None:
        """Call it right after the step."""
        count = self.run.steps + 1
        if (
            count % _PERIOD and count not in _FIRST_STEPS and after.t < self.problem.end
        ) or self.topic in self.run.warnings:
            return
        error = self.error + (count - self.last) * self.equation.mass(stepper.last_step_error(before)) ** 0.5
        if after.t < self.problem.end or not count % _PERIOD or count in _FIRST_STEPS:  # a resume may go on from here
            self.error, self.last = error, count
        norm = max(self._mass.largest, self.equation.mass(after.psi)) ** 0.5
        if error > _TOLERANCE * norm and (count >= _FIRST_STEPS[-1] or after.t == self.problem.end):
            self.run.report(
                self.topic,
                f"by t = {after.t:.6g} the errors of the steps add up to {error / norm:.1e} of the norm, so the result "
                f"may be inaccurate. {advice.shorter_steps(self.problem)} nls-verify estimates the error.",
            )
