"""Find a solution that is much more accurate than a target, however poor the problem's own grid."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from operators import Grid

from .._advice import may_collapse
from .._checks.check import WRONG_KIND
from .._checks.edge import RING, role_of_edge, rows_of
from .._checks.resolution import resolutions_by_axis
from .._common.errors import InputError
from .._common.types import density_of
from .._problem.grids import describe
from .._problem.problem import Problem
from .._setup.discrete_problem import DiscreteProblem
from .._stepping.discontinuities.timeline import timeline_of
from .._stepping.drive import strongest_drive
from .series import SLOWEST_RATE, remaining_error
from .sizes import Proportions, limits_of, next_level, points_of
from .trial import Snapshot, Trial, distance
from .trials import Trials, UnsuitableGrid, VerificationFailure, on_other_grid, with_galerkin

ROUND_OFF = 1e-13  # relative to the peak
_RATIO = 2**0.25  # between the extents that a survey tries
_ABANDON_AT = 0.03  # the resolution at which a trial is abandoned
_FAR_OFF = 100  # a change this many times the target is far from convergence
_SNAPSHOT_FRACTIONS = (1 / 64, 1 / 32, 1 / 16, 1 / 8, 1 / 4, 1 / 2)  # of the time


def _finer(grid: Grid, points: int) -> Grid:
    """With at least so many points, and the same extents."""
    return Proportions(grid, [True] * grid.ndim).grid(max(points, points_of(grid)), 1)


class Survey:
    """The initial state on a grid that is finer than the problem's, with its `initial_mass`, `peak` and `radius`."""

    def __init__(self, problem: Problem, extent: float | None = None, rings: Sequence[bool] = ()) -> None:
        """By default it has the problem's own extent. The axes that are `rings` always have."""
        model = problem.grid
        self._points = limits_of(model).survey
        given = Proportions(model, rings or [False] * model.ndim)
        grid = given.grid(max(self._points, points_of(model)), extent) if extent else _finer(model, self._points)
        discrete = DiscreteProblem(with_galerkin(problem).on(grid))
        initial = discrete.initial_state()
        timeline = timeline_of(problem.on(grid), discrete, 1) if problem.equation.has_source else None
        drive = strongest_drive(discrete, timeline) if timeline else None
        self.initial_mass = float(grid.integrate(density_of(initial.psi)))
        self._grid, self._psi = grid, initial.psi
        if drive:  # it must be resolved too, and it gives the size of a solution that starts from zero
            self._psi = np.concatenate([initial.psi, drive.psi * min(problem.end, 1)])
        self.sizes = Proportions(
            model, [role_of_edge(discrete, initial, drive, axis) == RING for axis in range(grid.ndim)]
        )
        self.is_ring = all(self.sizes.rings)  # then no length may change
        self.peak = float(np.abs(self._psi).max())
        if not self.peak:
            raise InputError("the initial state is zero on this grid, so there is nothing to refine. Check it.")
        self._mass = float(grid.integrate(density_of(self._psi)))
        radii = [
            self._radius_along(axis) for axis, is_ring in enumerate(self.sizes.rings) if self.is_ring or not is_ring
        ]
        self.radius = max(radii)

    def _radius_along(self, axis: int) -> float:
        line = self._grid.lines[axis]
        mass = np.cumsum(line.weights * density_of(rows_of(self._grid, self._psi, axis)))
        ends = line.x[np.searchsorted(mass, [0.005 * mass[-1], 0.995 * mass[-1]])]
        return float(max(*np.abs(ends), np.diff(line.x).min()))

    def widest_extent(self, points: int, target: float) -> float | None:
        """The largest extent at which so many points resolve the state well enough for the `target`.

        A rough state is never that well resolved, and gets its best extent. None if no extent resolves it at all.
        """
        if self.is_ring:
            return self.sizes.extent_of(self._grid)
        enough = min(1e-3, 100 * target / self.peak)
        extent = self._grid.extent_for(self.radius) * _RATIO ** int(np.log(points) / np.log(_RATIO))
        best, least = None, 0.01
        while extent > self.radius / 10:
            resolution = self._resolution(points, extent)
            if resolution <= enough:
                return extent
            if resolution < least:
                best, least = extent, resolution
            extent /= _RATIO if resolution < 0.3 else 2
        return best

    def _resolution(self, points: int, extent: float) -> float:
        if points > self._points:  # the spacing is what counts, and a smaller grid is quicker to try
            return self._resolution(self._points, extent * self._points / points)
        grid = self.sizes.grid(points, extent)
        psi = np.array([self._grid.resample(values, *grid.coordinates) for values in self._psi])
        resolutions = resolutions_by_axis(grid, psi, self.sizes.rings)
        return max(*resolutions, abs(grid.integrate(density_of(psi)) / self._mass - 1))


def _snapshot_times(problem: Problem) -> tuple[float, ...]:
    """They are output times where possible, so that runs which stop at those can be compared too."""
    interval = problem.intervals[0]
    times = [fraction * problem.end for fraction in _SNAPSHOT_FRACTIONS]
    return tuple(time // interval * interval or time for time in times)


class Reference:
    """Adds points until the solution converges. The last run's limiting factor decides the next extent."""

    def __init__(self, trials: Trials, problem: Problem) -> None:
        self._trials = trials
        self._problem = problem
        first = Survey(problem)
        self.survey = (
            first if first.is_ring else Survey(problem, problem.grid.extent_for(first.radius), first.sizes.rings)
        )
        self.peak = self.survey.peak
        self._has_aliasing = False
        self.levels: list[Trial] = []
        self.error: float | None = None  # of the last level, once the levels converge

    def refine(self, target: float) -> Iterator[float]:
        """Yields log10(change/target) after each level, so that several references can be refined in turn."""
        aim = max(target, ROUND_OFF * self.peak)
        changes: list[float] = []
        grid, limits = self._problem.grid, limits_of(self._problem.grid)
        points, tolerance = next_level(grid, limits.fewest), aim / self.peak / 10
        while points <= limits.most:
            change = changes[-1] if changes else math.inf
            is_converged = self.error is not None and change <= 0.3 * aim
            # A coarse grid can miss a narrow feature altogether, so use more points than the problem has.
            if is_converged and points > min(points_of(grid), limits.survey):
                if aim > target:
                    raise VerificationFailure(
                        f"round-off limits the error to about {aim:.0e}. Ask for a larger target."
                    )
                return
            is_far_off = change > _FAR_OFF * aim
            extent = self._next_extent(points, aim, is_far_off)
            trial = self._level(points, extent, max(tolerance, 1e-5 * min(change / self.peak, 0.01)))
            if trial is not None:
                changes.append(self._trials.distance((self.levels[-1], trial)) if self.levels else math.inf)
                self.levels.append(trial)
                self._update_error(changes, aim)
            points = next_level(grid, points)
            if not is_far_off:
                tolerance /= 4  # so that the changes show the error of the steps too
            yield math.log10(max(min([self.peak, *changes[-1:]]) / aim, 1))
        raise VerificationFailure(f"the limit of {limits.most} points was reached.")

    def error_profile(self) -> dict[float, float]:
        """The ratio of the error at each snapshot to that at the end: the largest among the last levels.

        It exceeds 1 where errors decay, or leave the range.
        """
        finest = self.levels[-1]
        ratios = {time: time / finest.time for time in finest.snapshots}
        for level in (level for level in self.levels[-3:-1] if not level.failure):
            at_end = max(self._trials.distance((level, finest)), ROUND_OFF * self.peak)
            for time, psi in finest.snapshots.items():
                pair = Snapshot(level.grid, level.snapshots[time]), Snapshot(finest.grid, psi)
                ratios[time] = max(ratios[time], distance([pair], self._trials.xlim) / at_end)
        return ratios

    def _next_extent(self, points: int, aim: float, is_far_off: bool) -> float | None:
        if not self.levels or self.survey.is_ring:
            return self.survey.widest_extent(points, aim)
        last = self.levels[-1]
        is_sharp = last.limiting_factor == "core" and last.resolution > 10 * aim / self.peak
        if is_sharp or self._has_aliasing:
            exponent = 0 if last.failure else 0.25
        else:  # near the end the core must get finer too, or its error would not show
            exponent = 1 if is_far_off and last.resolution > 1e-3 else 0.7
        if last.grid.ndim > 1 and not last.grid.domain.is_box:
            exponent = max(exponent - 0.5, 0)  # points are dear there, and more of them alone extend the reach too
        return self.survey.sizes.extent_of(last.grid) * (points / points_of(last.grid)) ** exponent

    def _level(self, points: int, extent: float | None, tolerance: float) -> Trial | None:
        trial = None
        if extent:
            extent = extent if self.survey.is_ring else float(f"{extent:.3g}")
            if request := on_other_grid(self._problem, self.survey.sizes.grid(points, extent), tolerance):
                times = _snapshot_times(self._problem)
                trial = self._trials.attempt(replace(request, snapshot_times=times, worst_resolution=_ABANDON_AT))
        if trial and abs(trial.initial_mass - self.survey.initial_mass) <= 0.05 * self.survey.initial_mass:
            return trial
        grid = self._problem.grid
        if points >= 16 ** (1 / grid.ndim**2) * max(limits_of(grid).survey, points_of(grid)) or self.error is not None:
            raise UnsuitableGrid(f"a grid of {points} points was refused, or does not resolve the initial state.")
        return None

    def _update_error(self, changes: list[float], aim: float) -> None:
        """Set `error` if the levels converge. Raise if they never will."""
        trial, change = self.levels[-1], changes[-1]
        verdict = f"changed by {change:.1e}" if change < math.inf else "too coarse" if trial.failure else "first result"
        self._trials.note(f"seeking a reference ({describe(trial.grid)}): {verdict}")
        earlier = changes[-2] if len(changes) > 1 else math.inf
        if earlier < math.inf and change <= max(SLOWEST_RATE * earlier, 0.03 * aim):
            self.error = max(remaining_error(change, earlier), change / 3)
        elif max(change, earlier) < 1e3 * ROUND_OFF * trial.peak:
            self.error = change
            if change > 0.3 * aim:
                raise VerificationFailure("round-off stops the error from falling further. Ask for a larger target.")
        else:
            self.error = None
        aliasing = trial.shared_aliasing(aim, self.levels[-2:][0])
        if aliasing and aliasing.topic == WRONG_KIND:
            raise UnsuitableGrid(aliasing.message)
        self._has_aliasing = aliasing is not None
        if aliasing:
            self.error = None
        peaks = [level.peak for level in self.levels[-3:]]
        is_growing = len(peaks) == 3 and peaks[-1] > max(10 * self.peak, 1.3 * peaks[0])
        if self.error is None and is_growing and may_collapse(trial.problem):
            raise VerificationFailure(
                f"the runs are not converging: the solution seems to collapse before t = {trial.time:.4g}, as its peak "
                "grows with every finer grid. Set an earlier time.end, or checks.max_amplitude."
            )
