"""The checks before a run's first step, and the choice of an integrator where the default would be refused."""

from dataclasses import replace

from .._common.types import Note, RunState
from .._setup.discrete_problem import Model
from .amplitude_event import check_amplitude
from .step_limit import Unstable, check_stability


def checked_start(model: Model, state: RunState, warn: Note, note: Note) -> Model:
    """The model that can make this run: the given one, or the same with an integrator that works."""
    stepping = model.problem.stepping
    try:
        check_stability(model, state, warn)
    except Unstable as refusal:
        if stepping.is_named or not refusal.remedy:
            raise
        note(f'chose time.integrator = "{refusal.remedy}", as the default, {stepping.name}, is unstable or slow here')
        model = model.with_stepping(replace(stepping, name=refusal.remedy))
    check_amplitude(model, state)
    for observable in model.observables.values():
        observable.check(state.psi, model.problem.end)
    return model
