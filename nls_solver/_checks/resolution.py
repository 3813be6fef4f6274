"""Whether the grid resolves the solution."""

import math
from collections.abc import Mapping
from typing import Any, ClassVar

from operators import Grid

from .. import _advice as advice
from .._common.types import MASS_GAINED, MASS_RELEASED, Array, RunState, density_of
from .check import WRONG_KIND, Check
from .edge import ABSORBING, RING
from .growth import factor_for_decay, factor_for_fall, factor_for_travel
from .reach import Reach

_UNCHECKED_DISTANCE = 0.2  # of the grid's extent: how far a wave may travel between two inspections


def resolution_of(grid: Grid, psi: Array, ignores_edge: bool) -> float:
    """The resolution of the worst resolved field."""
    return max(map(grid.high_mode_fraction if ignores_edge else grid.resolution, psi))


class ResolutionCheck(Check):
    """Warns once when the resolution passes its tolerance, and keeps the worst value."""

    saved: ClassVar = {
        "worst": "resolution",
        "worst_time": "resolution_time",
        "cause": "resolution_cause",
        "may_release": "may_release",
        "lost_at": "unresolved_since",
        "when_lost": "resolution_when_lost",
        "factor": "resolution_factor",
    }
    latest = worst = worst_time = 0.0
    cause = ""
    may_release = False  # whether a window would have helped when the resolution was lost
    lost_at: float | None = None
    when_lost = 0.0  # the resolution at that time
    factor = 2  # by which the points must grow

    def restore(self, values: Mapping[str, Any]) -> None:
        super().restore(values)
        # A resume may bring another tolerance.
        if self.worst <= self.problem.checks.resolution_tolerance:
            self.lost_at = None
        elif self.lost_at is None or self.when_lost <= self.problem.checks.resolution_tolerance:
            self.lost_at, self.when_lost = self.worst_time, self.worst

    def longest_interval(self, state: RunState) -> float:
        """The longest time between inspections.

        Within a longer step of an exact linear part, a wave could pass the edge or the top modes and return.
        """
        if not self.problem.stepping.integrator.exact_linear_part or self.equation.absorber or self.run.edge:
            return math.inf
        speed = Reach(self.equation, state.psi).speed() if state.psi.any() else 0
        return _UNCHECKED_DISTANCE * self.grid.extent / speed if speed else math.inf

    def inspect(self, state: RunState) -> None:
        self.latest = resolution_of(self.grid, state.psi, bool(self.run.edge)) * self._remaining_norm(state)
        if self.latest <= self.worst:
            return
        self.worst, self.worst_time = self.latest, state.t
        if self.lost_at is not None:  # the error has spread by now, so only the first cause is meaningful
            return
        worst_field = max(state.psi, key=self.grid.resolution) if len(state.psi) > 1 else state.psi[0]
        self.cause = "core" if self.run.edge else self.grid.limiting_factor(worst_field)
        if self.worst > self.problem.checks.resolution_tolerance:
            self.may_release = self._window_would_help(state)
            self.lost_at, self.when_lost = state.t, self.worst
            self.factor = self._factor_needed(state, worst_field)
            self.run.warn(self.warning() or "")

    def _factor_needed(self, state: RunState, values: Array) -> int:
        tolerance, end = self.problem.checks.resolution_tolerance, self.problem.end
        if self.equation.absorber:  # the damping has changed the spectrum
            return 2
        factor = factor_for_decay(self.grid, values, self.cause, tolerance)
        if self.cause == "core":
            return max(factor, factor_for_fall(self.equation, state, end, tolerance))
        return factor_for_travel(state.t, end) if state.t else factor

    def _remaining_norm(self, state: RunState) -> float:
        """The fraction of the norm that has not been absorbed. A faint remainder need not be resolved as well."""
        if not self.equation.absorber and self.run.edge != ABSORBING:
            return 1.0
        mass = self.equation.mass(state.psi)
        absorbed = state.total(MASS_RELEASED) - (min(state.total(MASS_GAINED), 0) if self.run.edge else 0)
        return (mass / (mass + absorbed or 1)) ** 0.5

    def _window_would_help(self, state: RunState) -> bool:
        """Whether the core is near the centre, and the potential is flat where a window would release waves."""
        window = self.grid.extent / 2
        if abs(self.grid.x[density_of(state.psi).argmax()]) > 0.8 * window:
            return False
        return bool(self.equation.potential.variation_beyond(window, state.t) * self.problem.end < 0.1)

    def warning(self) -> str | None:
        if self.lost_at is None:
            return None
        limit = RING if self.run.edge == RING else self.cause
        cause, remedy = advice.better_grid(self.grid, limit, not self.lost_at, self.may_release, self.factor)
        numbers = advice.past_tolerance(self.when_lost, self.problem.checks.resolution_tolerance)
        if WRONG_KIND in self.run.warnings:
            remedy = advice.FOR_WRONG_KIND
        elif self.lost_at and self.cause == "core":
            remedy += advice.if_collapsing(self.problem)
        when = f"from t = {self.lost_at:.6g}" if self.lost_at else "in the initial state, at t = 0"
        return f"under-resolved {when}: {cause} {numbers}. {remedy} nls-verify estimates the error."
