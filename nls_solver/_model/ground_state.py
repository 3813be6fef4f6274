"""Ground states: the positive even Q for which Q e^{i·frequency·t} solves the equation without its potential."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from operators import Grid

from .._errors import InputError
from .._input.functions import GROUND_STATE
from .._term import Library
from .._types import Array
from .profile import Profile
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


class GroundStates:
    """Supplies `ground_state(x, frequency)` to expressions, and solves for each frequency once."""

    def __init__(self, grid: Grid, alpha: float, dispersion: float, nonlinearity: Nonlinearity) -> None:
        self._profile = cache(lambda omega: Profile(grid, solve(grid, alpha, dispersion, nonlinearity, omega).values))

    @property
    def are_used(self) -> bool:
        return bool(self._profile.cache_info().currsize)

    def library(self, quick: bool = False) -> Library:
        def evaluate(x: Array, frequency: Array) -> Array:
            if np.ndim(frequency) or np.iscomplexobj(frequency) or np.iscomplexobj(x):
                raise InputError("ground_state(x, frequency) takes a real x and one real frequency, such as 1.")
            if not (np.isfinite(frequency) and (quick or np.isfinite(x).all())):
                raise InputError("an argument of ground_state is not finite. Mend it.")
            profile = self._profile(float(frequency))
            return profile.quickly(x) if quick else profile(x)

        return {GROUND_STATE: evaluate}


def solve(grid: Grid, alpha: float, dispersion: float, nonlinearity: Nonlinearity, frequency: float) -> GroundState:
    from .soliton_solver import SolitonSolver  # SciPy's solvers are slow to import

    def refuse(reason: str) -> InputError:
        return InputError(f"no ground state with frequency {frequency:g}: {reason}")

    background = nonlinearity.checked(np.zeros(grid.points))[0]
    if not dispersion or not (shift := (frequency - background) / dispersion) > 0:
        raise refuse("none exists where linear waves travel. Give the frequency the sign of the dispersion.")

    def force(density: Array) -> Array:
        return (nonlinearity.at(density) - background) / dispersion

    with np.errstate(all="ignore"):
        sample = np.broadcast_to(force(np.ones(grid.points)), grid.points)
        if not np.allclose(sample, grid.mirrored(sample), rtol=1e-9, equal_nan=True):
            raise refuse("the nonlinearity is not even in x, so no even state exists. Make it even.")
        if not any(np.any(force(np.full(grid.points, 2.0**k)) > shift) for k in np.arange(-60, 60, 0.25)):
            raise refuse("none exists, as the nonlinearity never focuses that strongly. Change it or the frequency.")
        solver = SolitonSolver(grid, alpha, force)
        values = solver.solve(shift)
    remedy = "Try more grid.points, or a grid.scale (or length) that suits its width."
    if values is None or (alpha <= 2 and values.min() < -1e-2 * values.max()):
        raise refuse(f"none was found, so none exists or the grid cannot resolve it. {remedy}")
    if grid.top_share(values) > _MOST_TOP_SHARE or grid.resolution(values) > _MOST_EDGE_SHARE:
        raise refuse(f"the grid cannot resolve it, or none exists (the cubic equation needs alpha > 1/2). {remedy}")
    return GroundState(values, solver.residual(values, shift), float(grid.weights @ values**2), grid.peak(values))
