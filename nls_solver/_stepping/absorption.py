"""Release outgoing waves between steps, and keep count of the mass and energy that they take."""

import math

import numpy as np

from operators import Absorber

from .._common.types import ENERGY_RELEASED, MASS_RELEASED, RunState
from .._discrete.equation import DiscreteEquation

_RELEASES_PER_CROSSING = 32
_STEPS_PER_CROSSING = 2


class Absorption:
    """The damping acts only on what is leaving, so it needs no accuracy in time.

    It is applied after each step that passes a multiple of a fixed period. That needs no saved state, so a
    resume repeats it exactly.
    """

    def __init__(self, absorber: Absorber, equation: DiscreteEquation) -> None:
        self._damp = absorber.damp
        self._equation = equation
        self._period = absorber.crossing_time / _RELEASES_PER_CROSSING
        self.max_step = absorber.crossing_time / _STEPS_PER_CROSSING  # a fast wave could cross it in a longer one

    def after_step(self, start: float, state: RunState) -> RunState:
        periods = math.floor(state.t / self._period) - math.floor(start / self._period)
        if not periods:
            return state
        equation, before = self._equation, state.psi
        damped = [self._damp(values, periods * self._period) for values in before]
        psi = damped[0][None] if len(damped) == 1 else np.array(damped)
        mass, energy = equation.losses(state.t, before, psi)
        totals = dict(state.totals)
        totals[MASS_RELEASED] = state.total(MASS_RELEASED) + mass
        totals[ENERGY_RELEASED] = state.total(ENERGY_RELEASED) + energy
        return state._replace(psi=psi, totals=totals)
