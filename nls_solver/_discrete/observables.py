"""The integrals over x that a user asks for."""

from typing import Any

import numpy as np

from operators import Grid

from .. import _advice as advice
from .._common.errors import InputError, about
from .._common.types import MASS_RELEASED, Array, RunState, density_of
from .._problem.term import Library, Term
from .interpolant import between_nodes
from .terms import finite_on

_NON_SMOOTH = ("heaviside", "sign", "min", "max", "abs")
_MOST_SUBDIVISIONS = 64
_MOST_SAMPLES = 2**16
_FAR_NODES = 2
_TAIL_FRACTION = 1e-3
_TAIL_OVER_EDGE = 10  # for an integrand like 1/x², the part beyond a box over that in its outer tenth


class Observable:
    """∫ term dx. An integrand that may jump is summed on a finer grid, to which ψ is interpolated."""

    def __init__(self, name: str, term: Term, grid: Grid, library: Library) -> None:
        self._key = f"observables.{name}"
        self._grid = self._fine = grid
        may_jump = term.depends_on("x") and term.calls(*_NON_SMOOTH)
        self._parts = parts = max(1, min(_MOST_SUBDIVISIONS, _MOST_SAMPLES // grid.points)) if may_jump else 1
        if self._parts > 1:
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
            finite_on(self._fine.x, self._integrand(0, psi), "Correct it: write log(rho + 1e-30) for log(rho).")
            # The initial state is often real, so test with a varying phase.
            phase = np.exp(1j * (0.7 + np.arange(psi.shape[-1]) / psi.shape[-1]))
            values = np.nan_to_num(self._integrand(0.618 * end, psi * phase), posinf=0, neginf=0)
            if self._fine.integrate(np.abs(values.imag)) > 1e-10 * self._fine.integrate(np.abs(values)):
                raise InputError("is complex, and a column is real. Make two of it, with real(…) and imag(…).")

    def measure(self, state: RunState, on_ring: bool = False) -> tuple[float, str | None]:
        """The integral, and a warning if it cannot be trusted."""
        with np.errstate(all="ignore"):
            summands = self._fine.weights * self._integrand(state.t, state.psi).real
            total, size = float(summands.sum()), np.abs(summands)
            if not np.isfinite(total):
                return total, f"{self._key} is not finite at t = {state.t:.6g}. Correct its expression."
            mass = float(self._grid.integrate(density_of(state.psi))) + state.total(MASS_RELEASED)
            allowed = _TAIL_FRACTION * max(size.sum(), 1e-3 * mass)  # a negligible integral needs no warning
            if self._released_part(state) > allowed:
                cause = f"lacks the waves that were released from the window by t = {state.t:.6g}"
            elif not on_ring and self._part_beyond_nodes(size) > allowed:
                cause = f"does not converge at t = {state.t:.6g}: the outermost nodes carry much of it"
            else:
                return total, None
        return total, f"{self._key} {cause}. {advice.for_tails(self._grid)}"

    def _part_beyond_nodes(self, size: Array) -> float:
        """Roughly what an algebraic tail would add to the sum."""
        if self._grid.domain.is_box:
            return _TAIL_OVER_EDGE * size[self._fine.edge].sum()
        far = _FAR_NODES * self._parts
        return size[:far].sum() + size[-far:].sum()

    def _released_part(self, state: RunState) -> float:
        """What the released mass would add, if it were spread well outside the window."""
        grid, released = self._grid, state.total(MASS_RELEASED)
        if not grid.xlim or released <= 0:
            return 0.0
        distance = np.abs(grid.x) / max(grid.xlim[1], grid.extent)
        shape = np.exp(-2 * np.log(distance / 8 + 1e-300) ** 2)
        wave = np.broadcast_to(shape * np.sqrt(released / grid.integrate(shape**2)), state.psi.shape) + 0j
        change = self._integrand(state.t, wave) - self._integrand(state.t, 0 * wave)
        return float(self._fine.integrate(np.abs(np.nan_to_num(change))))


def _origin(grid: Grid) -> float:
    """x = 0, counted in cells from the first node."""
    return float(np.interp(0, grid.x, np.arange(grid.points)))
