"""Runs that are kept in memory, and the distances between them."""

import math
from collections.abc import Callable, Iterable
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from operators import Grid

from .._checks.aliasing.check import Aliasing
from .._checks.monitor import Monitor
from .._checks.window import ReflectionCheck
from .._common.console import Progress, duration, say
from .._common.errors import InputError
from .._common.signals import deadline
from .._common.types import Array, RunState
from .._discrete.equation import DiscreteEquation
from .._problem.problem import Method, Problem, Stepping
from .._run.driver import evolve
from .._run.simulation import Simulation
from .._stepping.choice import accurate_stepping
from .._stepping.schedule import Stop, stops_after
from .._stepping.step_limit import step_limit
from .cost import setup_cost, step_cost

_ALIASING_ROUND_OFF = 1e-9


class OutOfReach(Exception):
    """There is no figure, or no better one; the message says why."""


class Unsuitable(OutOfReach):
    """This kind of grid cannot take the problem."""


class TooCostly(Exception):
    """A trial was given up, as it would cost more than the budget."""


@dataclass(frozen=True)
class Finding:
    """What was learnt about `problem` at `time`: its error and the sources of that, or why there is no figure."""

    problem: Problem
    time: float
    error: float | None
    sources: dict[str, float] = field(default_factory=dict)
    failure: str | None = None
    cost: float = math.inf  # of a run of it


@dataclass(frozen=True)
class Trial:
    """One run: where it ended, and what was seen on the way."""

    monitor: Monitor
    start: RunState
    psi: Array
    time: float
    longest_step: float
    highest: float  # |ψ| over the run
    failure: str | None

    @property
    def problem(self) -> Problem:
        return self.monitor.run.problem

    @property
    def grid(self) -> Grid:
        return self.problem.grid

    def shared_aliasing(self, error: float, coarser: "Trial") -> Aliasing | None:
        """Something worth more than `error` that this grid misses much as the `coarser` one does.

        Runs that all miss it agree with each other, and are all wrong.
        """
        tolerance = max(error / (self.highest or 1), _ALIASING_ROUND_OFF) / 10
        found = [each for each in self.monitor.aliasing(self.start, tolerance) if each.message]
        earlier = coarser.monitor.aliasing(coarser.start, tolerance) if found else []
        errors = {each.topic: each.error for each in earlier}
        return next((a for a in found if a.needs_another_kind or a.error > 0.7 * errors.get(a.topic, 0)), None)

    @property
    def cost(self) -> float:
        return setup_cost(self.problem) + self.monitor.run.steps * step_cost(self.problem)

    @property
    def round_off(self) -> float:
        """Differences below this say nothing about convergence."""
        return float(np.abs(self.psi).max()) * (1e-13 + 1e-15 * self.monitor.run.steps)


class _Watcher:
    """The observer of a trial. It stops one whose resolution is `hopeless`."""

    def __init__(self, progress: Progress, monitor: Monitor, hopeless: float, pay_for_step: Callable[[], None]) -> None:
        self._progress = progress
        self._resolution = monitor.resolution
        self._hopeless = hopeless
        self._pay_for_step = pay_for_step
        self._time = self.longest_step = self.highest = 0.0

    def record(self, state: RunState, stop: Stop) -> None:
        self._follow(state)

    def wants_pause(self, state: RunState) -> bool:
        self._follow(state)
        self._pay_for_step()
        self._progress.update(state.t, "trial run")
        return self._resolution.worst > self._hopeless

    def _follow(self, state: RunState) -> None:
        self.longest_step = max(self.longest_step, state.t - self._time)
        self.highest = max(self.highest, np.abs(state.psi).max())
        self._time = state.t


class Trials:
    """Makes the runs of one verification within its wall time, and compares them within its range of x."""

    def __init__(self, xlim: tuple[float, float] | None, wall_time: float, shown: bool) -> None:
        self.xlim = xlim
        self.budget = math.inf  # the most that one trial may cost
        self.spent = 0.0
        self._wall_time = wall_time
        self._is_late = deadline(wall_time)
        self._shown = shown

    def note(self, text: str) -> None:
        if self._shown:
            say(text)

    def as_given(self, problem: Problem) -> Trial:
        """Step for step what nls-run would do, refusals included."""
        return self._evolve(Simulation(problem), stops_after(0, problem))

    def finer(self, problem: Problem, max_step: float = math.inf, hopeless: float = math.inf) -> Trial:
        """Straight to the end, in stable steps. It gives up once its resolution is `hopeless`."""
        stepping = problem.stepping.capped(max_step)
        if problem.equation.depends_on_time:  # its pulses were sought for steps that end at each record
            stepping = stepping.capped(min(problem.intervals))

        def stable(equation: DiscreteEquation, psi: Array) -> Stepping:
            return stepping.capped(0.8 * step_limit(stepping, equation, psi).step) if stepping.step else stepping

        simulation = Simulation(replace(problem, stepping=stepping, observables={}), choose=stable)
        return self._evolve(simulation, [Stop(problem.end)], hopeless)

    def accurate(self, problem: Problem, tolerance: float, hopeless: float = math.inf) -> Trial:
        """On the problem's grid, with whichever integrator suits it, at about the relative `tolerance`."""
        return self.finer(problem.stepped(accurate_stepping(problem, tolerance)), hopeless=hopeless)

    def _charge(self, cost: float, before: float) -> None:
        """`before` is what had been spent when this trial began."""
        self.spent += cost
        if self.spent - before > self.budget:
            raise TooCostly
        if self._is_late():
            raise OutOfReach(f"the cost limit of {duration(self._wall_time)} was reached. Raise --wall-time.")

    def _evolve(self, simulation: Simulation, stops: Iterable[Stop], hopeless: float = math.inf) -> Trial:
        problem, monitor, start = simulation.problem, simulation.monitor, simulation.start
        charge = partial(self._charge, before=self.spent)
        charge(setup_cost(problem))
        monitor.inspect(start)
        with closing(Progress("t =", 0, problem.end, self._shown)) as progress:
            watcher = _Watcher(progress, monitor, hopeless, partial(charge, step_cost(problem)))
            status, state, reason = evolve(simulation, watcher, start, stops)
        monitor.inspect(state)
        failure = {"failed": reason, "paused": "the grid cannot resolve the solution."}.get(status)
        failure = failure or monitor.run.warnings.get(ReflectionCheck.topic)  # every finer run might share that error
        return Trial(monitor, start, state.psi, state.t, watcher.longest_step, watcher.highest, failure)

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


def regridded(problem: Problem, points: int, extent: float) -> Problem:
    return problem.on(problem.grid.resized(points, extent))


def with_galerkin(problem: Problem) -> Problem:
    return replace(problem, method=Method())


def with_refinement(problem: Problem, refinement: int) -> Problem:
    return replace(problem, method=replace(problem.method, refinement=refinement))


def attempt(run: Callable[[], Trial]) -> Trial | None:
    """None where settings that the search chose are refused."""
    try:
        return run()
    except InputError:
        return None
