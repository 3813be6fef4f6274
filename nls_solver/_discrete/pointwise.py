"""The terms that act at each node by itself: ψ_t = i(g − V)ψ."""

from collections.abc import Callable
from functools import cache, lru_cache
from typing import Any

import numpy as np

from .._common.types import Array
from .terms import Nonlinearity, Potential

_GAUSS_NODES = (0.5 - 12**-0.5, 0.5 + 12**-0.5)
_SLAB_NODES = 2**14  # its buffers then stay in the processor's cache
_FEWEST_FOR_PADE = 2048
# Up to each |x|: the numerator and the denominator of tan(x)/x, as polynomials in x².
_TAN_PADE = (
    (0.12, (1, -105, 945), (15, -420, 945)),
    (0.47, (-1, 378, -17325, 135135), (-28, 3150, -62370, 135135)),
)


def pointwise_terms(nonlinearity: Nonlinearity, potential: Potential, excluded: Array | None) -> "Pointwise | BySlabs":
    """`excluded` is the part of V that belongs to the linear part."""
    shape, slabs = potential.initial.shape, -(-potential.initial.size // _SLAB_NODES)

    def remainder(t: float) -> Any:
        return potential.at(t) if excluded is None else potential.at(t) - excluded

    if len(shape) == 1 or slabs == 1 or not nonlinearity.acts_by_slabs:
        return Pointwise(nonlinearity, potential, remainder, _Buffers(shape))
    height, buffers, latest = -(-shape[0] // slabs), cache(_Buffers), lru_cache(maxsize=1)(remainder)

    def part(rows: slice) -> Pointwise:
        own = buffers(potential.initial[rows].shape)
        return Pointwise(nonlinearity.on_slab(rows), potential, lambda t: np.broadcast_to(latest(t), shape)[rows], own)

    return BySlabs([(rows, part(rows)) for rows in (slice(i, i + height) for i in range(0, shape[0], height))])


class BySlabs:
    """Applies the terms to a few rows of a large state at a time. The slabs share their buffers."""

    def __init__(self, slabs: "list[tuple[slice, Pointwise]]") -> None:
        self._slabs = slabs

    def slope(self, t: float, psi: Array) -> Array:
        result = np.empty_like(psi)
        for rows, terms in self._slabs:
            result[rows] = terms.slope(t, psi[rows])
        return result

    def flow(self, t: float, psi: Array, duration: float) -> Array:
        for rows, terms in self._slabs:
            terms.flow(t, psi[rows], duration)
        return psi


class _Buffers:
    def __init__(self, shape: tuple[int, ...]) -> None:
        self.squares = np.empty(shape, complex).view(float)
        self.spare = self.squares.reshape(2, *shape)  # free once the density is known
        self.density, self.tangent = np.empty(shape), np.empty(shape)
        self.rate = np.zeros(shape, complex)  # ψ_t/ψ
        self.rotation = np.empty(shape, complex)


def _tan_in_place(x: Array, squares: Array, spare: Array) -> None:
    """For small angles a Padé approximant is right to round-off, and faster than NumPy's tan on most processors."""
    if x.size >= _FEWEST_FOR_PADE:
        largest = np.square(x, squares).max()
        for limit, *polynomials in _TAN_PADE:
            if largest < limit**2:
                for (first, second, *others), values in zip(polynomials, spare, strict=True):
                    np.multiply(squares, first, values)
                    values += second
                    for coefficient in others:
                        values *= squares
                        values += coefficient
                x *= spare[0]
                x /= spare[1]
                return
    np.tan(x, x)


class Pointwise:
    """The slope and the flow of the pointwise terms of one field, with the potential `potential_at(t)`.

    This is the hot path, so it works in buffers.
    """

    def __init__(
        self, nonlinearity: Nonlinearity, potential: Potential, potential_at: Callable[[float], Any], buffers: _Buffers
    ) -> None:
        self._g = nonlinearity.at
        self._potential_at = potential_at
        self._varies = not potential.is_static
        self._has_gain = potential.has_gain
        self._is_complex = nonlinearity.has_gain

        self._squares, self._density, self._tangent = buffers.squares, buffers.density, buffers.tangent
        self._real_squares, self._imaginary_squares = self._squares[..., ::2], self._squares[..., 1::2]
        self._rate, self._rotation, self._spare = buffers.rate, buffers.rotation, buffers.spare
        self._growth, self._frequency = self._rate.real, self._rate.imag
        self._cosine, self._sine = self._rotation.real, self._rotation.imag

        self._gain: Any = 0.0
        self._set_time(0.0)
        self._has_potential = self._varies or bool(self._real_potential.any())

    def _set_time(self, t: float) -> None:
        values = self._potential_at(t)
        self._real_potential = values.real
        if self._has_gain:
            self._gain = values.imag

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
        if self._has_gain:
            self._growth[...] = self._gain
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
        # e^{iθ} from tan(θ/2): one elementary function in place of two, and a modulus of 1 whatever its error.
        tangent = np.multiply(g - self._real_potential if self._has_potential else g, duration / 2, self._tangent)
        _tan_in_place(tangent, density, self._spare)
        scale = np.square(tangent, density)
        scale += 1
        np.divide(2, scale, scale)
        np.subtract(scale, 1, self._cosine)
        np.multiply(scale, tangent, self._sine)
        psi *= self._rotation
        return psi
