"""One submission of a run: begin or resume it, evolve it, and leave it in order."""

import shutil
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from integrators import State
from operators import _wisdom
from operators._series import crest
from operators._threads import available_cores, thread_count

from .._console import Progress, say, size
from .._errors import InputError, about, warn
from .._input.config import Config, expand_home, settings_of
from .._model.problem import Problem
from .._model.resources import dense_order, disk_needed
from .._model.stability import check_stability
from .._storage import layout
from .._storage.checkpoint import Checkpoint, Status, Tally
from .._storage.directory import RunDirectory, holds_run
from .driver import Outcome, evolve
from .monitor import Monitor, energy_warning, first_tally
from .recorder import Recorder
from .resume import is_complete, resumed_config
from .schedule import stops_after
from .threads import blas_threads

_SLOW_ORDER = 2048


@dataclass(frozen=True)
class Result:
    config: Config
    directory: Path
    outcome: Outcome
    tally: Tally
    was_complete: bool = False  # it had ended before this submission

    def draw(self) -> None:
        """Draw the standard figures, unless they are there. A run that ends removes any earlier ones."""
        if not all((self.directory / name).exists() for name in layout.STANDARD_PICTURES):
            from .._plots.api import plot  # matplotlib is slow to import

            plot(self.directory)


def check_ceiling(problem: Problem, state: State) -> None:
    height = problem.config.get("checks.max_amplitude")
    if height and (peak := crest(problem.psi(state))) >= height:
        raise InputError(f"checks.max_amplitude = {height:g} is reached already: max|ψ| is {peak:.6g}. Raise it.")


@dataclass(frozen=True)
class Job:
    config: Config
    resume: bool = False
    overwrite: bool = False
    threads: int | None = None
    shown: bool = False
    should_pause: Callable[[], bool] = lambda: False

    @property
    def path(self) -> Path:
        return expand_home(self.config["output.directory"])

    def note(self, text: str) -> None:
        if self.shown:
            say(text)

    def execute(self) -> Result:
        with RunDirectory(self.path) as directory:
            directory.lock(create=False)
            if not (self.resume and holds_run(self.path)):
                self._refuse_to_replace(directory)
                if "initial.file" in self.config:
                    directory.refuse_as_source(Path(self.config["initial.file"]))
                return self._evolve(directory, self.config, None)
            saved = directory.last_checkpoint()
            with about(settings_of(self.config).origin):
                config = resumed_config(self.config, saved, self.path)
            if is_complete(config, saved):
                status: Status = "max_amplitude" if saved.status == "max_amplitude" else "finished"
                return Result(config, self.path, Outcome(status, saved.state), saved.tally, was_complete=True)
            self.note(f"resuming {self.path} from t = {saved.state.t:.6g}")
            return self._evolve(directory, config, saved)

    def _evolve(self, directory: RunDirectory, config: Config, saved: Checkpoint | None) -> Result:
        # Plans and thread counts decide the rounding, so a resume takes both from the checkpoint.
        threads = thread_count(self.threads or (min(saved.threads, available_cores()) if saved else None))
        wisdom = saved.wisdom if saved else {}
        with _wisdom.pinned(wisdom), blas_threads(config, threads):
            with about(settings_of(config).origin):
                problem = Problem(config, threads)
                state = saved.state if saved else self._first_state(problem)
                check_ceiling(problem, state)
            tally = saved.tally if saved else first_tally(problem, state)
            start = Checkpoint(config.to_toml(), state, tally, threads, wisdom, extents=saved.extents if saved else {})
            monitor = Monitor(problem, replace(tally), warn)
            first_row = {} if start.extents else monitor.diagnostics(state)
            if (order := dense_order(config)) > _SLOW_ORDER:
                self.note(f"diagonalising a matrix of order {order}, which can take minutes")
            stepper = problem.stepper()

            # Nothing was changed up to here.
            directory.lock(create=True)
            if not saved:
                self._refuse_to_replace(directory)
                directory.begin(start)
                self._check_room()
            directory.restore(start, problem.grid, problem.psi(state), first_row)

            progress = Progress("t =", state.t, config["time.end"], self.shown)
            directory.callback(progress.close)
            recorder = Recorder(problem, monitor, directory, start, progress, self.should_pause)
            stops = stops_after(state.t, config, was_end=saved is not None and saved.status == "finished")
            outcome = evolve(problem, stepper, monitor, recorder, state, stops)
            recorder.close(outcome)
        if message := energy_warning(monitor.tally):
            warn(message)
        return Result(config, self.path, outcome, monitor.tally)

    def _refuse_to_replace(self, directory: RunDirectory) -> None:
        directory.refuse_to_replace(self.overwrite or (self.resume and not holds_run(self.path)))

    def _first_state(self, problem: Problem) -> State:
        state = problem.initial_state(self.note)
        check_stability(problem, state, warn)
        return state

    def _check_room(self) -> None:
        needed, free = disk_needed(self.config), shutil.disk_usage(self.path).free
        if needed > free:
            warn(f"the run will write about {size(needed)}, but only {size(free)} is free. Raise output.interval.")
