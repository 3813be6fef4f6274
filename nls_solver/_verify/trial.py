"""One run in memory: what is asked for, how it is run, and what is kept of it."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from operators import Grid

from .._checks.check import WRONG_KIND, Aliasing
from .._checks.long_range import FarSourceCheck
from .._checks.reflection import ReflectionCheck
from .._common.types import Array, RunState
from .._discrete.equation import DiscreteEquation
from .._problem.problem import Problem, Stepping
from .._run.driver import evolve
from .._run.simulation import Simulation
from .._stepping.choice import step_limit
from .._stepping.schedule import Stop, stops_after
from .cost import forecast, setup_cost, step_cost

_ALIASING_ROUND_OFF = 1e-9
_SHARED_ERRORS = (ReflectionCheck.topic, FarSourceCheck.topic)
_MOST_KEPT_STEPS = 10**6

Range = tuple[float, float] | None


class Snapshot(NamedTuple):
    grid: Grid
    psi: Array


def distance(pairs: Iterable[tuple[Snapshot, Snapshot]], xlim: Range) -> float:
    """The largest modulus, within the range, of the sum of the pairs' differences."""
    snapshots = [snapshot for pair in pairs for snapshot in pair]
    points = np.ix_(
        *(
            _positions(lines, xlim, snapshots[0].grid.ndim)
            for lines in zip(*(grid.lines for grid, _ in snapshots), strict=True)
        )
    )
    total = sum(
        (-1) ** index * np.array([grid.resample(values, *points) for values in psi])
        for index, (grid, psi) in enumerate(snapshots)
    )
    return float(np.abs(total).max())


def _positions(lines: Sequence[Grid], xlim: Range, dimensions: int) -> Array:
    """The nodes of all these grids along one axis. Beyond the line, no more of them than the largest has."""
    x, most = np.unique(np.concatenate([line.x for line in lines])), max(line.points for line in lines)
    if xlim:
        x = np.union1d(x[(x >= xlim[0]) & (x <= xlim[1])], np.linspace(*xlim, 401 if dimensions == 1 else 21))
    return x if dimensions == 1 else x[np.unique(np.linspace(0, len(x) - 1, most).round().astype(int))]


@dataclass(frozen=True, eq=False)
class Corridor:
    """By time: the `centres`, which are a reference's snapshots, and how far from them a trial may be."""

    centres: dict[float, Snapshot]
    widths: dict[float, float]
    xlim: Range


@dataclass(frozen=True)
class Request:
    """A trial to be run. Its result depends on this alone, so it may be run early, and in any process."""

    problem: Problem
    is_as_given: bool = False  # with nls-run's steps and refusals; otherwise straight to the end, in stable steps
    step_ends: tuple[float, ...] = field(default=(), hash=False)  # steps to take in place of the integrator's own
    snapshot_times: tuple[float, ...] = ()
    # The trial is abandoned if it passes one of these.
    worst_resolution: float = math.inf
    budget: float = math.inf
    corridor: Corridor | None = None


@dataclass
class Trial:
    """What is kept of a run. `time` and `psi` are the latest, and `cost` is that of the steps until then."""

    problem: Problem
    time: float
    psi: Array
    snapshots: dict[float, Array]
    step_ends: list[float]  # of a run as given, as far as they are kept
    cost: float
    steps: int = 0
    longest_step: float = 0.0
    peak: float = 0.0
    initial_mass: float = 0.0
    resolution: float = 0.0  # the worst
    limiting_factor: str = ""
    rings: Sequence[bool] = ()  # for each axis
    shortest_pulse: float = math.inf
    failure: str | None = None
    is_over_budget: bool = False
    departure: float | None = None  # its distance from the corridor's centre, if it was abandoned for that

    @property
    def grid(self) -> Grid:
        return self.problem.grid

    @property
    def end_state(self) -> Snapshot:
        return Snapshot(self.grid, self.psi)

    @property
    def round_off(self) -> float:
        """Differences below this say nothing about convergence."""
        # A dense matrix's eigenvalues all carry the rounding error of its largest, which becomes an error of phase.
        largest = self.problem.equation.largest_frequency(self.grid)
        phase = largest * self.time if self.problem.dense_order else 0
        return float(np.abs(self.psi).max() * (1e-13 + 1e-15 * (self.steps + phase)))

    def shared_aliasing(self, error: float, coarser: "Trial") -> Aliasing | None:
        """Aliasing larger than `error` that is hardly smaller on this grid than on the `coarser` one.

        Runs that share it agree with each other, and are all wrong.
        """
        tolerance = max(error / (self.peak or 1), _ALIASING_ROUND_OFF) / 10
        found = [each for each in self._aliasing(tolerance) if each.message]
        errors = {each.topic: each.error for each in (coarser._aliasing(tolerance) if found else [])}
        return next((a for a in found if a.topic == WRONG_KIND or a.error > 0.7 * errors.get(a.topic, 0)), None)

    def _aliasing(self, tolerance: float) -> list[Aliasing]:
        simulation = Simulation(replace(self.problem, observables={}), choose=lambda *_: self.problem.stepping)
        return simulation.monitor.aliasing(simulation.start, tolerance)


class _Observer:
    """Fills in a trial as its time loop goes, and ends that early if the request says so."""

    def __init__(self, request: Request, simulation: Simulation, on_step: Callable[[float], None]) -> None:
        self._request, self._on_step = request, on_step
        self._problem, self._monitor = simulation.problem, simulation.monitor
        self._setup_cost, self._step_cost = setup_cost(self._problem), step_cost(self._problem)
        self.trial = Trial(request.problem if request.step_ends else self._problem, 0, simulation.start.psi, {}, [], 0)
        self.check_budget()

    def record(self, state: RunState, stop: Stop | None = None) -> None:
        trial, corridor = self.trial, self._request.corridor
        if state.t == trial.time:
            return
        trial.longest_step = max(trial.longest_step, state.t - trial.time)
        trial.peak = max(trial.peak, np.abs(state.psi).max())
        trial.time, trial.psi, trial.steps = state.t, state.psi, self._monitor.run.steps
        trial.cost = self._setup_cost + trial.steps * self._step_cost
        if self._request.is_as_given and trial.steps <= _MOST_KEPT_STEPS:
            trial.step_ends.append(state.t)
        if state.t in self._request.snapshot_times:
            trial.snapshots[state.t] = state.psi
        if corridor and state.t in corridor.centres:
            offset = distance([(trial.end_state, corridor.centres[state.t])], corridor.xlim)
            trial.departure = offset if offset > corridor.widths[state.t] else None

    def check_budget(self) -> None:
        trial = self.trial
        if self._request.budget < math.inf:
            cost = forecast(self._problem, trial.steps, trial.time, is_cautious=not trial.departure)
            trial.is_over_budget = cost > self._request.budget

    def wants_pause(self, state: RunState) -> bool:
        self.record(state)
        self.check_budget()
        self._on_step(state.t)
        is_unresolved = self._monitor.resolution.worst > self._request.worst_resolution
        return is_unresolved or self.trial.is_over_budget or bool(self.trial.departure)


def run_trial(request: Request, threads: int | None, on_step: Callable[[float], None]) -> Trial:
    """Raises `InputError` if the settings are refused. `on_step(t)` may raise to end the run."""
    simulation, stops = _set_up(request, threads)
    monitor, observer = simulation.monitor, _Observer(request, simulation, on_step)
    trial = observer.trial
    if trial.is_over_budget:
        return trial
    monitor.inspect(simulation.start)
    status, state, reason = evolve(simulation, observer, simulation.start, stops)
    monitor.inspect(state)
    failure = {"failed": reason, "paused": "the grid cannot resolve the solution."}.get(status)
    warnings = monitor.run.warnings.items()
    return replace(
        trial,
        initial_mass=monitor.mass.initial,
        resolution=monitor.resolution.worst,
        limiting_factor=monitor.resolution.cause,
        rings=monitor.run.rings,
        shortest_pulse=monitor.run.timeline.shortest_pulse,
        # Finer runs would release the same waves wrongly, so comparing them would not show that error.
        failure=failure or next((text for topic, text in warnings if topic.startswith(_SHARED_ERRORS)), None),
    )


def _set_up(request: Request, threads: int | None) -> tuple[Simulation, Iterable[Stop]]:
    problem, stepping = request.problem, request.problem.stepping
    if request.is_as_given:
        return Simulation(problem, threads), stops_after(0, problem)
    times: Sequence[float] = request.step_ends
    if times:
        stepping = Stepping(stepping.name, step=float(np.diff([0, *times]).max()), tolerance=None)
    else:
        times = sorted({*request.snapshot_times, *(request.corridor.centres if request.corridor else ()), problem.end})
        if problem.equation.depends_on_time:  # the search for pulses assumes that no step exceeds an output interval
            stepping = stepping.capped(min(problem.intervals))

    def stable(equation: DiscreteEquation, psi: Array) -> Stepping:
        limit = step_limit(stepping, equation, psi).step if stepping.step else math.inf
        return stepping.capped(limit if request.step_ends else 0.8 * limit)

    return Simulation(replace(problem, stepping=stepping, observables={}), threads, choose=stable), map(Stop, times)
