"""The terms that act at each node by itself: ψ_t = i(g − V)ψ."""

import numpy as np

from .._common.types import Array
from .terms import Nonlinearity, Potential

_GAUSS_NODES = (0.5 - 12**-0.5, 0.5 + 12**-0.5)


class Pointwise:
    """The slope and the flow of the pointwise terms of one field.

    `excluded` is the part of V that belongs to the linear part. This is the hot path, so it works in buffers.
    """

    def __init__(self, nonlinearity: Nonlinearity, potential: Potential, excluded: Array) -> None:
        self._g = nonlinearity.at
        self._potential = potential
        self._excluded = excluded
        self._varies = not potential.is_static
        self._has_gain = potential.has_gain
        self._is_complex = nonlinearity.has_gain

        points = len(excluded)
        self._squares = np.empty(2 * points)
        self._real_squares, self._imaginary_squares = self._squares[::2], self._squares[1::2]
        self._density = np.empty(points)
        self._tangent = np.empty(points)
        self._rate = np.zeros(points, complex)  # ψ_t/ψ
        self._gain, self._frequency = self._rate.real, self._rate.imag
        self._rotation = np.empty(points, complex)
        self._cosine, self._sine = self._rotation.real, self._rotation.imag

        self._set_time(0.0)
        self._has_potential = self._varies or bool(self._real_potential.any())

    def _set_time(self, t: float) -> None:
        values = self._potential.at(t)
        self._real_potential = values.real - self._excluded
        if self._has_gain:
            self._gain[:] = values.imag

    def _density_of(self, psi: Array, out: Array) -> Array:
        np.square(psi.view(float), self._squares)
        return np.add(self._real_squares, self._imaginary_squares, out)

    def slope(self, t: float, psi: Array) -> Array:
        if self._varies:
            self._set_time(t)
        frequency = self._frequency
        g = self._g(self._density_of(psi, frequency), t)
        if self._is_complex:
            return self._complex_rate(g) * psi
        if self._has_potential:
            np.subtract(g, self._real_potential, frequency)
        elif g is not frequency:
            frequency[...] = g
        return self._rate * psi

    def _complex_rate(self, g: Array) -> Array:
        return self._gain + 1j * (g - self._real_potential)

    def _log_change(self, t: float, density: Array, duration: float) -> Array:
        """log ψ(duration)/ψ(0) under nonlinear gain, by one step of the classical Runge–Kutta method."""
        rate = self._complex_rate(self._g(density, t))
        total = rate.copy()
        for node, weight in ((0.5, 2), (0.5, 2), (1, 1)):
            rate = self._complex_rate(self._g(density * np.exp(2 * node * duration * rate.real), t))
            total += weight * rate
        return duration / 6 * total

    def flow(self, t: float, psi: Array, duration: float) -> Array:
        """Advance `psi` in place with t held fixed: exactly, or with gain to fifth order in `duration`."""
        if self._varies:
            self._set_time(t)
        density = self._density_of(psi, self._density)
        if self._is_complex:
            psi *= np.exp(self._log_change(t, density, duration))
            return psi
        if self._has_gain:
            growth = self._gain * duration
            g = sum(self._g(density * np.exp(2 * node * growth), t) for node in _GAUSS_NODES) / 2
            psi *= np.exp(growth)
        else:
            g = self._g(density, t)
        # e^{iθ} from tan(θ/2): one elementary function in place of two, and one that NumPy vectorises.
        tangent = np.multiply(g - self._real_potential if self._has_potential else g, duration / 2, self._tangent)
        np.tan(tangent, tangent)
        scale = np.square(tangent, density)
        scale += 1
        np.divide(2, scale, scale)
        np.subtract(scale, 1, self._cosine)
        np.multiply(scale, tangent, self._sine)
        psi *= self._rotation
        return psi
