"""Runs that are kept in memory, and the distances between them."""

import math
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from integrators import State
from operators._arguments import Array
from operators._grids import Grid, on_the_line
from operators._threads import thread_count

from .._console import Progress, duration, say
from .._errors import InputError
from .._input.config import Config, load_config
from .._input.grid import extent_key
from .._model.problem import Problem
from .._model.stability import check_stability, stability
from .._running.driver import evolve
from .._running.monitor import Monitor, first_tally
from .._running.schedule import Stop, stops_after
from .._running.threads import blas_threads
from .._storage.checkpoint import Tally

_TRAP = 1e3  # a potential this large makes it worth treating exactly


class OutOfReach(Exception):
    """There is no figure, or no better one; the message says why."""


@dataclass(frozen=True)
class Trial:
    config: Config
    grid: Grid
    psi: Array
    time: float
    tally: Tally
    longest_step: float
    highest: float  # |ψ| over the run
    failure: str | None


def ignore(_: str) -> None:
    pass


class _Watcher:
    def __init__(self, progress: Progress, monitor: Monitor, hopeless: float, tick: Callable[[], None]) -> None:
        self._progress, self._tally, self._hopeless, self._tick = progress, monitor.tally, hopeless, tick
        self._time = self.longest_step = self.highest = 0.0

    def record(self, state: State, stop: Stop) -> None:
        self._follow(state)

    def wants_pause(self, state: State) -> bool:
        self._follow(state)
        self._tick()
        self._progress.update(state.t, "trial run")
        return self._tally.resolution > self._hopeless

    def _follow(self, state: State) -> None:
        self.longest_step, self._time = max(self.longest_step, state.t - self._time), state.t
        self.highest = max(self.highest, np.abs(state.y[:-1]).max())


class Trials:
    def __init__(self, xlim: tuple[float, float] | None, wall_time: float, shown: bool) -> None:
        self.xlim, self._wall_time, self._shown = xlim, wall_time, shown
        self._due = time.monotonic() + wall_time

    def note(self, text: str) -> None:
        if self._shown:
            say(text)

    def as_given(self, config: Config) -> Trial:
        """Step for step what nls-run would do, refusals included."""
        problem = Problem(config, thread_count(None))
        state = problem.initial_state(ignore)
        check_stability(problem, state, ignore)
        return self._evolve(problem, state, stops_after(0, config))

    def finer(self, config: Config, longest_step: float = sys.float_info.max, hopeless: float = math.inf) -> Trial:
        """Straight to the end, in stable steps. It gives up once its resolution is `hopeless`."""
        problem = Problem(config, thread_count(None))
        state = problem.initial_state(ignore)
        if "time.step" in config:
            longest_step = min(longest_step, 0.8 * stability(problem, state).limit)
        return self._evolve(problem, state, [Stop(config["time.end"])], longest_step, hopeless)

    def accurate(self, config: Config, tolerance: float, hopeless: float = math.inf) -> Trial:
        """On the config's grid, with whichever integrator suits it, at about the relative `tolerance`."""
        tolerance = min(max(tolerance, 1e-14), 1e-5)
        config = load_config(config, {"time.integrator": "dop853", "time.tolerance": tolerance})
        is_trapped = config["equation.potential"] != "0" and Problem(config, 1).equation.potential.largest > _TRAP
        if config["grid.kind"] == "periodic" or (is_trapped and "operator.refinement" not in config):
            config = load_config(config, {"time.integrator": "split4"})
        return self.finer(config, hopeless=hopeless)

    def _tick(self) -> None:
        if time.monotonic() > self._due:
            raise OutOfReach(f"the cost limit of {duration(self._wall_time)} was reached. Raise --wall-time.")

    def _evolve(
        self,
        problem: Problem,
        state: State,
        stops: Iterable[Stop],
        longest_step: float = sys.float_info.max,
        hopeless: float = math.inf,
    ) -> Trial:
        config = problem.config
        self._tick()
        with blas_threads(config, thread_count(None)):
            monitor = Monitor(problem, first_tally(problem, state), ignore)
            monitor.check_resolution(state)
            progress = Progress("t =", 0, config["time.end"], self._shown)
            watcher = _Watcher(progress, monitor, hopeless, self._tick)
            try:
                status, state, reason = evolve(problem, problem.stepper(longest_step), monitor, watcher, state, stops)
            finally:
                progress.close()
        monitor.check_resolution(state)
        failure = {"failed": reason, "paused": "the grid cannot resolve the solution."}.get(status)
        psi = problem.psi(state)
        return Trial(config, problem.grid, psi, state.t, monitor.tally, watcher.longest_step, watcher.highest, failure)

    def distance(self, *pairs: tuple[Trial, Trial]) -> float:
        """The largest modulus, within the window, of the sum of the pairs' differences."""
        trials = [trial for pair in pairs for trial in pair]
        if any(trial.failure for trial in trials):
            return math.inf
        x = np.unique(np.concatenate([trial.grid.x for trial in trials]))
        if self.xlim:
            x = np.union1d(x[(x >= self.xlim[0]) & (x <= self.xlim[1])], np.linspace(*self.xlim, 401))
        signs: Sequence[int] = [1, -1] * len(pairs)
        return float(np.abs(sum(s * on_the_line(t.grid, t.psi, x) for s, t in zip(signs, trials, strict=True))).max())


def regridded(config: Config, points: int, extent: float) -> Config:
    return load_config(config, {"grid.points": points, extent_key(config): extent})


def with_galerkin(config: Config) -> Config:
    return load_config(config, {"operator.method": "galerkin"}) if "operator.refinement" in config else config


def round_off(trial: Trial) -> float:
    """Differences below this say nothing about convergence."""
    return float(np.abs(trial.psi).max()) * (1e-13 + 1e-15 * trial.tally.steps)


def grid_of(config: Config) -> str:
    return f"points = {config['grid.points']}, {extent_key(config)[5:]} = {config[extent_key(config)]:.4g}"


def attempt(run: Callable[[], Trial]) -> Trial | None:
    """None where settings that the search chose are refused."""
    try:
        return run()
    except InputError:
        return None
