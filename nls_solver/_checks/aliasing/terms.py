"""The potential and the nonlinearity between the nodes."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._common.types import Array, RunState
from ..._problem.term import Term
from ..._setup.discrete_problem import Model
from ..reach import Reach
from .check import WRONG_KIND, Doubt
from .local_fit import OFFSETS, STENCIL, Fit, fit, grid_that_holds, sample_points, spacing_that_holds, whereabouts

_CHUNK = 2**10  # cells
_GROSS = 0.15  # of the variation nearby. A kink stays below it, and the run's own check sees what does
_HELD = 0.02
_OUTER_CELLS = 16


class _Cells(NamedTuple):
    """For each cell, the misfit where it is gross and the solution could come; else zero."""

    largest: Array
    mean: Array
    offset: Array  # of the largest


def examine_terms(model: Model, state: RunState, tolerance: float) -> Iterator[Doubt]:
    equation = model.problem.equation
    if not state.psi.any() or not (equation.potential.is_known_between or equation.nonlinearity.is_known_between):
        return
    reach = Reach(model, state.psi)
    times = np.array([state.t] if model.equation.is_static else [state.t, *model.timeline.key_times()], float)
    peak = np.abs(state.psi).max() ** 2
    cases: list[tuple[str, Term, float, list[tuple]]] = [
        ("equation.potential", equation.potential, reach.uphill, [(t,) for t in times]),
        ("equation.nonlinearity", equation.nonlinearity, 0, [(peak, t) for t in times]),
    ]
    for key, term, uphill, arguments in cases:
        if term.is_known_between:
            distinct = arguments if term.depends_on("t") else arguments[:1]
            yield _examine(model, key, term, uphill, distinct, reach, model.problem.end - state.t, tolerance)


def _examine(
    model: Model,
    key: str,
    term: Term,
    uphill: float,
    arguments: list[tuple],
    reach: Reach,
    duration: float,
    tolerance: float,
) -> Doubt:
    grid = model.grid
    low, high, ceiling = reach.limits(duration)
    each = _misfits(model, term, arguments, uphill, ceiling if uphill else np.inf)
    worst = int(np.argmax([cells.mean @ grid.weights for cells in each]))
    cells = each[worst]
    is_endless = _is_endless(model, cells.largest)
    ends = grid.position(np.arange(grid.points) + 1.0)
    area = cells.mean * grid.weights * (is_endless | ((ends >= low) & (grid.x <= high)))
    effect = float(min(area.sum() * reach.concentration, cells.largest[area > 0].max(initial=0)) * duration)
    if effect <= 3 * tolerance:
        return Doubt(key, effect, "")
    if is_endless:
        return Doubt(WRONG_KIND, effect, f"{key} {_lattice_advice(model, term, arguments[worst], cells, high - low)}")
    cell = int((cells.mean * (area > 0)).argmax())
    x = float(grid.position(cell + cells.offset[cell]))
    return Doubt(key, effect, f"the grid misses or aliases {key} {_advice(model, term, arguments[worst], x)}")


def _misfits(model: Model, term: Term, arguments: list[tuple], uphill: float, ceiling: float) -> list[_Cells]:
    grid = model.grid
    found = [_Cells(*np.zeros((3, grid.points))) for _ in arguments]
    for first in range(0, grid.points, _CHUNK):
        part = slice(first, min(first + _CHUNK, grid.points))
        cells = np.arange(part.start, part.stop, dtype=float)
        is_in_order = grid.position(cells + STENCIL[0]) < grid.position(cells + STENCIL[-1])  # not across infinity
        points = sample_points(grid.position, part.start, part.stop)
        formula = model.elsewhere(term, points)
        for each, result in zip(arguments, found, strict=True):
            local = fit(np.broadcast_to(formula.checked(*each), points.shape))
            largest = local.misfit.max(axis=1)
            floor = _GROSS * local.variation + 1e-12 * np.abs(local.values[:, 0])
            gross = np.flatnonzero(is_in_order & (largest > floor) & np.isfinite(largest))
            gross = gross[(uphill * local.values[gross].real).min(axis=1, initial=np.inf) <= ceiling]
            result.largest[first + gross] = largest[gross]
            result.mean[first + gross] = local.misfit[gross].mean(axis=1)
            result.offset[first + gross] = OFFSETS[local.misfit[gross].argmax(axis=1)]
    return found


def _is_endless(model: Model, misfit: Array) -> bool:
    """Whether the misfit goes on out to infinity, where the nodes are ever farther apart."""
    if len(model.grid.edge) or not misfit.any():
        return False
    outer = slice(STENCIL[-1], STENCIL[-1] + _OUTER_CELLS)
    return any(np.median(side[outer]) >= 0.1 * np.median(misfit[misfit > 0]) for side in (misfit, misfit[::-1]))


def _needed_spacing(model: Model, term: Term, arguments: tuple, x: float) -> tuple[float, float | None]:
    """The grid's spacing at `x`, and the one that the term needs."""

    def will_do(local: Fit, _spacing: float) -> bool:
        return bool(local.misfit.max() <= _HELD * local.variation.max())

    spacing = float(np.interp(x, model.grid.x, model.grid.weights))
    return spacing, spacing_that_holds(lambda at: model.elsewhere(term, at).checked(*arguments), x, spacing, will_do)


def _advice(model: Model, term: Term, arguments: tuple, x: float) -> str:
    spacing, needed = _needed_spacing(model, term, arguments, x)
    near = x + spacing * np.linspace(-0.3, 0.3, 61)  # a node may sit on the feature, and has no misfit
    values = np.nan_to_num(model.elsewhere(term, near).checked(*arguments))
    excess = np.abs(values - np.linspace(values[0], values[-1], len(near)))
    place = f"{whereabouts(float(near[excess.argmax()]), spacing)}."
    if needed:
        return f"{place} Try {grid_that_holds(model.grid, x, needed)}."
    return (
        f"{place} It jumps there, so the error falls only like the spacing. Smooth it, as in "
        f"tanh(x/{3 * spacing:.1g}) for sign(x)."
    )


def _lattice_advice(model: Model, term: Term, arguments: tuple, cells: _Cells, extent: float) -> str:
    grid = model.grid
    x = float(min(grid.x[cells.largest > 0], key=abs))
    spacing, needed = _needed_spacing(model, term, arguments, x)
    fine = min(grid.weights.min(), (needed or spacing) / 2)
    length = float(f"{min(extent, 2 * grid.x[-1]):.2g}")
    points = 2 ** int(np.ceil(np.log2(length / fine)))
    return (
        f"goes on oscillating beyond |x| = {abs(x):.3g}, where the nodes of this grid are too far apart to follow it. "
        f'It needs a uniform grid: try grid.kind = "isolated" with grid.points = {points} and grid.length = {length:g}.'
    )
