"""A state from a netCDF file that another program has transposed, sliced, reversed or converted."""

from pathlib import Path
from typing import Any

import numpy as np

from operators import Grid

from .._common.errors import InputError
from .._common.types import Array
from .._config.config import stored_config
from .netcdf import open_dataset, refuse_newer

_USE_ORIGINAL = "Give the file as it was written."


def is_as_written(dataset: Any, leading: str) -> bool:
    """Whether psi has its dimensions in their order, on the nodes of the file's own config."""
    variables = dataset.variables
    if not {"psi", "x", "weights"} <= variables.keys() or not {"config", "format_version"} <= set(dataset.ncattrs()):
        return False
    psi, grid = dataset["psi"], stored_config(dataset.config).grid
    if psi.dimensions != (leading, *grid.axes, "complex") or psi.shape[1:] != (*grid.shape, 2) or psi.dtype != float:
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


def read_rearranged(path: Path, time: float | None, row: int | None) -> tuple[Array, Array, Grid | None]:
    """Return ascending x, ψ at x, and the grid of the file's config if x is exactly its nodes."""
    with open_dataset(path) as dataset:
        refuse_newer(path, int(getattr(dataset, "format_version", 0)))
        _check_variables(path, dataset)
        psi = dataset["psi"]
        choice = _select(dataset, time, row)
        kept = [name for name in psi.dimensions if name not in choice]
        values = _complex(psi[tuple(choice.get(name, slice(None)) for name in psi.dimensions)], kept)
        x = np.ma.filled(dataset["x"][:].astype(float), np.nan)
        grid = stored_config(dataset.config).grid if "config" in dataset.ncattrs() else None
    if not (np.isfinite(values).all() and np.isfinite(x).all()):
        raise InputError("contains values that are missing or not finite. Drop them, or fill them with 0.")
    order = np.argsort(x)
    is_complete = grid is not None and x.shape == grid.shape and np.allclose(x[order], grid.x, rtol=2e-7, atol=0)
    return x[order], values[order], grid if is_complete else None


def _check_variables(path: Path, dataset: Any) -> None:
    variables = dataset.variables
    if "psi" not in variables:
        raise InputError(
            f"has no variable psi, only {', '.join(variables) or 'attributes'}. Give a run's snapshots.nc."
        )
    if "x" not in variables or dataset["x"].dimensions != ("x",) or "x" not in dataset["psi"].dimensions:
        raise InputError(f"has no coordinate x along psi. {_USE_ORIGINAL}")
    if np.dtype(dataset["psi"].dtype).kind not in "fV" and "scale_factor" not in dataset["psi"].ncattrs():
        raise InputError(f"stores psi as {dataset['psi'].dtype}, which has lost its digits. {_USE_ORIGINAL}")
    stored = sum(each.size * np.dtype(each.dtype).itemsize for each in variables.values())
    if dataset.data_model.startswith("NETCDF3") and path.stat().st_size < stored + len(getattr(dataset, "config", "")):
        raise InputError("is cut short. Copy it again.")  # the library would read zeros


def snapshot_index(times: Array, time: float, tolerance: float, subject: str = "") -> int:
    """The index of `time`, to within a `tolerance` relative to the longest time. `subject` begins the message."""
    index = int(np.nanargmin(np.abs(times - time)))
    if abs(times[index] - time) > tolerance * np.nanmax(np.abs(times)):
        raise InputError(f"{subject}has no snapshot at t = {time:.10g}. The nearest is {times[index]:.12g}.")
    return index


def _select(dataset: Any, time: float | None, row: int | None) -> dict[str, int]:
    """The index to read along each dimension of psi other than x and complex."""
    dimensions = dataset["psi"].dimensions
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
