"""Find cheap settings that meet a target, by measuring each candidate against a reference."""

import math
from collections.abc import Callable
from functools import partial

from .._input.config import Config, load_config
from .._input.grid import extent_key
from .._integrators import INTEGRATORS
from .._model.problem import Problem
from .._model.stability import rounded_down, stability
from .reference import ROUND_OFF, Reference, best_extent
from .report import Verification
from .trials import OutOfReach, Trial, Trials, attempt, grid_of, ignore, regridded, with_galerkin

_SAFETY = 0.85
_GRID_SHARE, _REFINEMENT_SHARE = 0.6, 0.8  # of the allowance, cumulative; the rest is for time stepping
_SIZES = sorted(m << k for m in (4, 5, 6) for k in range(3, 19))


def meet_target(trials: Trials, config: Config, target: float) -> Verification:
    end, reference = config["time.end"], Reference(trials, config)
    try:
        reference.refine(target)
        return _Search(trials, config, reference, target).cheapest()
    except OutOfReach as reason:
        best = reference.levels[-1].config if reference.levels else config
        if reference.error is not None and 3 * reference.error <= target and target > ROUND_OFF * reference.peak:
            trials.note(f"keeping the reference's settings, since {reason}")
            return Verification(best, end, trials.xlim, reference.error, target=target)
        failure = f"the target {target:g} was not met: {reason}"
        return Verification(best, end, trials.xlim, reference.error, target=target, failure=failure)


class _Search:
    def __init__(self, trials: Trials, config: Config, reference: Reference, target: float) -> None:
        assert reference.error is not None
        self._trials, self._config, self._levels, self._target = trials, config, reference.levels, target
        self._uncertainty = reference.error
        self._allowance = _SAFETY * target - reference.error
        self._tolerance = target / reference.peak / 300

    def _error(self, trial: Trial | None) -> float:
        return self._trials.distance((trial, self._levels[-1])) if trial else math.inf

    def cheapest(self) -> Verification:
        """The fewest points that will do, and on them the loosest refinement and stepping."""
        start = next((t for t in self._levels[::-1] if self._error(t) > self._allowance), self._levels[0])
        points, extent = start.config["grid.points"], start.config[extent_key(self._config)]
        if self._error(start) < 100 * self._allowance:  # a better extent may be all that it lacks
            points, extent = points // 2, extent / 2
        for size in (size for size in _SIZES if points <= size <= 2 * self._levels[-1].config["grid.points"]):
            if on_grid := self._grid(size, extent * (size / points) ** 0.7):
                points, extent = size, on_grid.config[extent_key(self._config)]
                self._trials.note(f"trying {grid_of(on_grid.config)}: error {self._error(on_grid):.1e}")
                if self._error(on_grid) <= _GRID_SHARE * self._allowance and (found := self._complete(on_grid)):
                    return found
        raise OutOfReach("no cheaper settings met the target.")

    def _grid(self, points: int, extent: float) -> Trial | None:
        def run(extent: float) -> Trial | None:
            config = regridded(with_galerkin(self._config), points, extent)
            return attempt(lambda: self._trials.accurate(config, self._tolerance, hopeless=0.1))

        return best_extent(run, self._error, extent, 1.25, _GRID_SHARE * self._allowance)

    def _complete(self, on_grid: Trial) -> Verification | None:
        config = regridded(self._config, on_grid.config["grid.points"], on_grid.config[extent_key(self._config)])
        sources, accurate = {"grid": self._error(on_grid) + self._uncertainty}, on_grid
        if "operator.refinement" in config:

            def with_phases(width: float) -> Trial:
                refined = load_config(config, {"operator.refinement": math.ceil(1 / width)})
                return self._trials.accurate(refined, self._tolerance)

            refined = self._loosest(with_phases, 1 / 64, 1, 2, _REFINEMENT_SHARE * self._allowance)
            if refined is None:
                return None
            sources["refinement"], accurate = self._trials.distance((refined, on_grid)), refined
            config = load_config(config, {"operator.refinement": refined.config["operator.refinement"]})
        if (final := self._stepping(config)) is None:
            return None
        sources = {"time": self._trials.distance((final, accurate))} | sources
        error = self._error(final) + self._uncertainty
        return Verification(final.config, final.time, self._trials.xlim, error, sources, self._target)

    def _stepping(self, config: Config) -> Trial | None:
        if "time.step" in config:
            key, order = "time.step", INTEGRATORS[config["time.integrator"]].order
            problem = Problem(config, 1)
            loosest = min(config["time.end"] / 10, 0.95 * stability(problem, problem.initial_state(ignore)).limit)
            start = min(loosest, 2 * self._tolerance ** (1 / order))
        else:
            # A looser one might pass only because the output times shorten the steps.
            key, order, loosest = "time.tolerance", 1, min(1e-4, 1000 * self._tolerance)
            start = min(loosest, 100 * self._tolerance)

        def stepped(value: float) -> Trial:
            return self._trials.as_given(load_config(config, {key: rounded_down(value)}))

        return self._loosest(stepped, start, loosest, order, self._allowance)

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
