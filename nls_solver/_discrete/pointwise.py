"""The terms that act at each node by itself: ψ_t = i(g − V)ψ."""

import math
from collections.abc import Callable, Sequence
from functools import cache, lru_cache
from typing import Any

import numpy as np

from .._common.types import Array
from .terms import Nonlinearity, Potential, StateTerm

_GAUSS_NODES = (0.5 - 12**-0.5, 0.5 + 12**-0.5)
_SLAB_NODES = 2**14  # its buffers then stay in the processor's cache
_FEWEST_FOR_PADE = 2048
# Up to each |x|: the numerator and the denominator of tan(x)/x, as polynomials in x².
_TAN_PADE = (
    (0.12, (1, -105, 945), (15, -420, 945)),
    (0.47, (-1, 378, -17325, 135135), (-28, 3150, -62370, 135135)),
)


def slabs_of(shape: tuple[int, ...], terms: Sequence[StateTerm]) -> list[slice]:
    """The rows of the first axis to which the terms are applied at a time."""
    if len(shape) == 1 or not all(term.acts_by_slabs for term in terms):
        return [slice(None)]
    height = -(-shape[0] // -(-math.prod(shape) // _SLAB_NODES))
    return [slice(start, start + height) for start in range(0, shape[0], height)]


def on_slabs(
    nonlinearity: Nonlinearity, potential: Potential, excluded: Array | None, slabs: list[slice]
) -> "list[Pointwise]":
    """They share their buffers. `excluded` is the part of V that belongs to the linear part."""
    shape = potential.initial.shape

    def remainder(t: float) -> Any:
        return potential.at(t) if excluded is None else potential.at(t) - excluded

    if len(slabs) == 1:
        return [Pointwise(nonlinearity, potential, remainder, _Buffers(shape))]
    buffers, latest = cache(_Buffers), lru_cache(maxsize=1)(remainder)

    def part(rows: slice) -> Pointwise:
        own = buffers(potential.initial[rows].shape)
        return Pointwise(nonlinearity.on_slab(rows), potential, lambda t: np.broadcast_to(latest(t), shape)[rows], own)

    return list(map(part, slabs))


def pointwise_terms(nonlinearity: Nonlinearity, potential: Potential, excluded: Array | None) -> "Pointwise | BySlabs":
    """Of a field that depends on no other."""
    slabs = slabs_of(potential.initial.shape, [nonlinearity])
    parts = on_slabs(nonlinearity, potential, excluded, slabs)
    return parts[0] if len(parts) == 1 else BySlabs(list(zip(slabs, parts, strict=True)))


class BySlabs:
    """Applies the terms to a few rows of a large state at a time."""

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
        self.g = nonlinearity.at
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
        return self.rate(t, self.g(self._density_of(psi, self._frequency), t)) * psi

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

    def _log_change(self, t: float, density: Array, duration: float) -> Array:
        """log ψ(duration)/ψ(0) under nonlinear gain, by one step of the classical Runge–Kutta method."""
        rate = self._complex_rate(self.g(density, t))
        total = rate.copy()
        for node, weight in ((0.5, 2), (0.5, 2), (1, 1)):
            rate = self._complex_rate(self.g(density * np.exp(2 * node * duration * rate.real), t))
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
            g = sum(self.g(density * np.exp(2 * node * growth), t) for node in _GAUSS_NODES) / 2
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
        _tan_in_place(tangent, self._density, self._spare)
        scale = np.square(tangent, self._density)
        scale += 1
        np.divide(2, scale, scale)
        np.subtract(scale, 1, self._cosine)
        np.multiply(scale, tangent, self._sine)
        psi *= self._rotation
        return psi
