"""Read a run, finished or not."""

import os
import zlib
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from operators import Grid

from .._common.errors import InputError, warn
from .._common.types import Array
from .._config.config import Config, stored_config
from .._config.fields import field_names, index_of, named_fields
from .._config.readers import real
from .._config.schema import RESUMABLE, general_key
from .._problem.names import standard_columns
from . import checkpoint, layout
from .netcdf import reading
from .rearranged import fields_in, is_as_written, snapshot_index

_MAY_DIFFER = (*RESUMABLE, "initial.file")  # the file moves with the run
_BATCH_VALUES = 2**15


def _is_same_run(config: str, other: str) -> bool:
    """Whether two stored configs differ only as a resume allows."""

    def fixed(text: str) -> dict[str, str]:
        items = stored_config(text).items()
        return {
            key: "".join(str(value).split()) for key, value in items if not general_key(key).startswith(_MAY_DIFFER)
        }

    return config.strip() == other.strip() or fixed(config) == fixed(other)


def _replaced(run: "Run") -> InputError:
    return InputError(
        f"the run in {run.directory} was resumed or replaced while it was being read, or its files are of different "
        "runs. Open it again; to keep two runs, give each its own output directory."
    )


def _checksum(snapshots: Any, count: int) -> int:
    """Of the last of `count` snapshots. It identifies a run, since that snapshot depends on all that came before."""
    return zlib.crc32(
        b"".join(snapshots[name][count - 1 : count].tobytes() for name in (*fields_in(snapshots), "time"))
    )


def _rearranged(path: Path) -> InputError:
    return InputError(
        f"{path} has been transposed, sliced, reversed or converted, so it cannot be read as a run. Give the file as "
        "nls-run wrote it. A changed snapshots.nc still works as an initial.file."
    )


def _complete_records(path: Path, read: Callable[[Any], dict[str, Array]]) -> dict[str, Array]:
    """Read columns, and drop the records beyond the end of a truncated file, which the library reads as zeros."""
    for _ in range(3):  # a resume may be dropping records during the read
        with reading(path) as dataset:
            if "time" not in dataset.variables or dataset["time"].dimensions != ("time",):
                raise _rearranged(path)
            columns = read(dataset)
        decreases = np.flatnonzero(np.diff(columns["time"]) <= 0)
        if not len(decreases):
            return columns
    time, last = columns["time"], decreases[0]
    if time[0] or time[last + 2 :].any():
        raise _rearranged(path)
    warn(f"{path} is cut short. Only its records up to t = {time[last]:.6g} are used.")
    return {name: column[: last + 1] for name, column in columns.items()}


class Run:
    """The stored results of a run. Snapshots are read from disk on demand.

    Get one from `run` or `open_run`. It keeps to the records that existed then, even if a resume adds more. Once the
    run has been overwritten, whatever must still be read from disk raises `InputError`.

    Attributes
    ----------
    x, weights : ndarray
        The nodes of the first axis, and the quadrature weights of all nodes. `grid.coordinates` has every axis.
    grid : Grid
        The grid, which can interpolate between the nodes.
    times : ndarray
        The times of the snapshots that existed when the run was opened.
    diagnostics : dict of str to ndarray
        The time series by name, such as "time", "mass" and "energy".
    config : Config
        The settings of the run.
    fields : list of str
        The names of its fields. Without a [fields] section there is one, "psi".
    status : str
        "finished", "max_amplitude", "paused", "failed" or "running"; "unknown" if no checkpoint is intact.
    directory : Path
        Where the run is stored.

    Examples
    --------
    The soliton sech(x) has mass 2, and its integral is π:

    >>> import nls_solver
    >>> config = {"equation.alpha": 2, "grid.points": 96, "grid.scale": 4, "initial.expression": "sech(x)"}
    >>> run = nls_solver.run(config | {"time.end": 0.1}, "soliton")
    >>> print(f"{run.weights @ abs(run.psi(0.05)) ** 2:.4f} {run.diagnostics['mass'][-1]:.4f}")
    2.0000 2.0000
    >>> print(f"{abs(run.spectrum(None, 0.0)):.2f}")
    3.14
    """

    def __init__(self, snapshots: Path) -> None:
        self._snapshots = snapshots
        self.directory: Path = snapshots.parent
        saved = None
        with suppress(InputError):  # `status` reports it
            saved = self._checkpoint()  # before the records, so that they reach at least as far
        self.times: Array = _complete_records(snapshots, self._read)["time"]
        first_record_ends = 8 * ((1 + 2 * len(self.fields)) * self.weights.size + len(self.x) + 1) + len(
            self._config_text
        )
        if not len(self.times) or (self._is_classic and snapshots.stat().st_size < first_record_ends):
            raise InputError(f"{snapshots} is cut short before its first snapshot. Copy it again, or rerun.")
        if saved and not _is_same_run(saved.config, self._config_text):
            saved = None
        self._status: str = saved.status if saved else "unknown"
        self._checks = saved.checks if saved else {}
        self._last_row: tuple[int, float] | None = None  # its index and its time
        with suppress(InputError), reading(self.directory / layout.DIAGNOSTICS) as dataset:  # `diagnostics` reports it
            self._last_row = len(dataset["time"]) - 1, float(dataset["time"][-1])

    def _read(self, dataset: Any) -> dict[str, Array]:
        if not is_as_written(dataset, "time"):
            raise _rearranged(self._snapshots)
        self._is_classic = dataset.data_model.startswith("NETCDF3")
        self._config_text: str = dataset.config
        self.x: Array = dataset[self.grid.axes[0]][:]
        self.weights: Array = dataset["weights"][:]
        times = dataset["time"][:]
        self._count, self._checksum = len(times), _checksum(dataset, len(times))
        return {"time": times}

    def _checkpoint(self) -> checkpoint.Checkpoint | None:
        return next((saved for _, saved in checkpoint.intact(self.directory)), None)

    def _check_unchanged(self, snapshots: Any) -> None:
        if _checksum(snapshots, self._count) != self._checksum or not _is_same_run(snapshots.config, self._config_text):
            raise _replaced(self)

    def _check_belongs(self, config: str) -> None:
        """Call it after opening another file of the run, with that file's config."""
        with reading(self._snapshots) as snapshots:
            self._check_unchanged(snapshots)
        if not _is_same_run(config, self._config_text):
            raise _replaced(self)

    def __repr__(self) -> str:
        return f"open_run({str(self.directory)!r})"

    @cached_property
    def config(self) -> Config:
        return stored_config(self._config_text)

    @property
    def fields(self) -> list[str]:
        return field_names(self.config)

    @cached_property
    def grid(self) -> Grid:
        return self.config.grid

    @cached_property
    def diagnostics(self) -> dict[str, Array]:
        """The time series by name."""
        return read_diagnostics(self, None)

    @property
    def status(self) -> str:
        """The status when the run was opened. If it was still running then, that of its latest checkpoint."""
        if self._status not in ("running", "unknown") or not (saved := self._checkpoint()):
            return self._status
        self._check_belongs(saved.config)
        return saved.status

    def psi(self, time: float | None = None, field: str | None = None) -> Array:
        """Read the wave function from a snapshot.

        Parameters
        ----------
        time : float, optional
            One of `times`. By default the last.
        field : str, optional
            One of `fields`.

        Returns
        -------
        ndarray
            The complex values at the nodes, indexed by x, then y and z. With [fields] and no `field`, the first
            axis is that of the fields.

        Raises
        ------
        InputError
            If there is no snapshot at that time, or no such field.
        """
        index = len(self.times) - 1
        if time is not None:
            index = snapshot_index(self.times, real(time), tolerance=1e-9, subject=f"{self._snapshots} ")
        if field is None and named_fields(self.config):
            [psi] = states_of(self, [index])
        else:
            [psi] = snapshots_of(self, [index], field)
        return psi

    def spectrum(self, time: float | None, wavenumbers: ArrayLike, field: str | None = None) -> Array:
        """Compute the Fourier transform ∫ψ e^{−ikx} dx of a snapshot.

        Parameters
        ----------
        time : float or None
            One of `times`, or None for the last.
        wavenumbers : array_like
            Any real values of k. Beyond the line, each component of k takes all of them.
        field : str, optional
            As for `psi`.

        Returns
        -------
        ndarray
            The complex transform, with the shape of `wavenumbers` for each axis.
        """
        k = np.asarray(wavenumbers)
        if k.dtype.kind not in "iuf" or not np.isfinite(k).all():
            raise InputError("wavenumbers must be real and finite. Give an array such as numpy.linspace(-5, 5, 101).")
        psi, dimensions = self.psi(time, field), self.grid.ndim
        transform = self.grid.fourier_transform(psi, k.ravel().astype(float))
        return transform.reshape(psi.shape[:-dimensions] + k.shape * dimensions)


def snapshots_of(run: Run, indices: Iterable[int], field: str | None = None) -> Iterator[Array]:
    """Of one field; by default the first."""
    name = run.fields[0 if field is None else index_of(field, run.fields)]
    return (psi[0] for psi in states_of(run, indices, [name]))


def states_of(run: Run, indices: Iterable[int], fields: Sequence[str] = ()) -> Iterator[Array]:
    """With a first axis for these fields; by default for all."""
    with reading(run._snapshots) as dataset:
        run._check_unchanged(dataset)  # an overwrite makes a new file, so this one cannot change to another run
        for batch in _batches(indices, max(1, _BATCH_VALUES // run.weights.size)):
            records = slice(batch[0], batch[-1] + 1)
            blocks = [dataset[name][records].view(complex)[..., 0] for name in fields or run.fields]
            if not np.array_equal(dataset["time"][records], run.times[records]):
                raise _replaced(run)
            for index in batch:
                parts = [block[index - batch[0]] for block in blocks]
                yield parts[0][None] if len(parts) == 1 else np.array(parts)


def _batches(indices: Iterable[int], span: int) -> Iterator[list[int]]:
    """Ascending indices that are close enough to be read in one call, which costs more than a small snapshot."""
    batch: list[int] = []
    for index in indices:
        if batch and not batch[-1] <= index < min(batch[-1] + 3, batch[0] + span):
            yield batch
            batch = []
        batch.append(index)
    if batch:
        yield batch


def saved_checks(run: Run) -> dict[str, Any]:
    """The state of the checks, from the checkpoint that the run had when it was opened."""
    if run._status == "unknown":
        run._checkpoint()  # raises if its format is newer
    return run._checks


def read_diagnostics(run: Run, most: int | None, names: Collection[str] = ()) -> dict[str, Array]:
    """About `most` evenly spaced rows, including the last, of the named columns. By default all rows and columns."""
    path = run.directory / layout.DIAGNOSTICS

    def read(dataset: Any) -> dict[str, Array]:
        run._check_belongs(dataset.config)
        if not set(names or standard_columns(run.grid.dimensions)) <= {*dataset.variables, *layout.ADDED_IN_FORMAT_2}:
            raise _rearranged(path)
        last, time = run._last_row or (len(dataset["time"]) - 1, dataset["time"][-1])
        if last >= len(dataset["time"]) or dataset["time"][last] != time:
            raise _replaced(run)
        stride = last // most + 1 if most else 1
        wanted = [name for name in dataset.variables if not names or name in names]
        return {name: np.append(dataset[name][:last:stride], dataset[name][last]) for name in wanted}

    columns = _complete_records(path, read)
    return {name: np.zeros(len(columns["time"])) for name in layout.ADDED_IN_FORMAT_2} | columns


def diagnostic(run: Run, name: str) -> tuple[Array, Array]:
    """The times, and one whole column."""
    columns = read_diagnostics(run, None, ["time", name])
    return columns["time"], columns[name]


def open_run(directory: str | os.PathLike[str]) -> Run:
    """Open a stored run, even while it is being written.

    Parameters
    ----------
    directory : path
        A directory that `run` or `nls-run` wrote, or its snapshots.nc.

    Returns
    -------
    Run
        The results so far.

    Raises
    ------
    InputError
        If there is no readable run.

    Examples
    --------
    >>> import nls_solver
    >>> config = {"equation.alpha": 2, "grid.points": 96, "grid.scale": 4, "initial.expression": "sech(x)"}
    >>> _ = nls_solver.run(config | {"time.end": 0.1, "output.interval": 0.05}, "stored")
    >>> nls_solver.open_run("stored").times.tolist()
    [0.0, 0.05, 0.1]
    """
    if not isinstance(directory, str | os.PathLike):
        raise InputError(f"a run is opened by the path of its directory, not by {type(directory).__name__}.")
    path = Path(directory).absolute()
    snapshots = path if path.suffix.lower() == ".nc" and path.is_file() else path / layout.SNAPSHOTS
    if not snapshots.is_file():
        raise InputError(f"{directory} is not a run: it has no {layout.SNAPSHOTS}. Give one that nls-run wrote.")
    return Run(snapshots)
