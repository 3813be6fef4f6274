"""The memory, disk and steps that a problem needs, and the limits on them."""

from operators import available_memory

from .. import _advice as advice
from .._common.console import size
from .._common.errors import InputError
from .._problem.problem import Problem

LARGEST_ORDER = 8192  # of a dense matrix
LARGEST_OUTPUT = 10**13
MOST_RECORDS = 10**8
MOST_STEPS = 10**12
MOST_FINE_CELLS = 2**31


def memory_needed(problem: Problem, dense_order: int) -> float:
    """A rough upper estimate in bytes, with the interpreter and its libraries."""
    per_point = 2500 if problem.method.refinement else 1000
    return 1.2e8 + per_point * problem.grid.points + 64 * dense_order**2


def _records(problem: Problem) -> tuple[float, float]:
    """The numbers of snapshots, and of rows of diagnostics."""
    snapshot_interval, row_interval = problem.intervals
    return problem.end / snapshot_interval + 2, problem.end / row_interval + 2


def disk_needed(problem: Problem) -> float:
    snapshots, rows = _records(problem)
    states = snapshots + 4  # the grid, and three checkpoints while one is replaced
    return 16 * problem.grid.points * states + 100 * rows


def check_resources(problem: Problem) -> None:
    check_memory(problem, problem.dense_order)
    for key, step in (("time.step", problem.stepping.step), ("time.max_step", problem.stepping.max_step)):
        if step and problem.end / step > MOST_STEPS:
            raise InputError(f"{key} makes more than the limit of {MOST_STEPS:.0e} steps. Raise it.")
    check_output(problem)


def check_output(problem: Problem) -> None:
    for key, records in zip(("output.interval", "output.diagnostics_interval"), _records(problem), strict=True):
        if records > MOST_RECORDS:
            raise InputError(f"{key} makes more than the limit of {MOST_RECORDS:.0e} records. Raise it.")
    if (needed := disk_needed(problem)) > LARGEST_OUTPUT:
        limit = size(LARGEST_OUTPUT)
        raise InputError(f"output.interval makes {size(needed)} of output, over the limit of {limit}. Raise it.")


def check_memory(problem: Problem, dense_order: int) -> None:
    """`dense_order` is the order of the matrix to be diagonalised."""
    points = problem.grid.points
    if dense_order > LARGEST_ORDER:
        raise InputError(
            f"grid.points = {points} is too many for {problem.stepping.name} on the mapped grid, where it "
            f"serves up to {2 * LARGEST_ORDER} points, or {LARGEST_ORDER} with a potential or an odd number. "
            f"{advice.avoid_dense_matrix(problem)}"
        )
    if points * (problem.method.refinement or 1) > MOST_FINE_CELLS:
        raise InputError(f"operator.refinement × grid.points is over the limit of {MOST_FINE_CELLS}. Lower one.")
    needed, memory = memory_needed(problem, dense_order), available_memory()
    if needed > memory:
        raise InputError(
            f"grid.points = {points} needs about {size(needed)} of memory, and this process may use "
            f"{size(memory)}. {advice.FOR_LACK_OF_MEMORY}"
        )
