"""Examine a run before it starts or resumes."""

import numpy as np

from ..._common.types import RunState
from ..._setup.discrete_problem import Model
from ..._stepping.step_limit import rounded_down
from .check import Doubt
from .initial import RING, examine_initial
from .terms import examine_terms


def examine(model: Model, state: RunState, edge: str, tolerance: float) -> list[Doubt]:
    """`edge` is the role of the box's edge, and `tolerance` that of the resolution."""
    with np.errstate(all="ignore"):
        initial = examine_initial(model, state.psi, edge == RING, tolerance)
        doubts = [initial, *examine_terms(model, state, tolerance), _examine_step(model)]
    return [doubt for doubt in doubts if doubt]


def _examine_step(model: Model) -> Doubt | None:
    stepping = model.problem.stepping
    step = stepping.step and min(stepping.step, stepping.max_step, *model.problem.intervals)
    if not step or not (pulse := model.timeline.unresolved(step)):
        return None
    adaptive = "remove time.step" + ("" if stepping.integrator.adapts else ' and take time.integrator = "dop853"')
    return Doubt(
        "time.step",
        1.0,
        f"the fixed step of {step:g} cannot resolve a pulse or an oscillation near t = {pulse.time:.6g}, which lasts "
        f"about {pulse.width:.1g}. Try time.step = {rounded_down(pulse.step):g}, or {adaptive} for adaptive steps.",
    )
