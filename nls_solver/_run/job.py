"""One submission of a run: begin or resume it, evolve it, and leave it in order."""

import shutil
from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from operators import available_cores, pinned_plans, thread_count

from .._advice import energy_warning
from .._checks.monitor import Monitor, first_statistics
from .._common.console import Progress, say, size
from .._common.errors import about, warn
from .._common.threads import blas_threads
from .._common.types import Note, RunState, ignore
from .._config.config import Config, settings_of
from .._config.translate import config_for, initial_of, output_of, problem_of
from .._files import layout
from .._files.checkpoint import Checkpoint, Statistics, Status
from .._files.directory import RunDirectory, holds_run
from .._problem.problem import InitialFile, Problem
from .._problem.term import Term
from .._setup.discrete_problem import Model
from .._setup.resources import disk_needed
from .._stepping.amplitude_event import check_amplitude
from .._stepping.choice import checked_start
from .._stepping.schedule import stops_after
from .._stepping.stepper import RunStepper
from .driver import Outcome, evolve
from .recorder import Recorder
from .resume import check_same_start, is_complete, resumed_config

_SLOW_ORDER = 2048


@dataclass(frozen=True)
class Result:
    problem: Problem
    directory: Path
    outcome: Outcome
    statistics: Statistics
    was_complete: bool = False  # it had ended before this submission

    def draw(self, note: Note = ignore) -> None:
        """Draw the standard figures, unless they are there. A run that ends removes any earlier ones."""
        if not all((self.directory / name).exists() for name in layout.STANDARD_PICTURES):
            from .._plots.drawing import draw
            from .._plots.maps import Look

            draw([self.directory], None, "png", False, None, Look(), note)


class _Prepared(NamedTuple):
    """A run that has passed every check, and has not yet touched the disk."""

    model: Model
    stepper: RunStepper
    monitor: Monitor
    start: Checkpoint
    first_row: dict[str, float]  # of the diagnostics, if it is still to be written


@dataclass(frozen=True)
class Job:
    """Takes a config to a run on disk. Every refusal comes before the first change to the directory."""

    config: Config
    resume: bool = False
    overwrite: bool = False
    threads: int | None = None
    shown: bool = False
    should_pause: Callable[[], bool] = lambda: False
    initial: Term | None = None  # takes the place of the config's

    @property
    def path(self) -> Path:
        return output_of(self.config).directory

    def note(self, text: str) -> None:
        if self.shown:
            say(text)

    def execute(self) -> Result:
        with RunDirectory(self.path) as directory:
            directory.lock(create=False)
            return self._resume(directory) if self.resume and holds_run(self.path) else self._begin(directory)

    def _begin(self, directory: RunDirectory) -> Result:
        self._refuse_to_replace(directory)
        if isinstance(initial := self.initial or initial_of(self.config), InitialFile):
            directory.refuse_as_source(initial.path)
        return self._run(directory, self.config, None)

    def _resume(self, directory: RunDirectory) -> Result:
        saved = directory.last_checkpoint()
        with about(settings_of(self.config).origin):
            config = resumed_config(self.config, saved, self.path)
        if self.initial:
            check_same_start(Model(problem_of(config, self.initial)).initial_state().psi, saved, self.path)
        if is_complete(config, saved):
            status: Status = "max_amplitude" if saved.status == "max_amplitude" else "finished"
            outcome = Outcome(status, saved.state)
            return Result(problem_of(config), self.path, outcome, saved.statistics, was_complete=True)
        self.note(f"resuming {self.path} from t = {saved.state.t:.6g}")
        return self._run(directory, config, saved)

    def _run(self, directory: RunDirectory, config: Config, saved: Checkpoint | None) -> Result:
        problem = problem_of(config, self.initial)
        # Plans and thread counts decide the rounding, so a resume takes both from the checkpoint.
        threads = thread_count(self.threads or (min(saved.threads, available_cores()) if saved else None))
        wisdom = saved.wisdom if saved else {}
        with pinned_plans(wisdom), ExitStack() as limits:
            limits.enter_context(blas_threads(problem, threads))
            with about(settings_of(config).origin):
                model, state = self._checked_model(problem, threads, saved)
            if model.problem is not problem:
                limits.enter_context(blas_threads(model.problem, threads))
                config = config_for(model.problem, config)
            if saved:
                start = replace(saved, config=config.to_toml(), threads=threads, status="running")
            else:
                start = Checkpoint(config.to_toml(), state, first_statistics(model, state), threads, wisdom)
            prepared = self._prepare(model, start)
            self._take_over(directory, prepared, is_new=saved is None)
            outcome = self._evolve(directory, prepared, was_end=saved is not None and saved.status == "finished")
        statistics = prepared.monitor.statistics
        if message := energy_warning(model.problem, statistics):
            warn(message)
        return Result(model.problem, self.path, outcome, statistics)

    def _checked_model(self, problem: Problem, threads: int, saved: Checkpoint | None) -> tuple[Model, RunState]:
        model = Model(problem, threads)
        if saved:
            model.initial_density = saved.statistics.initial_density
            check_amplitude(model, saved.state)
            return model, saved.state
        state = model.initial_state(self.note)
        return checked_start(model, state, warn, self.note), state

    def _prepare(self, model: Model, start: Checkpoint) -> _Prepared:
        monitor = Monitor(model, replace(start.statistics), warn)
        monitor.examine(start.state)
        first_row = {} if start.extents else monitor.diagnostics(start.state)
        start.statistics.warnings = monitor.statistics.warnings  # they outlive a crash before the next checkpoint
        if (order := model.problem.dense_order) > _SLOW_ORDER:
            self.note(f"diagonalising a matrix of order {order}, which can take minutes")
        return _Prepared(model, model.stepper(), monitor, start, first_row)

    def _take_over(self, directory: RunDirectory, run: _Prepared, is_new: bool) -> None:
        directory.lock(create=True)
        if is_new:
            self._refuse_to_replace(directory)  # again: another process may have come first
            directory.begin(run.start)
            self._check_room(run.model.problem)
        directory.restore(run.start, run.model.grid, run.first_row)

    def _evolve(self, directory: RunDirectory, run: _Prepared, was_end: bool) -> Outcome:
        problem, state = run.model.problem, run.start.state
        seconds = output_of(self.config).checkpoint_seconds
        with closing(Progress("t =", state.t, problem.end, self.shown)) as progress:
            recorder = Recorder(run.monitor, directory, run.start, seconds, progress, self.should_pause)
            stops = stops_after(state.t, problem, was_end)
            outcome = evolve(run.model, run.stepper, run.monitor, recorder, state, stops)
            recorder.close(outcome)
        return outcome

    def _refuse_to_replace(self, directory: RunDirectory) -> None:
        directory.refuse_to_replace(self.overwrite or (self.resume and not holds_run(self.path)))

    def _check_room(self, problem: Problem) -> None:
        needed, free = disk_needed(problem), shutil.disk_usage(self.path).free
        if needed > free:
            warn(f"the run will write about {size(needed)}, but only {size(free)} is free. Raise output.interval.")
