"""A state from a netCDF file that another program has transposed, sliced, reversed or converted."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from operators import Grid

from .._common.errors import InputError
from .._common.types import Array
from .._config.config import stored_config
from .._config.fields import field_names, index_of
from .._problem.names import UNNAMED
from .netcdf import open_dataset, refuse_newer

_USE_ORIGINAL = "Give the file as it was written."


def fields_in(dataset: Any) -> list[str]:
    return field_names(stored_config(dataset.config)) if "config" in dataset.ncattrs() else [UNNAMED]


def field_to_read(stored: Sequence[str], field: str, chosen: str | None) -> str:
    """Of those in a file: the one that was `chosen`, or else the only one, or that with the name of this `field`."""
    if chosen or field in stored or len(stored) == 1:
        return stored[index_of(chosen, stored)] if chosen else field if field in stored else stored[0]
    raise InputError(f'has the fields {", ".join(stored)}. Choose one, as in initial.field = "{stored[0]}".')


def is_as_written(dataset: Any, leading: str) -> bool:
    """Whether each field has its dimensions in their order, on the nodes of the file's own config."""
    variables = dataset.variables
    if "weights" not in variables or not {"config", "format_version"} <= set(dataset.ncattrs()):
        return False
    grid = stored_config(dataset.config).grid
    expected = (leading, *grid.axes, "complex"), (*grid.shape, 2), float
    for psi in map(variables.get, fields_in(dataset)):
        if psi is None or (psi.dimensions, psi.shape[1:], psi.dtype) != expected:
            return False
    return all(
        axis in variables and dataset[axis].shape == line.shape and np.allclose(dataset[axis][:], line.x, 1e-12, 0)
        for axis, line in zip(grid.axes, grid.lines, strict=True)
    )


def is_rearranged(path: Path) -> bool:
    with open_dataset(path) as dataset:
        dataset.set_auto_mask(False)
        if not dataset.data_model.startswith("NETCDF3"):
            return True
        if is_as_written(dataset, "state"):
            return False
        if not is_as_written(dataset, "time") or "time" not in dataset.variables:
            return True
        times = dataset["time"][:]
        return bool(times[0] or (np.diff(times[times > 0]) <= 0).any())  # records that were cut off read as zeros


def read_rearranged(path: Path, time: float | None, row: int | None, name: str) -> tuple[Array, Array, Grid | None]:
    """Return ascending x, the field `name` at x, and the grid of the file's config if x is exactly its nodes."""
    with open_dataset(path) as dataset:
        refuse_newer(path, int(getattr(dataset, "format_version", 0)))
        _check_variables(path, dataset, name)
        psi = dataset[name]
        choice = _select(dataset, psi.dimensions, time, row)
        kept = [each for each in psi.dimensions if each not in choice]
        values = _complex(psi[tuple(choice.get(each, slice(None)) for each in psi.dimensions)], kept)
        x = np.ma.filled(dataset["x"][:].astype(float), np.nan)
        grid = stored_config(dataset.config).grid if "config" in dataset.ncattrs() else None
    if not (np.isfinite(values).all() and np.isfinite(x).all()):
        raise InputError("contains values that are missing or not finite. Drop them, or fill them with 0.")
    order = np.argsort(x)
    is_complete = grid is not None and x.shape == grid.shape and np.allclose(x[order], grid.x, rtol=2e-7, atol=0)
    return x[order], values[order], grid if is_complete else None


def _check_variables(path: Path, dataset: Any, name: str) -> None:
    variables = dataset.variables
    if name not in variables:
        raise InputError(
            f"has no variable {name}, only {', '.join(variables) or 'attributes'}. Give a run's snapshots.nc."
        )
    if "x" not in variables or dataset["x"].dimensions != ("x",) or "x" not in dataset[name].dimensions:
        raise InputError(f"has no coordinate x along {name}. {_USE_ORIGINAL}")
    if np.dtype(dataset[name].dtype).kind not in "fV" and "scale_factor" not in dataset[name].ncattrs():
        raise InputError(f"stores {name} as {dataset[name].dtype}, which has lost its digits. {_USE_ORIGINAL}")
    stored = sum(each.size * np.dtype(each.dtype).itemsize for each in variables.values())
    if dataset.data_model.startswith("NETCDF3") and path.stat().st_size < stored + len(getattr(dataset, "config", "")):
        raise InputError("is cut short. Copy it again.")  # the library would read zeros


def snapshot_index(times: Array, time: float, tolerance: float, subject: str = "") -> int:
    """The index of `time`, to within a `tolerance` relative to the longest time. `subject` begins the message."""
    index = int(np.nanargmin(np.abs(times - time)))
    if abs(times[index] - time) > tolerance * np.nanmax(np.abs(times)):
        raise InputError(f"{subject}has no snapshot at t = {time:.10g}. The nearest is {times[index]:.12g}.")
    return index


def _select(dataset: Any, dimensions: Sequence[str], time: float | None, row: int | None) -> dict[str, int]:
    """The index to read along each dimension of psi other than x and complex."""
    choice = {name: 0 for name in dimensions if name != "x" and len(dataset.dimensions[name]) == 1}
    if "time" in dataset.variables:
        times = np.ravel(np.ma.filled(dataset["time"][...].astype(float), np.nan))
        choice["time"] = int(np.nanargmax(times)) if time is None else snapshot_index(times, time, tolerance=2e-7)
    elif time is not None:
        raise InputError("has no coordinate time, so initial.time does not apply. Remove that key.")
    count = len(dataset.dimensions["state"]) if "state" in dimensions else 0
    if row is not None and row >= count:
        raise InputError(f"has {count} stationary states to choose from. Lower initial.state, or remove it.")
    if count:
        choice["state"] = count - 1 if row is None else row
    return choice


def _complex(values: Any, dimensions: list[str]) -> Array:
    names = values.dtype.names
    if names and dimensions == ["x"] and [name.lower()[0] for name in names] == ["r", "i"]:  # netCDF-4's complex type
        return np.asarray(values[names[0]], float) + 1j * np.asarray(values[names[1]], float)
    others = [name for name in dimensions if name != "x"]
    if names or len(others) != 1 or "complex" not in others[0] or values.shape[dimensions.index(others[0])] != 2:
        raise InputError(
            f"has psi over ({', '.join(dimensions)}), but one state needs x, and a dimension complex for its real and "
            f"imaginary parts. {_USE_ORIGINAL}"
        )
    real, imaginary = np.moveaxis(np.ma.filled(values.astype(float), np.nan), dimensions.index(others[0]), 0)
    return real + 1j * imaginary
