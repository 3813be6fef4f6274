"""Runs that are kept in memory, and the distances between them."""

import math
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from dataclasses import asdict, dataclass, field, replace
from functools import partial

import numpy as np

from operators import Grid, thread_count

from .._checks.aliasing.check import Doubt
from .._checks.aliasing.fixed_step import examine
from .._checks.monitor import Monitor, first_statistics
from .._common.console import Progress, duration, say
from .._common.errors import InputError
from .._common.signals import deadline
from .._common.threads import blas_threads
from .._common.types import Array, RunState, ignore
from .._files.checkpoint import Statistics
from .._problem.grids import GRIDS
from .._problem.problem import Method, Problem, Stepping
from .._run.driver import evolve
from .._setup.discrete_problem import Model
from .._stepping.choice import checked_start
from .._stepping.schedule import Stop, stops_after
from .._stepping.step_limit import stability
from .cost import setup_cost, step_cost

_FAINTEST_DOUBT = 1e-9  # below this, an examination sees its own round-off
_TRAP = 1e3  # a potential this large makes it worth treating exactly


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

    model: Model
    start: RunState
    psi: Array
    time: float
    statistics: Statistics
    longest_step: float
    highest: float  # |ψ| over the run
    failure: str | None

    @property
    def problem(self) -> Problem:
        return self.model.problem

    @property
    def grid(self) -> Grid:
        return self.problem.grid

    def unseen(self, error: float, coarser: "Trial") -> Doubt | None:
        """Something worth more than `error` that this grid misses much as the `coarser` one does.

        Runs that all miss it agree with each other, and are all wrong.
        """
        tolerance = max(error / (self.highest or 1), _FAINTEST_DOUBT) / 10
        doubts = [doubt for doubt in examine(self.model, self.start, self.statistics.edge, tolerance) if doubt.message]
        earlier = examine(coarser.model, coarser.start, coarser.statistics.edge, tolerance) if doubts else []
        effects = {doubt.topic: doubt.effect for doubt in earlier}
        return next((d for d in doubts if d.needs_another_kind or d.effect > 0.7 * effects.get(d.topic, 0)), None)

    @property
    def cost(self) -> float:
        return setup_cost(self.problem) + self.statistics.steps * step_cost(self.problem)

    @property
    def round_off(self) -> float:
        """Differences below this say nothing about convergence."""
        return float(np.abs(self.psi).max()) * (1e-13 + 1e-15 * self.statistics.steps)


class _Watcher:
    """The observer of a trial. It stops one whose resolution is `hopeless`."""

    def __init__(self, progress: Progress, monitor: Monitor, hopeless: float, pay_for_step: Callable[[], None]) -> None:
        self._progress = progress
        self._statistics = monitor.statistics
        self._hopeless = hopeless
        self._pay_for_step = pay_for_step
        self._time = self.longest_step = self.highest = 0.0

    def record(self, state: RunState, stop: Stop) -> None:
        self._follow(state)

    def wants_pause(self, state: RunState) -> bool:
        self._follow(state)
        self._pay_for_step()
        self._progress.update(state.t, "trial run")
        return self._statistics.resolution > self._hopeless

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
        model = Model(problem, thread_count())
        state = model.initial_state()
        return self._evolve(checked_start(model, state, ignore, ignore), state, stops_after(0, problem))

    def finer(self, problem: Problem, max_step: float = math.inf, hopeless: float = math.inf) -> Trial:
        """Straight to the end, in stable steps. It gives up once its resolution is `hopeless`."""
        model = Model(problem, thread_count())
        state = model.initial_state()
        if problem.stepping.step:
            max_step = min(max_step, 0.8 * stability(model, state).limit)
        if problem.equation.depends_on_time:  # it was examined for steps that end at each record
            max_step = min(max_step, *problem.intervals)
        return self._evolve(
            model.with_stepping(problem.stepping.capped(max_step)), state, [Stop(problem.end)], hopeless
        )

    def accurate(self, problem: Problem, tolerance: float, hopeless: float = math.inf) -> Trial:
        """On the problem's grid, with whichever integrator suits it, at about the relative `tolerance`."""
        stepping = Stepping("dop853", None, min(max(tolerance, 1e-14), 1e-5), problem.stepping.max_step)
        explicit, splitting = problem.stepped(stepping), problem.stepped(replace(stepping, name="split4"))
        is_trapped = not problem.equation.potential.is_zero and Model(explicit).equation.potential.typical.size > _TRAP
        splitting_pays = not splitting.dense_order or (is_trapped and not problem.method.refinement)
        return self.finer(splitting if splitting_pays else explicit, hopeless=hopeless)

    def _charge(self, cost: float, before: float) -> None:
        """`before` is what had been spent when this trial began."""
        self.spent += cost
        if self.spent - before > self.budget:
            raise TooCostly
        if self._is_late():
            raise OutOfReach(f"the cost limit of {duration(self._wall_time)} was reached. Raise --wall-time.")

    def _evolve(self, model: Model, start: RunState, stops: Iterable[Stop], hopeless: float = math.inf) -> Trial:
        problem = model.problem
        charge = partial(self._charge, before=self.spent)
        charge(setup_cost(problem))
        progress = Progress("t =", 0, problem.end, self._shown)
        with closing(progress), blas_threads(problem, thread_count()):
            monitor = Monitor(model, first_statistics(model, start), ignore)
            monitor.check_resolution(start)
            watcher = _Watcher(progress, monitor, hopeless, partial(charge, step_cost(problem)))
            status, state, reason = evolve(model, model.stepper(), monitor, watcher, start, stops)
        monitor.check_resolution(state)
        failure = {"failed": reason, "paused": "the grid cannot resolve the solution."}.get(status)
        failure = failure or monitor.statistics.warnings.get("confined")  # every finer run might share that error
        return Trial(
            model, start, state.psi, state.t, monitor.statistics, watcher.longest_step, watcher.highest, failure
        )

    def distance(self, *pairs: tuple[Trial, Trial]) -> float:
        """The largest modulus, within the range, of the sum of the pairs' differences."""
        trials = [trial for pair in pairs for trial in pair]
        if any(trial.failure for trial in trials):
            return math.inf
        x = np.unique(np.concatenate([trial.grid.x for trial in trials]))
        if self.xlim:
            x = np.union1d(x[(x >= self.xlim[0]) & (x <= self.xlim[1])], np.linspace(*self.xlim, 401))
        signs: Sequence[int] = [1, -1] * len(pairs)
        return float(np.abs(sum(s * t.grid.on_the_line(t.psi, x) for s, t in zip(signs, trials, strict=True))).max())


def regridded(problem: Problem, points: int, extent: float) -> Problem:
    return problem.on(problem.grid.resized(points, extent))


def with_galerkin(problem: Problem) -> Problem:
    return replace(problem, method=Method())


def with_refinement(problem: Problem, refinement: int) -> Problem:
    return replace(problem, method=replace(problem.method, refinement=refinement))


def describe(grid: Grid) -> str:
    settings = (f"{name} = {value:{'d' if name == 'points' else '.4g'}}" for name, value in asdict(grid).items())
    return ", ".join([GRIDS.get(type(grid), type(grid).__name__), *settings])


def attempt(run: Callable[[], Trial]) -> Trial | None:
    """None where settings that the search chose are refused."""
    try:
        return run()
    except InputError:
        return None
