"""Release outgoing waves between steps, and keep count of the mass and energy that they take."""

import math

import numpy as np

from .._common.types import ENERGY_RELEASED, MASS_RELEASED, RunState
from .._discrete.equation import DiscreteEquation

_RELEASES_PER_CROSSING = 32
_STEPS_PER_CROSSING = 2


class Absorption:
    """The damping acts only on what is leaving, so it needs no accuracy in time.

    It is applied after each step that passes a multiple of a fixed period. That needs no saved state, so a
    resume repeats it exactly.
    """

    def __init__(self, equation: DiscreteEquation) -> None:
        crossing_time = min(absorber.crossing_time for absorber in equation.absorbers)
        self._equation = equation
        self._period = crossing_time / _RELEASES_PER_CROSSING
        self.max_step = crossing_time / _STEPS_PER_CROSSING  # a fast wave could cross it in a longer one

    def after_step(self, start: float, state: RunState) -> RunState:
        periods = math.floor(state.t / self._period) - math.floor(start / self._period)
        if not periods:
            return state
        equation, before = self._equation, state.psi
        damped = [
            field.absorber.damp(values, periods * self._period) if field.absorber else values
            for field, values in zip(equation.fields, before, strict=True)
        ]
        psi = damped[0][None] if len(damped) == 1 else np.array(damped)
        masses, energy = equation.losses(state.t, before, psi)
        totals = dict(state.totals)
        for field, mass in zip(equation.fields, masses, strict=True):
            name = field.terms.label(MASS_RELEASED)
            totals[name] = state.total(name) + mass
        totals[ENERGY_RELEASED] = state.total(ENERGY_RELEASED) + energy
        return state._replace(psi=psi, totals=totals)
