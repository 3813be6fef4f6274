"""Read a run, finished or not."""

import os
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from operators import Grid

from .._common.errors import InputError, warn
from .._common.types import Array
from .._config.config import Config, stored_config
from .._config.readers import real
from .._problem.names import COLUMNS
from . import checkpoint, layout
from .netcdf import reading
from .rearranged import is_as_written


def _rearranged(path: Path) -> InputError:
    return InputError(
        f"{path} has been transposed, sliced, reversed or converted, so it is no longer a run's own. Give the file as "
        "nls-run wrote it. A changed snapshots.nc still serves as an initial.file."
    )


def _whole_records(path: Path, read: Callable[[Any], dict[str, Array]]) -> dict[str, Array]:
    """Columns of a file, without the records that lie beyond its end: the library reads those as zeros."""
    for _ in range(3):  # a resume may be dropping records at this very moment
        with reading(path) as dataset:
            if "time" not in dataset.variables or dataset["time"].dimensions != ("time",):
                raise _rearranged(path)
            columns = read(dataset)
        if not len(falls := np.flatnonzero(np.diff(columns["time"]) <= 0)):
            return columns
    if columns["time"][0] or columns["time"][falls[0] + 2 :].any():
        raise _rearranged(path)
    warn(f"{path} is cut short. Only its records up to t = {columns['time'][falls[0]]:.6g} are used.")
    return {name: column[: falls[0] + 1] for name, column in columns.items()}


class Run:
    """A run's results. Snapshots stay on disk until asked for. Get one from `run` or `open_run`."""

    def __init__(self, snapshots: Path) -> None:
        self._snapshots = snapshots
        self.directory: Path = snapshots.parent
        self.times: Array = _whole_records(snapshots, self._read)["time"]
        first_record_ends = 8 * (4 * len(self.x) + 1) + len(self._config_text)
        if not len(self.times) or (self._is_classic and snapshots.stat().st_size < first_record_ends):
            raise InputError(f"{snapshots} is cut short before its first snapshot. Copy it again, or rerun.")

    def _read(self, dataset: Any) -> dict[str, Array]:
        if not is_as_written(dataset, "time"):
            raise _rearranged(self._snapshots)
        self._is_classic = dataset.data_model.startswith("NETCDF3")
        self._config_text: str = dataset.config
        self.x: Array = dataset["x"][:]
        self.weights: Array = dataset["weights"][:]
        return {"time": dataset["time"][:]}

    def __repr__(self) -> str:
        return f"open_run({str(self.directory)!r})"

    @cached_property
    def config(self) -> Config:
        return stored_config(self._config_text)

    @cached_property
    def grid(self) -> Grid:
        return self.config.grid

    @cached_property
    def diagnostics(self) -> dict[str, Array]:
        """Each column of the diagnostics by name, `time` among them."""
        return sampled_diagnostics(self, None)

    @property
    def status(self) -> str:
        """At the last checkpoint: "finished", "max_amplitude", "paused", "failed", "running" or "unknown"."""
        return next((saved.status for _, saved in checkpoint.intact(self.directory)), "unknown")

    def psi(self, time: float | None = None) -> Array:
        """The complex state at `x` at one of `times`; by default the last."""
        index = len(self.times) - 1
        if time is not None:
            time = real(time)
            index = int(np.abs(self.times - time).argmin())
            if abs(self.times[index] - time) > 1e-9 * self.times[-1]:
                raise InputError(
                    f"{self._snapshots} has no snapshot at t = {time:.10g}. The nearest is {self.times[index]:.12g}."
                )
        [psi] = snapshots_of(self, [index])
        return psi

    def spectrum(self, time: float | None, wavenumbers: ArrayLike) -> Array:
        """∫ψ e^{−ikx} dx at any real k, at one of `times`; for None, at the last."""
        k = np.asarray(wavenumbers)
        if k.dtype.kind not in "iuf" or not np.isfinite(k).all():
            raise InputError("wavenumbers must be real and finite. Give an array such as numpy.linspace(-5, 5, 101).")
        return self.grid.fourier_transform(self.psi(time), k.ravel().astype(float)).reshape(k.shape)


def snapshots_of(run: Run, indices: Iterable[int]) -> Iterator[Array]:
    with reading(run._snapshots) as dataset:
        for index in indices:
            psi = dataset["psi"][index].view(complex).ravel()
            if dataset["time"][index] != run.times[index]:
                raise InputError(f"{run.directory} was resumed or replaced while it was being read. Try again.")
            yield psi


def sampled_diagnostics(run: Run, most: int | None) -> dict[str, Array]:
    """About `most` evenly spread rows, with the last; or all of them."""

    def read(dataset: Any) -> dict[str, Array]:
        if not COLUMNS.keys() <= {*dataset.variables, *layout.ADDED_IN_FORMAT_2}:
            raise _rearranged(run.directory / layout.DIAGNOSTICS)
        last = len(dataset["time"]) - 1
        stride = last // most + 1 if most else 1
        return {name: np.append(column[:last:stride], column[last]) for name, column in dataset.variables.items()}

    columns = _whole_records(run.directory / layout.DIAGNOSTICS, read)
    return {name: np.zeros_like(columns["time"]) for name in layout.ADDED_IN_FORMAT_2} | columns


def diagnostic(run: Run, name: str) -> tuple[Array, Array]:
    """The times, and one whole column."""

    def read(dataset: Any) -> dict[str, Array]:
        time = dataset["time"][:]
        is_absent = name in layout.ADDED_IN_FORMAT_2 and name not in dataset.variables
        return {"time": time, name: np.zeros_like(time) if is_absent else dataset[name][: len(time)]}

    columns = _whole_records(run.directory / layout.DIAGNOSTICS, read)
    return columns["time"], columns[name]


def open_run(directory: str | os.PathLike[str]) -> Run:
    """Open the run in `directory`, as far as it has got."""
    if not isinstance(directory, str | os.PathLike):
        raise InputError(f"a run is opened by the path of its directory, not by {type(directory).__name__}.")
    path = Path(directory).absolute()
    snapshots = path if path.suffix.lower() == ".nc" and path.is_file() else path / layout.SNAPSHOTS
    if not snapshots.is_file():
        raise InputError(
            f"{directory} holds no run: there is no {layout.SNAPSHOTS}. Give a directory that nls-run wrote."
        )
    return Run(snapshots)
