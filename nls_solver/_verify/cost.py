"""A model of the cost of a run. Measured times would make the choice of settings irreproducible.

The unit is about a microsecond of one core. Only ratios matter, and these are accurate to about 30%.
"""

import math

from .._problem.problem import Problem

COSTLY_ORDER = 1024  # of a dense matrix; beyond it an explicit integrator is the cheaper way to an accurate run

_STEP_DOUBLING = 3
_NOTICEABLE = 1e6
_LEAST_FRACTION = 1 / 64  # of the time; the steps before that say little about the rest


def _fft_cost(problem: Problem) -> float:
    """That of one transform, which on the mapped plane or space is a matrix product for each axis."""
    grid = problem.grid
    if grid.ndim > 1 and not grid.domain.is_box:
        return grid.node_count * (1.5e-3 * grid.ndim + 2e-5 * sum(grid.shape))
    return 3.3e-4 * grid.node_count * math.log2(grid.node_count)


def step_cost(problem: Problem) -> float:
    stepping, equation, fft = problem.stepping, problem.equation, _fft_cost(problem)
    dense = 15 + 3.6e-4 * problem.dense_order**2 if problem.dense_order else 0
    if not stepping.integrator.exact_linear_part:
        stage = 7 + (3 + (problem.grid.transforms_per_operator if problem.grid.ndim == 1 else 4)) * fft + dense
    else:
        substeps = 2 if stepping.integrator.exact_phase and equation.has_source else 1
        stage = (substeps * (7 + 7 * fft) + dense) * (1 if stepping.step else _STEP_DOUBLING)
    return len(equation.fields) * stepping.integrator.stages * stage


def setup_cost(problem: Problem) -> float:
    return 3.3e-4 * problem.dense_order**3 + 0.02 * problem.dense_order**2


def forecast(problem: Problem, steps: int, time: float, is_cautious: bool) -> float:
    """The cost of a whole run that has taken so many steps to reach `time`.

    Adaptive steps may lengthen later, and a cautious forecast allows for that.
    """
    if problem.stepping.step:
        in_all = problem.end / min(problem.stepping.step, problem.stepping.max_step)
    else:
        in_all = steps / max(time / problem.end, _LEAST_FRACTION) ** (0.5 if is_cautious else 1)
    return setup_cost(problem) + max(steps, in_all) * step_cost(problem)


def records_cost(problem: Problem) -> float:
    """The cost of a run's snapshots and rows of diagnostics."""
    return problem.end / min(problem.intervals) * (300 + 80 * len(problem.equation.fields) * _fft_cost(problem))


def output_cost_ratio(problem: Problem, cost: float, accurate_cost: float) -> float | None:
    """About how many times as costly its output times make a run, if that is worth telling.

    `cost` is that of its steps, and `accurate_cost` that of a more accurate run that stops at no output time.
    """
    forced = problem.end / min(problem.intervals) * step_cost(problem)  # each output time ends a step
    with_output, without = cost + records_cost(problem), max(cost - forced, accurate_cost)
    return with_output / without if with_output > 2 * without + _NOTICEABLE else None
