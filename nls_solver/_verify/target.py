"""Find cheap settings that meet a target, by measuring each candidate against a reference."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from .._errors import InputError
from .._model.model import Model
from .._model.stability import rounded_down, stability
from .._problem import Problem
from .reference import ROUND_OFF, Reference, best_extent
from .trials import Finding, OutOfReach, Trial, Trials, attempt, describe, regridded, with_galerkin, with_refinement

_SAFETY = 0.85
_LEAST_TOLERANCE = 1e-15
_GRID_SHARE, _REFINEMENT_SHARE = 0.6, 0.8  # of the allowance, cumulative; the rest is for time stepping
_SIZES = sorted(m << k for m in (4, 5, 6) for k in range(3, 19))


def meet_target(trials: Trials, problem: Problem, target: float) -> Finding:
    reference = Reference(trials, problem)
    try:
        reference.refine(target)
        return _Search(trials, problem, reference, target).cheapest()
    except OutOfReach as reason:
        best = reference.levels[-1].problem if reference.levels else problem
        if reference.error is not None and 3 * reference.error <= target and target > ROUND_OFF * reference.peak:
            trials.note(f"keeping the reference's settings, since {reason}")
            return Finding(best, problem.end, reference.error)
        return Finding(best, problem.end, reference.error, failure=f"the target {target:g} was not met: {reason}")


class _Search:
    """Measures candidate settings against a converged reference."""

    def __init__(self, trials: Trials, problem: Problem, reference: Reference, target: float) -> None:
        assert reference.error is not None
        self._trials = trials
        self._problem = problem
        self._levels = reference.levels
        self._uncertainty = reference.error
        self._allowance = _SAFETY * target - reference.error
        self._tolerance = target / reference.peak / 300

    def _error(self, trial: Trial | None) -> float:
        return self._trials.distance((trial, self._levels[-1])) if trial else math.inf

    def cheapest(self) -> Finding:
        """The fewest points that will do, and on them the loosest refinement and stepping."""
        start = next((t for t in self._levels[::-1] if self._error(t) > self._allowance), self._levels[0])
        points, extent = start.grid.points, start.grid.extent
        if self._error(start) < 100 * self._allowance:  # a better extent may be all that it lacks
            points, extent = points // 2, extent / 2
        for size in (size for size in _SIZES if points <= size <= 2 * self._levels[-1].grid.points):
            if on_grid := self._grid(size, extent * (size / points) ** 0.7):
                points, extent = size, on_grid.grid.extent
                self._trials.note(f"trying {describe(on_grid.grid)}: error {self._error(on_grid):.1e}")
                if self._error(on_grid) <= _GRID_SHARE * self._allowance and (found := self._complete(on_grid)):
                    return found
        raise OutOfReach("no cheaper settings met the target.")

    def _grid(self, points: int, extent: float) -> Trial | None:
        def run(extent: float) -> Trial | None:
            problem = regridded(with_galerkin(self._problem), points, extent)
            return attempt(lambda: self._trials.accurate(problem, self._tolerance, hopeless=0.1))

        return best_extent(run, self._error, extent, 1.25, _GRID_SHARE * self._allowance)

    def _complete(self, on_grid: Trial) -> Finding | None:
        problem, accurate = self._problem.on(on_grid.grid), on_grid
        sources = {"grid": self._error(on_grid) + self._uncertainty}
        if problem.method.refinement:
            if (refined := self._refinement(problem)) is None:
                return None
            sources["refinement"] = self._trials.distance((refined, on_grid))
            problem, accurate = replace(problem, method=refined.problem.method), refined
        if (final := self._stepping(problem)) is None:
            return None
        sources = {"time": self._trials.distance((final, accurate))} | sources
        return Finding(final.problem, final.time, self._error(final) + self._uncertainty, sources)

    def _refinement(self, problem: Problem) -> Trial | None:
        def with_phases(width: float) -> Trial:
            return self._trials.accurate(with_refinement(problem, math.ceil(1 / width)), self._tolerance)

        return self._loosest(with_phases, 1 / 64, 1, 2, _REFINEMENT_SHARE * self._allowance)

    def _stepping(self, problem: Problem) -> Trial | None:
        stepping = problem.stepping

        def with_step(step: float) -> Trial:
            return self._trials.as_given(problem.stepped(replace(stepping, step=rounded_down(step))))

        def with_tolerance(tolerance: float) -> Trial:
            if tolerance < _LEAST_TOLERANCE:
                raise InputError("the tolerance is below round-off.")
            return self._trials.as_given(problem.stepped(replace(stepping, tolerance=rounded_down(tolerance))))

        if stepping.step:
            model, order = Model(problem), stepping.integrator.order
            loosest = min(problem.end / 10, 0.95 * stability(model, model.initial_state()).limit)
            start = min(loosest, 2 * self._tolerance ** (1 / order))
            return self._loosest(with_step, start, loosest, order, self._allowance)
        # A looser one might pass only because the output times shorten the steps.
        loosest = min(1e-4, 1000 * self._tolerance)
        return self._loosest(with_tolerance, min(loosest, 100 * self._tolerance), loosest, 1, self._allowance)

    def _loosest(
        self, run: Callable[[float], Trial], value: float, loosest: float, order: int, allowance: float
    ) -> Trial | None:
        """The trial with about the largest `value` whose error, of that order in it, is within `allowance`."""
        best, good, bad, errors = None, 0.0, math.inf, [math.inf]
        for _ in range(14):
            trial = attempt(partial(run, value))
            errors.append(self._error(trial))
            if errors[-1] <= allowance:
                best, good = trial, value
            else:
                bad = value
            stalled = not good and len(errors) > 3 and 0.7 * errors[-3] < errors[-1] < math.inf
            if stalled or good >= loosest or (good and (bad / good) ** order < 3):
                break
            stride = 16 ** (1 / order)
            value = (
                value / stride if not good else min(value * stride, loosest) if bad == math.inf else (good * bad) ** 0.5
            )
        return best
