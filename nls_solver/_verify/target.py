"""On one kind of grid, find the fewest points, the least refinement and the loosest stepping that meet a target."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, partial

from operators import Grid

from .._advice import rounded_down
from .._problem.grids import FAST_SIZES, describe
from .._problem.problem import Problem, Stepping
from .._setup.discrete_problem import DiscreteProblem
from .._stepping.choice import step_limit
from .reference import ROUND_OFF, Reference, Survey
from .sizes import limits_of, next_level, points_of
from .trial import Corridor, Request, Snapshot, Trial
from .trials import Finding, OverBudget, Trials, VerificationFailure, accurate, on_other_grid, with_refinement

_SAFETY = 0.85
_GRID_FRACTION, _REFINEMENT_FRACTION = 0.7, 0.85  # of the allowance, cumulative; the rest is for time stepping
_LEAST_TOLERANCE = 1e-15
_FAR_OFF = 3000  # times the allowance; the next size to try is then that of the next level
_ABANDON_AT = 0.1  # the resolution at which a trial is abandoned
_CORRIDOR = 4  # times the target; a trial that is so far from the reference on the way is abandoned
_EXTENT_RATIO = 1.25
_MOST_MOVES = 6


def meet_target(trials: Trials, problem: Problem, target: float) -> Finding:
    """Keep the problem's own kind of grid, operator and integrator."""
    reference = Reference(trials, problem)
    try:
        for _ in reference.refine(target):
            pass
        search = Search(trials, problem, reference, target)
        for _, on_grid in search.grids(reference.survey, 2 * points_of(reference.levels[-1].grid)):
            if on_grid and (found := search.complete(on_grid, problem.stepping)):
                return found
        raise VerificationFailure("no cheaper settings met the target.")
    except VerificationFailure as reason:
        return best_reached(trials, problem, target, reference, reason)


def best_reached(
    trials: Trials, problem: Problem, target: float, reference: Reference, reason: VerificationFailure
) -> Finding:
    """The result of a search that gave up: the reference's own settings, which may still meet the target."""
    best = reference.levels[-1].problem if reference.levels else problem
    if reference.error is not None and 3 * reference.error <= target and target > ROUND_OFF * reference.peak:
        trials.note(f"keeping the reference's settings, since {reason}")
        return Finding(best, problem.end, reference.error)
    return Finding(best, problem.end, reference.error, failure=f"the target {target:g} was not met: {reason}")


def _time_reached(trial: Trial | None) -> float:
    return trial.time if trial and (trial.departure or not trial.failure) else 0


class Search:
    """Measures candidate settings against a converged reference."""

    def __init__(self, trials: Trials, problem: Problem, reference: Reference, target: float) -> None:
        assert reference.error is not None
        self._trials = trials
        self._problem = problem
        self._reference = reference.levels[-1]
        self._peak = reference.peak
        self._target = target
        self._uncertainty = reference.error
        self._allowance = _SAFETY * target - reference.error
        self._tolerance = target / reference.peak / 300
        self._profile = reference.error_profile()
        self._corridor = Corridor(
            {time: Snapshot(self._reference.grid, psi) for time, psi in self._reference.snapshots.items()},
            {time: _CORRIDOR * target * max(ratio, 1) for time, ratio in self._profile.items()},
            trials.xlim,
        )

    def _error(self, trial: Trial | None) -> float:
        """The error at the end. That of a trial which left the corridor is a forecast, and exceeds the target."""
        if trial and trial.departure:
            return trial.departure / self._profile[trial.time]
        return self._trials.distance((trial, self._reference)) if trial else math.inf

    def grids(self, survey: Survey, most_points: float = math.inf) -> Iterator[tuple[float, Trial | None]]:
        """For ever more points, yields log10(error/target) at the best extent, and the run if it is accurate enough."""
        last, error = None, math.inf
        grid, sizes = self._problem.grid, survey.sizes
        limits = limits_of(grid)
        for points in (size for size in FAST_SIZES if limits.fewest <= size < 2 * limits.most):
            is_skipped = last and error > _FAR_OFF * self._allowance and points < next_level(grid, points_of(last.grid))
            if points > most_points or is_skipped or not (widest := survey.widest_extent(points, self._target)):
                continue
            guess = widest
            if last and error < 0.01 * self._peak:  # a worse run's extent says nothing
                guess = min(guess, sizes.extent_of(last.grid) * (points / points_of(last.grid)) ** 0.7)
            tolerance = max(self._tolerance, 1e-6 * min(error / self._peak, 0.1))
            if survey.is_ring:  # its length is part of the problem
                last = self._trials.attempt(self._on_grid(sizes.grid(points, widest), tolerance))
            else:
                last = self._at_best_extent(partial(sizes.grid, points), guess, 2 * widest, tolerance)
            error = self._error(last)
            if last:
                verdict = f"abandoned at t = {last.time:.3g}" if last.failure else f"error {error:.1e}"
                self._trials.note(f"trying {describe(last.grid)}: {verdict}")
            log_ratio = math.log10(max(min(error, self._peak) / self._target, 1))
            yield log_ratio, last if error <= _GRID_FRACTION * self._allowance else None

    def _on_grid(self, grid: Grid, tolerance: float) -> Request | None:
        request = on_other_grid(self._problem, grid, tolerance)
        return request and replace(request, worst_resolution=_ABANDON_AT, corridor=self._corridor)

    def _at_best_extent(
        self, grid_at: Callable[[float], Grid], guess: float, widest: float, tolerance: float
    ) -> Trial | None:
        """A line search from `guess`, until the error is small enough or stops falling."""

        @cache
        def request(moves: int) -> Request | None:
            extent = float(f"{guess * _EXTENT_RATIO**moves:.3g}")
            return self._on_grid(grid_at(extent), tolerance) if extent <= widest else None

        def run(moves: int, *later: int) -> Trial | None:
            self._trials.expect(map(request, (moves, *later)))
            return self._trials.attempt(request(moves))

        best = run(0, -1, 1)
        least = self._error(best)
        for direction in (-1, 1):
            moves = 0
            while least > _GRID_FRACTION * self._allowance and abs(moves) < _MOST_MOVES:
                further = moves + direction
                trial = run(further, 1 if further == -1 else further + direction)
                # A run that stays longer in the corridor is the better one, whatever the forecasts.
                if not (_time_reached(trial), 0.97 * least) > (_time_reached(best), error := self._error(trial)):
                    break
                least, best, moves = error, trial, further
            if moves:
                break
        return best

    def complete(self, on_grid: Trial, stepping: Stepping) -> Finding | None:
        """Find the least refinement and the loosest stepping of this kind, on a grid that is fine enough."""
        problem, exact_in_time = self._problem.on(on_grid.grid).stepped(stepping), on_grid
        sources = {"grid": self._error(on_grid) + self._uncertainty}
        if problem.method.refinement:
            if (refined := self._refinement(problem)) is None:
                return None
            sources["refinement"] = self._trials.distance((refined, on_grid))
            problem, exact_in_time = replace(problem, method=refined.problem.method), refined
        if (final := self._step(problem) if stepping.step else self._step_tolerance(problem)) is None:
            return None
        sources = {"time": self._trials.distance((final, exact_in_time))} | sources
        error = max(self._error(final) + self._uncertainty, sources["grid"])
        return Finding(final.problem, final.time, error, sources, cost=final.cost, accurate_cost=exact_in_time.cost)

    def _refinement(self, problem: Problem) -> Trial | None:
        def request(width: float) -> Request:
            return accurate(with_refinement(problem, math.ceil(1 / width)), self._tolerance)

        return self._loosest(request, 1 / 64, 1, 2, _REFINEMENT_FRACTION * self._allowance)

    def _step(self, problem: Problem) -> Trial | None:
        def request(step: float) -> Request:
            return Request(problem.stepped(replace(problem.stepping, step=rounded_down(step))), is_as_given=True)

        discrete, order = DiscreteProblem(problem), problem.stepping.integrator.order
        limit = step_limit(problem.stepping, discrete.equation, discrete.initial_state().psi).step
        loosest = min(problem.end / 10, *problem.intervals, 0.95 * limit)
        return self._loosest(request, min(loosest, 2 * self._tolerance ** (1 / order)), loosest, order, self._allowance)

    def _step_tolerance(self, problem: Problem) -> Trial | None:
        def request(tolerance: float) -> Request | None:
            stepping = replace(problem.stepping, tolerance=rounded_down(tolerance))
            return Request(problem.stepped(stepping), is_as_given=True) if tolerance >= _LEAST_TOLERANCE else None

        # A looser one might pass only because the output times shorten the steps. Step doubling is the more cautious.
        loosest = min(1e-4, (1e4 if problem.stepping.integrator.exact_linear_part else 1e3) * self._tolerance)
        return self._loosest(request, min(loosest, 100 * self._tolerance), loosest, 1, self._allowance)

    def _loosest(
        self, request: Callable[[float], Request | None], value: float, loosest: float, order: int, allowance: float
    ) -> Trial | None:
        """Bracket and bisect for the largest `value` whose error is within `allowance`. The error is O(value^order)."""

        def guarded(value: float) -> Request | None:
            plain = request(value)
            return plain and replace(plain, corridor=self._corridor)

        def within(low: float, high: float) -> float | None:
            """The value to try next, if the answer lies between these two."""
            if low >= loosest or (low and (high / low) ** order < 3):
                return None
            stride = 16 ** (1 / order)
            return high / stride if not low else min(low * stride, loosest) if high == math.inf else (low * high) ** 0.5

        best, errors = None, [math.inf]
        low, high = 0.0, math.inf
        for _ in range(14):
            self._trials.expect(guarded(each) for each in (value, within(value, high), within(low, value)) if each)
            try:
                trial = self._trials.attempt(guarded(value))
            except OverBudget:
                low = value
            else:
                errors.append(math.inf if trial and trial.departure else self._error(trial))
                if errors[-1] <= allowance:
                    best, low = trial, value
                else:
                    high = value
            stalled = not low and len(errors) > 3 and 0.7 * errors[-3] < errors[-1] < math.inf
            if stalled or not (following := within(low, high)):
                break
            value = following
        return best
