"""The base class of the checks of a window, and the check for a soliton that leaves it."""

from functools import cached_property
from typing import ClassVar

import numpy as np

from .. import _advice as advice
from .._common.types import MASS_RELEASED, Array, RunState
from .check import Check, Context
from .invariants import MassCheck

_SUDDEN_RELEASE = 1e-3  # releasing this fraction of the mass triggers an inspection, as a soliton may be leaving
_HUMP_EDGE = 0.4  # a hump reaches as far as its modulus stays above this fraction of its top
_FAINTEST = 0.01  # of the highest modulus
_SOLITON_RATIO = 2  # of nonlinear to dispersive frequency: about 8 for a soliton, and far less for radiation


class WindowCheck(Check):
    """Warns once, under its `topic`."""

    topic: ClassVar[str]

    def __init__(self, run: Context, mass: MassCheck) -> None:
        super().__init__(run)
        self._mass = mass

    def applies(self) -> bool:
        return self.equation.absorber is not None

    @cached_property
    def _outside(self) -> tuple[Array, Array]:
        """The indices of the nodes beyond each end of the window, in the outward direction."""
        assert self.grid.xlim
        low, high = self.grid.xlim
        return np.flatnonzero(self.grid.x < low)[::-1], np.flatnonzero(self.grid.x > high)


class EscapeCheck(WindowCheck):
    """Warns if a hump outside the window is held together by the nonlinearity."""

    topic = "soliton"
    saved: ClassVar = {"released": "released_when_checked"}
    released = 0.0  # the mass, at the last inspection

    def after_step(self, state: RunState) -> bool:
        return state.total(MASS_RELEASED) - self.released > _SUDDEN_RELEASE * self._mass.largest

    def inspect(self, state: RunState) -> None:
        self.released = state.total(MASS_RELEASED)
        for values in state.psi:
            if self.topic not in self.run.warnings:
                self.run.report(self.topic, self._escaped_soliton(state.t, values))

    def _escaped_soliton(self, t: float, values: Array) -> str | None:
        size = np.abs(values)
        is_top = (size > np.roll(size, 1)) & (size >= np.roll(size, -1)) & (size > _FAINTEST * size.max())
        for side in self._outside:
            tops = side[is_top[side]]
            if len(tops) and self._is_soliton(t, values, top := tops[size[tops].argmax()]):
                event = f"has left the window by t = {t:.6g}" if t else "starts outside the window"
                return (
                    f"a soliton {event}: it has height {size[top]:.3g} at x = {self.grid.x[top]:.4g}. Out there it is "
                    f"released like any wave. {advice.FOR_ESCAPED_SOLITON}"
                )
        return None

    def _is_soliton(self, t: float, values: Array, top: int) -> bool:
        size = np.abs(values)
        gaps = np.flatnonzero(size < _HUMP_EDGE * size[top])
        after = int(np.searchsorted(gaps, top))
        if after in (0, len(gaps)):
            return False
        hump = slice(gaps[after - 1], gaps[after] + 1)
        mean, spread = _wavenumbers(self.grid.x[hump], values[hump])
        frequency = self.equation.dispersion.frequency
        dispersive = (frequency(mean + spread) + frequency(mean - spread)) / 2 - frequency(mean)  # in its own frame
        g = self.equation.nonlinearity.at
        nonlinear = np.broadcast_to(g(size**2, t) - g(np.zeros_like(size), t), size.shape)[top].real
        return bool(abs(nonlinear) > _SOLITON_RATIO * abs(dispersive))


def _wavenumbers(x: Array, psi: Array) -> tuple[float, float]:
    """The mean and the standard deviation of a hump's wavenumber."""
    spacing = np.diff(x)
    gradient = np.log(psi[1:] / psi[:-1]) / spacing  # ψ′/ψ
    mass = np.abs(psi[1:] * psi[:-1]) * spacing
    mean = np.average(gradient.imag, weights=mass)
    return float(mean), float(np.sqrt(np.average(np.abs(gradient - 1j * mean) ** 2, weights=mass)))
