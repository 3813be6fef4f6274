"""What a run costs, from its counts. A clock would make the choice of settings differ from one day to the next.

The unit is about a microsecond of one core. Only ratios matter, and these are right to within about a third.
"""

import math

from .._problem.problem import Problem

_STEP_DOUBLING = 3


def _transform(problem: Problem) -> float:
    return 3.3e-4 * problem.grid.points * math.log2(problem.grid.points)


def step_cost(problem: Problem) -> float:
    stepping, transform = problem.stepping, _transform(problem)
    if not stepping.integrator.exact_linear_part:
        return stepping.integrator.stages * (7 + (3 + problem.grid.transforms_per_operator) * transform)
    dense = 15 + 3.6e-4 * problem.dense_order**2 if problem.dense_order else 0
    return stepping.integrator.stages * (7 + 7 * transform + dense) * (1 if stepping.step else _STEP_DOUBLING)


def setup_cost(problem: Problem) -> float:
    return 3.3e-4 * problem.dense_order**3 + 0.02 * problem.dense_order**2


def record_cost(problem: Problem) -> float:
    """Of a snapshot and its row of diagnostics."""
    return 300 + 80 * _transform(problem)
