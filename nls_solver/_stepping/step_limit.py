"""The longest stable step, and what to say before a run that would pass it or crawl."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .._common.errors import InputError
from .._common.types import Note, RunState
from .._setup.discrete_problem import Model

_STIFF = 10  # a potential this many times faster than the rest is what limits the step
_SUBSTEP_STIFFNESS = 4  # splitting solves nonlinear gain and loss explicitly, within its substeps
_SLOW_STEPS = 1e4
_HOPELESS_STEPS = 3e5
_ENDLESS_STEPS = 1e11


@dataclass(frozen=True)
class Stability:
    """The fastest rates that the integrator treats explicitly, and the step that they allow."""

    potential: float
    others: float
    limit: float


class Unstable(InputError):
    """The integrator cannot do this run. `remedy` is another that can, with the same step or tolerance, if any."""

    def __init__(self, message: str, remedy: str | None = None) -> None:
        super().__init__(message)
        self.remedy = remedy


def stability(model: Model, state: RunState) -> Stability:
    equation, stepping = model.problem.equation, model.problem.stepping
    integrator, potential = stepping.integrator, model.equation.potential
    bounds = potential.largest if stepping.step else potential.typical  # adaptive steps shorten for a pulse
    dispersive = equation.dispersion.bound(model.grid.largest_wavenumber)
    rates_of_g = model.equation.nonlinearity.rates(np.abs(state.psi) ** 2)
    nonlinear, nonlinear_gain = (np.max if stepping.step else np.median)(rates_of_g, axis=0).tolist()
    if integrator.exact_phase:
        rates = bounds.gain, _SUBSTEP_STIFFNESS * nonlinear_gain
    elif integrator.exact_linear_part:
        rates = bounds.change if model.problem.dense_order else bounds.size, nonlinear
    else:
        rates = bounds.size, dispersive + nonlinear
    return Stability(*rates, integrator.stability / sum(rates) if sum(rates) else math.inf)


def rounded_down(step: float) -> float:
    unit = 10.0 ** (math.floor(math.log10(step)) - 2)
    return float(f"{math.floor(step / unit) * unit:.3g}")


class _Trouble(NamedTuple):
    text: str
    is_fatal: bool


def _trouble(model: Model, state: RunState) -> _Trouble | None:
    stepping, found = model.problem.stepping, stability(model, state)
    trapped = found.potential > _STIFF * max(found.others, 1)
    cause = f"equation.potential reaches {model.equation.potential.largest.size:.2g} on this grid. " if trapped else ""
    steps = model.problem.end / found.limit
    if stepping.step and min(stepping.step, stepping.max_step) > found.limit:
        adapts = stepping.integrator.adapts and not trapped and steps < _ENDLESS_STEPS
        return _Trouble(
            f"time.step = {stepping.step:g} is past the stability limit of {stepping.name}. The largest safe step is "
            f"{rounded_down(found.limit):g}. {'Without time.step it adapts. ' if adapts else ''}{cause}",
            is_fatal=True,
        )
    forecast = f"{cause}Stability will hold {stepping.name} to at least {steps:.2g} steps. "
    if steps > (_HOPELESS_STEPS if trapped and not stepping.step else _ENDLESS_STEPS):
        return _Trouble(f"time.integrator: {forecast}", is_fatal=True)
    return _Trouble(forecast, is_fatal=False) if trapped and steps > _SLOW_STEPS else None


def check_stability(model: Model, state: RunState, warn: Note) -> None:
    if not (trouble := _trouble(model, state)):
        return
    working = [name for name in ("split4", "etdrk4") if _works(model, state, name)]
    message = trouble.text + _way_round(model, working)
    if trouble.is_fatal:
        raise Unstable(message, working[0] if working and not model.problem.method.refinement else None)
    warn(message)


def _works(model: Model, state: RunState, integrator: str) -> bool:
    try:
        return not _trouble(model.with_stepping(replace(model.problem.stepping, name=integrator)), state)
    except InputError:
        return False


def _way_round(model: Model, working: list[str]) -> str:
    if working:
        names = " or ".join(f'"{name}"' for name in working)
        galerkin = ' and operator.method = "galerkin"' if model.problem.method.refinement else ""
        return f"time.integrator = {names}{galerkin} avoids this limit."
    if model.equation.potential.largest.gain > 1:
        return "Cap the gain or loss, as in -i*min(x^2, 10)."
    grid = model.grid
    return (
        f'grid.kind = "isolated" with grid.length = {4 * grid.extent:g} and time.integrator = "split4" avoids this '
        "limit, if the solution fits in that box."
    )
