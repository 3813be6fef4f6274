"""The choice of step sizes: fixed, or adaptive with a PI controller."""

import math
import sys
from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from ._contract import Array, EstimatingScheme, Scheme, State, StepFailure

_EPSILON = sys.float_info.epsilon
_STRETCH = 1e-6  # a step may be this much longer than asked, to avoid a tiny step after it

_TARGET_ERROR = 0.5  # the fraction of the tolerance that the controller aims at
_PRESENT_GAIN, _PAST_GAIN = 0.7, 0.4
_MIN_FACTOR, _MAX_FACTOR = 0.2, 5.0
_MIN_ERROR = 1e-10
_MAX_RETRIES = 60
_BLOCK = 2**16  # a norm is summed in blocks, to need no further array of the size of y


def _positive(name: str, value: float) -> float:
    if not 0 < value < math.inf:
        raise ValueError(f"{name} must be positive and finite, not {value!r}")
    return float(value)


class Stepper(ABC):
    """The abstract base class of steppers, which choose the step sizes of a scheme.

    A stepper keeps nothing between steps: that is all in the `State`.

    Examples
    --------
    >>> from integrators import RK4, FixedSteps, RungeKutta
    >>> stepper = FixedSteps(RungeKutta(lambda t, y: -y, RK4), step=0.25)
    >>> start = stepper.start(0.0, [1.0])
    >>> stepper.advance(start, until=1.0).t, stepper.advance_to(start, until=1.0).t
    (0.25, 1.0)
    """

    def start(self, t: float, y: ArrayLike) -> State:
        """Make the initial state.

        Parameters
        ----------
        t : float
            The initial time.
        y : array_like
            The initial values: one-dimensional, finite, and complex if the solution will be.

        Returns
        -------
        State
            With a read-only copy of `y`.
        """
        values = np.array(y, complex if np.iscomplexobj(y) else float)
        if values.ndim != 1 or not np.isfinite(values).all() or not math.isfinite(t):
            raise ValueError("t must be finite, and y a one-dimensional array of finite numbers")
        values.flags.writeable = False
        return State(float(t), values)

    def advance(self, state: State, until: float) -> State:
        """Take one step.

        Parameters
        ----------
        state : State
            From `start`, or from an earlier step.
        until : float
            A later time, which the step does not pass. The step that reaches it ends on it exactly.

        Returns
        -------
        State
            The state after the step.

        Raises
        ------
        StepFailure
            If no step can be taken.
        """
        if not state.t < until < math.inf:
            raise ValueError(f"until must be finite and later than t = {state.t!r}, not {until!r}")
        return self._advance(state, until)

    def advance_to(self, state: State, until: float) -> State:
        """Repeat `advance` until a given time.

        Parameters
        ----------
        state : State
            From `start`, or from an earlier step.
        until : float
            The final time, no earlier than `state.t`.

        Returns
        -------
        State
            The state at exactly that time.
        """
        while state.t != until:
            state = self.advance(state, until)
        return state

    @abstractmethod
    def _advance(self, state: State, until: float) -> State: ...


class FixedSteps(Stepper):
    """A `Stepper` with a constant step size.

    Parameters
    ----------
    scheme : RungeKutta, ETDRK4 or Splitting
        Or any object with their method ``step(t, y, h)``.
    step : float
        The step size. Steps are shortened evenly if it does not divide the remaining time.

    Examples
    --------
    >>> import numpy as np
    >>> from integrators import RK4, FixedSteps, RungeKutta
    >>> stepper = FixedSteps(RungeKutta(lambda t, y: -y, RK4), step=0.05)
    >>> np.allclose(stepper.advance_to(stepper.start(0.0, [1.0]), 1.0).y, np.exp(-1))
    True
    """

    def __init__(self, scheme: Scheme, step: float) -> None:
        self._scheme, self._step = scheme, _positive("step", step)

    def _advance(self, state: State, until: float) -> State:
        remaining, round_off = until - state.t, 8 * _EPSILON * max(abs(until), abs(state.t))
        count = max(1, math.ceil((remaining - round_off) / self._step - _STRETCH))
        # Keep a size that fits to round-off: the scheme has its coefficients already.
        h = self._step if abs(remaining - count * self._step) <= round_off else state.step
        if abs(remaining - count * h) > round_off or not h:
            h = remaining / count
        t = until - (count - 1) * h  # counted back from the target, so that no error accumulates
        if t <= state.t:
            raise StepFailure(f"a step of {h:.3g} is too short to advance the time t = {state.t:.6g}")
        return State(t, self._scheme.step(state.t, state.y, h), h)


class AdaptiveSteps(Stepper):
    """A `Stepper` that controls the local error with a PI controller.

    Parameters
    ----------
    scheme : RungeKutta, ETDRK4 or Splitting
        Or any object with their `error_order`, `slope`, `preferred` and `trial`.
    tolerance : float
        The bound on each step's estimated error, relative to the norm of y.
    weights : array_like, optional
        The weights of that norm, √(Σ weights·|y|²).
    largest_step : float, optional
        An upper bound on the step size.
    least_norm : float, optional
        The error is relative to this while the norm of y is smaller, as when a solution starts from zero.

    Raises
    ------
    ValueError
        If the scheme has no error estimate, like `RK4`, or a number is out of range.

    Examples
    --------
    >>> import numpy as np
    >>> from integrators import DOPRI5, AdaptiveSteps, RungeKutta
    >>> stepper = AdaptiveSteps(RungeKutta(lambda t, y: 1j * y, DOPRI5), tolerance=1e-8)
    >>> np.allclose(stepper.advance_to(stepper.start(0.0, [1 + 0j]), np.pi).y, -1)
    True
    """

    def __init__(
        self,
        scheme: EstimatingScheme,
        tolerance: float,
        weights: ArrayLike = 1.0,
        largest_step: float = sys.float_info.max,
        least_norm: float = 0.0,
    ) -> None:
        if not getattr(scheme, "error_order", 0):
            raise ValueError("this scheme has no error estimate; use FixedSteps, or another scheme")
        self._weights = np.array(weights, float)
        if not ((self._weights >= 0) & np.isfinite(self._weights)).all() or not self._weights.any():
            raise ValueError("weights must be finite, not negative, and not all zero")
        self._scheme, self._tolerance = scheme, _positive("tolerance", tolerance)
        self._largest_step = _positive("largest_step", largest_step)
        self._least_norm = least_norm and _positive("least_norm", least_norm)

    def _norm(self, y: Array) -> float:
        if len(y) <= _BLOCK:
            return math.sqrt(abs(np.vdot(y, self._weights * y)))
        weights, blocks = (
            np.broadcast_to(self._weights, y.shape),
            (slice(i, i + _BLOCK) for i in range(0, len(y), _BLOCK)),
        )
        return math.sqrt(abs(sum(np.vdot(y[block], weights[block] * y[block]) for block in blocks)))

    def _advance(self, state: State, until: float) -> State:
        scheme, remaining = self._scheme, until - state.t
        y_norm = max(self._norm(state.y), self._least_norm)
        proposed = state.step or self._first_step(state, y_norm, remaining)
        for retries in range(_MAX_RETRIES):
            full = scheme.preferred(min(proposed, self._largest_step))
            if full <= 16 * _EPSILON * abs(state.t):
                break
            h = remaining if remaining <= full * (1 + _STRETCH) else min(full, remaining / 2)
            with np.errstate(over="ignore", invalid="ignore"):
                y, estimate = scheme.trial(state.t, state.y, h, self._norm)
                allowed = self._tolerance * (y_norm or self._norm(y))
            if estimate <= allowed < math.inf:
                error = max(estimate / allowed, _MIN_ERROR) if estimate else _MIN_ERROR
                t = until if h == remaining else state.t + h
                if h < full and error <= _TARGET_ERROR:  # cut short by `until`, so it says little about the next step
                    return State(t, y, proposed, state.error)
                factor = self._factor(error, state.error)
                base = proposed if h == full and proposed <= self._largest_step else h
                return State(t, y, base * (min(factor, 1) if retries else factor), error)
            del y  # before the next trial allocates
            shrink = (_TARGET_ERROR * allowed / estimate) ** (1 / scheme.error_order) if estimate < math.inf else 0
            proposed = h * min(max(shrink, _MIN_FACTOR), 0.9)
        raise StepFailure(f"the step collapsed to {proposed:.3g} at t = {state.t:.6g}")

    def _factor(self, error: float, previous: float) -> float:
        """The PI controller's ratio of the next step size to this one."""
        order = self._scheme.error_order
        if previous > 1e-4:
            factor = (_TARGET_ERROR / error) ** (_PRESENT_GAIN / order)
            factor *= (previous / _TARGET_ERROR) ** (_PAST_GAIN / order)
        else:  # still growing towards the right size: there is no trend to follow
            factor = (_TARGET_ERROR / error) ** (1 / order)
        return min(max(factor, _MIN_FACTOR), _MAX_FACTOR)

    def _first_step(self, state: State, y_norm: float, remaining: float) -> float:
        slope_norm = self._norm(self._scheme.slope(state.t, state.y))
        if not (y_norm > 0 and 0 < slope_norm < math.inf):
            return remaining
        return self._tolerance ** (1 / self._scheme.error_order) * y_norm / slope_norm
