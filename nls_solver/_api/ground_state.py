"""Ground states from Python."""

from collections.abc import Mapping, Sequence
from typing import Any

from operators import Grid

from .._common.errors import InputError, about, warn
from .._config.config import check_powers
from .._config.expressions.expression import Expression
from .._config.readers import one_or_more, real
from .._config.schema import KEYS
from .._problem.dispersion import Dispersion
from .._problem.problem import Checks, Field
from .._stationary.library import GroundState, solve


def ground_state(
    grid: Grid,
    alpha: float | Sequence[float],
    frequency: float = 1.0,
    *,
    dispersion: float | Sequence[float] = 0.5,
    nonlinearity: str = "rho",
    parameters: Mapping[str, float] | None = None,
) -> GroundState:
    """Solve dispersion·(−Δ)^{α/2} Q + frequency·Q = nonlinearity·Q for the even, positive Q.

    Parameters
    ----------
    grid : Grid
        On a radial grid with a charge, Q is the profile of the vortex.
    alpha, dispersion : float or sequence of float
        The order and the coefficient of each dispersive term.
    frequency : float
    nonlinearity : str
        An expression in `rho` and `x`, as in a config.
    parameters : mapping, optional
        The constants in that expression.

    Returns
    -------
    GroundState

    Raises
    ------
    InputError
        If no such state is found, or the grid cannot resolve it.

    Examples
    --------
    >>> import nls_solver
    >>> state = nls_solver.ground_state(nls_solver.MappedGrid(512, 4), alpha=1)
    >>> round(state.mass, 5)
    1.23467
    """
    if not isinstance(grid, Grid):
        raise InputError(f"grid must be a Grid, such as a MappedGrid or a PeriodicGrid, not {type(grid).__name__}.")
    alpha = _read("alpha", alpha)
    dispersion = _read("dispersion", dispersion)
    with about("dispersion"):
        dispersion = one_or_more(real)(dispersion)
    check_powers(alpha, dispersion)
    text = _read("nonlinearity", nonlinearity)
    with about("frequency"):
        frequency = real(frequency)
    constants = {}
    for name, value in (parameters or {}).items():
        with about(f"parameters.{name}"):
            constants[name] = real(value)
    with about("equation.nonlinearity"):
        term = Expression(text, KEYS["equation.nonlinearity"].variables, constants, grid.axes)

    state = solve(grid, Field(Dispersion.of(alpha, dispersion, None, grid.ndim), term), frequency)
    resolution = grid.resolution(state.values)
    if resolution > Checks.resolution_tolerance:
        warn(f"the ground state is barely resolved (resolution {resolution:.1e}). Use more points, or a wider grid.")
    return state


def _read(name: str, value: object) -> Any:
    """An argument, read as the key of that name under [equation]."""
    with about(name):
        return KEYS[f"equation.{name}"].read(value)
