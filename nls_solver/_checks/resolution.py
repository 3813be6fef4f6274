"""Whether the grid resolves the solution."""

import math
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from operators import Grid

from .. import _advice as advice
from .._common.types import MASS_GAINED, MASS_RELEASED, Array, RunState, density_of
from .aliasing.check import WRONG_KIND
from .check import Check
from .edge import ABSORBING, RING
from .reach import Reach

_UNCHECKED_DISTANCE = 0.2  # of the grid's extent: how far a wave may travel between two inspections


def resolution_of(grid: Grid, psi: Array, ignores_edge: bool) -> float:
    """Of the worst resolved field."""
    return max(map(grid.high_mode_fraction if ignores_edge else grid.resolution, psi))


def limiting_factor_of(grid: Grid, psi: Array, ignores_edge: bool) -> str:
    return "core" if ignores_edge else grid.limiting_factor(max(psi, key=grid.resolution) if len(psi) > 1 else psi[0])


class ResolutionCheck(Check):
    """Warns once when the resolution passes its tolerance, and keeps the worst value."""

    saved: ClassVar = {
        "worst": "resolution",
        "worst_time": "resolution_time",
        "cause": "resolution_cause",
        "may_release": "may_release",
        "lost_at": "unresolved_since",
    }
    latest = worst = worst_time = 0.0
    cause = ""
    may_release = False  # whether a window would have helped when the resolution was lost
    lost_at: float | None = None

    def restore(self, values: Mapping[str, Any]) -> None:
        super().restore(values)
        # A resume may bring another tolerance.
        if self.worst <= self.problem.checks.resolution_tolerance:
            self.lost_at = None
        elif self.lost_at is None:
            self.lost_at = self.worst_time

    def longest_interval(self, state: RunState) -> float:
        """Between inspections. In a longer exact step, a wave could pass the edge or the top modes and return."""
        if not self.problem.stepping.integrator.exact_linear_part or self.equation.absorber or self.run.edge:
            return math.inf
        speed = Reach(self.equation, state.psi).speed() if state.psi.any() else 0
        return _UNCHECKED_DISTANCE * self.grid.extent / speed if speed else math.inf

    def inspect(self, state: RunState) -> None:
        self.latest = resolution_of(self.grid, state.psi, bool(self.run.edge)) * self._remaining_norm(state)
        if self.latest <= self.worst:
            return
        self.worst, self.worst_time = self.latest, state.t
        if self.lost_at is not None:  # by now the detail has spread everywhere, so only the first cause counts
            return
        self.cause = limiting_factor_of(self.grid, state.psi, bool(self.run.edge))
        if self.worst > self.problem.checks.resolution_tolerance:
            self.may_release = self._window_would_help(state)
            self.lost_at = state.t
            self.run.warn(self.warning() or "")

    def _remaining_norm(self, state: RunState) -> float:
        """The fraction that has not been absorbed. A faint remainder need not be resolved as well."""
        if not self.equation.absorber and self.run.edge != ABSORBING:
            return 1.0
        mass = self.equation.mass(state.psi)
        absorbed = state.total(MASS_RELEASED) - (min(state.total(MASS_GAINED), 0) if self.run.edge else 0)
        return (mass / (mass + absorbed or 1)) ** 0.5

    def _window_would_help(self, state: RunState) -> bool:
        """Whether the core is near the centre, and the potential is flat where a window would release waves."""
        x, window = self.grid.x, self.grid.extent / 2
        if abs(x[density_of(state.psi).argmax()]) > 0.8 * window:
            return False
        potential = self.equation.potential.at_nodes(state.t)
        sides = (potential[x < -window], potential[x > window])
        return all(np.abs(side - side[:1]).max(initial=0) * self.problem.end < 0.1 for side in sides)

    def warning(self) -> str | None:
        if self.lost_at is None:
            return None
        factor = RING if self.run.edge == RING else self.cause
        tolerance = self.problem.checks.resolution_tolerance
        cause, remedy = advice.under_resolved(
            self.grid, factor, self.worst, tolerance, not self.lost_at, self.may_release
        )
        if WRONG_KIND in self.run.warnings:
            remedy = 'No larger grid of this kind will help. Set grid.kind = "isolated".'
        elif self.lost_at and self.cause == "core":
            remedy += advice.if_collapsing(self.problem)
        when = f"from t = {self.lost_at:.6g}" if self.lost_at else "in the initial state, at t = 0"
        return f"under-resolved {when}: {cause} {remedy} nls-verify estimates the error."
