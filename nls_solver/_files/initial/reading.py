"""An initial state from a file: an earlier run, stationary states, arrays or a text table."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from operators import Grid, MappedGrid

from ..._common.errors import InputError
from ..._common.types import Array, Note
from ..._discrete.interpolant import Interpolant
from ..._problem.grids import charge_of, is_radial
from ..._problem.names import UNNAMED
from ..._problem.problem import InitialFile
from .. import layout
from ..directory import contains_run
from ..netcdf import open_dataset
from ..reader import open_run
from ..rearranged import field_to_read, fields_in, is_rearranged, read_rearranged
from ..states import STATES, contains_states, read_stationary
from .formats import is_netcdf, only_field, read_content, read_samples
from .mesh import read_mesh
from .samples import InitialData, check_mass, from_samples


def read_state(file: InitialFile, grid: Grid, note: Note, field: str, fields: Sequence[str]) -> InitialData:
    """Of one `field`, among all those of the problem."""
    path = file.path
    if path.is_dir():
        path /= STATES if (path / STATES).is_file() and not contains_run(path) else layout.SNAPSHOTS
    if is_netcdf(path):
        _reject_key(file.columns, "names its own variables", "columns")
        return _from_netcdf(path, file, grid, note, field)
    _reject_key(file.time, "contains one state", "time")
    _reject_key(file.state, "contains no stationary states", "state")
    content, name = read_content(path), file.field or field
    if name != UNNAMED and not file.columns:
        content = only_field(content, name, fields)
    if file.field and (isinstance(content, str) or UNNAMED not in content):
        raise InputError(f"has no array {file.field}. Correct initial.field, or remove it.")
    if grid.ndim > 1:
        _reject_key(file.columns, "is read for more than one dimension", "columns")
        return read_mesh(content, grid, note)
    x, values = read_samples(content, file.columns, note)
    if x is not None and is_radial(grid):
        return _from_radii(x, values, grid, note)
    if x is not None:
        return from_samples(x, values, grid, note)
    if len(values) != grid.points:
        raise InputError(f"has {len(values)} values for {grid.points} nodes. Match grid.points, or save x as well.")
    return values, None


def _from_radii(r: Array, values: Array, grid: Grid, note: Note) -> InitialData:
    """The table is mirrored, so that it is interpolated up to the axis."""
    if r.min() < 0:
        raise InputError("has negative positions, but a radial grid takes u(r). Keep the rows with r ≥ 0.")
    order = np.argsort(r)
    r, values, is_mirrored = r[order], values[order], r[order] > 0
    both = np.append(-r[is_mirrored][::-1], r), np.append((-1) ** charge_of(grid) * values[is_mirrored][::-1], values)
    _, profile = from_samples(*both, MappedGrid(4 * grid.points, grid.extent), note)
    assert profile
    return profile(grid.x), profile


def _reject_key(value: object, reason: str, key: str) -> None:
    if value is not None:
        raise InputError(f"{reason}, so initial.{key} does not apply. Remove that key.")


def _from_netcdf(path: Path, file: InitialFile, grid: Grid, note: Note, field: str) -> InitialData:
    if path.is_file():
        with open_dataset(path) as dataset:
            field = field_to_read(fields_in(dataset), field, file.field)
    if path.is_file() and is_rearranged(path):
        if grid.dimensions > 1:
            raise InputError("is not as a run wrote it. Give that file, or save the state with x, y and psi as .npz.")
        x, psi, source = read_rearranged(path, file.time, file.state, field)
        return _from_another_grid(source, psi, grid) if source else from_samples(x, psi, grid, note)
    if contains_states(path):
        _reject_key(file.time, "contains stationary states, which initial.state chooses from", "time")
        return _from_another_grid(*read_stationary(path, file.state, field), grid)
    _reject_key(file.state, "contains no stationary states", "state")
    run = open_run(file.path)
    return _from_another_grid(run.grid, run.psi(file.time, field), grid)


def _from_another_grid(source: Grid, psi: Array, grid: Grid) -> InitialData:
    if source.dimensions != grid.dimensions:
        raise InputError(
            f"has {source.dimensions} dimension(s). Set grid.dimensions = {source.dimensions}, or give another file."
        )
    if is_radial(grid) and not (is_radial(source) and charge_of(source) == charge_of(grid)):
        remedy = f"Set grid.charge = {charge_of(source)}" if is_radial(source) else "Change grid.kind"
        raise InputError(f"does not have the symmetry of this radial grid. {remedy}, or give another file.")
    profile = Interpolant(source, psi).resample if source.ndim == grid.ndim else Interpolant(source, psi).in_space
    values = source.resample(psi, *grid.coordinates) if source.ndim == grid.ndim else profile(*grid.coordinates)
    check_mass(source.integrate(np.abs(psi) ** 2), values, grid, 1e-4)
    if source.ndim == grid.ndim and all(map(np.array_equal, source.coordinates, grid.coordinates)):
        return values, None
    return values, profile
