"""The base class of the checks of a window, and the check for a soliton that leaves it."""

from typing import ClassVar

import numpy as np

from .. import _advice as advice
from .._common.types import MASS_RELEASED, Array, RunState
from .._discrete.terms import StateTerm
from .._discrete.variables import scaled
from .._problem.grids import describe_point, line_through, on_axis, point_at
from .check import Context, FieldCheck
from .invariants import MassCheck

_SUDDEN_RELEASE = 1e-3  # releasing this fraction of the mass triggers an inspection, as a soliton may be leaving
_HUMP_EDGE = 0.4  # a hump reaches as far as its modulus stays above this fraction of its top
_FAINTEST = 0.01  # of the highest modulus
_SOLITON_RATIO = 2  # of nonlinear to dispersive frequency: about 8 for a soliton, and far less for radiation


class WindowCheck(FieldCheck):
    """Warns once, under its `topic`."""

    topic: ClassVar[str]

    def __init__(self, run: Context, index: int, mass: MassCheck) -> None:
        super().__init__(run, index)
        self._mass = mass

    def applies(self) -> bool:
        return self.field.absorber is not None


class EscapeCheck(WindowCheck):
    """Warns if a hump outside the window is held together by the nonlinearity."""

    topic = "soliton"
    saved: ClassVar = {"released": "released_when_checked"}
    released = 0.0  # the mass, at the last inspection

    def after_step(self, state: RunState) -> bool:
        return state.total(MASS_RELEASED) - self.released > _SUDDEN_RELEASE * self._mass.largest

    def inspect(self, state: RunState) -> None:
        self.released = state.total(MASS_RELEASED)
        if self.topic not in self.run.warnings:
            self.run.report(self.topic, self._escaped_soliton(state.t, state.psi))

    def _escaped_soliton(self, t: float, psi: Array) -> str | None:
        assert self.grid.xlim
        grid, size, (low, high) = self.grid, np.abs(psi[self.index]), self.grid.xlim
        is_top = size > _FAINTEST * np.abs(psi).max()
        for axis in range(size.ndim):
            is_top &= (size > np.roll(size, 1, axis)) & (size >= np.roll(size, -1, axis))
        for axis, line in enumerate(grid.lines):
            for is_outside in (line.x < low, line.x > high):
                tops = np.flatnonzero(is_top & on_axis(grid, axis, is_outside))
                if len(tops) and self._is_soliton(t, psi, top := tops[size.take(tops).argmax()]):
                    event = f"has left the window by t = {t:.6g}" if t else "starts outside the window"
                    place = describe_point(point_at(grid, top), grid.axes, ".4g")
                    return (
                        f"{self.terms.whose('a soliton')} {event}: it has height {size.flat[top]:.3g} at {place}. "
                        f"Out there it is released like any wave. {advice.FOR_ESCAPED_SOLITON}"
                    )
        return None

    def _is_soliton(self, t: float, psi: Array, top: int) -> bool:
        """Whether the nonlinearity outweighs the dispersion, in the frame of the hump at this node."""
        values = psi[self.index]
        means, spreads = np.zeros((2, values.ndim))
        for axis, index in enumerate(np.unravel_index(top, values.shape)):
            cut = line_through(values, top, axis)
            gaps = np.flatnonzero(np.abs(cut) < _HUMP_EDGE * abs(cut[index]))
            after = int(np.searchsorted(gaps, index))
            if after in (0, len(gaps)):
                return False
            hump = slice(gaps[after - 1], gaps[after] + 1)
            means[axis], spreads[axis] = _wavenumbers(self.grid.lines[axis].x[hump], cut[hump])
        frequency = self.field.dispersion.at
        beside = frequency(list(np.moveaxis(np.array([means + np.diag(spreads), means - np.diag(spreads)]), -1, 0)))
        dispersive = np.abs(beside.mean(axis=0) - frequency(list(means))).max()
        return bool(abs(self._nonlinear_frequency(t, psi, top)) > _SOLITON_RATIO * dispersive)

    def _nonlinear_frequency(self, t: float, psi: Array, node: int) -> float:
        """At one node, of the nonlinearity and of the source's nonlinear part."""
        density, shared = np.abs(psi[self.index]) ** 2, self.equation.shared(psi)

        def change(term: StateTerm, factor: float) -> complex:
            values = term.at(factor**2 * density, t, scaled(shared, factor)) - term.without_fields(t)
            return values.flat[node]

        frequency = change(self.field.nonlinearity, 1)
        if source := self.field.source:
            frequency -= (change(source, 1) - 1e4 * change(source, 1e-4)) / psi[self.index].flat[node]
        return frequency.real


def _wavenumbers(x: Array, psi: Array) -> tuple[float, float]:
    """The mean and the standard deviation of a hump's wavenumber."""
    spacing = np.diff(x)
    gradient = np.log(psi[1:] / psi[:-1]) / spacing  # ψ′/ψ
    mass = np.abs(psi[1:] * psi[:-1]) * spacing
    mean = np.average(gradient.imag, weights=mass)
    return float(mean), float(np.sqrt(np.average(np.abs(gradient - 1j * mean) ** 2, weights=mass)))
