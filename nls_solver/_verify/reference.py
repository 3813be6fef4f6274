"""Find a solution that is much more accurate than a target, however poor the problem's own grid."""

import math
from collections.abc import Iterator

from .._advice import may_collapse
from .._problem.grids import describe
from .._problem.problem import Problem
from . import survey
from .estimate import SLOWEST_RATE, remaining_error
from .survey import Survey
from .trials import OutOfReach, Trial, Trials, Unsuitable, attempt, regridded, with_galerkin

MOST_POINTS = 2**20
ROUND_OFF = 1e-13  # relative to the peak
_FEWEST_POINTS = 64
_HOPELESS = 0.03  # a resolution at which a trial is abandoned
_FAR_OFF = 100  # times the target


class Reference:
    """Doubles the points until the solution stops changing. They go where the last run lacked them: core or reach."""

    def __init__(self, trials: Trials, problem: Problem) -> None:
        self._trials = trials
        self._problem = with_galerkin(problem)
        first = Survey(problem, problem.grid.extent)
        self.survey = first if first.is_ring else Survey(problem, problem.grid.extent_for(first.radius))
        self.peak = self.survey.peak
        self._misses_something = False
        self.levels: list[Trial] = []
        self.error: float | None = None  # of the last level, once the levels converge

    def refine(self, target: float) -> Iterator[float]:
        """After each level it yields the digits that it still lacks, so that several references can take turns."""
        aim = max(target, ROUND_OFF * self.peak)
        changes: list[float] = []
        points, tolerance = _FEWEST_POINTS, aim / self.peak / 10
        while points <= MOST_POINTS:
            change = changes[-1] if changes else math.inf
            settled = self.error is not None and change <= 0.3 * aim
            # A coarse grid can miss a narrow feature altogether, so go at least as far as the problem did.
            if settled and points > min(self._problem.grid.points, survey.POINTS):
                if aim > target:
                    raise OutOfReach(f"round-off limits the error to about {aim:.0e}. Ask for a larger target.")
                return
            is_far_off = change > _FAR_OFF * aim
            extent = self._next_extent(points, aim, is_far_off)
            trial = self._level(points, extent, max(tolerance, 1e-5 * min(change / self.peak, 0.01)))
            if trial is not None:
                changes.append(self._trials.distance((self.levels[-1], trial)) if self.levels else math.inf)
                self.levels.append(trial)
                self._judge(changes, aim)
            points *= 2
            if not is_far_off:
                tolerance /= 4  # so that the changes show the error of the steps too
            yield math.log10(max(min([self.peak, *changes[-1:]]) / aim, 1))
        raise OutOfReach(f"the limit of {MOST_POINTS} points was reached.")

    def _next_extent(self, points: int, aim: float, is_far_off: bool) -> float | None:
        if not self.levels or self.survey.is_ring:
            return self.survey.widest_extent(points, aim)
        last = self.levels[-1]
        is_sharp = last.monitor.resolution.cause == "core" and last.monitor.resolution.worst > 10 * aim / self.peak
        if is_sharp or self._misses_something:
            share = 0 if last.failure else 0.25
        else:  # near the end the core must get finer too, or its error would not show
            share = 1 if is_far_off and last.monitor.resolution.worst > 1e-3 else 0.7
        return last.grid.extent * (points / last.grid.points) ** share

    def _level(self, points: int, extent: float | None, tolerance: float) -> Trial | None:
        trial = None
        if extent:
            problem = regridded(self._problem, points, extent if self.survey.is_ring else float(f"{extent:.3g}"))
            trial = attempt(lambda: self._trials.accurate(problem, tolerance, _HOPELESS))
        if trial and abs(trial.monitor.mass.initial - self.survey.mass) <= 0.05 * self.survey.mass:
            return trial
        if points >= 16 * max(survey.POINTS, self._problem.grid.points) or self.error is not None:
            raise Unsuitable(f"a grid of {points} points was refused, or does not hold the initial state.")
        return None

    def _judge(self, changes: list[float], aim: float) -> None:
        trial, change = self.levels[-1], changes[-1]
        seen = f"changed by {change:.1e}" if change < math.inf else "too coarse" if trial.failure else "first result"
        self._trials.note(f"seeking a reference ({describe(trial.grid)}): {seen}")
        earlier = changes[-2] if len(changes) > 1 else math.inf
        if earlier < math.inf and change <= max(SLOWEST_RATE * earlier, 0.03 * aim):
            self.error = max(remaining_error(change, earlier), change / 3)
        elif max(change, earlier) < 1e3 * ROUND_OFF * trial.highest:
            self.error = change
            if change > 0.3 * aim:
                raise OutOfReach("round-off stops the error from falling further. Ask for a larger target.")
        else:
            self.error = None
        aliasing = trial.shared_aliasing(aim, self.levels[-2:][0])
        if aliasing and aliasing.needs_another_kind:
            raise Unsuitable(aliasing.message)
        self._misses_something = aliasing is not None
        if aliasing:
            self.error = None
        heights = [level.highest for level in self.levels[-3:]]
        is_growing = len(heights) == 3 and heights[-1] > max(10 * self.peak, 1.3 * heights[0])
        if self.error is None and is_growing and may_collapse(trial.problem):
            raise OutOfReach(
                f"the runs are not converging: the solution seems to collapse before t = {trial.time:.4g}, as its peak "
                "grows with every finer grid. Set an earlier time.end, or checks.max_amplitude."
            )
