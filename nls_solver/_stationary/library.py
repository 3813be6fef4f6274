"""The states that expressions can call: `ground_state(x, frequency)` and `stationary(x)`."""

from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from itertools import combinations

import numpy as np

from operators import Grid, RadialGrid

from .._common.errors import InputError
from .._common.types import Array
from .._config.expressions.functions import GROUND_STATE, STATIONARY
from .._discrete.interpolant import Interpolant
from .._problem.grids import charge_of
from .._problem.problem import Equation, Field, StationaryTarget
from .._problem.symbols import even_part
from .._problem.term import Library
from .curve import Point, solve_for
from .equation import NotFound, StationaryEquation
from .invariance import is_isotropic
from .measures import fields_of
from .rotation import radial_field
from .search import find_state

_MOST_IN_HIGH_MODES = 1e-3
_MOST_AT_EDGE = 0.05
_LARGEST_CHARGE = 32
_NO_CHARGE = np.zeros(())
_RADIAL_WIDTHS = (3, 15)  # the scales that are tried, in lengths of the dispersion
_IF_NOT_RADIAL = "Try another frequency. A cubic state needs alpha above half the dimension."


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
        self._ground_state = cache(self._find_ground_state)

    @property
    def are_used(self) -> bool:
        return bool(self._ground_state.cache_info().currsize) or "_stationary" in vars(self)

    def _find_ground_state(self, index: int, frequency: float, charge: int) -> Interpolant:
        grid, field = self._grid, self._equation.fields[index]
        if charge and grid.dimensions != 2:
            raise InputError("the third argument of ground_state is a charge, which needs the plane. Remove it.")
        if grid.ndim == 1 and abs(charge_of(grid)) == charge:
            return Interpolant(grid, solve(grid, field, frequency).values)
        return _radial_ground_state(field, grid.dimensions, frequency, charge)

    @cached_property
    def _stationary(self) -> list[Interpolant]:
        values = self._known
        if values is None:
            equation = StationaryEquation(self._grid, self._equation, self.libraries())
            if self._target is None and not (equation.has_gain or equation.is_driven):
                raise InputError("stationary(x) needs a [stationary] section. Add one, with a frequency or a mass.")
            try:
                values = find_state(equation, self._target or StationaryTarget()).values
            except NotFound as reason:
                raise InputError(f"the state of [stationary]: {reason}") from None
        return [Interpolant(self._grid, each) for each in fields_of(self._grid, values)]

    def libraries(self) -> list[Library]:
        return [self.library(index) for index in range(len(self._equation.fields))]

    def library(self, field: int, quick: bool = False) -> Library:
        def at(profile: Interpolant, name: str, *points: Array) -> Array:
            if any(np.iscomplexobj(x) or not (quick or np.isfinite(x).all()) for x in points):
                raise InputError(f"the x of {name} is not real and finite. Correct it.")
            return profile.approximate(*points) if quick else profile(*points)

        def ground_state(x: Array, frequency: Array, charge: Array = _NO_CHARGE) -> Array:
            if np.ndim(frequency) or np.iscomplexobj(frequency) or not np.isfinite(frequency):
                raise InputError("ground_state(x, frequency) takes a real x and one real frequency, such as 1.")
            if np.ndim(charge) or abs(charge) not in range(_LARGEST_CHARGE + 1):
                raise InputError(f"the charge of ground_state must be a whole number within ±{_LARGEST_CHARGE}.")
            return at(self._ground_state(field, float(frequency), int(abs(charge))), GROUND_STATE, x)

        return {
            GROUND_STATE: ground_state,
            STATIONARY: lambda *points: at(self._stationary[field], STATIONARY, *points),
        }


def equation_on(grid: Grid, equation: Equation) -> StationaryEquation:
    return StationaryEquation(grid, equation, States(grid, equation).libraries())


def _alone(field: Field) -> Field:
    """Without its potential, its source and the other fields; at t = 0; and with the real, even parts of its terms."""
    own = ("rho", f"response.{field.name}")
    absent = [name for name in field.nonlinearity.state_variables if name not in own]
    nonlinearity = field.nonlinearity.given(**dict.fromkeys(["t", *absent], np.float64(0))).then(np.real, "real")
    response = even_part(field.response) if field.response else None
    return Field(field.dispersion.even_part(), nonlinearity, response=response, name=field.name)


def _refusal(frequency: float, reason: object) -> InputError:
    return InputError(f"no ground state with frequency {frequency:g}: {reason}")


def solve(grid: Grid, field: Field, frequency: float) -> GroundState:
    """The positive even Q for which Q e^{i·frequency·t} solves the equation of the field by itself."""
    free = StationaryEquation(grid, Equation((_alone(field),)), [{}])
    if grid.dimensions == 1 and not free.is_even:
        raise _refusal(
            frequency, "the nonlinearity is not even in x, and a ground state is. Make it even, or use stationary(x)."
        )
    remedy = f"Try another frequency, more grid.points, or a grid.{grid.extent_name} that suits its width."
    try:
        values = find_state(free, StationaryTarget(frequency), remedy).values
    except NotFound as reason:
        raise _refusal(frequency, reason) from None
    shaped = values.reshape(grid.shape)
    if grid.high_mode_fraction(shaped) > _MOST_IN_HIGH_MODES or grid.resolution(shaped) > _MOST_AT_EDGE:
        raise _refusal(frequency, f"not found: the grid does not resolve what the search ended on. {remedy}")
    return GroundState(shaped, free.residual(values, frequency), free.mass(values), grid.peak(shaped))


@lru_cache(maxsize=16)  # each trial of nls-verify needs the same
def _radial_ground_state(field: Field, dimensions: int, frequency: float, charge: int) -> Interpolant:
    """On a radial grid of its own, which is fitted to it."""
    field = _alone(field)
    length = field.dispersion.length(abs(frequency) or 1.0) or 1.0
    planes = combinations(range(field.dispersion.dimensions), 2)
    if not all(is_isotropic(field, {}, axes, length) for axes in planes):
        raise _refusal(frequency, "the equation depends on the direction, so none is radial. Use [stationary] instead.")
    equation = Equation((radial_field(field),))
    for widths in _RADIAL_WIDTHS:
        grid = RadialGrid(128, widths * length * (1 + charge / 2), dimensions, charge)
        try:
            point = find_state(StationaryEquation(grid, equation, [{}]), StationaryTarget(frequency), _IF_NOT_RADIAL)
            return _refined(equation, grid, point)
        except NotFound as reason:
            failure = reason
    raise _refusal(frequency, failure)


def _refined(equation: Equation, grid: Grid, point: Point) -> Interpolant:
    for points in (192, 384):
        mass = np.cumsum(grid.weights * point.values**2)
        finer = grid.resized(points, 2 * float(grid.x[np.searchsorted(mass, 0.8 * mass[-1])]))
        start = point._replace(values=grid.resample(point.values, finer.x))
        found = solve_for(StationaryEquation(finer, equation, [{}]), start, "frequency", point.frequency)
        if found is None:
            break
        grid, point = finer, found
        if grid.high_mode_fraction(point.values) < 1e-9:
            break
    if found is None or grid.high_mode_fraction(point.values) > 1e-5:
        raise NotFound(f"not found: it does not converge on finer grids. {_IF_NOT_RADIAL}")
    return Interpolant(grid, point.values)
