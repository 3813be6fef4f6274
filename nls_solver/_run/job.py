"""One submission of a run: begin or resume it, evolve it, and save its last state."""

import shutil
from collections.abc import Callable, Mapping
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from .._checks.monitor import Monitor
from .._common.console import Progress, say, size
from .._common.errors import about, warn
from .._common.types import Note, ignore
from .._config.config import Config, settings_of
from .._config.translate import config_for, initial_of, output_of, problem_of
from .._files import layout
from .._files.checkpoint import Checkpoint, Status
from .._files.directory import RunDirectory, contains_run
from .._problem.problem import InitialFile, Problem
from .._problem.term import Term
from .._setup.discrete_problem import DiscreteProblem
from .._setup.resources import disk_needed
from .._stepping.schedule import stops_after
from .driver import Outcome, evolve
from .recorder import Recorder
from .resume import check_same_start, is_complete, resumed_config
from .simulation import Simulation

_SLOW_ORDER = 2048  # of a dense matrix


@dataclass(frozen=True)
class Result:
    directory: Path
    outcome: Outcome
    monitor: Monitor
    was_complete: bool = False  # it had ended before this submission

    def draw(self, note: Note = ignore) -> None:
        """Draw the standard figures, unless they are there. A run that ends removes any earlier ones."""
        if not all((self.directory / name).exists() for name in layout.STANDARD_PICTURES):
            from .._plots.drawing import draw
            from .._plots.style import PlotOptions

            draw([self.directory], None, "png", False, None, PlotOptions(), note)


@dataclass(frozen=True)
class Job:
    """Takes a config to a run on disk. Every refusal comes before the first change to the directory."""

    config: Config
    resume: bool = False
    overwrite: bool = False
    threads: int | None = None
    verbose: bool = False
    should_pause: Callable[[], bool] = lambda: False
    initial: Mapping[str, Term] | None = None  # by field, in place of the config's

    @property
    def path(self) -> Path:
        return output_of(self.config).directory

    def note(self, text: str) -> None:
        if self.verbose:
            say(text)

    def execute(self) -> Result:
        with RunDirectory(self.path) as directory:
            directory.lock(create=False)
            return self._resume(directory) if self.resume and contains_run(self.path) else self._begin(directory)

    def _begin(self, directory: RunDirectory) -> Result:
        self._refuse_to_replace(directory)
        for initial in initial_of(self.config, self.initial):
            if isinstance(initial, InitialFile):
                directory.refuse_as_source(initial.path)
        return self._run(directory, self.config, None)

    def _resume(self, directory: RunDirectory) -> Result:
        saved = directory.last_checkpoint()
        with about(settings_of(self.config).origin):
            config = resumed_config(self.config, saved, self.path)
        if self.initial:
            check_same_start(DiscreteProblem(problem_of(config, self.initial)).initial_state().psi, saved, self.path)
        if is_complete(config, saved):
            status: Status = "max_amplitude" if saved.status == "max_amplitude" else "finished"
            problem = problem_of(config)
            monitor = Monitor(problem, DiscreteProblem(problem), warn)
            monitor.restore(saved.checks)
            return Result(self.path, Outcome(status, saved.state), monitor, was_complete=True)
        self.note(f"resuming {self.path} from t = {saved.state.t:.6g}")
        return self._run(directory, config, saved)

    def _run(self, directory: RunDirectory, config: Config, saved: Checkpoint | None) -> Result:
        problem = problem_of(config, self.initial)
        with about(settings_of(config).origin):
            simulation = Simulation(problem, self.threads, saved, warn, self.note)
        if simulation.problem.stepping != problem.stepping:
            config = config_for(simulation.problem, config)
        extents = saved.extents if saved else {}
        first_row = simulation.check_start(is_first=not extents)
        if (order := simulation.problem.dense_order) > _SLOW_ORDER:
            self.note(f"diagonalising a matrix of order {order}, which can take minutes")
        simulation.stepper  # noqa: B018 (made now, since it may run out of memory)

        checks = simulation.monitor.save()
        start = Checkpoint(config.to_toml(), simulation.start, checks, simulation.threads, simulation.wisdom)
        directory.lock(create=True)
        if saved:
            start = replace(start, extents=extents, format_version=saved.format_version)
        else:
            self._refuse_to_replace(directory)  # again: another process may have come first
            directory.begin(start)
            _check_disk_space(simulation.problem, self.path)
        directory.restore(start, problem.grid, first_row)
        for checkpoint in filter(None, (start, saved)):  # so that the first step frees the state
            checkpoint.state = checkpoint.state._replace(psi=np.empty(0))
        return self._evolve(directory, simulation, start, was_end=saved is not None and saved.status == "finished")

    def _evolve(self, directory: RunDirectory, simulation: Simulation, start: Checkpoint, was_end: bool) -> Result:
        problem, monitor, t = simulation.problem, simulation.monitor, simulation.start.t
        seconds = output_of(self.config).checkpoint_seconds
        with closing(Progress("t =", t, problem.end, self.verbose)) as progress, simulation.reproducibly():
            recorder = Recorder(monitor, directory, start, seconds, progress, self.should_pause)
            outcome = evolve(simulation, recorder, simulation.take_start(), stops_after(t, problem, was_end))
            recorder.close(outcome)
        if message := monitor.energy.warning():
            warn(message)
        return Result(self.path, outcome, monitor)

    def _refuse_to_replace(self, directory: RunDirectory) -> None:
        directory.refuse_to_replace(self.overwrite or (self.resume and not contains_run(self.path)))


def _check_disk_space(problem: Problem, path: Path) -> None:
    needed, free = disk_needed(problem), shutil.disk_usage(path).free
    if needed > free:
        warn(f"the run will write about {size(needed)}, but only {size(free)} is free. Raise output.interval.")
