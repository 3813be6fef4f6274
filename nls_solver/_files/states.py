"""stationary.nc: one state, or a family of them."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from operators import Grid

from .._common.errors import InputError
from .._common.types import Array
from .._config.config import stored_config
from .._problem.names import UNNAMED
from .._version import __version__
from .netcdf import FORMAT_VERSION, reading
from .rearranged import fields_in, is_as_written

STATES = "stationary.nc"
_LETTERS = 16  # of a text
_INNER_DIMENSIONS = {"exponents": "exponent", "modes": "mode", "index_growth_rate": "index"}


def encode_states(
    grid: Grid, variables: Mapping[str, Array], fields: Mapping[str, Array], attributes: Mapping[str, str]
) -> bytes:
    """Each variable has a row for each state. The file is made in memory, so the netCDF library can write it."""
    dataset = netCDF4.Dataset(
        STATES, "w", format="NETCDF3_64BIT_OFFSET", memory=sum(each.nbytes for each in fields.values())
    )
    dataset.setncatts({"format_version": np.int32(FORMAT_VERSION), "package_version": __version__, **attributes})

    def add(name: str, dimensions: tuple[str, ...], values: Array) -> Any:
        for dimension, size in zip(dimensions, values.shape, strict=True):
            if dimension not in dataset.dimensions:
                dataset.createDimension(dimension, size)
        variable = dataset.createVariable(name, values.dtype, dimensions)
        variable[:] = values
        return variable

    for axis, line in zip(grid.axes, grid.lines, strict=True):
        add(axis, (axis,), line.x)
    add("weights", grid.axes, grid.weights)
    inner = _INNER_DIMENSIONS | {"tangent": "x" if len(fields) == grid.dimensions == 1 else "tangent_entry"}
    for name, values in {**variables, **fields}.items():  # the fields come last, so that a file cut short shows
        dimensions = ("state", *(grid.axes if name in fields else [inner[name]] if values.ndim > 1 else []))
        if values.dtype.kind == "U":
            letters = values.astype(f"S{_LETTERS}").view("S1").reshape(len(values), -1)
            add(name, (*dimensions, "letter"), letters).setncattr("_Encoding", "ascii")
        elif values.dtype.kind == "c":
            add(name, (*dimensions, "complex"), np.stack([values.real, values.imag], axis=-1))
        else:
            add(name, dimensions, values.astype(np.int32 if values.dtype.kind == "i" else float))
    return bytes(dataset.close())


def read_states(path: Path) -> tuple[dict[str, Array], dict[str, str]]:
    """The variables that have a row for each state, and the attributes. "psi" has all the fields, flat."""
    with reading(path) as dataset:
        if not is_as_written(dataset, "state"):
            raise InputError(f"{path} is not as nls-stationary wrote it. Give the original file.")
        variables = {}
        for name, variable in dataset.variables.items():
            if variable.dimensions[0] == "state":
                values = variable[:]
                is_complex = variable.dimensions[-1] == "complex"
                variables[name] = np.ascontiguousarray(values).view(complex)[..., 0] if is_complex else values
        fields = np.stack(
            [variables.pop(name).reshape(len(variables["mass"]), -1) for name in fields_in(dataset)], axis=1
        )
        masses = (np.abs(fields) ** 2).sum(axis=1) @ dataset["weights"][:].ravel()
        variables["psi"] = fields.reshape(len(fields), -1)
        if not (masses.all() and np.allclose(masses, variables["mass"], rtol=1e-5, atol=0)):
            raise InputError(
                f"{path} is cut short or damaged: its states do not have their masses. Copy it again, or rerun."
            )
        return variables, {name: dataset.getncattr(name) for name in dataset.ncattrs()}


def contains_states(path: Path) -> bool:
    if not path.is_file():
        return False
    with reading(path) as dataset:
        return "state" in dataset.dimensions and fields_in(dataset)[0] in dataset.variables


def read_stationary(path: Path, row: int | None, field: str) -> tuple[Grid, Array]:
    """One field, by default of the last state."""
    with reading(path) as dataset:
        grid, psi = stored_config(dataset.config).grid, dataset[field]
        masses = dataset["mass" if field == UNNAMED else f"mass_{field}"][:]
        if row is not None and row >= len(masses):
            raise InputError(f"has {len(masses)} states, so initial.state must be below that.")
        index = len(masses) - 1 if row is None else row
        values = np.ascontiguousarray(psi[index], float).view(complex)[..., 0]
    if not np.isclose(grid.integrate(np.abs(values) ** 2), masses[index], rtol=1e-5, atol=0):
        raise InputError("is cut short or damaged: its state does not have its mass. Copy it again, or rerun.")
    return grid, values
