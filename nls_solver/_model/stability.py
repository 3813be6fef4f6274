"""The longest stable step, and what to say before a run that would pass it or crawl."""

import math
from dataclasses import dataclass

import numpy as np

from .._errors import InputError
from .._types import Note, RunState
from .model import Model

_STIFF = 10  # a potential this many times faster than the rest is what limits the step
_SLOW_STEPS = 1e4
_HOPELESS_STEPS = 3e5
_ENDLESS_STEPS = 1e11


@dataclass(frozen=True)
class Stability:
    """The fastest rates that the integrator treats explicitly, and the step that they allow."""

    potential: float
    others: float
    limit: float


def stability(model: Model, state: RunState) -> Stability:
    equation, integrator = model.problem.equation, model.problem.stepping.integrator
    potential = model.equation.potential
    dispersive = abs(equation.frequency(model.grid.largest_wavenumber))
    nonlinear = model.equation.nonlinearity.frequency(np.abs(state.psi) ** 2)
    if integrator.exact_phase:
        rates = potential.largest_gain, 0.0
    elif integrator.exact_linear_part:
        rates = potential.largest_change if model.equation.absorbs_potential else potential.largest, nonlinear
    else:
        rates = potential.largest, dispersive + nonlinear
    return Stability(*rates, integrator.stability / sum(rates) if sum(rates) else math.inf)


def rounded_down(step: float) -> float:
    unit = 10.0 ** (math.floor(math.log10(step)) - 2)
    return float(f"{math.floor(step / unit) * unit:.3g}")


def check_stability(model: Model, state: RunState, warn: Note) -> None:
    stepping, found = model.problem.stepping, stability(model, state)
    trapped = found.potential > _STIFF * max(found.others, 1)
    cause = f"equation.potential reaches {model.equation.potential.largest:.2g} on this grid. " if trapped else ""
    if stepping.step and stepping.step > found.limit:
        adaptive = "Without time.step it adapts. " if stepping.integrator.adaptive_by_default and not trapped else ""
        raise InputError(
            f"time.step = {stepping.step:g} is past the stability limit of {stepping.name}. The largest safe step is "
            f"{rounded_down(found.limit):g}. {adaptive}{cause}{_way_round(model)}"
        )
    steps = model.problem.end / found.limit
    forecast = f"{cause}Stability will hold {stepping.name} to at least {steps:.2g} steps. {_way_round(model)}"
    if steps > (_HOPELESS_STEPS if trapped and not stepping.step else _ENDLESS_STEPS):
        raise InputError(f"time.integrator: {forecast}")
    if trapped and steps > _SLOW_STEPS:
        warn(forecast)


def _way_round(model: Model) -> str:
    integrator, potential = model.problem.stepping.integrator, model.equation.potential
    if integrator.exact_phase or potential.largest_gain > max(_STIFF, potential.largest / 2):
        return "Cap the gain or loss, as in -i*min(x^2, 10)."
    galerkin = ' and operator.method = "galerkin"' if model.problem.method.refinement else ""
    left_to_etdrk4 = potential.largest_change if model.equation.absorbs_potential or galerkin else potential.largest
    if integrator.exact_linear_part or left_to_etdrk4 > _STIFF:
        return f'time.integrator = "split4" with a time.step{galerkin} avoids this limit.'
    return f'time.integrator = "etdrk4" or "split4"{galerkin} avoids this limit.'
