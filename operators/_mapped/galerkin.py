"""The Galerkin operator in the Malmquist–Takenaka basis.

Positive and negative modes do not couple. On each half the matrix is A = (2L)^{−α} T D Tᵀ, with T the lower
triangular Toeplitz matrix of (1 − z)^α and D_k = Γ(k + 1 + α)/k!. For odd N the halves share their last mode.
"""

from abc import abstractmethod
from functools import cached_property

import numpy as np

from .._arguments import Array
from .._fft import plans
from .._loop import Loop
from .._operator import Eigenbasis, Map, OperatorSum, SelfAdjointOperator
from . import eigenbasis
from .filters import Filters
from .nodes import has_nonzero_limit, mode_envelope, node_weights, positive_fractions, positive_phase_factors
from .preconditioner import rational_inverse
from .sequences import binomial_series, gamma_ratios

_DENSE_POINTS = 192  # up to here one matrix product beats the overhead of twenty short array operations

product = Loop.product


@Loop
def _separate(halves: Array, symbols: Array) -> None:
    for j in range(halves.shape[1]):
        positive, whole = halves[0, j], halves[1, j]
        halves[0, j], halves[1, j] = product(positive, symbols[0, j]), product(whole - positive, symbols[1, j])


@Loop
def _subtract(halves: Array, symbols: Array) -> None:
    for j in range(halves.shape[1]):
        positive = product(halves[0, j], symbols[0, j])
        halves[0, j], halves[1, j] = positive, product(halves[1, j], symbols[1, j]) - positive


@Loop
def _recombine(halves: Array, envelope: Array, out: Array) -> None:
    for j in range(len(out)):
        out[j] = product(halves[1, j] + halves[0, j], envelope[j])


class _GalerkinBase(SelfAdjointOperator):
    """A sum of `_powers` (α, factor), which acts by one real matrix on the positive modes and on the negative ones."""

    takes_potential = True
    _points: int
    _scale: float
    _powers: list[tuple[float, float]]

    @abstractmethod
    def _half_matrix(self) -> Array:
        """The matrix A, on the positive modes."""

    def _symmetric_matrix(self) -> Array:
        """The operator on √weights · values."""
        points = self._points
        phase_factors, envelope = positive_phase_factors(points), mode_envelope(points)
        matrix = phase_factors[:, None] * self._half_matrix() * phase_factors.conj()
        matrix = np.fft.ifft(np.fft.fft(matrix, points), points, axis=0)
        phase = envelope / np.abs(envelope)
        matrix *= phase[:, None]
        matrix *= phase.conj()
        return 2 * matrix.real  # the negative modes add the complex conjugate

    def plus(self, other: "_GalerkinBase", factor: float) -> "_GalerkinBase":
        return _GalerkinSum(self, other, factor)

    def diagonalise(self, factor: float, potential: Array) -> Eigenbasis:
        if eigenbasis.matrix_order(self._points, bool(potential.any())) < self._points:
            return eigenbasis.by_halves(factor * self._half_matrix())
        weights = node_weights(self._points, self._scale)
        return eigenbasis.at_nodes(factor * self._symmetric_matrix(), potential, weights)

    def preconditioner(self, shift: float) -> Map:
        return rational_inverse(self._points, self._scale, self._powers, shift)


class Galerkin(_GalerkinBase):
    """Eight transforms of length N: a Toeplitz product is a product with its symbol at the nodes."""

    def __init__(self, points: int, scale: float, alpha: float, threads: int) -> None:
        half = (points + 1) // 2
        self._points, self._scale, self._threads = points, scale, threads
        self._powers = [(alpha, 1.0)]
        self._envelope = mode_envelope(points)
        self._to_periodic = 1 / self._envelope
        self._taylor = binomial_series(alpha, half)
        self._diagonal = gamma_ratios(alpha, half) / (2 * scale) ** alpha

        shifted = self._taylor * np.exp(1j * np.pi / points * np.arange(half))  # the nodes are offset by half a cell
        symbol = np.fft.ifft(shifted, points, norm="forward")
        symbols = np.stack([symbol.conj(), symbol, symbol.conj()])
        self._transposed_symbols, self._symbols = symbols[:2], symbols[1:]  # for the positive and the negative half
        self._shared_mode: Array | None = None
        if points % 2:
            self._shared_mode = np.exp(2j * np.pi / points * ((half - 1) * np.arange(points) % points))
        self._halves = plans.buffer(2, points)
        self._positive, self._negative = self._halves

    @cached_property
    def _filters(self) -> tuple[plans.Transform, ...]:
        """Split off the positive modes; apply D to each half in place; keep the negative half's own modes."""
        filters = Filters(self._points, self._threads)
        fractions = positive_fractions(self._points)
        with plans.planning():
            return (
                filters.one_side(self._negative, 1, fractions, self._positive),
                *filters.both_sides(self._halves, self._diagonal),
                filters.one_side(self._negative, -1, fractions, self._negative),
            )

    def __call__(self, values: Array) -> Array:
        return self._apply(values, self._envelope)

    def check_decay(self, values: Array) -> str | None:
        if has_nonzero_limit(values):
            return 'u does not decay at the ends of the grid, as "galerkin" needs; use method "spectral"'
        return None

    def times(self, factor: complex) -> Map:
        if self._points <= _DENSE_POINTS:
            root_weights = np.sqrt(node_weights(self._points, self._scale))
            return (complex(factor) * self._symmetric_matrix() * root_weights / root_weights[:, None]).dot
        envelope = factor * self._envelope
        return lambda values: self._apply(values, envelope)

    def _apply(self, values: Array, envelope: Array) -> Array:
        split, *scalings, project_negative = self._filters
        halves, positive, negative = self._halves, self._positive, self._negative
        np.multiply(values, self._to_periodic, negative)
        self._normalise_shared_mode(negative)
        split()
        if compiled := _separate.compiled:
            compiled(halves, self._transposed_symbols)
        else:
            negative -= positive
            halves *= self._transposed_symbols
        for scale in scalings:
            scale()

        # With P the projection on negative modes, (1 − P) p + P n = p + P(n − p).
        if compiled := _subtract.compiled:
            compiled(halves, self._symbols)
        else:
            halves *= self._symbols
            negative -= positive
        project_negative()
        if (compiled := _recombine.compiled) and self._shared_mode is None:
            compiled(halves, envelope, result := np.empty(self._points, complex))
            return result
        negative += positive
        self._normalise_shared_mode(negative)
        return negative * envelope

    def _normalise_shared_mode(self, values: Array) -> None:
        """The filters give each half ½ of the mode that they share, and a unit vector needs √½ in each."""
        if (mode := self._shared_mode) is not None:
            values += (2**0.5 - 1) * (mode.conj() * values).mean() * mode

    def _half_matrix(self) -> Array:
        lag = np.subtract.outer(np.arange(len(self._taylor)), np.arange(len(self._taylor)))
        factor = np.tril(self._taylor[lag]) * np.sqrt(self._diagonal)
        return factor @ factor.T


class _GalerkinSum(_GalerkinBase, OperatorSum[_GalerkinBase]):
    def __init__(self, first: _GalerkinBase, second: _GalerkinBase, factor: float) -> None:
        super().__init__(first, second, factor)
        self._points, self._scale = first._points, first._scale
        self._powers = [*first._powers, *((alpha, factor * weight) for alpha, weight in second._powers)]

    def times(self, factor: complex) -> Map:
        first, second = self._first.times(factor), self._second.times(factor * self._factor)
        return lambda values: first(values) + second(values)

    def _half_matrix(self) -> Array:
        return self._first._half_matrix() + self._factor * self._second._half_matrix()
