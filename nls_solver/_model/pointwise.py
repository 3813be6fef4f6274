"""The terms that act at each node by itself: ψ_t = i(g − V)ψ."""

import numpy as np

from operators._arguments import Array

from .terms import Nonlinearity, Potential

_GAUSS = (0.5 - 12**-0.5, 0.5 + 12**-0.5)


class Pointwise:
    """`absorbed` is the part of V that the linear part holds. This is the hot path, so it works in buffers."""

    def __init__(self, nonlinearity: Nonlinearity, potential: Potential, absorbed: Array) -> None:
        self._g, self._potential, self._absorbed = nonlinearity.at, potential, absorbed
        self._varies, self._has_gain = not potential.is_static, potential.has_gain
        points = len(absorbed)
        self._squares = np.empty(2 * points)
        self._even, self._odd = self._squares[::2], self._squares[1::2]
        self._density, self._tangent = np.empty(points), np.empty(points)
        self._rate, self._turn = np.zeros(points, complex), np.empty(points, complex)
        self._gain, self._spin = self._rate.real, self._rate.imag
        self._cosine, self._sine = self._turn.real, self._turn.imag
        self._set_time(0.0)
        self._has_depth = self._varies or bool(self._depth.any())

    def _set_time(self, t: float) -> None:
        values = self._potential.at(t)
        self._depth = values.real - self._absorbed
        if self._has_gain:
            self._gain[:] = values.imag

    def _density_of(self, psi: Array, out: Array) -> Array:
        np.square(psi.view(float), self._squares)
        return np.add(self._even, self._odd, out)

    def slope(self, t: float, psi: Array) -> Array:
        if self._varies:
            self._set_time(t)
        spin = self._spin
        g = self._g(self._density_of(psi, spin))
        if self._has_depth:
            np.subtract(g, self._depth, spin)
        elif g is not spin:
            spin[...] = g
        return self._rate * psi

    def flow(self, t: float, psi: Array, duration: float) -> Array:
        """Advance `psi` in place with t held fixed: exactly, or with gain to fifth order in `duration`."""
        if self._varies:
            self._set_time(t)
        density = self._density_of(psi, self._density)
        if self._has_gain:
            growth = self._gain * duration
            g = sum(self._g(density * np.exp(2 * node * growth)) for node in _GAUSS) / 2
            psi *= np.exp(growth)
        else:
            g = self._g(density)
        # e^{iθ} from tan(θ/2): one elementary function in place of two, and one that NumPy vectorises.
        tangent = np.multiply(g - self._depth if self._has_depth else g, duration / 2, self._tangent)
        np.tan(tangent, tangent)
        scale = np.square(tangent, density)
        scale += 1
        np.divide(2, scale, scale)
        np.subtract(scale, 1, self._cosine)
        np.multiply(scale, tangent, self._sine)
        psi *= self._turn
        return psi
