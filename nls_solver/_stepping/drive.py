"""The drive: what the sources are when every field is zero. It shapes a solution that starts from nothing."""

from functools import partial

import numpy as np

from .. import _advice as advice
from .._common.errors import InputError
from .._common.types import Array
from .._discrete.field import DiscreteField
from .._setup.discrete_problem import DiscreteProblem, InitialState
from .discontinuities.timeline import Timeline


def strongest_drive(discrete: DiscreteProblem, timeline: Timeline) -> InitialState | None:
    """Of each field, at the time when it is largest. None if there is none. Refuses one that the grid cannot hold."""
    fields, pulses = discrete.equation.fields, timeline.representative_times()
    times = [_strongest_time(field, pulses) for field in fields]
    if all(t is None for t in times):
        return None
    drive = InitialState(np.zeros(discrete.equation.shape, complex), [None] * len(fields))
    for index, (field, t) in enumerate(zip(fields, times, strict=True)):
        if field.source and t is not None:
            drive.psi[index] = field.source.without_fields(t)
            if refusal := advice.if_not_decaying(discrete.grid, drive.psi[index]):
                raise InputError(f"{field.terms.key('source')} {refusal.replace('state', 'drive')}")
            if field.terms.source.is_known_between_nodes:
                drive.profiles[index] = partial(_between_nodes, discrete, index, t)
    return drive


def _strongest_time(field: DiscreteField, pulses: list[float]) -> float | None:
    if not (source := field.source):
        return None
    size, time = max(
        (np.abs(source.without_fields(t)).max(), t) for t in (*source.times, *pulses * (not source.is_static))
    )
    return time if size else None


def _between_nodes(discrete: DiscreteProblem, index: int, t: float, *points: Array) -> Array:
    source = discrete.equation.fields[index].terms.source.at_amplitude(0)
    return discrete.between_nodes(source, index, *points).checked(t=np.float64(t))
