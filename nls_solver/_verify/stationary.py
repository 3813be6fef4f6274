"""Estimate the error of a stationary state, by finding it again on finer and wider grids."""

from typing import NamedTuple

import numpy as np

from operators import Grid

from .. import _advice as advice
from .._common.errors import InputError
from .._common.types import Array
from .._problem.grids import describe, resized_by_axis
from .._problem.problem import StationaryTarget
from .._stationary.curve import Point, solve_for
from .._stationary.library import equation_on
from .._stationary.measures import fields_of, resampled
from .._stationary.search import usable_target
from .._stationary.state import StationaryState, equation_of_state
from .series import SLOWEST_RATE, remaining_error
from .sizes import limits_of, points_of
from .trial import Snapshot, distance
from .trials import Trials, VerificationFailure

_MOST_LEVELS = 3
_MARGIN = 1.1
_ROUND_OFF = 1e-11  # relative; Newton's method stops there
_EIGENVALUE_ROUND_OFF = 1e-9
_MOST_POINTS = 2**15  # of a grid that meets a target


class StateErrors(NamedTuple):
    """`errors` has those of the profile, the mass or the frequency, and the growth rate; `sources` splits the first."""

    errors: dict[str, float]
    sources: dict[str, float]


class StateVerifier:
    def __init__(self, target: StationaryTarget, trials: Trials) -> None:
        self._target = target
        self._xlim = trials.xlim
        self._trials = trials
        self._free = "frequency" if target.frequency is None else "mass"  # the quantity that the config leaves open

    def estimate(self, state: StationaryState, with_growth_rate: bool = True) -> StateErrors:
        """Raises VerificationFailure if the states do not converge."""
        sources = [name for name in state.grid.refinements(1) if name != "box" or not state._is_on_ring]
        by_source = {source: self._errors_from(source, state, with_growth_rate) for source in sources}
        errors = {name: _MARGIN * sum(each[name] for each in by_source.values()) for name in by_source["grid"]}
        if with_growth_rate:
            errors["growth_rate"] += state._linear_stability.uncertainty + _EIGENVALUE_ROUND_OFF * state.growth_rate
        return StateErrors(errors, {source: each["profile"] for source, each in by_source.items()})

    def meet(self, state: StationaryState, target: float) -> StationaryState:
        """The state on a grid that is refined until the error of its profile is below `target`."""
        if target < 10 * _ROUND_OFF * state.peak:
            raise VerificationFailure(
                f"round-off limits the error to about {10 * _ROUND_OFF * state.peak:.0e}. Ask for a larger target."
            )
        while (found := self.estimate(state, with_growth_rate=False)).errors["profile"] > target:
            grid = state.grid.refinements(1)[max(found.sources, key=found.sources.__getitem__)]
            if not grid.domain.is_box:
                is_sharp = state.grid.limiting_factor(fields_of(state.grid, state.values).sum(axis=0)) == "core"
                extents = [
                    line.extent if is_sharp else float(f"{line.extent:.3g}")
                    for line in (state.grid if is_sharp else grid).lines
                ]
                grid = resized_by_axis(grid, grid.shape, extents)
            if points_of(grid) > (most := min(_MOST_POINTS, limits_of(grid).most // grid.dimensions**2)):
                raise VerificationFailure(f"the limit of {most} points was reached.")
            state = self._found_again(state, grid)
        return state

    def _errors_from(self, source: str, state: StationaryState, with_growth_rate: bool) -> dict[str, float]:
        levels = [state]
        changes: list[Array] = []
        noise = _ROUND_OFF * np.array([state.peak, abs(getattr(state, self._free))])
        for level in range(1, _MOST_LEVELS + 1):
            levels.append(self._found_again(levels[-1], state.grid.refinements(level)[source]))
            changes.append(self._difference(*levels[-2:]))
            self._trials.note(
                f"refining {source}, level {level} ({describe(levels[-1].grid)}): changed by {changes[-1][0]:.1e}"
            )
            if level > 1 and changes[-1][0] <= max(SLOWEST_RATE * changes[-2][0], noise[0]):
                break
        else:
            seen = ", ".join(f"{change[0]:.1e}" for change in changes)
            raise VerificationFailure(
                f"the states are not converging: refining the {source} changed them by {seen}. "
                f"{advice.more_points(state.grid)}."
            )
        remaining = np.array([remaining_error(*pair) for pair in zip(changes[-1], changes[-2], strict=True)])
        profile, quantity = np.maximum(self._difference(state, levels[-1]), changes[0]) + remaining + noise / 100
        errors = {"profile": float(profile), self._free: float(quantity)}
        if with_growth_rate:  # dense matrices are costly, so it is taken to converge as slowly as the profile may
            errors["growth_rate"] = abs(state.growth_rate - levels[1].growth_rate) / (1 - SLOWEST_RATE)
        return errors

    def _found_again(self, state: StationaryState, grid: Grid) -> StationaryState:
        self._trials.check_time()
        try:
            equation = equation_on(grid, equation_of_state(state).equation)
        except InputError as refusal:
            raise VerificationFailure(f"a finer grid was refused: {refusal}") from None
        parity = equation_of_state(state).parity_of(state.values.ravel())
        start = Point(equation.with_parity(resampled(state.grid, state.values, grid), parity), state.frequency, 0)
        with np.errstate(all="ignore"):
            point = solve_for(equation, start, *usable_target(equation, self._target).condition, most_steps=30)
        if point is None:
            raise VerificationFailure(
                f"the state is not found again on a finer grid ({describe(grid)}), so it may be the grid's own."
            )
        found = StationaryState(lambda _: equation, point)
        found._keeps_ring = state._is_on_ring
        return found

    def _difference(self, coarse: StationaryState, fine: StationaryState) -> Array:
        """The largest in the profile, and that in the free quantity. Newton's method has kept the phases."""
        first, second = (Snapshot(state.grid, fields_of(state.grid, state.values)) for state in (coarse, fine))
        return np.array(
            [distance([(first, second)], self._xlim), abs(getattr(coarse, self._free) - getattr(fine, self._free))]
        )
