"""Runs that are kept in memory, and the distances between them."""

import math
from collections.abc import Callable, Iterable
from contextlib import closing
from dataclasses import dataclass, field, replace

import numpy as np

from .._checks.check import WRONG_KIND, Aliasing
from .._checks.reflection import ReflectionCheck
from .._common.console import Progress, duration, say
from .._common.errors import InputError
from .._common.signals import deadline
from .._common.types import Array, RunState, ignore
from .._discrete.equation import DiscreteEquation
from .._problem.problem import Method, Problem, Stepping
from .._run.driver import evolve
from .._run.simulation import Simulation
from .._stepping.choice import accurate_stepping, step_limit
from .._stepping.schedule import Stop, stops_after
from .cost import setup_cost, step_cost

_ALIASING_ROUND_OFF = 1e-9


class VerificationFailure(Exception):
    """The error cannot be estimated, or the target cannot be met. The message says why."""


class UnsuitableGrid(VerificationFailure):
    """This kind of grid cannot represent the problem."""


class OverBudget(Exception):
    """A trial was abandoned because it cost more than the budget."""


@dataclass(frozen=True)
class Finding:
    """The error of `problem` at `time`, with its sources; or the `failure` that prevented an estimate."""

    problem: Problem
    time: float
    error: float | None
    sources: dict[str, float] = field(default_factory=dict)
    failure: str | None = None
    cost: float = math.inf  # of running the problem


class Trial:
    """A run in memory. It observes its own time loop, which it ends early if `should_stop(t)`."""

    def __init__(self, simulation: Simulation, should_stop: Callable[[float], bool]) -> None:
        self.problem, self.grid = simulation.problem, simulation.problem.grid
        self.monitor, self.start = simulation.monitor, simulation.start
        self.time, self.psi = self.start.t, self.start.psi  # the latest
        self.longest_step = self.peak = 0.0  # over the whole run
        self.failure: str | None = None
        self._should_stop = should_stop

    def record(self, state: RunState, stop: Stop | None = None) -> None:
        self.longest_step = max(self.longest_step, state.t - self.time)
        self.peak = max(self.peak, np.abs(state.psi).max())
        self.time, self.psi = state.t, state.psi

    def wants_pause(self, state: RunState) -> bool:
        self.record(state)
        return self._should_stop(state.t)

    def shared_aliasing(self, error: float, coarser: "Trial") -> Aliasing | None:
        """Aliasing larger than `error` that is hardly smaller on this grid than on the `coarser` one.

        Runs that share it agree with each other, and are all wrong.
        """
        tolerance = max(error / (self.peak or 1), _ALIASING_ROUND_OFF) / 10
        found = [each for each in self.monitor.aliasing(self.start, tolerance) if each.message]
        earlier = coarser.monitor.aliasing(coarser.start, tolerance) if found else []
        errors = {each.topic: each.error for each in earlier}
        return next((a for a in found if a.topic == WRONG_KIND or a.error > 0.7 * errors.get(a.topic, 0)), None)

    @property
    def cost(self) -> float:
        return setup_cost(self.problem) + self.monitor.run.steps * step_cost(self.problem)

    @property
    def round_off(self) -> float:
        """Differences below this say nothing about convergence."""
        return float(np.abs(self.psi).max()) * (1e-13 + 1e-15 * self.monitor.run.steps)


class Trials:
    """Makes the runs of one verification within its wall time, and compares them within its range of x."""

    def __init__(self, xlim: tuple[float, float] | None, wall_time: float, shown: bool) -> None:
        self.xlim = xlim
        self.budget = math.inf  # the most that one trial may cost
        self.spent = 0.0
        self._wall_time = wall_time
        self._is_late = deadline(wall_time)
        self._shown = shown
        self.note = say if shown else ignore

    def as_given(self, problem: Problem) -> Trial:
        """Run exactly as nls-run would, with the same steps and the same refusals."""
        return self._evolve(Simulation(problem), stops_after(0, problem))

    def finer(self, problem: Problem, max_step: float = math.inf, abandon_at: float = math.inf) -> Trial:
        """Run straight to the end in stable steps. Abandon the run if its resolution passes `abandon_at`."""
        stepping = problem.stepping.capped(max_step)
        if problem.equation.depends_on_time:  # the search for pulses assumes that no step exceeds an output interval
            stepping = stepping.capped(min(problem.intervals))

        def stable(equation: DiscreteEquation, psi: Array) -> Stepping:
            return stepping.capped(0.8 * step_limit(stepping, equation, psi).step) if stepping.step else stepping

        simulation = Simulation(replace(problem, stepping=stepping, observables={}), choose=stable)
        return self._evolve(simulation, [Stop(problem.end)], abandon_at)

    def accurate(self, problem: Problem, tolerance: float, abandon_at: float = math.inf) -> Trial:
        """Run on the problem's grid, with whichever integrator suits it, at about the relative `tolerance`."""
        return self.finer(problem.stepped(accurate_stepping(problem, tolerance)), abandon_at=abandon_at)

    def try_grid(
        self, problem: Problem, points: int, extent: float, tolerance: float, abandon_at: float
    ) -> Trial | None:
        """An accurate run with the Galerkin operator on a grid of another size. None if that grid is refused."""
        resized = with_galerkin(problem).on(problem.grid.resized(points, extent))
        try:
            return self.accurate(resized, tolerance, abandon_at)
        except InputError:
            return None

    def _charge(self, cost: float, before: float) -> None:
        """`before` is what had been spent when this trial began."""
        self.spent += cost
        if self.spent - before > self.budget:
            raise OverBudget
        self.check_time()

    def check_time(self) -> None:
        if self._is_late():
            raise VerificationFailure(f"the cost limit of {duration(self._wall_time)} was reached. Raise --wall-time.")

    def _evolve(self, simulation: Simulation, stops: Iterable[Stop], abandon_at: float = math.inf) -> Trial:
        problem, monitor, start = simulation.problem, simulation.monitor, simulation.start
        before, cost = self.spent, step_cost(problem)

        def should_stop(t: float) -> bool:
            self._charge(cost, before)
            progress.update(t, "trial run")
            return monitor.resolution.worst > abandon_at

        self._charge(setup_cost(problem), before)
        monitor.inspect(start)
        trial = Trial(simulation, should_stop)
        with closing(Progress("t =", 0, problem.end, self._shown)) as progress:
            status, state, reason = evolve(simulation, trial, start, stops)
        monitor.inspect(state)
        failure = {"failed": reason, "paused": "the grid cannot resolve the solution."}.get(status)
        # Finer runs would release the same waves wrongly, so comparing them would not show that error.
        trial.failure = failure or monitor.run.warnings.get(ReflectionCheck.topic)
        return trial

    def distance(self, *pairs: tuple[Trial, Trial]) -> float:
        """The largest modulus, within the range, of the sum of the pairs' differences."""
        trials = [trial for pair in pairs for trial in pair]
        if any(trial.failure for trial in trials):
            return math.inf
        x = np.unique(np.concatenate([trial.grid.x for trial in trials]))
        if self.xlim:
            x = np.union1d(x[(x >= self.xlim[0]) & (x <= self.xlim[1])], np.linspace(*self.xlim, 401))
        on_x = [np.array([trial.grid.resample(values, x) for values in trial.psi]) for trial in trials]
        return float(np.abs(sum(on_x[::2]) - sum(on_x[1::2])).max())


def with_galerkin(problem: Problem) -> Problem:
    return replace(problem, method=Method())


def with_refinement(problem: Problem, refinement: int) -> Problem:
    return replace(problem, method=replace(problem.method, refinement=refinement))
