"""Whether a grid resolves a stationary state."""

import numpy as np

from operators import Domain

from .. import _advice as advice
from .._common.types import Array, RunState, ignore
from .._problem.problem import Problem, Schedule, StationaryTarget
from .._problem.term import Term
from .._setup.discrete_problem import DiscreteProblem
from .._stationary.equation import StationaryEquation
from .edge import RING
from .growth import factor_for_decay
from .monitor import Monitor
from .resolution import resolution_of, resolutions_by_axis

_FAINT = 1e-8  # of the largest mass: such a field may be round-off
_MISMATCH = 0.3  # of a guess at the two ends of a ring, over its peak


def resolution_warnings(
    equation: StationaryEquation, values: Array, tolerance: float, name: str = "the state", on_ring: bool = False
) -> list[str]:
    """`on_ring` says that the box is a ring, whatever the values show."""
    grid = equation.grid
    found = _aliased_terms(equation, values, tolerance)
    psi = equation.shaped(values)
    masses = grid.integrate(np.abs(psi) ** 2)
    psi = psi[masses > _FAINT * masses.max()]
    if resolution_of(grid, psi, False) <= tolerance:
        return found
    on_ring = on_ring or equation.is_on_ring(values)
    by_axis = resolutions_by_axis(grid, psi, [on_ring] * grid.ndim)
    if (resolution := max(by_axis)) <= tolerance:
        return found
    values = max(psi, key=grid.resolution)
    limit = RING if on_ring else grid.limiting_factor(values)
    factors = [
        factor_for_decay(line, grid.rows(values, axis), limit, tolerance) if by_axis[axis] > 1e-3 * tolerance else 1
        for axis, line in enumerate(grid.lines)
    ]
    cause, remedy = advice.better_grid(grid, limit, True, factors=factors)
    cause += f" {advice.past_tolerance(resolution, tolerance)}."
    wall = _unresolved_wall(equation, values) if grid.dimensions == 1 and equation.is_local else None
    if wall is not None and grid.high_mode_fraction(values) > tolerance:
        place = f"near x = {grid.x[wall]:.3g}"
        cause = f"the grid cannot resolve the wall of equation.potential {place} (resolution {resolution:.2e})."
        remedy = f"{advice.more_points(grid)}. {advice.smoothing(grid.weights[wall])}"
    return [*found, f"{name} is under-resolved: {cause} {remedy}"]


def _unresolved_wall(equation: StationaryEquation, values: Array) -> int | None:
    """The node where the state's unresolved detail lies, if the potential jumps there."""
    grid = equation.grid
    is_high = grid.mode_index > grid.mode_index.max() / 2
    detail = np.abs(np.fft.ifft(grid.coefficients(values) * is_high))
    node = int((detail * (np.abs(values) > 1e-6 * np.abs(values).max())).argmax())
    start = max(node - 8, 0)
    jumps = np.abs(np.diff(equation.potential[start : node + 9]))
    is_wall = jumps.max() > max(0.4 * jumps.sum(), 0.1 * equation.rate(values)) and 0 < jumps.argmax() < len(jumps) - 1
    return start + int(jumps.argmax()) if is_wall else None


def _aliased_terms(equation: StationaryEquation, values: Array, tolerance: float) -> list[str]:
    """What would show in a run of the state for a few of its own periods."""
    if not any(term.varies_in_space for term in equation.equation.terms):
        return []
    psi = equation.shaped(values)
    problem = Problem(
        equation.equation, equation.grid, tuple(map(Term.of_values, psi)), Schedule(3 / equation.rate(values))
    )
    monitor = Monitor(problem, DiscreteProblem(problem), ignore)
    found = monitor.aliasing(RunState(0.0, psi.astype(complex), {}), tolerance)
    return [each.message for each in found if each.message]


def guess_warning(equation: StationaryEquation, target: StationaryTarget) -> str | None:
    """A guess that jumps at the edge of a ring leads to a state with a second defect there."""
    grid = equation.grid
    if not target.guesses or grid.ndim > 1 or grid.domain is not Domain.PERIODIC:
        return None
    x = np.append(grid.x, grid.extent / 2)
    terms = zip(target.guesses, equation.libraries, strict=True)
    guess = np.array([term.bind(library, x=x).checked() + 0 * x for term, library in terms])
    if not np.abs(guess[:, 0] - guess[:, -1]).max() > _MISMATCH * np.abs(guess).max():
        return None
    cause = "stationary.guess fills the box, but does not join up at its edge, so the state has a further defect there."
    return f"{cause} {advice.FOR_APERIODIC_STATE}"
