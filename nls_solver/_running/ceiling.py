"""Find the time within a step at which max|ψ| reaches `checks.max_amplitude`."""

from functools import cache

import numpy as np

from integrators import State
from integrators._steppers import Stepper
from operators._series import crest

from .._model.problem import Problem

_NEAR = 0.7  # a resolved crest rises less than this above the nodes, or within a step


class Ceiling:
    def __init__(self, problem: Problem, stepper: Stepper, height: float) -> None:
        self._psi, self._stepper, self._height = problem.psi, stepper, height
        self._rhs = problem.equation.rhs()

    def crossing(self, before: State, after: State) -> State | None:
        highest = np.abs(self._psi(after)).max()
        if not _NEAR * self._height <= highest < np.inf:
            return None
        from scipy.optimize import brentq, minimize_scalar

        @cache
        def state_at(t: float) -> State:
            return after if t == after.t else self._stepper.advance_to(before, t)

        def excess(t: float) -> float:
            return crest(self._psi(state_at(t))) - self._height

        top, length = after.t, after.t - before.t
        if excess(before.t) >= 0:  # only a crest that is far from resolved can slip through unseen
            return after
        if excess(top) < 0:
            if not self._rise(before) > 0 > self._rise(after):
                return None
            # The crest turned within the step, and may have touched the ceiling on its way.
            options = {"xatol": 1e-4 * length}
            top = minimize_scalar(lambda t: -excess(t), bounds=(before.t, after.t), options=options).x
            if excess(top) < 0:
                return None
        time = brentq(excess, before.t, top, xtol=1e-10 * length)
        return state_at(float(time)) if time > before.t else state_at(float(top))

    def _rise(self, state: State) -> float:
        psi = self._psi(state)
        node = np.abs(psi).argmax()
        return float((psi[node].conjugate() * self._rhs(state.t, psi)[node]).real)
