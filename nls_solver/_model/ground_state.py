"""Ground states: the positive even Q for which Q e^{i·frequency·t} solves the equation without its potential."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache

import numpy as np

from operators._arguments import Array
from operators._grids import Grid
from operators._modes import modes_of
from operators._series import crest

from .._errors import InputError, about, warn
from .._input.config import expression
from .._input.functions import Function
from .._input.schema import KEYS, real
from .terms import Nonlinearity

_MOST_TOP_SHARE = 1e-3
_MOST_EDGE_SHARE = 0.05


@dataclass(frozen=True)
class GroundState:
    """Q at the grid's nodes, the relative L² residual of its equation, ∫Q², and the largest value of Q."""

    values: Array
    residual: float
    mass: float
    peak: float


def ground_state(
    grid: Grid,
    alpha: float,
    frequency: float = 1.0,
    *,
    dispersion: float = 0.5,
    nonlinearity: str = "rho",
    parameters: Mapping[str, float] | None = None,
) -> GroundState:
    """Solve dispersion·(−Δ)^{α/2} Q + frequency·Q = nonlinearity·Q, with `nonlinearity` as in a config.

    Raises `InputError` if there is no such state, or if the grid cannot resolve it.
    """
    if not isinstance(grid, Grid):
        raise InputError(f"grid must be a MappedGrid or a PeriodicGrid, not {type(grid).__name__}.")
    given = {
        "equation.alpha": alpha,
        "equation.dispersion": dispersion,
        "equation.nonlinearity": nonlinearity,
    }
    given |= {"frequency": frequency} | {f"parameters.{name}": v for name, v in (parameters or {}).items()}
    values = {}
    for key, value in given.items():
        with about(key.removeprefix("equation.")):
            values[key] = KEYS[key].read(value) if key in KEYS else real(value)
    term = Nonlinearity(expression(values, "equation.nonlinearity"), grid.x)
    state = _solve(grid, values["equation.alpha"], values["equation.dispersion"], term, values["frequency"])
    share = modes_of(grid).resolution(state.values)
    if share > KEYS["checks.resolution_tolerance"].default:
        warn(f"the ground state is barely resolved (resolution {share:.1e}). Use more points, or a wider grid.")
    return state


def in_expressions(grid: Grid, alpha: float, dispersion: float, nonlinearity: Nonlinearity) -> Function:
    """`ground_state(x, frequency)` as expressions call it."""

    @cache
    def at_nodes(frequency: float) -> Array:
        return _solve(grid, alpha, dispersion, nonlinearity, frequency).values

    def evaluate(x: Array, frequency: Array) -> Array:
        if np.ndim(frequency) or np.iscomplexobj(frequency) or np.iscomplexobj(x):
            raise InputError("ground_state(x, frequency) takes a real x and one real frequency, such as 1.")
        if not (np.isfinite(x).all() and np.isfinite(frequency)):
            raise InputError("an argument of ground_state is not finite. Mend it.")
        values = at_nodes(float(frequency))
        return values if x is grid.x else grid.interpolate(values, x)

    return evaluate


def _solve(grid: Grid, alpha: float, dispersion: float, nonlinearity: Nonlinearity, frequency: float) -> GroundState:
    from .soliton_solver import SolitonSolver, mirrored  # SciPy's solvers are slow to import

    def refuse(reason: str) -> InputError:
        return InputError(f"no ground state with frequency {frequency:g}: {reason}")

    background = nonlinearity.checked(np.zeros(grid.points))[0]
    if not dispersion or not (shift := (frequency - background) / dispersion) > 0:
        raise refuse("none exists where linear waves travel. Give the frequency the sign of the dispersion.")

    def force(density: Array) -> Array:
        return (nonlinearity.at(density) - background) / dispersion

    with np.errstate(all="ignore"):
        sample = np.broadcast_to(force(np.ones(grid.points)), grid.points)
        if not np.allclose(sample, mirrored(grid, sample), rtol=1e-9, equal_nan=True):
            raise refuse("the nonlinearity is not even in x, so no even state exists. Make it even.")
        if not any(np.any(force(np.full(grid.points, 2.0**k)) > shift) for k in np.arange(-60, 60, 0.25)):
            raise refuse("none exists, as the nonlinearity never focuses that strongly. Change it or the frequency.")
        solver = SolitonSolver(grid, alpha, force)
        values = solver.solve(shift)
    remedy = "Try more grid.points, or a grid.scale (or length) that suits its width."
    if values is None or (alpha <= 2 and values.min() < -1e-2 * values.max()):
        raise refuse(f"none was found, so none exists or the grid cannot resolve it. {remedy}")
    modes = modes_of(grid)
    if modes.top_share(values) > _MOST_TOP_SHARE or modes.resolution(values) > _MOST_EDGE_SHARE:
        raise refuse(f"the grid cannot resolve it, or none exists (the cubic equation needs alpha > 1/2). {remedy}")
    return GroundState(values, solver.residual(values, shift), float(grid.weights @ values**2), crest(values))
