"""The initial state between the nodes, and what it says of the edge of a box."""

import numpy as np

from ..._common.types import Array
from ..._discrete.interpolant import between_nodes
from ..._setup.discrete_problem import Model
from ..reach import Reach
from .check import Doubt
from .local_fit import OFFSETS, Fit, grid_that_holds, spacing_that_holds, whereabouts

RING, ABSORBING = "ring", "absorbing"

_CHUNK = 2**16
_FILLED = 0.3  # of the share that a constant has at the edge
_OPAQUE = 5  # e-foldings of the modulus across an absorbing edge
_SAFETY = 1.2


def role_of_edge(model: Model, psi: Array) -> str:
    """RING or ABSORBING if what reaches the edge of the box is meant to; else nothing."""
    grid = model.grid
    if not len(grid.edge) or not psi.any():
        return ""
    if not grid.stands_for_line and _fills_the_box(model, psi):
        return RING
    loss = -np.broadcast_to(model.equation.potential.initial.imag, psi.shape)
    loss = np.maximum(loss - np.average(loss, weights=np.abs(psi) ** 2).clip(min=0), 0)
    is_at_edge = loss[grid.edge].max() >= 0.5 * loss.max() > 0
    return ABSORBING if is_at_edge and grid.weights @ loss > _OPAQUE * Reach(model, psi).typical_speed else ""


def _fills_the_box(model: Model, psi: Array) -> bool:
    grid, density = model.grid, np.abs(psi) ** 2
    if density[grid.edge].mean() >= _FILLED**2 * density.mean():
        return True
    if model.initial_profile is None or not density[grid.edge].any():
        return False
    # A faint background is known by its going on for ever.
    with np.errstate(all="ignore"):
        far = np.abs(model.initial_profile(grid.x[grid.edge] + 10 * grid.extent)) ** 2
    return bool(far.mean() >= 0.5 * density[grid.edge].mean()) and not model.states.are_used


def _samples(model: Model, offsets: Array) -> tuple[Array, Array]:
    """The state at each offset from every node, with the cells' coordinates."""
    assert model.initial_profile
    cells = np.add.outer(offsets, np.arange(model.grid.points))
    values = model.initial_profile(model.grid.position(cells).ravel()).reshape(cells.shape)
    return values if np.isfinite(values).all() else np.where(np.isfinite(values), values, 0), cells


def _in_chunks(model: Model) -> list[Array]:
    rows = max(2, _CHUNK // model.grid.points)
    return [OFFSETS[start : start + rows] for start in range(0, len(OFFSETS), rows)]


def _misfit(model: Model, psi: Array, chunks: list[Array]) -> Array:
    """For each cell, the squared distance from the sum of the grid's modes, as a share of the squared norm."""
    misfit, total = np.zeros(model.grid.points), 0.0
    for offsets in chunks:
        values, cells = _samples(model, offsets)
        exact = values / model.grid.envelope(cells)
        misfit += (np.abs(exact - between_nodes(model.grid, psi, offsets)) ** 2).sum(axis=0)
        total += np.vdot(exact, exact).real
    return misfit / (total or 1)


def _telling_offsets(model: Model) -> list[Array]:
    """Any offset shows an aliased wave. A thin spike shows at the one whose mass stands out."""
    masses = np.concatenate(
        [np.square(np.abs(_samples(model, offsets)[0])) @ model.grid.weights for offsets in _in_chunks(model)]
    )
    # The weights belong to the nodes, so the masses of a smooth state lie on a smooth curve.
    spike = np.abs(np.diff(masses, 4, prepend=np.nan, append=np.nan))
    index = 1 + np.nan_to_num(spike).argmax()
    return [OFFSETS[[0, 1]], OFFSETS[[25, 41]], OFFSETS[[62, 63]], OFFSETS[index - 1 : index + 2]]


def examine_initial(model: Model, psi: Array, is_ring: bool, tolerance: float) -> Doubt | None:
    """Compares the state with the sum of the grid's modes, so that it sees what they alias too."""
    grid = model.grid
    if model.initial_profile is None:
        return None
    misfit = _misfit(model, psi, _telling_offsets(model))
    if misfit.sum() > tolerance**2:
        misfit = _misfit(model, psi, _in_chunks(model))
    effect = float(np.sqrt(misfit.sum()))
    cell = int(misfit.argmax())
    if is_ring and cell >= grid.points - 1 and effect > 10 * tolerance:
        remedy = "Make it periodic, or choose a grid.length that is a whole number of its periods."
        return Doubt("initial", effect, f"the initial state fills the box, but does not join up at its edge. {remedy}")
    if effect <= 3 * (grid.top_share(psi) if is_ring else grid.resolution(psi)):
        return None  # the run's own check says as much
    if effect <= 10 * tolerance:
        return Doubt("initial", effect, "")
    return Doubt("initial", effect, _describe(model, cell, effect))


def _describe(model: Model, cell: int, effect: float) -> str:
    grid, profile = model.grid, model.initial_profile
    assert profile is not None
    positions = grid.position(cell + OFFSETS)
    x = float(positions[np.nan_to_num(np.abs(profile(positions))).argmax()])
    spacing = float(np.interp(x, grid.x, grid.weights))

    def will_do(fit: Fit, _spacing: float) -> bool:
        return bool(np.linalg.norm(fit.misfit) <= 3e-4 * np.linalg.norm(fit.values))

    trouble = (
        f"the grid misses or aliases the initial state {whereabouts(x, spacing)}: "
        f"between them it is off by {effect:.2g} times its norm."
    )
    if needed := spacing_that_holds(profile, x, spacing, will_do):
        return f"{trouble} Try {grid_that_holds(grid, x, needed / _SAFETY)}."
    return f"{trouble} It jumps there, which no grid holds. Smooth it, as in tanh(x/{3 * spacing:.1g}) for sign(x)."
