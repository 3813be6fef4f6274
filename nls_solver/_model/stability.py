"""The longest stable step, and what to say before a run that would pass it or crawl."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from integrators import State
from operators._laplacian import largest_eigenvalue

from .._errors import InputError
from .problem import Problem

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


def stability(problem: Problem, state: State) -> Stability:
    config, integrator, potential = problem.config, problem.integrator, problem.equation.potential
    dispersive = abs(config["equation.dispersion"]) * largest_eigenvalue(problem.grid, config["equation.alpha"])
    nonlinear = problem.equation.nonlinearity.frequency(np.abs(problem.psi(state)) ** 2)
    if integrator.exact_phase:
        rates = potential.largest_gain, 0.0
    elif integrator.exact_linear_part:
        rates = (
            potential.largest_change if problem.equation.absorbs_potential else potential.largest,
            nonlinear,
        )
    else:
        rates = potential.largest, dispersive + nonlinear
    return Stability(*rates, integrator.stability / sum(rates) if sum(rates) else math.inf)


def rounded_down(step: float) -> float:
    unit = 10.0 ** (math.floor(math.log10(step)) - 2)
    return float(f"{math.floor(step / unit) * unit:.3g}")


def check_stability(problem: Problem, state: State, warn: Callable[[str], None]) -> None:
    config, found = problem.config, stability(problem, state)
    name, steps = config["time.integrator"], config["time.end"] / found.limit
    trapped = found.potential > _STIFF * max(found.others, 1)
    cause = f"equation.potential reaches {problem.equation.potential.largest:.2g} on this grid. " if trapped else ""
    if config.get("time.step", 0) > found.limit:
        adaptive = "Without time.step it adapts. " if problem.integrator.adapts_unasked and not trapped else ""
        raise InputError(
            f"time.step = {config['time.step']:g} is past the stability limit of {name}. The largest safe step is "
            f"{rounded_down(found.limit):g}. {adaptive}{cause}{_way_round(problem)}"
        )
    forecast = f"{cause}Stability will hold {name} to at least {steps:.2g} steps. {_way_round(problem)}"
    if steps > (_HOPELESS_STEPS if trapped and "time.step" not in config else _ENDLESS_STEPS):
        raise InputError(f"time.integrator: {forecast}")
    if trapped and steps > _SLOW_STEPS:
        warn(forecast)


def _way_round(problem: Problem) -> str:
    equation, potential = problem.equation, problem.equation.potential
    if problem.integrator.exact_phase or potential.largest_gain > max(_STIFF, potential.largest / 2):
        return "Cap the gain or loss, as in -i*min(x^2, 10)."
    galerkin = ' and operator.method = "galerkin"' if problem.config.get("operator.method") == "convolution" else ""
    left_to_etdrk4 = potential.largest_change if equation.absorbs_potential or galerkin else potential.largest
    if problem.integrator.exact_linear_part or left_to_etdrk4 > _STIFF:
        return f'time.integrator = "split4" with a time.step{galerkin} avoids this limit.'
    return f'time.integrator = "etdrk4" or "split4"{galerkin} avoids this limit.'
