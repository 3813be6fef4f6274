"""Whether the grid resolves the solution."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np

from operators import Grid

from .. import _advice as advice
from .._common.types import MASS_GAINED, MASS_RELEASED, Array, RunState, density_of
from .._problem.grids import point_at
from .._problem.names import UNNAMED
from .check import WRONG_KIND, Check
from .edge import ABSORBING, RING
from .growth import factor_for_decay, factor_for_fall, factor_for_travel
from .reach import reach_of

_UNCHECKED_DISTANCE = 0.2  # of the grid's extent: how far a wave may travel between two inspections
_MOST_LATER_FACTOR = 8
_CAUTION = 2.5  # an exponent, since a coarse grid holds a core back from sharpening
_FAINT = 0.1  # of the largest field's norm
_NEARLY_LOST = 1e-3  # of the tolerance: such an axis is refined along with the one that has passed it


def resolution_of(grid: Grid, psi: Array, ignores_edge: bool) -> float:
    """The resolution of the worst resolved field."""
    return max(map(grid.high_mode_fraction if ignores_edge else grid.resolution, psi))


def resolutions_by_axis(grid: Grid, psi: Array, ignores_edge: Sequence[bool]) -> list[float]:
    return [
        max(resolution_of(line, grid.rows(values, axis)[None], ignores_edge[axis]) for values in psi)
        for axis, line in enumerate(grid.lines)
    ]


class ResolutionCheck(Check):
    """Warns once when the resolution passes its tolerance, and keeps the worst value."""

    saved: ClassVar = {
        "worst": "resolution",
        "worst_time": "resolution_time",
        "cause": "resolution_cause",
        "may_release": "may_release",
        "lost_at": "unresolved_since",
        "when_lost": "resolution_when_lost",
        "factors": "resolution_factors",
        "axis": "resolution_axis",
        "index": "resolution_field",
    }
    latest = worst = worst_time = 0.0
    cause = ""
    may_release = False  # whether a window would have helped when the resolution was lost
    lost_at: float | None = None
    when_lost = 0.0  # the resolution at that time
    factors: advice.Factors = 2  # by which the points must grow
    axis = index = 0  # the axis and the field that are worst resolved, up to that time

    def restore(self, values: Mapping[str, Any]) -> None:
        super().restore(values)
        # A resume may bring another tolerance.
        if self.worst <= self.problem.checks.resolution_tolerance:
            self.lost_at = None
        elif self.lost_at is None or self.when_lost <= self.problem.checks.resolution_tolerance:
            self.lost_at, self.when_lost = self.worst_time, self.worst

    @property
    def _extent(self) -> float:
        return min(line.extent for line in self.grid.lines)

    def longest_interval(self, state: RunState) -> float:
        """The longest time between inspections.

        Within a longer step of an exact linear part, a wave could pass the edge or the top modes and return.
        """
        if not self.problem.stepping.integrator.exact_linear_part or self.equation.absorbers or all(self.run.edges):
            return math.inf
        psi = self.run.driven(state)
        reaches = (reach_of(self.equation, psi, index) for index in range(len(psi)))
        speed = max((reach.speed() for reach in reaches if reach), default=0)
        return _UNCHECKED_DISTANCE * self._extent / speed if speed else math.inf

    def inspect(self, state: RunState) -> None:
        ignores_edge = [bool(edge) for edge in self.run.edges]
        by_field = [
            [weight * each for each in resolutions_by_axis(self.grid, values[None], ignores_edge)]
            for values, weight in zip(state.psi, self._weights(state), strict=True)
        ]
        by_axis = [max(column) for column in zip(*by_field, strict=True)]
        self.latest = max(by_axis)
        if self.latest <= self.worst:
            return
        self.worst, self.worst_time = self.latest, state.t
        if self.lost_at is not None:  # the error has spread by now, so only the first cause is meaningful
            self._raise_factors(by_axis)
            return
        tolerance, self.axis = self.problem.checks.resolution_tolerance, by_axis.index(self.latest)
        self.index = [each[self.axis] for each in by_field].index(self.latest)
        values = state.psi[self.index]
        line, edge = self.grid.lines[self.axis], self.run.edges[self.axis]
        self.cause = "core" if edge else line.limiting_factor(self.grid.rows(values, self.axis))
        if self.worst > tolerance:
            self.may_release = self._window_would_help(state)
            self.lost_at, self.when_lost = state.t, self.worst
            self.factors = [
                self._factor_needed(state, values, axis) if each > _NEARLY_LOST * tolerance else 1
                for axis, each in enumerate(by_axis)
            ]
            self.run.warn(self.warning() or "")

    def _raise_factors(self, by_axis: Sequence[float]) -> None:
        """For the summary, if the core has gone on sharpening. The spectrum of a resolved core falls exponentially."""
        if self.cause == "core" and not self.equation.absorbers:
            tolerance, lost = self.problem.checks.resolution_tolerance, np.clip(by_axis, 1e-300, 0.3)
            needed = (np.log(tolerance / 3) / np.log(lost)) ** _CAUTION * (lost > tolerance)
            rounded = 2 ** np.ceil(np.log2(needed.clip(1, _MOST_LATER_FACTOR))).astype(int)
            self.factors = np.maximum(self.factors, rounded).tolist()

    def _factor_needed(self, state: RunState, values: Array, axis: int) -> int:
        tolerance, end, line = self.problem.checks.resolution_tolerance, self.problem.end, self.grid.lines[axis]
        if self.equation.absorbers:  # the damping has changed the spectrum
            return 2
        if self.cause == "reach" and self.run.edges[axis]:
            return 1
        if self.cause == "reach" and state.t:
            return factor_for_travel(state.t * line.extent / self.grid.lines[self.axis].extent, end)
        factor = factor_for_decay(line, self.grid.rows(values, axis), self.cause, tolerance)
        if self.cause != "core":
            return factor
        return max(factor, factor_for_fall(self.grid, self.equation.fields[self.index], state, end, tolerance, axis))

    def _weights(self, state: RunState) -> list[float]:
        """A faint field that a source makes of the others need not be resolved as well as they are."""
        remaining, fields = self._remaining_norm(state), self.equation.fields
        if len(fields) == 1:
            return [remaining]
        masses = self.equation.masses(state.psi)
        fractions = np.minimum(np.sqrt(np.divide(masses, max(masses) or 1)) / _FAINT, 1).tolist()
        return [remaining * (each if field.source else 1) for field, each in zip(fields, fractions, strict=True)]

    def _remaining_norm(self, state: RunState) -> float:
        """The fraction of the norm that has not been absorbed. A faint remainder need not be resolved as well."""
        if not self.equation.absorbers and ABSORBING not in self.run.edges:
            return 1.0
        mass = self.equation.mass(state.psi)
        absorbed = state.total(MASS_RELEASED) - (min(state.total(MASS_GAINED), 0) if ABSORBING in self.run.edges else 0)
        return (mass / (mass + absorbed or 1)) ** 0.5

    def _window_would_help(self, state: RunState) -> bool:
        """Whether the core is near the centre, and the potential is flat where a window would release waves."""
        window = self._extent / 2
        if max(map(abs, point_at(self.grid, density_of(state.psi).argmax()))) > 0.8 * window:
            return False
        potentials = (field.potential for field in self.equation.fields)
        return all(each.variation_beyond(window, state.t) * self.problem.end < 0.1 for each in potentials)

    @property
    def _is_trap_on_mapped_grid(self) -> bool:
        if self.grid.ndim == 1 or self.grid.domain.is_box:
            return False
        field = self.equation.fields[self.index]
        height = field.dispersion.sign * field.potential.initial.real
        return bool(height.max() > 10 * field.dispersion.bound(self.grid.largest_wavenumber))

    def warning(self) -> str | None:
        if self.lost_at is None:
            return None
        limit = RING if self.run.rings[self.axis] else self.cause
        cause, remedy = advice.better_grid(self.grid, limit, not self.lost_at, self.may_release, self.factors)
        numbers = advice.past_tolerance(self.when_lost, self.problem.checks.resolution_tolerance)
        if WRONG_KIND in self.run.warnings:
            remedy = advice.FOR_WRONG_KIND
        elif self._is_trap_on_mapped_grid:
            remedy = advice.for_trap(self.grid)
        elif self.lost_at and self.cause == "core":
            remedy += advice.if_collapsing(self.problem)
        when = f"from t = {self.lost_at:.6g}" if self.lost_at else "in the initial state, at t = 0"
        when += f", along {self.grid.axes[self.axis]}" if self.grid.ndim > 1 else ""
        name = self.problem.equation.fields[self.index].name
        when += f", in {name}" if name != UNNAMED else ""
        return f"under-resolved {when}: {cause} {numbers}. {remedy} nls-verify estimates the error."
