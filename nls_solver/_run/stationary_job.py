"""One submission of nls-stationary: find a state or continue a family, and keep it safe on disk."""

import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path

from .._common.console import say
from .._common.errors import InputError
from .._config.config import Config
from .._config.translate import has_section, output_of, target_of, variation_of
from .._files import disk
from .._files.states import STATES
from .._problem.problem import ALL_BRANCHES
from .._stationary import files
from .._stationary.family import Tracer
from .._stationary.state import Family
from .resume import is_same_setting
from .stationary_solver import StationarySolver

_LOCK = "stationary.lock"
_SAVE_SECONDS = 2.0
_SETTINGS = ("equation.", "fields", "parameters.", "grid.", "stationary.", "family.", "observables.")


@dataclass(frozen=True)
class StationaryJob:
    """Earlier results stay whole until those that replace them are finished."""

    config: Config
    resume: bool = False
    overwrite: bool = False
    stability: bool = True
    shown: bool = False
    should_pause: Callable[[], bool] = lambda: False

    @property
    def path(self) -> Path:
        return output_of(self.config).directory

    def execute(self) -> tuple[Family, bool]:
        """The states, and whether they are finished rather than paused."""
        with ExitStack() as lock:
            if was_locked := (self.path / _LOCK).exists():
                lock.enter_context(disk.locked(self.path / _LOCK))
            self._refuse_to_replace()
            solver = StationarySolver(self.config)
            file = self.path / (files.REPLACEMENT if (self.path / files.REPLACEMENT).exists() else STATES)
            is_resumed = self.resume and file.exists()
            states, tracer = self._resume(file) if is_resumed else self._begin(solver)
            if is_resumed:
                solver.warn_again(states)
            if not was_locked:
                disk.make_directory(self.path)
                lock.enter_context(disk.locked(self.path / _LOCK))
                self._refuse_to_replace()  # again: another process may have come first
            if not is_resumed:
                file = self.path / (files.REPLACEMENT if (self.path / STATES).exists() else STATES)
            return states, self._continue(solver, states, tracer, file, is_resumed)

    def draw(self, states: Family) -> None:
        from .._plots.stationary import draw_stationary  # matplotlib is slow to import
        from .._plots.style import PlotOptions

        draw_stationary({"": states}, self.path, "png", [], PlotOptions())

    def _refuse_to_replace(self) -> None:
        is_resumable = self.resume and any((self.path / name).exists() for name in (STATES, files.REPLACEMENT))
        other_way = "Go on with --resume. Or: " if has_section(self.config, "family") and not self.resume else ""
        files.refuse_to_replace(
            self.path, (*files.STATE_FILES, files.REPLACEMENT), self.overwrite or is_resumable, other_way
        )

    def _begin(self, solver: StationarySolver) -> tuple[Family, Tracer | None]:
        if has_section(self.config, "family"):
            tracer = solver.start_family(self.stability)
            return tracer.states, tracer
        states = Family([solver.state()])
        states._has_stability = self.stability
        states[0]._shows_progress = self.shown
        if self.stability:
            with solver.reporting():
                states[0].stability  # noqa: B018 (it may be refused, so it comes before anything is written)
        return states, None

    def _resume(self, file: Path) -> tuple[Family, Tracer | None]:
        stored, states, stations, cursor = files.read_stored(file)
        keys = [key for key in sorted(stored.keys() | self.config.keys()) if key.startswith(_SETTINGS)]
        changed = [key for key in keys if not is_same_setting(key, stored, self.config)]
        if changed == ["family.to"] and cursor and self._extends(stored, states):
            is_at_end = states[-1].parameter == variation_of(stored).to
            if cursor.is_finished or is_at_end:
                cursor.is_following, cursor.is_finished, cursor.failures = True, False, []
        elif changed:
            raise InputError(
                f"{file} cannot be resumed with a changed {', '.join(changed)}. Only family.to may change, to extend "
                "one branch. Undo that, or start anew with --overwrite or another --output."
            )
        states._has_stability |= self.stability
        if cursor is None:
            return states, None
        if self.shown and not cursor.is_finished:
            say(f"resuming {self.path} after {len(states)} states")
        return states, Tracer(states, stations, cursor, target_of(self.config), variation_of(self.config))

    def _extends(self, stored: Config, states: Family) -> bool:
        old, new = variation_of(stored), variation_of(self.config)
        return new.branch != ALL_BRANCHES and (new.to - old.to) * (old.to - states[0].parameter) > 0

    def _continue(
        self, solver: StationarySolver, states: Family, tracer: Tracer | None, file: Path, is_resumed: bool
    ) -> bool:
        due = 0.0
        for _ in solver.trace(tracer, self.shown) if tracer else ():
            is_paused = self.should_pause()
            if is_paused or time.monotonic() >= due:
                started = time.monotonic()
                self._save(file, states, tracer)
                seconds = min(_SAVE_SECONDS, output_of(self.config).checkpoint_seconds)
                due = time.monotonic() + max(seconds, 10 * (time.monotonic() - started))
            if is_paused:
                return False
        if is_resumed and not due and file.name == STATES and self._is_as_stored(file, states):
            files.write_states_table(self.path, states)  # a kill may have come between the two files
        else:
            self._save(self.path / STATES, states, tracer)
            disk.remove(self.path / files.REPLACEMENT)
        return True

    def _is_as_stored(self, file: Path, states: Family) -> bool:
        return files.read_stored(file).states._has_stability == states._has_stability

    def _save(self, file: Path, states: Family, tracer: Tracer | None) -> None:
        files.write_states(file, states, self.config, tracer)
        if file.name == STATES:
            for name in (files.STATE_PICTURE, files.FAMILY_PICTURE):
                disk.remove(self.path / name)
            files.write_states_table(self.path, states)


def clear_states(directory: Path, check_only: bool) -> None:
    """Remove what nls-stationary wrote, or only raise if that would be refused."""
    names = (*files.STATE_FILES, files.REPLACEMENT)
    with disk.locked(directory / _LOCK):
        files.refuse_to_replace(directory, names, overwrite=True)
        for name in () if check_only else (*names[::-1], _LOCK):
            disk.remove(directory / name)
    with suppress(OSError):  # it stays if it has other files
        directory.rmdir()
