"""The writer of a run's directory: it locks it, begins or restores the run, and appends records."""

from contextlib import ExitStack, suppress
from pathlib import Path

import numpy as np

from operators import Grid

from .._common.errors import InputError, warn
from .._common.types import Array
from . import checkpoint as checkpoints
from . import disk, layout
from .checkpoint import Checkpoint
from .migration import migrated_diagnostics
from .netcdf import Extent, RecordFile, head_of, refuse_newer, version_of


def contains_run(path: Path) -> bool:
    return any((path / name).exists() for name in layout.DATA)


def already_exists(path: Path, kind: str) -> InputError:
    remedy = "Continue with --resume, replace it with --overwrite, or choose another --output."
    return InputError(f"{path} already contains a {kind}. {remedy}")


class RunDirectory(ExitStack):
    """The first checkpoint is written before anything else, and every other file can be rebuilt from it."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self.path = path
        self._files: dict[str, RecordFile] = {}
        self._columns: list[str] = []
        self._is_locked = self._newest_is_unusable = False
        self._had_lock_file = (path / layout.LOCK).exists()

    def lock(self, create: bool) -> None:
        if not self._is_locked and (create or self._had_lock_file):
            disk.make_directory(self.path)
            self.enter_context(disk.locked(self.path / layout.LOCK))
            self._is_locked = True

    def refuse_to_replace(self, overwrite: bool) -> None:
        """A new run replaces an old one only with `overwrite`, and never replaces a file that no run wrote."""
        present = self._present(*layout.DATA, layout.CONFIG, *layout.PICTURES)
        for name in present:
            if not self._was_written_by_a_run(name):
                raise InputError(
                    f"{self.path / name} was not written by a run, and would be replaced. Move it, or choose "
                    "another --output."
                )
        if present and not overwrite:
            raise already_exists(self.path, "run")

    def refuse_as_source(self, source: Path) -> None:
        here = self.path.resolve()
        if source == here or (source.parent == here and source.name in layout.DATA):
            raise InputError("initial.file is part of the run that would be replaced. Choose another --output.")

    def remove(self, *names: str) -> None:
        for name in self._present(*names):
            disk.remove(self.path / name)

    def clear(self) -> None:
        self.remove(*layout.PICTURES, *layout.DATA[::-1], layout.CONFIG, layout.LOCK)
        with suppress(OSError):  # it stays if the user has files in it
            self.path.rmdir()

    def _present(self, *names: str) -> list[str]:
        existing = {entry.name for entry in self.path.iterdir()} if self.path.is_dir() else set()
        return [name for name in names if name in existing]

    def _was_written_by_a_run(self, name: str) -> bool:
        if not (self.path / name).is_file():
            return False
        if name == layout.CONFIG:  # a power cut can leave it empty
            head = head_of(self.path / name)
            return not head or head.startswith(layout.CONFIG_HEADING.strip().encode())
        return self._had_lock_file or any(version_of(self.path / other) for other in layout.DATA)

    def last_checkpoint(self) -> Checkpoint:
        """The newest checkpoint that is intact, and whose records are all present."""
        for name in (layout.SNAPSHOTS, layout.DIAGNOSTICS):
            refuse_newer(self.path / name, version_of(self.path / name))
        reason = "no checkpoint in it is intact"
        for name, checkpoint in checkpoints.intact(self.path):
            if short := [file for file, extent in checkpoint.extents.items() if not self._is_complete(file, extent)]:
                reason = f"{short[0]} is missing or cut short"
                continue
            if name != layout.CHECKPOINT:
                self._newest_is_unusable = True
                warn(
                    f"{self.path / layout.CHECKPOINT} or its records are damaged or missing. Falling back to the "
                    f"checkpoint before it, at t = {checkpoint.state.t:.6g}."
                )
            return checkpoint
        raise InputError(
            f"{self.path} cannot be resumed: {reason}. Start again with --overwrite, or start a new run from its "
            f'last snapshot with initial.file = "{self.path / layout.SNAPSHOTS}".'
        )

    def _is_complete(self, name: str, extent: Extent) -> bool:
        path = self.path / name
        return version_of(path) > 0 and path.stat().st_size >= extent.size

    def begin(self, first: Checkpoint) -> None:
        self.remove(layout.PREVIOUS_CHECKPOINT)
        checkpoints.save(self.path, first, keep_previous=False)

    def restore(self, checkpoint: Checkpoint, grid: Grid, row: dict[str, float]) -> None:
        """Roll the files back to `checkpoint`. If it has no records yet, create them, with `row` as the diagnostics."""
        if self._newest_is_unusable:  # otherwise it would later displace the good checkpoint
            self.remove(layout.CHECKPOINT)
        self.remove(*(name + disk.DRAFT_SUFFIX for name in layout.DATA))
        if not checkpoint.extents:
            self.remove(*layout.PICTURES)
        config = checkpoint.config
        self._columns = list(layout.columns(config))
        if not (self.path / layout.CONFIG).exists() or self._was_written_by_a_run(layout.CONFIG):
            disk.replace_file(self.path / layout.CONFIG, (layout.CONFIG_HEADING + config).encode())
        extents = dict(checkpoint.extents)
        if extents and checkpoint.format_version == 1:
            name = layout.DIAGNOSTICS
            extents[name] = migrated_diagnostics(self.path / name, extents[name])
        for name in (layout.DIAGNOSTICS, layout.SNAPSHOTS):
            path = self.path / name
            if extents:
                file = RecordFile(path, extents[name])
            elif name == layout.SNAPSHOTS:
                first = _snapshot(checkpoint.state.t, checkpoint.state.psi)
                file = RecordFile.create(path, layout.encode_snapshots(grid, config), first)
            else:
                file = RecordFile.create(path, layout.encode_diagnostics(config), self._in_order(row))
            self._files[name] = file
            self.callback(file.close)
            file.update_config(config)

    def add_snapshot(self, time: float, psi: Array) -> None:
        self._files[layout.SNAPSHOTS].append(_snapshot(time, psi))

    def add_diagnostics(self, row: dict[str, float]) -> None:
        self._files[layout.DIAGNOSTICS].append(self._in_order(row))

    def _in_order(self, row: dict[str, float]) -> list[float]:
        return [row[name] for name in self._columns]

    def last_times(self) -> tuple[float, float]:
        """The times of the last snapshot and of the last row of diagnostics."""
        return self._files[layout.SNAPSHOTS].last_time(), self._files[layout.DIAGNOSTICS].last_time()

    def save(self, checkpoint: Checkpoint) -> None:
        for file in self._files.values():
            file.sync()
        checkpoint.extents = {name: file.extent for name, file in self._files.items()}
        checkpoints.save(self.path, checkpoint, keep_previous=True)


def _snapshot(time: float, psi: Array) -> Array:
    return np.concatenate([psi.view(float).ravel(), [time]], dtype=">f8")  # as in the file, to need no further copy
