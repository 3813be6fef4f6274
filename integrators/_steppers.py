"""The choice of step sizes: fixed, or adaptive with a PI controller."""

import math
import sys
from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from ._contract import Array, EstimatingScheme, Scheme, State, StepFailure

_EPSILON = sys.float_info.epsilon
_STRETCH = 1e-6  # a step may be this much longer than asked, to avoid a sliver after it

_AIM = 0.5  # the share of the tolerance that the controller aims at
_PRESENT_GAIN, _PAST_GAIN = 0.7, 0.4
_LEAST_FACTOR, _MOST_FACTOR = 0.2, 5.0
_LEAST_ERROR = 1e-10
_MOST_RETRIES = 60


def _positive(name: str, value: float) -> float:
    if not 0 < value < math.inf:
        raise ValueError(f"{name} must be positive and finite, not {value!r}")
    return float(value)


class Stepper(ABC):
    """Chooses the size of each step of a scheme. It keeps nothing between steps: that is all in the `State`."""

    def start(self, t: float, y: ArrayLike) -> State:
        """The state at time `t`, with a copy of the one-dimensional array `y`."""
        values = np.array(y, complex if np.iscomplexobj(y) else float)
        if values.ndim != 1 or not np.isfinite(values).all() or not math.isfinite(t):
            raise ValueError("t must be finite, and y a one-dimensional array of finite numbers")
        values.flags.writeable = False
        return State(float(t), values)

    def advance(self, state: State, until: float) -> State:
        """Take one step towards `until`. The step that reaches it lands on it exactly."""
        if not state.t < until < math.inf:
            raise ValueError(f"until must be finite and later than t = {state.t!r}, not {until!r}")
        return self._advance(state, until)

    def advance_to(self, state: State, until: float) -> State:
        """Take as many steps as it needs to reach `until`."""
        while state.t != until:
            state = self.advance(state, until)
        return state

    @abstractmethod
    def _advance(self, state: State, until: float) -> State: ...


class FixedSteps(Stepper):
    """Steps of size `step`, shortened evenly where they do not divide the time that is left."""

    def __init__(self, scheme: Scheme, step: float) -> None:
        self._scheme, self._step = scheme, _positive("step", step)

    def _advance(self, state: State, until: float) -> State:
        left, round_off = until - state.t, 8 * _EPSILON * max(abs(until), abs(state.t))
        count = max(1, math.ceil((left - round_off) / self._step - _STRETCH))
        # Keep a size that fits to round-off: the scheme has its coefficients already.
        h = self._step if abs(left - count * self._step) <= round_off else state.step
        if abs(left - count * h) > round_off or not h:
            h = left / count
        t = until - (count - 1) * h  # counted back from the target, so that no error accumulates
        if t <= state.t:
            raise StepFailure(f"a step of {h:.3g} is too short to advance the time t = {state.t:.6g}")
        return State(t, self._scheme.step(state.t, state.y, h), h)


class AdaptiveSteps(Stepper):
    """Keeps each step's estimated error below `tolerance` times the norm of y, √(Σ weights·|y|²)."""

    def __init__(
        self,
        scheme: EstimatingScheme,
        tolerance: float,
        weights: ArrayLike = 1.0,
        largest_step: float = sys.float_info.max,
    ) -> None:
        if not getattr(scheme, "error_order", 0):
            raise ValueError("this scheme has no error estimate; use FixedSteps, or another scheme")
        self._weights = np.array(weights, float)
        if not ((self._weights >= 0) & np.isfinite(self._weights)).all() or not self._weights.any():
            raise ValueError("weights must be finite, not negative, and not all zero")
        self._scheme, self._tolerance = scheme, _positive("tolerance", tolerance)
        self._largest = _positive("largest_step", largest_step)

    def _norm(self, y: Array) -> float:
        return math.sqrt(abs(np.vdot(y, self._weights * y)))

    def _advance(self, state: State, until: float) -> State:
        scheme, left, size = self._scheme, until - state.t, self._norm(state.y)
        wish = state.step or self._first_step(state, size, left)
        for retries in range(_MOST_RETRIES):
            full = scheme.preferred(min(wish, self._largest))
            if full <= 16 * _EPSILON * abs(state.t):
                break
            h = left if left <= full * (1 + _STRETCH) else min(full, left / 2)
            with np.errstate(over="ignore", invalid="ignore"):
                y, estimate = scheme.trial(state.t, state.y, h, self._norm)
                allowed = self._tolerance * (size or self._norm(y))
            if estimate <= allowed < math.inf:
                error = max(estimate / allowed, _LEAST_ERROR) if estimate else _LEAST_ERROR
                t = until if h == left else state.t + h
                if h < full and error <= _AIM:  # cut short by `until`, so it says little about the next step
                    return State(t, y, wish, state.error)
                factor = self._factor(error, state.error)
                base = wish if h == full and wish <= self._largest else h
                return State(t, y, base * (min(factor, 1) if retries else factor), error)
            shrink = (_AIM * allowed / estimate) ** (1 / scheme.error_order) if estimate < math.inf else 0
            wish = h * min(max(shrink, _LEAST_FACTOR), 0.9)
        raise StepFailure(f"the step collapsed to {wish:.3g} at t = {state.t:.6g}")

    def _factor(self, error: float, previous: float) -> float:
        order = self._scheme.error_order
        if previous > 1e-4:
            factor = (_AIM / error) ** (_PRESENT_GAIN / order) * (previous / _AIM) ** (_PAST_GAIN / order)
        else:  # still growing towards the right size: there is no trend to follow
            factor = (_AIM / error) ** (1 / order)
        return min(max(factor, _LEAST_FACTOR), _MOST_FACTOR)

    def _first_step(self, state: State, size: float, left: float) -> float:
        speed = self._norm(self._scheme.slope(state.t, state.y))
        if not (size > 0 and 0 < speed < math.inf):
            return left
        return self._tolerance ** (1 / self._scheme.error_order) * size / speed
