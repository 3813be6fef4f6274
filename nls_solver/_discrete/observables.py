"""The integrals over x that a user asks for."""

from typing import Any

import numpy as np

from operators import Grid

from .._common.errors import InputError, about
from .._common.types import Array, density_of
from .._problem.term import Library, Term
from .interpolant import between_nodes
from .terms import finite_on

_NON_SMOOTH = ("heaviside", "sign", "min", "max", "abs")
_MOST_SUBDIVISIONS = 64
_MOST_SAMPLES = 2**16
_FAR_NODES = 2
_FAR_FRACTION = 1e-3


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

    def measure(self, t: float, psi: Array) -> tuple[float, str | None]:
        """The integral, and a warning if it cannot be trusted."""
        with np.errstate(all="ignore"):
            summands = self._fine.weights * self._integrand(t, psi).real
            total, size = float(summands.sum()), np.abs(summands)
        if not np.isfinite(total):
            return total, f"{self._key} is not finite at t = {t:.6g}. Correct its expression."
        far = _FAR_NODES * self._parts
        floor = 1e-3 * float(self._grid.integrate(density_of(psi)))  # a negligible integral needs no warning
        outermost = size[:far].sum() + size[-far:].sum()
        if self._grid.domain.is_box or outermost <= _FAR_FRACTION * max(size.sum(), floor):
            return total, None
        return total, (
            f"{self._key} does not converge at t = {t:.6g}: the outermost nodes carry much of it. Limit its range, "
            f"as with a factor heaviside({2 * self._grid.extent:g} - abs(x))."
        )


def _origin(grid: Grid) -> float:
    """x = 0, counted in cells from the first node."""
    return float(np.interp(0, grid.x, np.arange(grid.points)))
