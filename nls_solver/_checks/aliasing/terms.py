"""The terms of the equation between the nodes, and between fixed steps."""

from typing import NamedTuple

import numpy as np

from ... import _advice as advice
from ..._common.types import Array, RunState
from ..._problem.term import Term
from ..check import WRONG_KIND, Aliasing, Check, Context, FieldCheck
from ..reach import reach_of
from .local_fit import OFFSETS, STENCIL, Fit, describe_place, fit, local_spacing, needed_spacing, sample_cells

_CHUNK = 2**10  # cells
LARGE_MISFIT = 0.15  # of the variation nearby. Smaller misfits, as at a kink, are left to the resolution check
SMALL_MISFIT = 0.02
_OUTER_CELLS = 16


class _Case(NamedTuple):
    """When a term is examined, and with the fields at what modulus. It is divided by `unit` to give a rate."""

    t: float
    amplitude: float
    unit: float


class _Misfits(NamedTuple):
    """For each cell, the misfit where it is large and the solution could come; else zero."""

    largest: Array
    mean: Array
    offset: Array  # of the largest


class TermAliasing(FieldCheck):
    """Compares a term with the polynomial through the nearest nodes, wherever the solution can reach."""

    def __init__(self, run: Context, index: int, name: str) -> None:
        super().__init__(run, index)
        self._key = self.terms.key(name)
        self._term: Term = getattr(self.terms, name)
        self._is_source = name == "source"
        self._confines = name == "potential"  # the solution stays out of the places where it is high

    def applies(self) -> bool:
        return self._term.is_known_between_nodes

    def omission(self) -> str | None:
        return f"{self._key} between the nodes" if self._term.varies_in_space or self._term.arrays else None

    def find_aliasing(self, state: RunState, tolerance: float) -> Aliasing | None:
        if not (reach := reach_of(self.equation, self.run.driven(state), self.index)):
            return None
        grid, key, duration = self.grid, self._key, self.problem.end - state.t
        [(low, high)], ceiling = reach.limits(duration)
        cases = self._cases(state)
        by_case = zip(self._misfits(cases, ceiling if self._confines else np.inf), cases, strict=True)
        misfits, case = max(by_case, key=lambda each: grid.integrate(each[0].mean))

        is_unbounded = self._extends_to_infinity(misfits.largest)
        ends = grid.position(np.arange(grid.points) + 1.0)
        area = misfits.mean * grid.weights * (is_unbounded | ((ends >= low) & (grid.x <= high)))
        error = reach.phase_error(area, misfits.largest, duration)
        if error <= 3 * tolerance:
            return Aliasing(key, error, "")
        if is_unbounded:
            return Aliasing(WRONG_KIND, error, f"{key} {self._describe_oscillation(case, misfits, high - low)}")
        cell = int((misfits.mean * (area > 0)).argmax())
        x = float(grid.position(cell + misfits.offset[cell]))
        return Aliasing(key, error, f"the grid misses or aliases {key} {self._describe_feature(case, x)}")

    def _cases(self, state: RunState) -> list[_Case]:
        times = [state.t, *self.run.timeline.representative_times()] if self._term.depends_on("t") else [state.t]
        peak = float(np.abs(self.run.driven(state)).max())
        if not self._is_source:
            return [_Case(t, peak, 1) for t in np.array(times, float)]
        times += list(np.linspace(state.t, self.problem.end, 4)[1:] * 0.97) * self._term.depends_on(
            "t"
        )  # it may start at 0
        return [_Case(t, amplitude, peak) for t in np.array(times, float) for amplitude in (0, peak)]

    def _at(self, case: _Case, *coordinates: Array) -> Array:
        term = self.run.discrete.between_nodes(self._term.at_amplitude(case.amplitude), self.index, *coordinates)
        return term.checked(t=case.t) / case.unit

    def _misfits(self, cases: list[_Case], ceiling: float) -> list[_Misfits]:
        grid, sign = self.grid, self.field.dispersion.sign
        found = [_Misfits(*np.zeros((3, grid.points))) for _ in cases]
        for first in range(0, grid.points, _CHUNK):
            last = min(first + _CHUNK, grid.points)
            cells = np.arange(first, last, dtype=float)
            is_in_order = grid.position(cells + STENCIL[0]) < grid.position(cells + STENCIL[-1])  # not across infinity
            points = grid.position(sample_cells(first, last))
            for case, result in zip(cases, found, strict=True):
                local = fit(np.broadcast_to(self._at(case, points), points.shape))
                largest = local.misfit.max(axis=1)
                floor = LARGE_MISFIT * local.variation + 1e-12 * np.abs(local.values[:, 0])
                bad = np.flatnonzero(is_in_order & (largest > floor) & np.isfinite(largest))
                bad = bad[(sign * local.values[bad].real).min(axis=1, initial=np.inf) <= ceiling]
                result.largest[first + bad] = largest[bad]
                result.mean[first + bad] = local.misfit[bad].mean(axis=1)
                result.offset[first + bad] = OFFSETS[local.misfit[bad].argmax(axis=1)]
        return found

    def _extends_to_infinity(self, misfit: Array) -> bool:
        """Whether the misfit extends to infinity, where the nodes are ever farther apart."""
        if self.grid.domain.is_box or not misfit.any():
            return False
        outer = slice(STENCIL[-1], STENCIL[-1] + _OUTER_CELLS)
        return any(np.median(side[outer]) >= 0.1 * np.median(misfit[misfit > 0]) for side in (misfit, misfit[::-1]))

    def _needed_spacing(self, case: _Case, x: float) -> float | None:
        def is_resolved(local: Fit) -> bool:
            return bool(local.misfit.max() <= SMALL_MISFIT * local.variation.max())

        return needed_spacing(lambda at: self._at(case, at), x, local_spacing(self.grid, x), is_resolved)

    def _describe_feature(self, case: _Case, x: float) -> str:
        spacing = local_spacing(self.grid, x)
        near = x + spacing * np.linspace(-0.3, 0.3, 61)  # a node may sit on the feature, and has no misfit
        values = np.nan_to_num(self._at(case, near))
        excess = np.abs(values - np.linspace(values[0], values[-1], len(near)))
        place = describe_place(float(near[excess.argmax()]), spacing)
        if needed := self._needed_spacing(case, x):
            return f"{place}. {advice.grid_with_spacing(self.grid, [x], [needed])}"
        return f"{place}. It jumps there, so the error falls only like the spacing. {advice.smoothing(spacing)}"

    def _describe_oscillation(self, case: _Case, misfits: _Misfits, reached: float) -> str:
        grid = self.grid
        x = float(min(grid.x[misfits.largest > 0], key=abs))
        needed = self._needed_spacing(case, x) or local_spacing(grid, x)
        remedy = advice.uniform_grid(min(reached, 2 * grid.x[-1]), min(grid.weights.min(), needed / 2))
        return (
            f"goes on oscillating beyond |x| = {abs(x):.3g}, where the nodes of this grid are too far apart to "
            f"follow it. {remedy}"
        )


class StepAliasing(Check):
    """Looks for pulses and oscillations that a fixed step cannot resolve."""

    def applies(self) -> bool:
        return bool(self.problem.stepping.step) and self.problem.equation.depends_on_time

    def find_aliasing(self, state: RunState, tolerance: float) -> Aliasing | None:
        stepping = self.problem.stepping
        assert stepping.step
        step = min(stepping.step, stepping.max_step, *self.problem.intervals)
        if not (pulse := self.run.timeline.unresolved(step)):
            return None
        cause = f"the fixed step of {step:g} cannot resolve a pulse or an oscillation near t = {pulse.time:.6g}"
        remedy = advice.step_for_pulse(stepping, pulse.step)
        return Aliasing("time.step", 1.0, f"{cause}, which lasts about {pulse.width:.1g}. {remedy}")
