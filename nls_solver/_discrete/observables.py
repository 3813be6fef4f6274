"""The integrals over x that a user asks for."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from operators import Grid

from .. import _advice as advice
from .._common.errors import InputError, about
from .._common.types import MASS_RELEASED, Array, RunState, density_of
from .._problem.grids import largest_coordinate
from .._problem.term import Library, Term
from .interpolant import between_nodes
from .terms import finite_on

_NON_SMOOTH = ("heaviside", "sign", "min", "max", "abs")
_MOST_SUBDIVISIONS = 64
_MOST_SAMPLES = 2**16
_STEP_WIDTH = 0.8  # in cells; a narrower step is aliased
_FAR_NODES = 2
_TAIL_FRACTION = 1e-3
_TAIL_OVER_EDGE = 10  # for an integrand like 1/x², the part beyond a box over that in its outer tenth


class Observable:
    """∫ term over the domain, which may jump.

    On the line such an integrand is summed on a finer grid. Beyond it that would cost too much, so jumps are smoothed.
    """

    def __init__(self, name: str, term: Term, grid: Grid, library: Library) -> None:
        self._key = f"observables.{name}"
        self._grid = self._fine = grid
        self._parts = 1
        if grid.dimensions > 1:
            library = {**library, "heaviside": _smoothed_step, "sign": lambda values: 2 * _smoothed_step(values) - 1}
        elif term.depends_on("x") and term.calls(*_NON_SMOOTH):
            self._parts = max(1, min(_MOST_SUBDIVISIONS, _MOST_SAMPLES // grid.points))
        if (parts := self._parts) > 1:
            self._fine = grid.resized(parts * grid.points, grid.extent)
            self._offsets = _origin(grid) - _origin(self._fine) / parts + np.arange(parts) / parts
            self._envelope = grid.envelope(np.add.outer(self._offsets, np.arange(grid.points)))
        with about(self._key):
            self._formula = term.on(self._fine, library)

    def _integrand(self, t: float, state: Array) -> Any:
        psi = state[0]  # an expression knows one field
        if self._parts > 1:
            psi = (between_nodes(self._grid, psi, self._offsets) * self._envelope).T.ravel()
        return np.broadcast_to(self._formula.checked(t=np.float64(t), rho=np.abs(psi) ** 2, psi=psi), psi.shape)

    def check(self, psi: Array, end: float) -> None:
        """Refuse an integrand that is not finite at the start, or that will not stay real."""
        with about(self._key):
            finite_on(self._fine, self._integrand(0, psi), "Correct it: write log(rho + 1e-30) for log(rho).")
            # The initial state is often real, so test with a varying phase.
            phase = np.exp(1j * (0.7 + np.arange(psi.shape[-1]) / psi.shape[-1]))
            values = np.nan_to_num(self._integrand(0.618 * end, psi * phase), posinf=0, neginf=0)
            if self._fine.integrate(np.abs(values.imag)) > 1e-10 * self._fine.integrate(np.abs(values)):
                raise InputError("is complex, and a column is real. Make two of it, with real(…) and imag(…).")

    def measure(self, state: RunState, rings: Sequence[bool]) -> tuple[float, str | None]:
        """The integral, and a warning if it cannot be trusted. `rings` says which axes are rings."""
        with np.errstate(all="ignore"):
            summands = self._fine.weights * self._integrand(state.t, state.psi).real
            total, size = float(summands.sum()), np.abs(summands)
            if not np.isfinite(total):
                return total, f"{self._key} is not finite at t = {state.t:.6g}. Correct its expression."
            mass = float(self._grid.integrate(density_of(state.psi))) + state.total(MASS_RELEASED)
            allowed = _TAIL_FRACTION * max(size.sum(), 1e-3 * mass)  # a negligible integral needs no warning
            if self._released_part(state) > allowed:
                cause = f"lacks the waves that were released from the window by t = {state.t:.6g}"
            elif any(not ring and self._part_beyond_nodes(size, axis) > allowed for axis, ring in enumerate(rings)):
                cause = f"does not converge at t = {state.t:.6g}: the outermost nodes carry much of it"
            else:
                return total, None
        return total, f"{self._key} {cause}. {advice.for_tails(self._grid)}"

    def _part_beyond_nodes(self, size: Array, axis: int) -> float:
        """Roughly what an algebraic tail along one axis would add to the sum."""
        if self._grid.domain.is_box:
            return _TAIL_OVER_EDGE * size.take(self._fine.lines[axis].edge, axis).sum()
        far = _FAR_NODES * self._parts
        return size.take(range(-far, far), axis).sum()

    def _released_part(self, state: RunState) -> float:
        """What the released mass would add, if it were spread well outside the window."""
        grid, released = self._grid, state.total(MASS_RELEASED)
        if not grid.xlim or released <= 0:
            return 0.0
        distance = largest_coordinate(grid) / max(grid.xlim[1], *(line.extent for line in grid.lines))
        shape = np.exp(-2 * np.log(distance / 8 + 1e-300) ** 2) / distance.clip(min=1) ** (grid.dimensions - 1)
        wave = np.broadcast_to(shape * np.sqrt(released / grid.integrate(shape**2)), state.psi.shape) + 0j
        change = self._integrand(state.t, wave) - self._integrand(state.t, 0 * wave)
        return float(self._fine.integrate(np.abs(np.nan_to_num(change))))


def _smoothed_step(values: Any) -> Any:
    """heaviside, spread over a few cells by a kernel with vanishing moments. Sums of it are then of sixth order."""
    from scipy.special import ndtr

    axes = [axis for axis, length in enumerate(np.shape(values)) if length > 1]
    if not axes or np.iscomplexobj(values):
        return np.heaviside(values, 0.5)
    slope = np.sqrt(sum(np.gradient(values, axis=axis) ** 2 for axis in axes))
    u = np.nan_to_num(values / (_STEP_WIDTH * slope)).clip(-40, 40)
    return ndtr(u) + np.exp(-(u**2) / 2) / np.sqrt(2 * np.pi) * u * (7 - u**2) / 8


def _origin(grid: Grid) -> float:
    """x = 0, counted in cells from the first node."""
    return float(np.interp(0, grid.x, np.arange(grid.points)))
