"""The interfaces between problems, schemes and steppers."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Rhs = Callable[[float, Array], Array]
Norm = Callable[[Array], float]


class State(NamedTuple):
    """The complete state of a stepper. Restarting from its four fields continues bit for bit.

    Attributes
    ----------
    t : float
        The time.
    y : ndarray
        The solution at that time.
    step : float
        The step size to try next, or 0 at the start.
    error : float
        The previous error estimate relative to the tolerance, for the PI controller, or 0 at the start.

    Examples
    --------
    >>> from integrators import RK4, FixedSteps, RungeKutta
    >>> stepper = FixedSteps(RungeKutta(lambda t, y: -y, RK4), step=0.25)
    >>> state = stepper.advance(stepper.start(0.0, [1.0]), until=1.0)
    >>> state.t, state.step
    (0.25, 0.25)
    """

    t: float
    y: Array
    step: float = 0.0
    error: float = 0.0


class StepFailure(ArithmeticError):
    """Raised if no step size meets the tolerance, or a step is too short to advance the time.

    Examples
    --------
    >>> from integrators import DOPRI5, AdaptiveSteps, RungeKutta
    >>> stepper = AdaptiveSteps(RungeKutta(lambda t, y: y * float("nan"), DOPRI5), tolerance=1e-6)
    >>> stepper.advance(stepper.start(0.0, [1.0]), until=1.0)  # doctest: +IGNORE_EXCEPTION_DETAIL
    Traceback (most recent call last):
    StepFailure: the step collapsed to 1.15e-42 at t = 0
    """


@dataclass(frozen=True)
class LinearPart:
    """The diagonalised linear part of an equation: y → from_modes(eigenvalues · to_modes(y)).

    Parameters
    ----------
    eigenvalues : ndarray
        One for each mode.
    to_modes, from_modes : callable, optional
        The transform to the eigenbasis, and its inverse. Both must return new complex arrays.
        Leave them out if the linear part is already diagonal.

    Raises
    ------
    ValueError
        If `eigenvalues` is not a one-dimensional array of finite numbers.

    Examples
    --------
    >>> import numpy as np
    >>> from integrators import LinearPart
    >>> d_dx = LinearPart(1j * np.fft.fftfreq(4, 1 / 4), np.fft.fft, np.fft.ifft)
    >>> np.allclose(d_dx.from_modes(d_dx.eigenvalues * d_dx.to_modes([0, 1, 0, -1])), [1, 0, -1, 0])  # sin′ = cos
    True
    """

    eigenvalues: Array
    to_modes: Callable[[Array], Array] = np.array
    from_modes: Callable[[Array], Array] = np.array

    def __post_init__(self) -> None:
        if np.ndim(self.eigenvalues) != 1 or not np.isfinite(self.eigenvalues).all():
            raise ValueError("eigenvalues must be a one-dimensional array of finite numbers")

    def propagator(self, duration: float) -> Callable[[Array], Array]:
        """A function that advances y by this time, under the linear part alone."""
        factors = np.exp(duration * np.asarray(self.eigenvalues))

        def propagate(y: Array) -> Array:
            modes = self.to_modes(y)
            modes *= factors
            return self.from_modes(modes)

        return propagate


class Propagators(Protocol):
    """What splitting needs of a linear part."""

    def propagator(self, duration: float) -> Callable[[Array], Array]:
        """The function may overwrite its argument, and the last result of any such function."""


class Scheme(Protocol):
    """A scheme never changes `y`, and its result depends on its arguments alone."""

    def step(self, t: float, y: Array, h: float) -> Array:
        """The solution at t + h, by one step from `y` at `t`."""


class EstimatingScheme(Protocol):
    """A scheme with an error estimate, as `AdaptiveSteps` needs."""

    @property
    def error_order(self) -> int:
        """The estimate behaves like h to this power. It is 0 if the scheme has none."""

    def slope(self, t: float, y: Array) -> Array:
        """The part of y′ that is not treated exactly, from which the first step is guessed."""

    def preferred(self, h: float) -> float:
        """A step size near `h`, and no larger, that is cheap to take."""

    def trial(self, t: float, y: Array, h: float, norm: Norm) -> tuple[Array, float]:
        """One step, and the norm of its estimated error."""
