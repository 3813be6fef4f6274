"""An initial state in the plane or in space, from an array of values on a rectangular mesh."""

from collections.abc import Callable, Sequence

import numpy as np

from operators import Domain, Grid

from ..._common.errors import InputError, warn
from ..._common.types import AXES, Array, Note
from .arrays import Arrays, pick_arrays
from .samples import InitialData, are_the_nodes, check_mass
from .variables import Variables


def read_mesh(content: Variables | str, grid: Grid, note: Note) -> InitialData:
    names = f"{', '.join(grid.axes)} and psi"
    if isinstance(content, str):
        raise InputError(f"is a text table, which serves the line alone. Save {names} as .npz or .mat.")
    arrays, _ = pick_arrays(content, False, note, grid.axes[1:])
    by_axis = {name.lower(): arrays.pop(name) for name in list(arrays) if name.lower() in AXES}
    if len(arrays) != 1 or (psi := next(iter(arrays.values()))).ndim != grid.dimensions:
        shapes = ", ".join(f"{name} of shape {each.shape}" for name, each in arrays.items())
        raise InputError(
            f"has {shapes or 'only coordinates'}, but needs one array of {grid.dimensions} axes. Save {names}."
        )
    if not by_axis and psi.shape == grid.shape:
        note(f"the initial array is taken to be at the nodes, indexed by {', then '.join(grid.axes)}")
        return psi, None
    if not by_axis:
        raise InputError(f"has shape {psi.shape}, and the grid {grid.shape}. Match grid.points, or save {names}.")
    if by_axis.keys() != set(grid.axes):
        raise InputError(f"has the coordinates {', '.join(by_axis)}. Save {names}.")
    return _resampled(*_oriented(psi, by_axis, grid.axes), grid, note)


def _oriented(psi: Array, by_axis: Arrays, axes: Sequence[str]) -> tuple[Array, list[Array]]:
    """ψ indexed by x, then y and z, and their ascending vectors. A mesh shows its axis, and a vector its length."""
    choices, vectors = [], []
    for name in axes:
        values = by_axis[name]
        if values.shape == psi.shape:
            own = [axis for axis in range(psi.ndim) if np.diff(values, axis=axis).any()]
            if len(own) != 1:
                raise InputError(f"has a mesh {name} that is not rectangular. Resample it on one that is.")
            values = np.moveaxis(values, own[0], 0).reshape(psi.shape[own[0]], -1)[:, 0]
        else:
            own = [axis for axis in range(psi.ndim) if values.shape == psi.shape[axis : axis + 1]]
        steps = np.diff(values.real.ravel())
        if np.iscomplexobj(values) or len(steps) < 5 or not ((steps > 0).all() or (steps < 0).all()):
            raise InputError(f"needs at least 6 real, distinct and sorted values of {name}. Correct them.")
        choices.append(own)
        vectors.append(values)
    # NumPy's and MATLAB's meshgrid put y first, so both orders are common.
    plain, swapped = list(range(psi.ndim)), [1, 0, *range(2, psi.ndim)]
    candidates = (plain, swapped, plain[::-1], [own[0] if own else -1 for own in choices])
    orders = [each for each in candidates if sorted(each) == plain and all(map(list.__contains__, choices, each))]
    if not orders:
        raise InputError(f"has psi of shape {psi.shape}, which does not match its coordinates. Save one for each axis.")
    if (
        swapped in orders[1:]
        and orders[0] == plain
        and not np.allclose(psi, psi.transpose(swapped), 0, 1e-8 * np.abs(psi).max())
    ):
        warn(
            "the initial file does not show whether x or y is the first index of psi, so x is taken. After meshgrid it "
            "is y. To settle it, save the meshes as x and y, in the shape of psi."
        )
    ways = tuple(slice(None, None, 1 if each[0] < each[-1] else -1) for each in vectors)
    return psi.transpose(orders[0])[ways], [each[way] for each, way in zip(vectors, ways, strict=True)]


def _interpolation(x: Array, line: Grid) -> Callable[[Array], Array]:
    """The matrix of a quintic spline at any positions. It is zero outside the range of x."""
    from scipy.interpolate import make_interp_spline

    rows, step = np.eye(len(x)), x[1] - x[0]
    if line.domain is Domain.PERIODIC and abs(x[-1] + step - x[0] - line.extent) < 0.05 * step:  # one whole period
        knots = np.append(x, x[0] + line.extent)
        return make_interp_spline(knots, np.vstack([rows, rows[:1]]), k=5, bc_type="periodic")
    spline, low, high = make_interp_spline(x, rows, k=5), x[0] - 0.1 * step, x[-1] + 0.1 * (x[-1] - x[-2])
    return lambda where: spline(where.clip(low, high)) * ((low <= where) & (where <= high))[:, None]


def _resampled(psi: Array, vectors: list[Array], grid: Grid, note: Note) -> InitialData:
    if all(map(are_the_nodes, vectors, grid.lines)):
        return psi, None
    splines = list(map(_interpolation, vectors, grid.lines))

    def profile(*coordinates: Array) -> Array:
        """At every combination of the coordinates."""
        values = psi
        for spline, each in zip(splines, coordinates, strict=True):
            values = np.tensordot(values, spline(each.ravel()), (0, 1))
        return values

    edge, mass = 0.0, np.abs(psi) ** 2
    for axis, (x, spline, line) in enumerate(zip(vectors, splines, grid.lines, strict=True)):
        ends = [end for end in (0, -1) if not spline(line.x[[end]]).any()]
        edge = max(edge, np.abs(psi.take(ends, axis)).max(initial=0))
        is_period = line.domain is Domain.PERIODIC and spline(x[:1] - line.extent).any()
        mass = mass.mean(axis=0) * line.extent if is_period else np.trapezoid(mass, x, axis=0)
    assumption = "the initial state is taken as zero outside its file's mesh"
    if edge > 1e-6 * np.abs(psi).max():
        warn(f"{assumption}, where it still has modulus {edge:.2g}. Extend the mesh to avoid that jump.")
    elif edge:
        note(assumption)
    check_mass(float(mass), state := profile(*grid.coordinates), grid, 0.02)
    return state, profile
