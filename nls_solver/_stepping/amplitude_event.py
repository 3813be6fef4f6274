"""Find the time within a step at which max|ψ| reaches `checks.max_amplitude`."""

from functools import cache

import numpy as np

from .._common.errors import InputError
from .._common.types import Array, RunState
from .._discrete.equation import DiscreteEquation
from .stepper import RunStepper

_NEAR = 0.7  # while the nodal values are below this fraction of the threshold, a resolved peak cannot reach it


def check_amplitude(equation: DiscreteEquation, psi: Array, threshold: float | None) -> None:
    if threshold and (peak := equation.peak(psi)) >= threshold:
        raise InputError(f"checks.max_amplitude = {threshold:g} is reached already: max|ψ| is {peak:.6g}. Raise it.")


class AmplitudeEvent:
    """A terminal event, located by taking shorter steps from the state before it."""

    def __init__(self, equation: DiscreteEquation, stepper: RunStepper, threshold: float) -> None:
        self._peak = equation.peak
        self._slope = equation.slope
        self._stepper = stepper
        self._threshold = threshold

    def locate(self, before: RunState, after: RunState) -> RunState | None:
        """The state at the event, if it falls within this step."""
        if not _NEAR * self._threshold <= np.abs(after.psi).max() < np.inf:
            return None
        from scipy.optimize import brentq, minimize_scalar

        @cache
        def state_at(t: float) -> RunState:
            return after if t == after.t else self._stepper.advance_to(before, t)

        def excess(t: float) -> float:
            return self._peak(state_at(t).psi) - self._threshold

        peak_time, length = after.t, after.t - before.t
        if excess(before.t) >= 0:  # only a peak that is far from resolved can cross it undetected
            return after
        if excess(peak_time) < 0:
            if not self._growth(before) > 0 > self._growth(after):
                return None
            # max|ψ| has a maximum within the step, which may reach the threshold.
            options = {"xatol": 1e-4 * length}
            peak_time = minimize_scalar(lambda t: -excess(t), bounds=(before.t, after.t), options=options).x
            if excess(peak_time) < 0:
                return None
        time = brentq(excess, before.t, peak_time, xtol=1e-10 * length)
        return state_at(float(time)) if time > before.t else state_at(float(peak_time))

    def _growth(self, state: RunState) -> float:
        """Half the rate of change of |ψ|² at the highest node."""
        node = np.abs(state.psi).argmax()
        return float((state.psi.flat[node].conjugate() * self._slope(state.t, state.psi).flat[node]).real)
