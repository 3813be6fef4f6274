"""Petviashvili's iteration, which finds a hump from far off where H + ω is positive."""

import numpy as np

from operators import Domain

from .._common.types import Array, Map
from .._discrete.linear import by_parts
from .equation import StationaryEquation
from .krylov import gmres

_AMPLITUDES = 2.0 ** np.arange(-40, 40, 0.25)
_CORRECTIONS = 2.0 ** np.arange(-2, 2, 0.125)
_MOST_ITERATIONS, _MOST_PLAIN_ITERATIONS = 80, 300
_FAINT_LOBE = 1e-4  # of the mass
_MEMORY = 5
_MIXED = 0.3  # the change below which iterates are mixed
_NEAR, _CONVERGED = 1e-3, 2e-11


def balancing_factor(equation: StationaryEquation, shape: Array, linear: Array, is_near: bool = False) -> float | None:
    """The least multiple of `shape` whose defect is orthogonal to it. `linear` is (H + ω) times the shape."""
    wanted = np.float64(equation.inner(shape, linear))
    if equation.is_cubic:
        ratio = wanted / equation.inner(shape, equation.force(shape))
        return float(ratio**0.5) if 0 < ratio < np.inf else None
    low, below = 0.0, 0.0
    for high in _CORRECTIONS if is_near else _AMPLITUDES / np.abs(shape).max():
        excess = equation.inner(shape, equation.force(high * shape)) / (high * wanted) - 1
        if below < 0 <= excess < np.inf:
            return float(low + (high - low) * below / (below - excess))
        low, below = high, excess
    return None


def petviashvili(equation: StationaryEquation, shape: Array, frequency: float) -> tuple[Array, bool] | None:
    """A state near a solution, and whether it is one. None if the iteration breaks down. It ignores gain."""
    shift, part = equation.shift(frequency).real, np.asarray if np.iscomplexobj(shape) else np.real
    parity = equation.parity_of(shape)
    invert, tolerance = _inverse(equation, shape, frequency, parity)
    pair = np.array([shape, part(equation.kinetic(shape)) + shift * shape])  # Q and (H + ω)Q, which mix alike
    mixer, root = _Anderson(shape), np.sqrt(equation.weights)
    mass, size = 0.0, np.inf
    for iteration in range(_MOST_ITERATIONS):
        is_far = size > _MIXED
        factor = balancing_factor(equation, pair[0], pair[1], is_near=iteration > 0)
        if factor is None or (is_far and equation.sign * equation.inner(*pair) <= 0):
            return None
        values = factor * pair[0]
        image, change = mixer.next_slot()
        image[1] = part(equation.force(values))
        image[0] = by_parts(invert, image[1])
        np.subtract(image[0], values, change)
        change *= root
        mass = equation.mass(values) if is_far else mass
        size = (np.vdot(change, change).real / mass) ** 0.5
        if size < tolerance:
            return equation.with_parity(image[0], parity), tolerance == _CONVERGED
        pair = mixer.mixed() if size <= _MIXED else image.copy()
    return pair[0], False


def petviashvili_by_lobes(equation: StationaryEquation, shape: Array, frequency: float) -> Array | None:
    """For one real field on one axis. Each lobe is balanced by itself, so the zeros stay.

    The iterates are not mixed. That is slow, but follows a long drift, such as that of a ring's radius.
    """
    invert, shift = _inverse(equation, shape, frequency, equation.parity_of(shape))[0], equation.shift(frequency).real
    values, linear = shape, equation.kinetic(shape).real + shift * shape
    for _ in range(_MOST_PLAIN_ITERATIONS):
        numbers = np.append(0, np.cumsum(np.diff(values > 0)))
        masses = np.bincount(numbers, equation.weights * values**2)
        lobes = (values * (numbers == number) for number in np.flatnonzero(masses > _FAINT_LOBE * masses.sum()))
        balanced = sum((_nearest_balance(equation, lobe, linear) * lobe for lobe in lobes), 0 * values)
        linear = equation.force(balanced).real
        last, values = values, invert(linear)
        if not 0 < (mass := equation.mass(values)) < np.inf:
            return None
        if equation.mass(values - last) < (_NEAR / 10) ** 2 * mass:
            break
    return values


def _nearest_balance(equation: StationaryEquation, shape: Array, linear: Array) -> float:
    """A nonlinearity that saturates may be too weak for a narrow shape. The nearest miss then lets it widen."""
    if factor := balancing_factor(equation, shape, linear, is_near=True) or balancing_factor(equation, shape, linear):
        return factor
    return float(
        max(_CORRECTIONS, key=lambda each: equation.sign * equation.inner(shape, equation.force(each * shape)) / each)
    )


def _inverse(equation: StationaryEquation, shape: Array, frequency: float, parity: int) -> tuple[Map, float]:
    """(H + ω)⁻¹, and the change at which Newton's method should take over."""
    shift, grid = equation.shift(frequency).real, equation.grid
    is_diagonal = (grid.domain.is_box or grid.dimensions > 1) and equation.is_uniform and not np.ptp(shift)
    if is_diagonal and equation.is_real and equation.equation.has_only_laplacians and equation.sign * shift[0] > 0:
        exact = equation.preconditioner(abs(shift[0]), equation.potential.real[0])
        # Else the factor is only interpolated, or the inverse is off in the lowest mode.
        law = equation.dispersion
        is_exact = equation.is_cubic and (
            law.preserves_positivity if equation.grid.domain is not Domain.PERIODIC else law.is_definite
        )
        return exact, _CONVERGED if is_exact else _NEAR
    floor = equation.mean_potential(shape)
    smooth = equation.preconditioner(max(equation.sign * (floor + frequency), equation.rate(0.01 * shape) / 10), floor)
    root = np.sqrt(equation.weights)

    def apply(scaled: Array) -> Array:
        return root * smooth(equation.kinetic(scaled / root).real + shift * scaled / root).real

    return lambda force: equation.with_parity(gmres(apply, root * smooth(force).real, 1e-5, 100) / root, parity), _NEAR


class _Anderson:
    """Mixes the last few iterates so that their changes cancel best."""

    def __init__(self, shape: Array) -> None:
        self._images = np.empty((_MEMORY, 2, len(shape)), shape.dtype)
        self._changes = np.empty((_MEMORY, len(shape)), shape.dtype)
        self._damping = 1 + 1e-10 * np.eye(_MEMORY)
        self._ones = np.ones(_MEMORY)
        self._count = 0

    def next_slot(self) -> tuple[Array, Array]:
        """Where the next iterate and its change are to be written."""
        return self._images[self._count % _MEMORY], self._changes[self._count % _MEMORY]

    def mixed(self) -> Array:
        self._count += 1
        known = min(self._count, _MEMORY)
        changes = self._changes[:known].view(float)
        shares = np.linalg.solve(changes.dot(changes.T) * self._damping[:known, :known], self._ones[:known])
        return (shares / sum(shares.tolist())).dot(self._images[:known].reshape(known, -1)).reshape(2, -1)
