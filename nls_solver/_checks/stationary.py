"""Warnings on how well a grid holds a stationary state."""

from .._common.types import Array, RunState
from .._problem.problem import Problem, Schedule, Stepping
from .._problem.term import Term
from .._setup.discrete_problem import Model
from .._stationary.equation import StationaryEquation
from .aliasing.terms import examine_terms

_FILLED = 0.1  # share of the norm at the edge, above which a periodic box is a ring


def resolution_warnings(
    equation: StationaryEquation, values: Array, tolerance: float, name: str = "the state"
) -> list[str]:
    return [*_missed_terms(equation, values, tolerance), *_lost_resolution(equation, values, tolerance, name)]


def _lost_resolution(equation: StationaryEquation, values: Array, tolerance: float, name: str) -> list[str]:
    grid = equation.grid
    is_ring = (
        not grid.stands_for_line
        and equation.mass(values) * _FILLED**2 < grid.weights[grid.edge] @ abs(values[grid.edge]) ** 2
    )
    share = grid.top_share(values) if is_ring else grid.resolution(values)
    if share <= tolerance:
        return []
    trouble, remedy = grid.advice("core" if is_ring else grid.shortfall(values), at_start=True)
    remedy = f"Try grid.points = {2 * grid.points}." if is_ring else remedy
    return [
        f"{name} is under-resolved: {trouble} (resolution {share:.2e}, past checks.resolution_tolerance = "
        f"{tolerance:g}). {remedy}"
    ]


def _missed_terms(equation: StationaryEquation, values: Array, tolerance: float) -> list[str]:
    """What would show in a run of the state for a few of its own periods."""
    if not (equation.equation.potential.depends_on("x") or equation.equation.nonlinearity.depends_on("x")):
        return []
    stepping, schedule = Stepping("dop853", tolerance=1), Schedule(3 / equation.rate(values))
    model = Model(Problem(equation.equation, equation.grid, Term.of_values(values), stepping, schedule))
    doubts = examine_terms(model, RunState(0.0, values.astype(complex), {}), tolerance)
    return [doubt.message for doubt in doubts if doubt.message]
