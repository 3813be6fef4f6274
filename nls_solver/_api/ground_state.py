"""Ground states from Python."""

from collections.abc import Mapping, Sequence
from typing import Any

from operators import Grid

from .._common.errors import InputError, about, warn
from .._config.config import check_powers
from .._config.expressions.expression import Expression
from .._config.readers import real
from .._config.schema import KEYS
from .._problem.dispersion import Dispersion
from .._problem.problem import Checks, Equation
from .._problem.term import Term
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
    """Solve dispersion·(−Δ)^{α/2} Q + frequency·Q = nonlinearity·Q, with `nonlinearity` as in a config.

    Raises `InputError` if no such state is found, or if the grid cannot resolve it.
    """
    if not isinstance(grid, Grid):
        raise InputError(f"grid must be a Grid, such as a MappedGrid or a PeriodicGrid, not {type(grid).__name__}.")
    alpha = _read("alpha", alpha)
    dispersion = _read("dispersion", dispersion)
    check_powers(alpha, dispersion)
    text = _read("nonlinearity", nonlinearity)
    with about("frequency"):
        frequency = real(frequency)
    constants = {}
    for name, value in (parameters or {}).items():
        with about(f"parameters.{name}"):
            constants[name] = real(value)
    with about("equation.nonlinearity"):
        term = Expression(text, KEYS["equation.nonlinearity"].variables, constants)

    state = solve(grid, Equation(Dispersion.of(alpha, dispersion), term, Term.of_values(0.0)), frequency)
    share = grid.resolution(state.values)
    if share > Checks.resolution_tolerance:
        warn(f"the ground state is barely resolved (resolution {share:.1e}). Use more points, or a wider grid.")
    return state


def _read(name: str, value: object) -> Any:
    """An argument, read as the key of that name under [equation]."""
    with about(name):
        return KEYS[f"equation.{name}"].read(value)
