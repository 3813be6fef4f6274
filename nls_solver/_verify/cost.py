"""A model of the cost of a run. Measured times would make the choice of settings irreproducible.

The unit is about a microsecond of one core. Only ratios matter, and these are accurate to about 30%.
"""

import math

from .._problem.problem import Problem

_STEP_DOUBLING = 3


def _fft_cost(problem: Problem) -> float:
    return 3.3e-4 * problem.grid.points * math.log2(problem.grid.points)


def step_cost(problem: Problem) -> float:
    stepping, fft = problem.stepping, _fft_cost(problem)
    if not stepping.integrator.exact_linear_part:
        return stepping.integrator.stages * (7 + (3 + problem.grid.transforms_per_operator) * fft)
    dense = 15 + 3.6e-4 * problem.dense_order**2 if problem.dense_order else 0
    return stepping.integrator.stages * (7 + 7 * fft + dense) * (1 if stepping.step else _STEP_DOUBLING)


def setup_cost(problem: Problem) -> float:
    return 3.3e-4 * problem.dense_order**3 + 0.02 * problem.dense_order**2


def record_cost(problem: Problem) -> float:
    """The cost of a snapshot and its row of diagnostics."""
    return 300 + 80 * _fft_cost(problem)
