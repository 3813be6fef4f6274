"""Solve (−Δ)^{α/2} Q + shift·Q = force(Q²)·Q for an even, single-humped Q."""

from collections.abc import Callable

import numpy as np
from scipy.sparse.linalg import LinearOperator, minres

from operators import Grid

from .._types import Array, Map

_AMPLITUDES = 2.0 ** np.arange(-40, 40, 0.25)
_CORRECTIONS = 2.0 ** np.arange(-2, 2, 0.125)
_MOST_CONTINUATIONS = 40


class SolitonSolver:
    """Petviashvili's iteration finds the hump, and Newton's method finishes it."""

    def __init__(self, grid: Grid, alpha: float, force: Callable[[Array], Array]) -> None:
        self._grid, self._alpha, self._force = grid, alpha, force
        self._laplacian = grid.self_adjoint_operator(alpha)
        self._root = np.sqrt(grid.weights)

    def solve(self, shift: float) -> Array | None:
        """None if the iteration does not converge."""
        # Flat-topped states are beyond Petviashvili's iteration; they are reached from lower frequencies.
        for reached in (shift, shift / 2, shift / 8):
            if (state := self._newton(self._petviashvili(reached), reached)) is not None:
                break
        stride = (shift - reached) / 2
        for _ in range(_MOST_CONTINUATIONS):
            if state is None or reached == shift or stride < 1e-4 * shift:
                break
            trial = min(shift, reached + stride)
            if (further := self._newton(state, trial)) is None:
                stride /= 2
            else:
                state, reached = further, trial
        return state if reached == shift else None

    def residual(self, state: Array, shift: float) -> float:
        """The L² norm of the defect, relative to that of shift·Q."""
        return self._norm(self._defect(state, shift) / shift) / self._norm(state)

    def _norm(self, values: Array) -> float:
        return float(np.linalg.norm(self._root * values))

    def _defect(self, state: Array, shift: float) -> Array:
        return self._laplacian(state).real + (shift - self._force(state**2)) * state

    def _invert(self, diagonal: Array | float, right: Array, shift: float, tolerance: float) -> Array:
        """The even solution of ((−Δ)^{α/2} + diagonal) u = right."""

        def even(values: Array) -> Array:
            return (values + self._grid.mirrored(values)) / 2

        def symmetric(apply: Map) -> LinearOperator:
            shape = (self._grid.points,) * 2
            return LinearOperator(shape, lambda v: self._root * apply(v / self._root), dtype=float)

        operator = symmetric(lambda u: even(self._laplacian(u).real + diagonal * u))
        guide = symmetric(self._laplacian.preconditioner(shift))
        size = self._norm(right) or 1.0
        solution, _ = minres(operator, self._root * even(right) / size, rtol=tolerance, maxiter=100, M=guide)
        return even(solution / self._root) * size

    def _balanced(self, shape: Array, shift: float, amplitudes: Array) -> Array | None:
        """The smallest multiple of `shape` whose defect is orthogonal to it."""
        weighted = self._grid.weights * shape
        linear = weighted @ (self._laplacian(shape).real + shift * shape)
        low, below = 0.0, 0.0
        for high in amplitudes:
            excess = (weighted * shape * self._force((high * shape) ** 2)).sum() - linear
            if below < 0 <= excess < np.inf:
                return shape * (low + (high - low) * below / (below - excess))
            low, below = high, excess
        return None

    def _petviashvili(self, shift: float) -> Array | None:
        width = 3 * np.float64(shift) ** (-1 / self._alpha)
        state = self._balanced(1 / np.cosh(self._grid.x / width), shift, _AMPLITUDES)
        for _ in range(60):
            if state is None:
                break
            change = self._invert(shift, self._defect(state, shift), shift, 1e-3)
            if self._norm(change) < 3e-3 * self._norm(state):
                break
            state = self._balanced(state - change, shift, _CORRECTIONS)
        return state

    def _newton(self, state: Array | None, shift: float) -> Array | None:
        if state is None:
            return None
        round_off = 1e-15 * (10 + self._grid.largest_wavenumber**self._alpha / shift)
        for _ in range(12):
            density = state**2
            # d(force·Q)/dQ = force + 2ρ·force′
            slope = self._force(density) + 1e6 * (self._force(density * 1.000001) - self._force(density * 0.999999))
            change = self._invert(shift - slope, self._defect(state, shift), shift, 1e-8)
            moved = self._norm(change) / self._norm(state)
            if not moved < 0.3:
                return None
            state = state - change
            if moved < 1e-7 and self.residual(state, shift) < max(1e-12, round_off):
                return state
        return None
