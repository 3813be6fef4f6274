"""The memory, disk and steps that a problem needs, and the limits on them."""

from operators import available_memory

from .. import _advice as advice
from .._common.console import size
from .._common.errors import InputError
from .._discrete.quadrature import may_jump
from .._problem.grids import setting_text
from .._problem.problem import Problem

LARGEST_ORDER = 8192  # of a dense matrix
LARGEST_OUTPUT = 10**13
MOST_RECORDS = 10**8
MOST_STEPS = 10**12
MOST_FINE_CELLS = 2**31
MOST_NODES = 2**28 - 1  # a record of a classic netCDF file is below 4 GiB


def memory_needed(problem: Problem, dense_order: int) -> float:
    """A rough upper estimate in bytes, with the interpreter and its libraries."""
    grid, equation, fields = problem.grid, problem.equation, len(problem.equation.fields)
    if grid.ndim == 1:
        return 1.2e8 + fields * ((2500 if problem.method.refinement else 1000) * grid.points + 64 * dense_order**2)
    states = fields * (problem.stepping.integrator.states + 2 * bool(grid.xlim) + 10 * equation.is_coupled)
    states += sum(term.varies_in_space for term in (*equation.terms, *problem.observables.values()))
    states += sum(7 * (not each.dispersion.is_sum_of_laplacians) + 3 * bool(each.response) for each in equation.fields)
    states += 3 * any(map(may_jump, problem.observables.values()))
    return 1.2e8 + 16 * states * grid.node_count + 64 * matrix_order(problem) ** 2


def matrix_order(problem: Problem) -> int:
    """That of the largest dense matrix of a run: the mapped plane and space have one for each axis."""
    grid = problem.grid
    return max(grid.shape) if grid.ndim > 1 and not grid.domain.is_box else problem.dense_order


def _records(problem: Problem) -> tuple[float, float]:
    """The numbers of snapshots, and of rows of diagnostics."""
    snapshot_interval, row_interval = problem.intervals
    return problem.end / snapshot_interval + 2, problem.end / row_interval + 2


def disk_needed(problem: Problem) -> float:
    snapshots, rows = _records(problem)
    states = snapshots + 4  # the grid, and three checkpoints while one is replaced
    return 16 * len(problem.equation.fields) * problem.grid.node_count * states + 100 * rows


def check_resources(problem: Problem) -> None:
    _check_integrator(problem)
    check_grid(problem, problem.dense_order)
    for key, step in (("time.step", problem.stepping.step), ("time.max_step", problem.stepping.max_step)):
        if step and problem.end / step > MOST_STEPS:
            raise InputError(f"{key} makes more than the limit of {MOST_STEPS:.0e} steps. Raise it.")
    check_output(problem)


def _check_integrator(problem: Problem) -> None:
    if problem.stepping.integrator.steps_backwards and not problem.equation.has_real_dispersion:
        raise InputError(
            f'time.integrator = "{problem.stepping.name}" takes some substeps backwards in time, so it cannot serve a '
            'complex dispersion or symbol. Use "etdrk4", or "dop853".'
        )


def check_output(problem: Problem) -> None:
    for key, records in zip(("output.interval", "output.diagnostics_interval"), _records(problem), strict=True):
        if records > MOST_RECORDS:
            raise InputError(f"{key} makes more than the limit of {MOST_RECORDS:.0e} records. Raise it.")
    if (needed := disk_needed(problem)) > LARGEST_OUTPUT:
        limit = size(LARGEST_OUTPUT)
        raise InputError(f"output.interval makes {size(needed)} of output, over the limit of {limit}. Raise it.")


def check_grid(problem: Problem, dense_order: int = 0) -> None:
    """`dense_order` is the order of the matrix to be diagonalised."""
    grid, points = problem.grid, setting_text(problem.grid.shape)
    if grid.dimensions > 1 and matrix_order(problem) > LARGEST_ORDER:
        raise InputError(f"grid.points = {points} is over the limit of {LARGEST_ORDER} on a mapped axis. Use fewer.")
    if problem.has_dense_transform and (grid.points % 2 or grid.points > LARGEST_ORDER):
        raise InputError(
            f"grid.points = {points} does not suit this symbol or response on the mapped line, where it needs an even "
            f'number up to {LARGEST_ORDER}. Change it, or set grid.kind = "isolated".'
        )
    if dense_order > LARGEST_ORDER:
        raise InputError(
            f"grid.points = {points} is too many for {problem.stepping.name} on the mapped grid, where it "
            f"serves up to {2 * LARGEST_ORDER} points, or {LARGEST_ORDER} with a potential or an odd number. "
            f"{advice.avoid_dense_matrix(problem)}"
        )
    if problem.method.refinement and grid.node_count * problem.method.refinement > MOST_FINE_CELLS:
        raise InputError(f"operator.refinement × grid.points is over the limit of {MOST_FINE_CELLS}. Lower one.")
    needed, memory = memory_needed(problem, dense_order), available_memory()
    if needed > memory:
        raise InputError(
            f"grid.points = {points} needs about {size(needed)} of memory, and this process may use "
            f"{size(memory)}. {advice.for_lack_of_memory(problem)}"
        )
    if grid.node_count > MOST_NODES:
        raise InputError(f"grid.points = {points} makes more than the limit of {MOST_NODES} nodes. Use fewer.")
