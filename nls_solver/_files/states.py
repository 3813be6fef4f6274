"""stationary.nc: one state, or a family of them."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import netCDF4
import numpy as np

from operators import Grid

from .._common.errors import InputError
from .._common.types import Array
from .._config.config import stored_config
from .._version import __version__
from .netcdf import FORMAT_VERSION, reading

STATES = "stationary.nc"
_EVENT_LETTERS = 6


def encode_states(
    grid: Grid,
    psi: Array,
    columns: Mapping[str, Sequence[float]],
    events: Sequence[str],
    exponents: Array,
    config: str,
) -> bytes:
    """It is written whole, and from memory, so the netCDF library can serve."""
    dataset = netCDF4.Dataset(STATES, "w", format="NETCDF3_64BIT_OFFSET", memory=psi.nbytes)
    dataset.setncatts({"format_version": np.int32(FORMAT_VERSION), "package_version": __version__, "config": config})
    sizes = {
        "state": len(psi),
        "x": grid.points,
        "complex": 2,
        "exponent": exponents.shape[1],
        "letter": _EVENT_LETTERS,
    }
    for name, size in sizes.items():
        dataset.createDimension(name, size)
    event = dataset.createVariable("event", "S1", ("state", "letter"))
    event[:] = np.array(events, f"S{_EVENT_LETTERS}").view("S1").reshape(len(psi), -1)
    event.setncattr("_Encoding", "ascii")
    for name, dimensions, values in (
        ("x", ("x",), grid.x),
        ("weights", ("x",), grid.weights),
        *((name, ("state",), column) for name, column in columns.items()),
        ("exponents", ("state", "exponent", "complex"), exponents.view(float).reshape(len(psi), -1, 2)),
        ("psi", ("state", "x", "complex"), psi.view(float).reshape(len(psi), -1, 2)),
    ):
        dataset.createVariable(name, "f8", dimensions)[:] = np.asarray(values)
    return bytes(dataset.close())


def holds_states(path: Path) -> bool:
    if not path.is_file():
        return False
    with reading(path) as dataset:
        return "state" in dataset.dimensions and "psi" in dataset.variables


def read_stationary(path: Path, row: int | None) -> tuple[Grid, Array]:
    """By default the last state."""
    with reading(path) as dataset:
        grid, psi, masses = stored_config(dataset.config).grid, dataset["psi"], dataset["mass"][:]
        if row is not None and row >= len(masses):
            raise InputError(f"has {len(masses)} states, so initial.state must be below that.")
        index = len(masses) - 1 if row is None else row
        values = np.ascontiguousarray(psi[index], float).view(complex).ravel()
    if not np.isclose(grid.integrate(np.abs(values) ** 2), masses[index], rtol=1e-5, atol=0):
        raise InputError("is cut short or damaged: its state does not have its mass. Copy it again, or rerun.")
    return grid, values
