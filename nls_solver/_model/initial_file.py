"""An initial state from a file: an earlier run, a NumPy array or a text table."""

import io
import zipfile
import zlib
from tokenize import TokenError

import numpy as np

from operators import Grid

from .._console import size
from .._errors import InputError, warn
from .._input.table import parse_table
from .._input.text import decode, read_bytes
from .._problem import InitialFile
from .._storage.directory import holds_run
from .._storage.reader import open_run
from .._storage.states import STATES, holds_states, read_stationary
from .._types import Array, Map, Note
from .profile import Profile

LARGEST_ARRAY_FILE = 2 * 10**9
LARGEST_TABLE = 2 * 10**8


def read_state(file: InitialFile, grid: Grid, note: Note) -> tuple[Array, Map | None]:
    """The state at the nodes; and as a function of x, if the file says more than that."""
    path, time = file.path, file.time
    suffix = path.suffix.lower()
    states = path / STATES if path.is_dir() and not holds_run(path) else path
    is_stationary = states.suffix.lower() == ".nc" and holds_states(states)
    if is_stationary and time is not None:
        raise InputError("holds stationary states, so initial.time does not apply. Choose one with initial.state.")
    if is_stationary:
        return _from_another_grid(*read_stationary(states, file.state), grid)
    if file.state is not None:
        raise InputError("holds no stationary states, so initial.state does not apply. Remove that key.")
    if suffix == ".nc" or path.is_dir():
        run = open_run(path)
        return _from_another_grid(run.grid, run.psi(time), grid)
    if time is not None:
        raise InputError("holds one state, so initial.time does not apply. Remove that key.")
    if suffix in (".npy", ".npz"):
        x, values = _from_numpy(read_bytes(path, LARGEST_ARRAY_FILE))
    else:
        x, values = _columns(parse_table(decode(read_bytes(path, LARGEST_TABLE))))
    if not np.isfinite(values).all() or (x is not None and not np.isfinite(x).all()):
        raise InputError("holds values that are not finite. Mend or remove them.")
    if x is not None:
        return _from_samples(x, values, grid, note)
    if len(values) != grid.points:
        raise InputError(f"has {len(values)} values for {grid.points} nodes. Match grid.points, or save x as well.")
    return values, None


def _from_another_grid(source: Grid, psi: Array, grid: Grid) -> tuple[Array, Map | None]:
    values = source.on_the_line(psi, grid.x)
    _check_mass(source.weights @ np.abs(psi) ** 2, values, grid, 1e-4)
    return values, None if np.array_equal(source.x, grid.x) else Profile(source, psi).on_the_line


def _check_mass(original: float, values: Array, grid: Grid, tolerance: float) -> None:
    mass = grid.weights @ np.abs(values) ** 2
    if abs(mass - original) > tolerance * original:
        warn(
            f"the initial state has mass {original:.6g} in its file, but {mass:.6g} on this grid. "
            "The grid may be too coarse or too narrow for it."
        )


def _from_numpy(content: bytes) -> tuple[Array | None, Array]:
    try:
        if content.startswith(b"PK"):
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                if sum(member.file_size for member in archive.infolist()) > LARGEST_ARRAY_FILE:
                    raise ValueError(f"it unpacks to more than the limit of {size(LARGEST_ARRAY_FILE)}")
        elif not content.startswith(b"\x93NUMPY"):
            raise ValueError("it does not begin like one")
        loaded = np.load(io.BytesIO(content), allow_pickle=False)
        arrays = {"": loaded} if isinstance(loaded, np.ndarray) else dict(loaded)
    except (ValueError, OSError, EOFError, MemoryError, TokenError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"is not a NumPy file of numbers ({error}). Save it again with numpy.save.") from None
    arrays = {name.lower(): np.squeeze(array) for name, array in arrays.items()}
    x = arrays.pop("x", None)
    if "psi" in arrays:
        parts = [arrays["psi"]]
    elif "real" in arrays and arrays.keys() <= {"real", "imag"}:
        parts = [arrays[name] for name in ("real", "imag") if name in arrays]
    elif len(arrays) == 1:
        parts = list(arrays.values())
    else:
        raise InputError(f"has the arrays {', '.join(arrays) or 'x'}. Name the state psi, and its positions x.")
    columns = parts if x is None else [x, *parts]
    if any(column.dtype.kind not in "iufc" for column in columns):
        raise InputError("does not hold plain numbers. Save real or complex arrays.")
    if len(columns) == 1 and parts[0].ndim == 2 and min(parts[0].shape) in (2, 3):
        return _columns(parts[0] if parts[0].shape[1] <= 3 else parts[0].T)
    if any(column.ndim != 1 or column.shape != parts[0].shape for column in columns):
        shapes = ", ".join(str(column.shape) for column in columns)
        raise InputError(f"has arrays of shape {shapes}. Give one state, with an x of the same length.")
    if x is None:
        return None, parts[0] + 1j * parts[1] if len(parts) == 2 else parts[0]
    return _columns(np.stack(columns, 1))


def _columns(table: Array) -> tuple[Array, Array]:
    if table[:, 0].imag.any():
        raise InputError("has a complex x. Put the positions first.")
    values = table[:, 1].astype(complex)
    return table[:, 0].real.astype(float), values + 1j * table[:, 2] if table.shape[1] == 3 else values


def _from_samples(x: Array, values: Array, grid: Grid, note: Note) -> tuple[Array, Map | None]:
    from scipy.interpolate import make_interp_spline

    if len(x) < 4:
        raise InputError(f"has only {len(x)} rows. Give at least 4.")
    if x[0] > x[-1]:
        x, values = x[::-1], values[::-1]
    for row in np.flatnonzero(np.diff(x) <= 0)[:1]:
        raise InputError(f"x repeats or turns back at {x[row + 1]:.10g}. Sort the rows by x, and give each x once.")
    if len(x) == grid.points and np.allclose(x, grid.x, rtol=1e-12, atol=1e-14):
        return values, None
    inside = (x[0] <= grid.x) & (grid.x <= x[-1])
    spline = make_interp_spline(x, values, k=5 if len(x) > 5 else 3)

    def profile(where: Array) -> Array:
        return np.nan_to_num(spline(where, extrapolate=False))

    state = profile(grid.x)
    assumption = f"the initial state is taken as zero outside its table's range, {x[0]:.6g} ≤ x ≤ {x[-1]:.6g}"
    edge = np.abs(values[[0, -1]]).max()
    if edge > 1e-6 * np.abs(values).max() and not inside.all():
        warn(f"{assumption}, where it still has modulus {edge:.2g}. Extend the table to avoid that jump.")
    else:
        note(assumption)
    _check_mass(float(np.trapezoid(np.abs(values) ** 2, x)), state, grid, 0.02)
    return state, profile
