"""Petviashvili's iteration, which finds a hump from far off where H + ω is positive."""

import numpy as np

from operators import Domain

from .._common.types import Array, Map
from .equation import StationaryEquation
from .krylov import gmres

_AMPLITUDES = 2.0 ** np.arange(-40, 40, 0.25)
_CORRECTIONS = 2.0 ** np.arange(-2, 2, 0.125)
_MOST_ITERATIONS = 80
_MEMORY = 5
_MIXED = 0.3  # the change below which iterates are mixed
_NEAR, _CONVERGED = 1e-3, 2e-11


def balancing_factor(equation: StationaryEquation, shape: Array, linear: Array, is_near: bool = False) -> float | None:
    """The least multiple of `shape` whose defect is orthogonal to it. `linear` is (H + ω) times the shape."""
    density = (shape * shape.conj()).real
    weighted, wanted = equation.grid.weights * density, equation.inner(shape, linear)
    if equation.is_cubic:
        ratio = wanted / weighted.dot(equation.g(density))
        return float(ratio**0.5) if 0 < ratio < np.inf else None
    low, below = 0.0, 0.0
    for high in _CORRECTIONS if is_near else _AMPLITUDES / density.max() ** 0.5:
        excess = (weighted * equation.g(high**2 * density)).sum() / np.float64(wanted) - 1
        if below < 0 <= excess < np.inf:
            return float(low + (high - low) * below / (below - excess))
        low, below = high, excess
    return None


def petviashvili(equation: StationaryEquation, shape: Array, frequency: float) -> tuple[Array, bool] | None:
    """From a real `shape`, a real state near a solution, and whether it is one. None if the iteration breaks down."""
    shift = equation.potential.real + frequency
    parity = equation.parity_of(shape)
    invert, tolerance = _inverse(equation, shape, frequency, parity)
    pair = np.array([shape, equation.kinetic(shape) + shift * shape])  # Q and (H + ω)Q, which mix alike
    mixer, root = _Anderson(len(shape)), np.sqrt(equation.grid.weights)
    mass, size = 0.0, np.inf
    for iteration in range(_MOST_ITERATIONS):
        is_far = size > _MIXED
        factor = balancing_factor(equation, pair[0], pair[1], is_near=iteration > 0)
        if factor is None or (is_far and equation.sign * equation.inner(*pair) <= 0):
            return None
        values = factor * pair[0]
        image, change = mixer.next_slot()
        np.multiply(equation.g(values * values), values, image[1])
        image[0] = invert(image[1])
        np.subtract(image[0], values, change)
        change *= root
        mass = equation.mass(values) if is_far else mass
        size = (change.dot(change) / mass) ** 0.5
        if size < tolerance:
            return equation.with_parity(image[0], parity), tolerance == _CONVERGED
        pair = mixer.mixed() if size <= _MIXED else image.copy()
    return pair[0], False


def _inverse(equation: StationaryEquation, shape: Array, frequency: float, parity: int) -> tuple[Map, float]:
    """(H + ω)⁻¹, and the change at which Newton's method should take over."""
    shift = equation.potential.real + frequency
    if equation.is_uniform and equation.grid.domain.is_box and equation.sign * shift[0] > 0:
        exact = equation.preconditioner(abs(shift[0]), equation.potential.real[0])
        # Else the factor is only interpolated, or the inverse is off in the lowest mode.
        law = equation.dispersion
        is_exact = equation.is_cubic and (
            law.preserves_positivity if equation.grid.domain is not Domain.PERIODIC else law.is_definite
        )
        return exact, _CONVERGED if is_exact else _NEAR
    floor = equation.inner(shape, equation.potential.real * shape) / equation.mass(shape)
    smooth = equation.preconditioner(max(equation.sign * (floor + frequency), equation.rate(0.01 * shape) / 10), floor)
    root = np.sqrt(equation.grid.weights)

    def apply(scaled: Array) -> Array:
        return root * smooth(equation.kinetic(scaled / root) + shift * scaled / root)

    return lambda force: equation.with_parity(gmres(apply, root * smooth(force), 1e-5, 100) / root, parity), _NEAR


class _Anderson:
    """Mixes the last few iterates so that their changes cancel best."""

    def __init__(self, points: int) -> None:
        self._images = np.empty((_MEMORY, 2, points))
        self._changes = np.empty((_MEMORY, points))
        self._damping = 1 + 1e-10 * np.eye(_MEMORY)
        self._ones = np.ones(_MEMORY)
        self._count = 0

    def next_slot(self) -> tuple[Array, Array]:
        """Where the next iterate and its change are to be written."""
        return self._images[self._count % _MEMORY], self._changes[self._count % _MEMORY]

    def mixed(self) -> Array:
        self._count += 1
        known = min(self._count, _MEMORY)
        changes = self._changes[:known]
        shares = np.linalg.solve(changes.dot(changes.T) * self._damping[:known, :known], self._ones[:known])
        return (shares / sum(shares.tolist())).dot(self._images[:known].reshape(known, -1)).reshape(2, -1)
