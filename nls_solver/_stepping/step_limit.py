"""The longest step with which an integrator is numerically stable."""

import math
from typing import NamedTuple

import numpy as np

from .._common.types import Array
from .._discrete.equation import DiscreteEquation
from .._problem.problem import Stepping

_SUBSTEP_STIFFNESS = 4  # splitting solves nonlinear gain and loss explicitly, within its substeps


class StepLimit(NamedTuple):
    """The limit, and the fastest rates that the integrator treats explicitly."""

    step: float
    potential_rate: float
    other_rates: float


def step_limit(stepping: Stepping, equation: DiscreteEquation, psi: Array) -> StepLimit:
    integrator, potential = stepping.integrator, equation.potential
    bounds = potential.largest if stepping.step else potential.typical  # adaptive steps shorten for a pulse
    over_time = np.max if stepping.step else np.median
    nonlinear, nonlinear_gain = over_time(equation.nonlinearity.rates(psi), axis=0).tolist()
    if integrator.exact_phase:
        rates = bounds.gain, _SUBSTEP_STIFFNESS * nonlinear_gain
    elif integrator.exact_linear_part:
        rates = bounds.size if equation.grid.domain.is_box else bounds.change, nonlinear  # else V(x, 0) is exact too
    else:
        rates = bounds.size, equation.dispersion.bound(equation.grid.largest_wavenumber) + nonlinear
    return StepLimit(integrator.stability / sum(rates) if sum(rates) else math.inf, *rates)
