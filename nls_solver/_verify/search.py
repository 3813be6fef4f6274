"""On one kind of grid, find the fewest points, the smallest refinement and the loosest stepping that will do."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

from .._advice import rounded_down
from .._common.errors import InputError
from .._problem.grids import FAST_SIZES, describe
from .._problem.problem import Problem, Stepping
from .._setup.discrete_problem import DiscreteProblem
from .._stepping.step_limit import step_limit
from .reference import Reference
from .survey import Survey
from .trials import Finding, TooCostly, Trial, Trials, attempt, regridded, with_galerkin, with_refinement

_SAFETY = 0.85
_GRID_SHARE, _REFINEMENT_SHARE = 0.7, 0.85  # of the allowance, cumulative; the rest is for time stepping
_LEAST_TOLERANCE = 1e-15
_FAR_OFF = 3000  # times the allowance; the next size to try is then twice as large
_MOST_MOVES = 6
_SIZES = [points for points in FAST_SIZES if 32 <= points < 2**21]


def best_extent(
    run: Callable[[float], Trial | None],
    score: Callable[[Trial], float],
    extent: float,
    factor: float,
    enough: float,
) -> Trial | None:
    """Walk the grid's extent downhill in `score`, until that is `enough` or stops falling."""

    def scored(extent: float) -> tuple[float, Trial | None]:
        trial = run(float(f"{extent:.3g}"))
        return score(trial) if trial else math.inf, trial

    least, best = scored(extent)
    for ratio in (factor, 1 / factor):
        moves = 0
        while least > enough and moves < _MOST_MOVES:
            value, trial = scored(extent * ratio ** (moves + 1))
            if not value < 0.97 * least:
                break
            least, best, moves = value, trial, moves + 1
        if moves:
            break
    return best


class Search:
    """Measures candidate settings against a converged reference."""

    def __init__(self, trials: Trials, problem: Problem, reference: Reference, target: float) -> None:
        assert reference.error is not None
        self._trials = trials
        self._problem = problem
        self._levels = reference.levels
        self._peak = reference.peak
        self._target = target
        self.digits_lacking = 0.0  # on the last grid that was tried
        self._uncertainty = reference.error
        self._allowance = _SAFETY * target - reference.error
        self._tolerance = target / reference.peak / 300

    def _error(self, trial: Trial | None) -> float:
        return self._trials.distance((trial, self._levels[-1])) if trial else math.inf

    def grids(self, survey: Survey, most_points: float = math.inf) -> Iterator[Trial | None]:
        """For ever more points, an accurate run with the best extent; or None if that grid will not do."""
        last, error = None, math.inf
        for points in _SIZES:
            is_skipped = last and error > _FAR_OFF * self._allowance and points < 2 * last.grid.points
            if points > most_points or is_skipped or not (widest := survey.widest_extent(points, self._target)):
                continue
            guess = widest
            if last and error < 0.01 * self._peak:  # a worse run's extent says nothing
                guess = min(guess, last.grid.extent * (points / last.grid.points) ** 0.7)
            last = self._best_of_size(points, guess, None if survey.is_ring else 2 * widest, error)
            error = self._error(last)
            self.digits_lacking = math.log10(max(min(error, self._peak) / self._target, 1))
            if last:
                self._trials.note(f"trying {describe(last.grid)}: error {error:.1e}")
            yield last if error <= _GRID_SHARE * self._allowance else None

    def _best_of_size(self, points: int, guess: float, widest: float | None, last_error: float) -> Trial | None:
        """If `widest` is None, the extent is not ours to choose."""
        tolerance = max(self._tolerance, 1e-6 * min(last_error / self._peak, 0.1))

        def run(extent: float) -> Trial | None:
            if widest and extent > widest:
                return None
            problem = regridded(with_galerkin(self._problem), points, extent)
            return attempt(lambda: self._trials.accurate(problem, tolerance, hopeless=0.1))

        if widest is None:
            return run(self._problem.grid.extent)
        return best_extent(run, self._error, guess, 1 / 1.25, _GRID_SHARE * self._allowance)

    def complete(self, on_grid: Trial, stepping: Stepping) -> Finding | None:
        """The loosest refinement, and the loosest stepping of this sort, on a grid that will do."""
        problem, accurate = self._problem.on(on_grid.grid).stepped(stepping), on_grid
        sources = {"grid": self._error(on_grid) + self._uncertainty}
        if problem.method.refinement:
            if (refined := self._refinement(problem)) is None:
                return None
            sources["refinement"] = self._trials.distance((refined, on_grid))
            problem, accurate = replace(problem, method=refined.problem.method), refined
        if (final := self._step(problem) if stepping.step else self._step_tolerance(problem)) is None:
            return None
        sources = {"time": self._trials.distance((final, accurate))} | sources
        error = max(self._error(final) + self._uncertainty, sources["grid"])
        return Finding(final.problem, final.time, error, sources, cost=final.cost)

    def _refinement(self, problem: Problem) -> Trial | None:
        def run(width: float) -> Trial:
            return self._trials.accurate(with_refinement(problem, math.ceil(1 / width)), self._tolerance)

        return self._loosest(run, 1 / 64, 1, 2, _REFINEMENT_SHARE * self._allowance)

    def _step(self, problem: Problem) -> Trial | None:
        def run(step: float) -> Trial:
            return self._trials.as_given(problem.stepped(replace(problem.stepping, step=rounded_down(step))))

        discrete, order = DiscreteProblem(problem), problem.stepping.integrator.order
        limit = step_limit(problem.stepping, discrete.equation, discrete.initial_state().psi).step
        loosest = min(problem.end / 10, 0.95 * limit)
        return self._loosest(run, min(loosest, 2 * self._tolerance ** (1 / order)), loosest, order, self._allowance)

    def _step_tolerance(self, problem: Problem) -> Trial | None:
        def run(tolerance: float) -> Trial:
            if tolerance < _LEAST_TOLERANCE:
                raise InputError("the tolerance is below round-off.")
            return self._trials.as_given(problem.stepped(replace(problem.stepping, tolerance=rounded_down(tolerance))))

        # A looser one might pass only because the output times shorten the steps. Step doubling is the more cautious.
        loosest = min(1e-4, (1e4 if problem.stepping.integrator.exact_linear_part else 1e3) * self._tolerance)
        return self._loosest(run, min(loosest, 100 * self._tolerance), loosest, 1, self._allowance)

    def _loosest(
        self, run: Callable[[float], Trial], value: float, loosest: float, order: int, allowance: float
    ) -> Trial | None:
        """The trial with about the largest `value` whose error, of that order in it, is within `allowance`."""
        best, errors = None, [math.inf]
        low, high = 0.0, math.inf  # the answer lies between them
        stride = 16 ** (1 / order)
        for _ in range(14):
            try:
                trial = attempt(partial(run, value))
            except TooCostly:
                low = value
            else:
                errors.append(self._error(trial))
                if errors[-1] <= allowance:
                    best, low = trial, value
                else:
                    high = value
            stalled = not low and len(errors) > 3 and 0.7 * errors[-3] < errors[-1] < math.inf
            if stalled or low >= loosest or (low and (high / low) ** order < 3):
                break
            if not low:
                value /= stride
            else:
                value = min(value * stride, loosest) if high == math.inf else (low * high) ** 0.5
        return best
