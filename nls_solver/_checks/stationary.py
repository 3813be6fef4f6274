"""Whether a grid resolves a stationary state."""

from .. import _advice as advice
from .._common.types import Array, RunState, ignore
from .._problem.problem import Problem, Schedule
from .._problem.term import Term
from .._setup.discrete_problem import DiscreteProblem
from .._stationary.equation import StationaryEquation
from .edge import RING, is_ring
from .monitor import Monitor
from .resolution import resolution_of


def resolution_warnings(
    equation: StationaryEquation, values: Array, tolerance: float, name: str = "the state"
) -> list[str]:
    grid, psi = equation.grid, values[None]
    found = _aliased_terms(equation, psi, tolerance)
    on_ring = is_ring(grid, psi)
    if (resolution := resolution_of(grid, psi, on_ring)) > tolerance:
        factor = RING if on_ring else grid.limiting_factor(values)
        cause, remedy = advice.under_resolved(grid, factor, resolution, tolerance, at_start=True)
        found.append(f"{name} is under-resolved: {cause} {remedy}")
    return found


def _aliased_terms(equation: StationaryEquation, psi: Array, tolerance: float) -> list[str]:
    """What would show in a run of the state for a few of its own periods."""
    terms = equation.equation
    if not (terms.potential.depends_on("x") or terms.nonlinearity.depends_on("x")):
        return []
    problem = Problem(terms, equation.grid, Term.of_values(psi), Schedule(3 / equation.rate(psi[0])))
    monitor = Monitor(problem, DiscreteProblem(problem), ignore)
    found = monitor.aliasing(RunState(0.0, psi.astype(complex), {}), tolerance)
    return [each.message for each in found if each.message]
