"""What problems, schemes and steppers expect of each other."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Rhs = Callable[[float, Array], Array]
Norm = Callable[[Array], float]


class State(NamedTuple):
    """All that a stepper needs to go on: save these four, and it continues bit for bit.

    `step` is the size that the next step will try, and `error` is the controller's memory. Both are 0 at first.
    """

    t: float
    y: Array
    step: float = 0.0
    error: float = 0.0


class StepFailure(ArithmeticError):
    """No step, however short, meets the tolerance."""


@dataclass(frozen=True)
class LinearPart:
    """The map y → from_modes(eigenvalues · to_modes(y)). Both functions return new complex arrays.

    Leave them out if the map is diagonal as it stands.
    """

    eigenvalues: Array
    to_modes: Callable[[Array], Array] = np.array
    from_modes: Callable[[Array], Array] = np.array

    def __post_init__(self) -> None:
        if np.ndim(self.eigenvalues) != 1 or not np.isfinite(self.eigenvalues).all():
            raise ValueError("eigenvalues must be a one-dimensional array of finite numbers")


class Scheme(Protocol):
    """A scheme never changes `y`, and its result depends on its arguments alone."""

    def step(self, t: float, y: Array, h: float) -> Array: ...


class EstimatingScheme(Protocol):
    @property
    def error_order(self) -> int:
        """The estimate behaves like h to this power. It is 0 if the scheme has none."""

    def slope(self, t: float, y: Array) -> Array:
        """The part of y′ that is not treated exactly, from which the first step is guessed."""

    def preferred(self, h: float) -> float:
        """A size near `h`, and no larger, that is cheap to take."""

    def trial(self, t: float, y: Array, h: float, norm: Norm) -> tuple[Array, float]:
        """One step, and the norm of its estimated error."""
