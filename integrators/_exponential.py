"""Exponential time differencing."""

import math
from functools import lru_cache

import numpy as np

from ._contract import Array, LinearPart, Norm, Rhs
from ._doubling import StepDoubling, cached_steps, difference_per_error

_TAYLOR = [1 / math.factorial(n + 3) for n in reversed(range(17))]


def phi_functions(z: Array) -> tuple[Array, Array, Array, Array]:
    """e^z, and φ₁, φ₂, φ₃ with φ_{k+1} = (φ_k − 1/k!)/z. Near 0 that cancels, so there φ₃ is a Taylor series."""
    small = np.abs(z) < 1
    near, far = z[small], np.where(small, 1, z)
    exponential = np.exp(z)
    phi1 = (exponential - 1) / far
    phi2 = (phi1 - 1) / far
    phi3 = (phi2 - 0.5) / far
    phi3[small] = np.polyval(_TAYLOR, near)
    phi2[small] = 0.5 + near * phi3[small]
    phi1[small] = 1 + near * phi2[small]
    return exponential, phi1, phi2, phi3


class ETDRK4(StepDoubling):
    """Krogstad's fourth-order exponential Runge–Kutta scheme for y′ = linear·y + remainder(t, y).

    Parameters
    ----------
    linear : LinearPart
        The linear part, which is integrated exactly.
    remainder : callable
        ``remainder(t, y)`` returns the rest of y′.

    Examples
    --------
    >>> import numpy as np
    >>> from integrators import ETDRK4, LinearPart
    >>> scheme = ETDRK4(LinearPart(np.array([-50.0])), lambda t, y: np.ones_like(y))  # y′ = 1 − 50y
    >>> np.allclose(scheme.step(0.0, np.zeros(1), 0.1), (1 - np.exp(-5)) / 50)
    True
    """

    def __init__(self, linear: LinearPart, remainder: Rhs) -> None:
        if not isinstance(linear, LinearPart) or not callable(remainder):
            raise TypeError("ETDRK4 takes a LinearPart, then a function remainder(t, y)")
        self._linear, self._remainder = linear, remainder
        self._coefficients = lru_cache(maxsize=cached_steps(np.size(linear.eigenvalues)))(self._compute_coefficients)

    def slope(self, t: float, y: Array) -> Array:
        """The remainder: y′ without its linear part."""
        return self._remainder(t, y.astype(complex))

    def step(self, t: float, y: Array, h: float) -> Array:
        """The solution at t + h, by one step from `y` at `t`."""
        return self._linear.from_modes(self._advance(t, *self._first_stage(t, y), h))

    def trial(self, t: float, y: Array, h: float, norm: Norm) -> tuple[Array, float]:
        """Two half steps, and the norm of their error, estimated from one whole step."""
        modes, forcing = self._first_stage(t, y)
        coarse = self._advance(t, modes, forcing, h)
        middle = self._advance(t, modes, forcing, h / 2)
        fine = self._advance(t + h / 2, middle, self._forcing(t + h / 2, middle), h / 2)
        return self._linear.from_modes(fine), norm(self._linear.from_modes(fine - coarse)) / difference_per_error(4)

    def _first_stage(self, t: float, y: Array) -> tuple[Array, Array]:
        """y and the remainder, in the eigenbasis."""
        y = y.astype(complex, copy=False)
        return self._linear.to_modes(y), self._linear.to_modes(self._remainder(t, y))

    def _forcing(self, t: float, modes: Array) -> Array:
        """The remainder, in the eigenbasis."""
        return self._linear.to_modes(self._remainder(t, self._linear.from_modes(modes)))

    def _advance(self, t: float, modes: Array, forcing: Array, h: float) -> Array:
        # `half` and `whole` are the exponentials; a suffix k marks a multiple of φ_k.
        half, half1, half2, whole, whole1, whole2, inner, last = self._coefficients(h)
        halfway = half * modes + half1 * forcing
        second = self._forcing(t + h / 2, halfway) - forcing
        third = self._forcing(t + h / 2, halfway + half2 * second) - forcing
        euler = whole * modes + whole1 * forcing
        fourth = self._forcing(t + h, euler + whole2 * third) - forcing
        return euler + inner * (second + third) + last * fourth

    def _compute_coefficients(self, h: float) -> tuple[Array, ...]:
        z = h * np.asarray(self._linear.eigenvalues, complex)
        half, half1, half2, _ = phi_functions(z / 2)
        whole, phi1, phi2, phi3 = phi_functions(z)
        inner, last = h * (2 * phi2 - 4 * phi3), h * (4 * phi3 - phi2)
        return half, h / 2 * half1, h * half2, whole, h * phi1, 2 * h * phi2, inner, last
