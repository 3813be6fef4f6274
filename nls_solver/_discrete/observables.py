"""The integrals over x that a user asks for."""

from collections.abc import Sequence

import numpy as np

from operators import Grid

from .. import _advice as advice
from .._common.errors import InputError, about
from .._common.types import MASS_RELEASED, Array, RunState, density_of
from .._problem.grids import is_radial, largest_coordinate
from .._problem.term import Library, Term
from .quadrature import quadratures
from .terms import finite_on
from .variables import StateVariables

_FAR_NODES = 2
_TAIL_FRACTION = 1e-3
_QUADRATURE_MARGIN = 2  # the coarser sum has the larger error
_TAIL_OVER_EDGE = 10  # for an integrand like 1/x², the part beyond a box over that in its outer tenth


class Observable:
    """∫ term over the domain."""

    def __init__(self, name: str, term: Term, grid: Grid, library: Library, variables: StateVariables) -> None:
        self._key = f"observables.{name}"
        self._grid = grid
        with about(self._key):
            self._quadrature, *self._coarser = quadratures(term, grid, library)
        self._fine, self._variables = self._quadrature.grid, variables

    def _integrand(self, t: float, psi: Array) -> Array:
        return self._quadrature.integrand(t, psi, self._variables)

    def check(self, psi: Array, end: float) -> None:
        """Refuse an integrand that is not finite at the start, or that will not stay real."""
        with about(self._key):
            finite_on(self._fine, self._integrand(0, psi), "Correct it: write log(rho + 1e-30) for log(rho).")
            # A field often starts real or zero, so test with all of them present, and with varying phases.
            modulus, angles = np.sqrt(density_of(psi)), 0.7 + np.arange(psi.shape[-1]) / psi.shape[-1]
            modulus = (
                modulus if modulus.any() else 1 / (1 + largest_coordinate(self._grid) / self._grid.lines[0].extent)
            )
            later = np.array([modulus * np.exp(1j * count * angles) for count in range(1, len(psi) + 1)])
            values = np.nan_to_num(self._integrand(0.618 * end, later), posinf=0, neginf=0)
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
            elif (error := self._quadrature_error(state, total)) > _QUADRATURE_MARGIN * allowed:
                cause = f"varies too sharply for the grid, and is uncertain by {error:.1g} at t = {state.t:.6g}"
                return total, f"{self._key} {cause}. Widen or smooth its narrow parts."
            else:
                return total, None
        return total, f"{self._key} {cause}. {advice.for_tails(self._grid)}"

    def _quadrature_error(self, state: RunState, total: float) -> float:
        sums = (each.grid.integrate(each.integrand(state.t, state.psi, self._variables).real) for each in self._coarser)
        return max((abs(each - total) for each in sums), default=0.0)

    def _part_beyond_nodes(self, size: Array, axis: int) -> float:
        """Roughly what an algebraic tail along one axis would add to the sum."""
        if self._grid.domain.is_box:
            return _TAIL_OVER_EDGE * size.take(self._fine.lines[axis].edge, axis).sum()
        far = _FAR_NODES * self._quadrature.parts
        return size.take(range(-far, 0 if is_radial(self._grid) else far), axis).sum()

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
