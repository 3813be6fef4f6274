"""All advice on numerical settings: which grid or which steps to try next."""

import math
from collections.abc import Sequence

import numpy as np

from operators import Domain, Grid

from ._common.errors import InputError
from ._common.types import Array
from ._problem.grids import FAST_SIZES, is_radial, setting_text
from ._problem.problem import Field, Problem, Stepping

_HIGH_AMPLITUDE = 100.0


# The grid.

FOR_MISSED_STATE = "If it is not meant to be, the grid misses it: use a finer one."
FOR_WRONG_KIND = 'No larger grid of this kind will help. Set grid.kind = "isolated".'
FOR_APERIODIC_STATE = "Make it periodic, or choose a grid.length that is a whole number of its periods."
FOR_ESCAPED_SOLITON = "To follow it, widen grid.window, with a larger grid.scale and more grid.points."
FOR_REFLECTED_WAVES = "Remove grid.window, or widen it to include the place where they turn."
FOR_SINGULAR_AXIS = "Soften it, as in 1/sqrt(r^2 + 0.01) for 1/r, or take a smaller grid.scale with more grid.points."
FOR_RADIAL_LATTICE = 'Taper it where the solution is negligible, as with exp(-(r/30)^8), or set grid.kind = "isolated".'
FOR_UNLIKE_CHARGES = (
    "grid.charge gives every field the same winding, and the sources do not keep that. Remove it, or change grid.kind."
)
FOR_FAR_SOURCE = "Remove grid.window, or widen it to include that place."
FOR_WIDE_RESPONSE = "It would feel the waves that were released: remove grid.window, or widen it."


def for_lack_of_memory(problem: Problem) -> str:
    may_split = problem.grid.ndim > 1 and not problem.stepping.integrator.exact_phase
    may_split &= problem.equation.has_real_dispersion
    return f"""Use fewer points{' or time.integrator = "split4"' * may_split}, or ask for more memory."""


def if_not_decaying(grid: Grid, values: Array) -> str | None:
    """Why the grid cannot represent these values, and the remedy; None if it can."""
    if not (failure := grid.check_decay(values)):
        return None
    remedy = "Raise" if grid.domain.is_box else "Give a state of finite mass, raise"
    if is_radial(grid):
        return f"{failure} {remedy.replace(', raise', ', or raise')} grid.scale if it is merely wide."
    return f'{failure} {remedy} grid.{grid.extent_name} if it is merely wide, or use grid.kind = "periodic".'


def for_tails(grid: Grid) -> str:
    """For an integral that depends on what the grid does not hold."""
    extent = min(line.extent for line in grid.lines)
    radius = grid.xlim[1] if grid.xlim else extent / 4 if grid.domain.is_box else 2 * extent
    return f"Limit its range, as with a factor heaviside({radius:g} - {'abs(x)' if grid.dimensions == 1 else 'r'})."


Factors = int | Sequence[int]  # one for all axes, or one for each


def more_points(grid: Grid, factors: Factors = 2) -> str:
    return f"Try grid.points = {setting_text(np.multiply(factors, grid.shape).tolist())}"


def _extents(grid: Grid) -> Array:
    return np.array([line.extent for line in grid.lines], float)


def _with_extents(grid: Grid, extents: Array) -> str:
    is_changed = (extents != _extents(grid)).any()
    return f" with grid.{grid.extent_name} = {setting_text(extents.tolist())}" if is_changed else ""


def wider_grid(grid: Grid, rings: Sequence[bool]) -> str:
    factors = [1 if is_ring else 2 for is_ring in rings]
    return f"{more_points(grid, factors)}{_with_extents(grid, _extents(grid) * factors)}."


def better_grid(
    grid: Grid, limiting_factor: str, at_start: bool, may_release: bool = False, factors: Factors = 2
) -> tuple[str, str]:
    """Why the grid does not resolve a state, and the remedy, which has `factors` times the points.

    `may_release` says that a window would be valid. `limiting_factor` is "ring" if the box's length is fixed.
    """
    finer, extents = more_points(grid, factors), _extents(grid)
    if limiting_factor == "ring":
        return "the core is too sharp for the grid", f"{finer}."
    if limiting_factor == "core":
        return "the core is too sharp for the grid", f"{finer}, or a smaller grid.{grid.extent_name}."
    wider = np.multiply(factors, extents)
    if grid.domain is Domain.WINDOWED:
        assert grid.xlim
        scales = np.maximum(np.minimum(wider, grid.xlim[1]), extents)  # the window's edge is best resolved at L
        cause = "the window is too wide for the grid, so waves are released inside it"
        return cause, f"{finer}{_with_extents(grid, scales)}, or a narrower grid.window."
    remedy = f"{finer}{_with_extents(grid, wider)}."
    if at_start:
        return "it reaches too far out for the grid", remedy
    if grid.domain.is_box:
        return "waves have reached the edge of the box", remedy
    if may_release:
        purpose = "to follow the solution there and release the waves that leave"
        remedy = f"Set grid.window = {extents.min() / 2:g}, {purpose}. To keep them: {remedy[0].lower()}{remedy[1:]}"
    return "waves have outrun the grid", remedy


def past_tolerance(resolution: float, tolerance: float) -> str:
    return f"(resolution {resolution:.2e}, past checks.resolution_tolerance = {tolerance:g})"


def _line_with_spacing(line: Grid, x: float, spacing: float) -> tuple[int, float]:
    """The points and the extent."""
    if spacing >= np.interp(x, line.x, line.spacings):
        return line.points, line.extent
    options = []
    for extent in (float(f"{line.extent * 2 ** (k / 2):.3g}") if k else line.extent for k in range(40)):
        wider = line.resized(64, extent)
        local = np.interp(x, wider.x, wider.spacings) if abs(x) < wider.x[-1] or line.domain.is_box else math.inf
        options.append((max(64 * local / spacing, line.points * extent / line.extent), extent))
    least, extent = min(options)
    return next((size for size in FAST_SIZES if size >= 0.98 * least), FAST_SIZES[-1]), extent


def grid_with_spacing(grid: Grid, point: Sequence[float], spacings: Sequence[float]) -> str:
    """The smallest grid of this kind with those spacings at the point, and no coarser a core than this one."""
    points, extents = zip(*map(_line_with_spacing, grid.lines, point, spacings), strict=True)
    return f"Try grid.points = {setting_text(points)}{_with_extents(grid, np.array(extents))}."


def smoothing(spacing: float) -> str:
    return f"Smooth it, as in tanh(x/{3 * spacing:.1g}) for sign(x)."


def uniform_grid(length: float, spacing: float) -> str:
    length = float(f"{length:.2g}")
    points = 2 ** math.ceil(math.log2(length / spacing))
    settings = f'grid.kind = "isolated" with grid.points = {points} and grid.length = {length:g}'
    return f"It needs a uniform grid: try {settings}."


def _isolated_box(grid: Grid) -> str:
    """The alternative to a mapped grid on which a trap is too costly."""
    return f'grid.kind = "isolated" with grid.length = {setting_text((4 * _extents(grid)).tolist())}'


def for_trap(grid: Grid) -> str:
    return f"Beyond the line, a trap belongs in a box: try {_isolated_box(grid)}."


def avoid_dense_matrix(problem: Problem) -> str:
    if not problem.equation.has_potential:
        return f'Use fewer, or time.integrator = "{Stepping.name}".'
    return f"Use fewer, or {_isolated_box(problem.grid)}."


# The time steps.


def rounded_down(step: float) -> float:
    """Round down to three digits, so that a step quoted in a message is still safe."""
    unit = 10.0 ** (math.floor(math.log10(step)) - 2)
    return float(f"{math.floor(step / unit) * unit:.3g}")


def shorter_steps(problem: Problem) -> str:
    step, tolerance = problem.stepping.step, problem.stepping.tolerance or 1
    changes = [f"time.step = {step / 2:.3g}" if step else f"time.tolerance = {max(tolerance / 100, 1e-15):.3g}"]
    if problem.method.refinement:
        changes.append(f"operator.refinement = {4 * problem.method.refinement}")
    return f"Try {' and '.join(changes)}."


def step_for_pulse(stepping: Stepping, step: float) -> str:
    integrator = "" if stepping.integrator.adapts else f' and take time.integrator = "{Stepping.name}"'
    return f"Try time.step = {rounded_down(step):g}, or remove time.step{integrator} for adaptive steps."


def safe_step(limit: float, may_adapt: bool) -> str:
    return f"The largest safe step is {rounded_down(limit):g}.{' Without time.step it adapts.' if may_adapt else ''}"


def avoid_step_limit(problem: Problem, integrators: list[str], in_a_box: str, largest_gain: float) -> str:
    """The `integrators` have no such limit on this grid. The integrator `in_a_box` would have none in a box."""
    if integrators:
        names = " or ".join(f'"{name}"' for name in integrators)
        galerkin = ' and operator.method = "galerkin"' if problem.method.refinement else ""
        return f"time.integrator = {names}{galerkin} avoids this limit."
    if largest_gain > 1:
        return "Cap the gain or loss, as in -i*min(x^2, 10)."
    box = _isolated_box(problem.grid)
    return f'{box} and time.integrator = "{in_a_box}" avoids this limit, if the solution fits in that box.'


def if_not_converging(problem: Problem, source: str) -> str:
    """`source` is the source of error whose refinement did not converge."""
    return {
        "time": f"{shorter_steps(problem)} Or take an earlier time.end.",
        "refinement": "Raise operator.refinement.",
        "grid": f"Raise grid.points, or let --target choose.{if_collapsing(problem)}",
        "box": "Raise grid.length and grid.points, or let --target choose.",
    }[source]


# Collapse.


def may_collapse(problem: Problem) -> bool:
    """Whether the nonlinearity is focusing, and critical or supercritical: its power of |ψ|² is at least α/d."""
    return any(_may_collapse(problem, field) for field in problem.equation.fields)


def _may_collapse(problem: Problem, field: Field) -> bool:
    if problem.grid.dimensions * field.nonlinearity.degree / 2 < field.dispersion.order:
        return False
    try:
        high, low = (field.nonlinearity.at_amplitude(_HIGH_AMPLITUDE / each).on(problem.grid) for each in (1, 10))
        growths = (np.real(high.checked(t=t) - low.checked(t=t)) for t in np.linspace(0, problem.end, 8))
        return any(np.any(growth * field.dispersion.sign > 0) for growth in growths)
    except InputError:  # a function that is undefined at so high a density
        return False


def if_collapsing(problem: Problem) -> str:
    if problem.checks.max_amplitude or not may_collapse(problem):
        return ""
    return " If it is collapsing, stop it with checks.max_amplitude."


# Stationary states.


def to_settle_stability(grid: Grid, on_ring: bool) -> str:
    """The further grids that are tried grow with the user's."""
    evolving = f"evolve stationary({', '.join(grid.axes)})"
    if grid.ndim > 1:
        return f"{more_points(grid)}, or a radial grid if the state has that symmetry. Or {evolving}."
    wider = 2 if grid.domain.is_box and not on_ring else 1
    extent = f" with grid.{grid.extent_name} = {wider * grid.extent:.10g}" if wider > 1 else ""
    return f"Try grid.points = {(3 if wider > 1 else 2) * grid.points}{extent}. If that fails too, {evolving}."
