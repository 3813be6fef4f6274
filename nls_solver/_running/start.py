"""The checks before a run's first step, and the choice of an integrator where the default would be refused."""

from dataclasses import replace

from .._model.model import Model
from .._model.stability import Unstable, check_stability
from .._types import Note, RunState
from .amplitude_event import check_amplitude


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
