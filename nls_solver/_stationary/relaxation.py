"""Starting points for states that gain, loss or a drive fix."""

from collections.abc import Iterator

import numpy as np

from integrators import ETDRK4, AdaptiveSteps, LinearPart, StepFailure

from .._common.types import Array
from .equation import StationaryEquation

_AMPLITUDES = 2.0 ** np.arange(-30, 30, 0.125)
_MOST_STEPS = 1500
_PERIODS = 5  # between two looks, in units of the inverse rate
_SETTLED = 0.01  # the change of the modulus between two looks
_VANISHED = 1e-6


def balanced(equation: StationaryEquation, shape: Array) -> list[Array]:
    """The multiples of `shape` whose mass neither grows nor falls, the largest first."""
    linear = np.vdot(shape, equation.weights * (equation.kinetic(shape) + equation.potential * shape)).imag
    factors = _AMPLITUDES / np.abs(shape).max()
    gains = np.array([linear - np.vdot(shape, equation.weights * equation.force(f * shape)).imag / f for f in factors])
    roots = np.flatnonzero(gains[:-1] * gains[1:] < 0)[::-1]
    fractions = gains[roots] / (gains[roots] - gains[roots + 1])
    return [factor * shape for factor in factors[roots] + fractions * np.diff(factors)[roots]]


def relaxed(equation: StationaryEquation, values: Array) -> Iterator[Array]:
    """Evolve the values, and yield them whenever their modulus has all but stopped changing."""
    bases, shaped = [field.linear.eigenbasis() for field in equation.fields], equation.shaped
    linear = LinearPart(
        -1j * np.ravel([basis.eigenvalues for basis in bases]),
        lambda y: np.ravel([basis.to_modes(each) for basis, each in zip(bases, shaped(y), strict=True)]),
        lambda y: np.ravel([basis.from_modes(each) for basis, each in zip(bases, shaped(y), strict=True)]),
    )
    scheme = ETDRK4(linear, lambda _, y: 1j * (equation.force(y) - equation.potential * y))
    stepper = AdaptiveSteps(scheme, 1e-4, equation.weights)
    state, first = stepper.start(0.0, values.astype(complex)), equation.mass(values)
    interval = _PERIODS / max(equation.rate(values), np.abs(equation.potential.imag).min())
    due, allowed = interval, _SETTLED
    for _ in range(_MOST_STEPS):
        try:
            state = stepper.advance(state, due)
        except StepFailure:
            return
        if not _VANISHED < (mass := equation.mass(state.y)) / first < 1 / _VANISHED**2:
            return
        if state.t == due:
            change, values, due = equation.mass(np.abs(state.y) - np.abs(values)), state.y, due + interval
            if change < allowed**2 * mass:
                allowed /= 3
                yield values
