"""The terms that act at each node by itself: ψ_t = i(g − V)ψ."""

from collections.abc import Callable
from typing import Any

import numpy as np

from integrators import RK4, Tableau

from .._common.types import Array
from . import loops
from .terms import Nonlinearity, Potential, quadrature_rule

_NO_POTENTIAL = np.empty(0)


class Buffers:
    def __init__(self, shape: tuple[int, ...]) -> None:
        self.squares = np.empty(shape, complex).view(float)
        self.spare = self.squares.reshape(2, *shape)  # free once the density is known
        self.density, self.tangent = np.empty(shape), np.empty(shape)
        self.rate = np.zeros(shape, complex)  # ψ_t/ψ
        self.rotation = np.empty(shape, complex)


def _tan_in_place(x: Array, squares: Array, spare: Array) -> None:
    """For small angles a Padé approximant is right to round-off, and faster than NumPy's tan on most processors."""
    if x.size >= loops.FEWEST_FOR_PADE:
        largest = np.square(x, squares).max()
        for limit, *polynomials in loops.TAN_PADE:
            if largest < limit * limit:
                for coefficients, values in zip(polynomials, spare, strict=True):
                    first, second, *others = filter(None, coefficients)
                    np.multiply(squares, first, values)
                    values += second
                    for coefficient in others:
                        values *= squares
                        values += coefficient
                x *= spare[0]
                x /= spare[1]
                return
    np.tan(x, x)


def _rotate_by_large_angles(psi: Array, angles: Array) -> None:
    assert loops.rotate_by_tangents.compiled
    loops.rotate_by_tangents.compiled(psi, np.tan(angles, angles))


class Pointwise:
    """The slope and the flow of the pointwise terms of one field, with the potential `potential_at(t)`.

    This is the hot path, so it works in buffers. Where a compiled loop is in use, that does the same.
    """

    def __init__(
        self, nonlinearity: Nonlinearity, potential: Potential, potential_at: Callable[[float], Any], buffers: Buffers
    ) -> None:
        self.g = nonlinearity.at
        self._potential_at = potential_at
        self._varies = not potential.is_static
        self._has_gain = potential.has_gain
        self._is_complex = nonlinearity.has_gain
        self._arithmetic = None if self._has_gain else nonlinearity.arithmetic
        self._flat_tangent = buffers.tangent.ravel()

        self._squares, self._density, self._tangent = buffers.squares, buffers.density, buffers.tangent
        self._real_squares, self._imaginary_squares = self._squares[..., ::2], self._squares[..., 1::2]
        self._rate, self._rotation, self._spare = buffers.rate, buffers.rotation, buffers.spare
        self._growth, self._frequency = self._rate.real, self._rate.imag
        self._cosine, self._sine = self._rotation.real, self._rotation.imag

        self._gain: Any = 0.0
        self._set_time(0.0)
        self._has_potential = self._varies or bool(self._real_potential.any())
        # Then the density is the frequency. On a small grid even two calls show in the cost of a stage.
        self._is_plain_cubic = nonlinearity.is_density and not (self._has_potential or self._has_gain)

    def _set_time(self, t: float) -> None:
        values = self._potential_at(t)
        self._real_potential = values.real
        self._flat_potential: Array | None = None
        if self._has_gain:
            self._gain = values.imag

    def _potential_for_loops(self, t: float) -> Array:
        if self._varies:
            self._set_time(t)
        if self._flat_potential is None:
            values = np.broadcast_to(self._real_potential, self._density.shape)
            self._flat_potential = values.astype(float, order="C").ravel() if self._has_potential else _NO_POTENTIAL
        return self._flat_potential

    def density_of(self, psi: Array, out: Array) -> Array:
        if compiled := loops.densities.compiled:
            compiled(psi.ravel(), out.ravel())
            return out
        np.square(psi.view(float), self._squares)
        return np.add(self._real_squares, self._imaginary_squares, out)

    def slope(self, t: float, psi: Array) -> Array:
        if self._arithmetic and loops.add_slope.compiled:
            return self.add_slope(t, psi, np.zeros(psi.shape, complex))
        np.square(psi.view(float), self._squares)
        return self.rate(t, self.g(np.add(self._real_squares, self._imaginary_squares, self._frequency), t)) * psi

    def add_slope(self, t: float, psi: Array, out: Array) -> Array:
        if (compiled := loops.add_slope.compiled) and self._arithmetic:
            compiled(psi.ravel(), *self._arithmetic, self._potential_for_loops(t), self._flat_tangent, out.ravel())
        else:
            np.square(psi.view(float), self._squares)
            density = np.add(self._real_squares, self._imaginary_squares, self._frequency)
            rate = self._rate if self._is_plain_cubic else self.rate(t, self.g(density, t))
            out += np.multiply(rate, psi, self._rotation)
        return out

    def rate(self, t: float, g: Any) -> Array:
        """ψ_t/ψ, for these values of the nonlinearity."""
        if self._varies:
            self._set_time(t)
        frequency = self._frequency
        if self._is_complex:
            return self._complex_rate(g)
        if self._has_potential:
            np.subtract(g, self._real_potential, frequency)
        elif g is not frequency:
            frequency[...] = g
        if self._has_gain:
            self._growth[...] = self._gain
        return self._rate

    def _complex_rate(self, g: Array) -> Array:
        return self._gain + 1j * (g - self._real_potential)

    def _log_change(self, t: float, density: Array, duration: float, method: Tableau) -> Array:
        """log ψ(duration)/ψ(0) under nonlinear gain, by one Runge–Kutta step."""
        rates = [self._complex_rate(self.g(density, t))]
        for row in method.stages:
            growth = sum(2 * duration * factor * rate.real for factor, rate in zip(row, rates, strict=True) if factor)
            rates.append(self._complex_rate(self.g(density * np.exp(growth), t)))
        return sum(duration * weight * rate for weight, rate in zip(method.weights, rates, strict=True) if weight)  # type: ignore[return-value]

    def flow(self, t: float, psi: Array, duration: float, method: Tableau = RK4) -> Array:
        """Advance `psi` in place with t held fixed: exactly, or with gain to the order of the `method`."""
        if self._arithmetic and (compiled := loops.flow.compiled):
            flat, angles = psi.ravel(), self._flat_tangent
            if not compiled(flat, *self._arithmetic, self._potential_for_loops(t), duration, angles):
                _rotate_by_large_angles(flat, angles)
            return psi
        if self._varies:
            self._set_time(t)
        density = self.density_of(psi, self._density)
        if self._is_complex:
            psi *= np.exp(self._log_change(t, density, duration, method))
            return psi
        if self._has_gain:
            growth, rule = self._gain * duration, zip(*quadrature_rule(method.order - 1), strict=True)
            g = sum(weight * self.g(density * np.exp(2 * node * growth), t) for node, weight in rule)
            psi *= np.exp(growth)
        else:
            g = self.g(density, t)
        return self._rotate(psi, g, duration)

    def rotate(self, t: float, psi: Array, g: Any, duration: float) -> None:
        """The flow without gain, for these values of the nonlinearity."""
        if self._varies:
            self._set_time(t)
        self._rotate(psi, g, duration)

    def _rotate(self, psi: Array, g: Any, duration: float) -> Array:
        # e^{iθ} from tan(θ/2): one elementary function in place of two, and a modulus of 1 whatever its error.
        tangent = np.multiply(g - self._real_potential if self._has_potential else g, duration / 2, self._tangent)
        if compiled := loops.rotate_by_angles.compiled:
            if not compiled(psi.ravel(), self._flat_tangent):
                _rotate_by_large_angles(psi.ravel(), self._flat_tangent)
            return psi
        _tan_in_place(tangent, self._density, self._spare)
        scale = np.square(tangent, self._density)
        scale += 1
        np.divide(2, scale, scale)
        np.subtract(scale, 1, self._cosine)
        np.multiply(scale, tangent, self._sine)
        psi *= self._rotation
        return psi
