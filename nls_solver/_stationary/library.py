"""The states that expressions can call: `ground_state(x, frequency)` and `stationary(x)`."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from operators import Grid

from .._common.errors import InputError
from .._common.types import Array
from .._config.expressions.functions import GROUND_STATE, STATIONARY
from .._discrete.interpolant import Interpolant
from .._discrete.terms import Nonlinearity
from .._problem.problem import Equation, Field, StationaryTarget
from .._problem.term import Library
from .equation import NotFound, StationaryEquation
from .search import find_state

_MOST_IN_HIGH_MODES = 1e-3
_MOST_AT_EDGE = 0.05


@dataclass(frozen=True)
class GroundState:
    """The ground state Q of an equation without a potential, as `ground_state` returns it.

    Attributes
    ----------
    values : ndarray
        Q at the nodes of the grid.
    residual : float
        The relative L² residual of its equation.
    mass, peak : float
        ∫Q², and the largest value of Q.

    Examples
    --------
    >>> import nls_solver
    >>> state = nls_solver.ground_state(nls_solver.MappedGrid(128, 4), alpha=2, frequency=0.5)  # sech x
    >>> round(state.mass, 8), round(state.peak, 8)
    (2.0, 1.0)
    """

    values: Array
    residual: float
    mass: float
    peak: float


class States:
    """Supplies those functions, and solves for each state once. `known` is stationary(x), if it has been found."""

    def __init__(
        self, grid: Grid, equation: Equation, target: StationaryTarget | None = None, known: Array | None = None
    ) -> None:
        self._grid = grid
        self._equation = equation
        self._target = target
        self._known = known
        self._ground_state = cache(
            lambda field, frequency: Interpolant(grid, solve(grid, equation.fields[field], frequency).values)
        )

    @property
    def are_used(self) -> bool:
        return bool(self._ground_state.cache_info().currsize) or "_stationary" in vars(self)

    @cached_property
    def _stationary(self) -> Interpolant:
        if self._known is not None:
            return Interpolant(self._grid, self._known)
        if self._target is None:
            raise InputError("stationary(x) needs a [stationary] section. Add one, with a frequency or a mass.")
        try:
            point = find_state(StationaryEquation(self._grid, self._equation, self.library()), self._target)
        except NotFound as reason:
            raise InputError(f"the state of [stationary]: {reason}") from None
        return Interpolant(self._grid, point.values)

    def library(self, field: int = 0, quick: bool = False) -> Library:
        def at(profile: Interpolant, name: str, x: Array) -> Array:
            if np.iscomplexobj(x) or not (quick or np.isfinite(x).all()):
                raise InputError(f"the x of {name} is not real and finite. Correct it.")
            return profile.approximate(x) if quick else profile(x)

        def ground_state(x: Array, frequency: Array) -> Array:
            if np.ndim(frequency) or np.iscomplexobj(frequency) or not np.isfinite(frequency):
                raise InputError("ground_state(x, frequency) takes a real x and one real frequency, such as 1.")
            return at(self._ground_state(field, float(frequency)), GROUND_STATE, x)

        return {GROUND_STATE: ground_state, STATIONARY: lambda x: at(self._stationary, STATIONARY, x)}


def equation_on(grid: Grid, equation: Equation) -> StationaryEquation:
    return StationaryEquation(grid, equation, States(grid, equation).library())


def solve(grid: Grid, field: Field, frequency: float) -> GroundState:
    """The positive even Q for which Q e^{i·frequency·t} solves the equation without its potential.

    A nonlinearity is taken as it is at t = 0, and without gain or loss.
    """

    def refuse(reason: object) -> InputError:
        return InputError(f"no ground state with frequency {frequency:g}: {reason}")

    others = [name for name in field.nonlinearity.state_variables if name.startswith("rho.")]
    nonlinearity = field.nonlinearity.given(**dict.fromkeys(["t", *others], np.float64(0)))
    if Nonlinearity(nonlinearity, grid, 0).has_gain:
        nonlinearity = nonlinearity.then(np.real, "real")
    free = StationaryEquation(grid, Equation((Field(field.dispersion, nonlinearity),)), {})
    if not free.is_even:
        raise refuse("the nonlinearity is not even in x, and a ground state is. Make it even, or use stationary(x).")
    remedy = f"Try another frequency, more grid.points, or a grid.{grid.extent_name} that suits its width."
    try:
        values = find_state(free, StationaryTarget(frequency), remedy).values
    except NotFound as reason:
        raise refuse(reason) from None
    if grid.high_mode_fraction(values) > _MOST_IN_HIGH_MODES or grid.resolution(values) > _MOST_AT_EDGE:
        raise refuse(f"not found: the grid does not resolve what the search ended on. {remedy}")
    return GroundState(values, free.residual(values, frequency), free.mass(values), grid.peak(values))
