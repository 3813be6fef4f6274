"""Find a solution that is much more accurate than a target, however poor the config's own grid."""

import math
from collections.abc import Callable

import numpy as np

from .._errors import InputError
from .._model.model import Model
from .._problem import Problem, Stepping
from .estimate import SLOWEST_RATE, remaining_error
from .trials import OutOfReach, Trial, Trials, attempt, describe, regridded, with_galerkin

MOST_POINTS = 2**20
_FEWEST_POINTS = 64
_SURVEY_POINTS = 4096
_HOPELESS = 0.03  # a resolution at which a trial is abandoned
_MOST_MOVES = 6
ROUND_OFF = 1e-13  # relative to the peak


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


class Reference:
    """Doubles the points, each time with the extent that resolves best, until the solution stops changing."""

    def __init__(self, trials: Trials, problem: Problem) -> None:
        self._trials = trials
        self._problem = with_galerkin(problem)
        self.levels: list[Trial] = []
        self.error: float | None = None  # of the last level, once the levels converge
        self._survey()

    def _survey(self) -> None:
        """Learn the initial state's mass, height and width on a grid that is finer than the config's."""
        points = max(_SURVEY_POINTS, self._problem.grid.points)
        grid = self._problem.grid.resized(points, self._problem.grid.extent)
        explicit = Stepping("dop853", tolerance=1)  # no step is taken, and this one is never too large for the grid
        size = np.abs(Model(self._problem.on(grid).stepped(explicit)).initial_state().psi)
        if not size.any():
            raise InputError("the initial state is zero on this grid, so there is nothing to refine. Check it.")
        mass = np.cumsum(grid.weights * size**2)
        radius = np.abs(grid.x[np.searchsorted(mass, [0.005 * mass[-1], 0.995 * mass[-1]])]).max()
        self._mass, self.peak = mass[-1], float(size.max())
        self._extent = grid.extent_for(max(radius, 1e-6))

    def _unresolved(self, trial: Trial) -> float:
        if abs(trial.statistics.initial_mass - self._mass) > 0.05 * self._mass:
            return math.inf
        return 10 ** (3 - 2 * trial.time / trial.problem.end) if trial.failure else trial.statistics.resolution

    def refine(self, target: float) -> None:
        aim = max(target, ROUND_OFF * self.peak)
        changes: list[float] = []
        points, tolerance = _FEWEST_POINTS, aim / self.peak / 10
        while points <= MOST_POINTS:
            settled = self.error is not None and changes[-1] <= 0.3 * aim
            # A coarse grid can miss a narrow feature altogether, so go at least as far as the config did.
            if settled and points > min(self._problem.grid.points, _SURVEY_POINTS):
                if aim > target:
                    raise OutOfReach(f"round-off limits the error to about {aim:.0e}. Ask for a larger target.")
                return
            # The tolerance tightens with the grid, so that the changes show its error too.
            trial = self._level(points, tolerance, math.inf if settled else ROUND_OFF)
            points, tolerance = 2 * points, tolerance / 4
            if trial is not None:
                changes.append(self._trials.distance((self.levels[-1], trial)) if self.levels else math.inf)
                self.levels.append(trial)
                self._judge(changes, aim)
        raise OutOfReach(f"the limit of {MOST_POINTS} points was reached.")

    def _level(self, points: int, tolerance: float, enough: float) -> Trial | None:
        # Unless the last level plainly lacked reach, the core must get finer too, or its error would not show.
        last = self.levels[-1].statistics if self.levels else None
        may_coarsen = last is None or (last.resolution_cause == "reach" and last.resolution > 1e-3)

        def run(extent: float) -> Trial | None:
            if not may_coarsen and extent > 1.1 * self._extent:
                return None
            problem = regridded(self._problem, points, extent)
            return attempt(lambda: self._trials.accurate(problem, tolerance, _HOPELESS))

        trial = best_extent(run, self._unresolved, self._extent, 2**0.5, enough)
        if trial is None or self._unresolved(trial) == math.inf:
            if points >= 16 * max(_SURVEY_POINTS, self._problem.grid.points) or self.error is not None:
                raise OutOfReach(f"a grid of {points} points was refused, or does not hold the initial state.")
            return None
        self._extent = 1.5 * trial.grid.extent
        return trial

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
        heights = [level.highest for level in self.levels[-3:]]
        if self.error is None and heights[-1] > max(10 * self.peak, 1.3 * heights[0]) and len(heights) == 3:
            raise OutOfReach(
                f"the runs are not converging: the solution seems to collapse before t = {trial.time:.4g}, as its peak "
                "grows with every finer grid. Set an earlier time.end, or checks.max_amplitude."
            )
