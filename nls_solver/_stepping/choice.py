"""Every choice of an integrator that the solver makes for the user, and the step limit that decides it."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .. import _advice as advice
from .._common.errors import InputError
from .._common.types import Array, Note
from .._discrete.equation import DiscreteEquation
from .._discrete.field import DiscreteField
from .._discrete.linear import largest_frequency
from .._problem.problem import Problem, Stepping
from .._setup.discrete_problem import DiscreteProblem
from .._setup.resources import check_resources

_ALTERNATIVES = ("split4", "etdrk4")  # tried in this order if the default integrator would be refused
_STIFF_RATIO = 10  # a potential this many times faster than the rest is what limits the step
_TRAP_HEIGHT = 1e3  # a potential this large is worth treating exactly
_SUBSTEP_STIFFNESS = 4  # splitting solves nonlinear gain and loss explicitly, within its substeps
_SUBSTEP_FRACTION = 0.16  # its longest substep, over the stability limit of a Runge–Kutta step within that
_OFF_THE_AXIS = 0.92  # a Runge–Kutta method's limit over the whole left half-plane, over that on the imaginary axis
_SLOW_STEPS = 1e4
_MOST_STIFF_STEPS = 3e5
_MOST_STEPS = 1e11


class StepLimit(NamedTuple):
    """The longest numerically stable step, and the fastest rates that the integrator treats explicitly."""

    step: float
    potential_rate: float
    other_rates: float
    field: DiscreteField  # the one that sets the limit


def step_limit(stepping: Stepping, equation: DiscreteEquation, psi: Array) -> StepLimit:
    integrator, limits = stepping.integrator, []
    over_time: Any = np.max if stepping.step else np.median  # adaptive steps shorten by themselves for a pulse
    for field, own in zip(equation.fields, equation.rates(psi, over_time), strict=True):
        bounds, factor = field.potential.bounds(over_time), integrator.step_limit_factor
        remainder = (
            (bounds.size if field.potential_in_linear_part is None else bounds.change),
            own.nonlinear + own.source,
        )
        if integrator.exact_phase and equation.has_exact_flow:
            rates = bounds.gain, _SUBSTEP_STIFFNESS * own.nonlinear_gain
        elif integrator.exact_phase:
            rates = _SUBSTEP_FRACTION * factor * remainder[0], _SUBSTEP_FRACTION * factor * remainder[1]
        elif integrator.exact_linear_part:
            rates = remainder
        else:
            rates = bounds.size, largest_frequency(equation.grid, field.dispersion) + remainder[1]
            factor *= 1 if field.dispersion.is_real else _OFF_THE_AXIS
        limits.append(StepLimit(factor / sum(rates) if sum(rates) else math.inf, *rates, field))
    return min(limits, key=lambda limit: limit.step)


class _Violation(NamedTuple):
    """A conflict with the step limit: an error if it `is_fatal`, else a warning."""

    message: str
    is_fatal: bool


def usable_stepping(problem: Problem, equation: DiscreteEquation, psi: Array, warn: Note, note: Note) -> Stepping:
    """The problem's own stepping, or an alternative if the user named no integrator and the default is unusable."""
    stepping = problem.stepping
    if not (violation := _violation(problem, equation, psi)):
        return stepping
    usable = [name for name in _ALTERNATIVES if _is_usable(name, problem, equation, psi)]
    largest_gain = max(field.potential.bounds(np.max).gain for field in equation.fields)
    message = violation.message + advice.avoid_step_limit(problem, usable, _exact_integrator(problem), largest_gain)
    if not violation.is_fatal:
        warn(message)
        return stepping
    if stepping.is_named or not usable or problem.method.refinement:
        raise InputError(message)
    note(f'chose time.integrator = "{usable[0]}", as the default, {stepping.name}, is unstable or slow here')
    return replace(stepping, name=usable[0])


def _exact_integrator(problem: Problem) -> str:
    return "split4" if problem.equation.has_real_dispersion else "etdrk4"


def searched_steppings(problem: Problem) -> tuple[Stepping, ...]:
    """Those that --any-method tries."""
    names = ("split4", "split6") if problem.equation.has_real_dispersion else ("etdrk4",)
    return Stepping(), *(each for name in names for each in (Stepping(name), Stepping(name, step=1, tolerance=None)))


def accurate_stepping(problem: Problem, tolerance: float) -> Stepping:
    """The cheapest adaptive stepping for a reference run, at about that tolerance."""
    explicit = Stepping(tolerance=min(max(tolerance, 1e-14), 1e-5), max_step=problem.stepping.max_step)
    exact = replace(explicit, name=_exact_integrator(problem))
    is_mapped_product = problem.grid.ndim > 1 and not problem.grid.domain.is_box
    if problem.stepped(exact).dense_order == problem.stepped(explicit).dense_order and not is_mapped_product:
        return exact
    if not problem.equation.has_potential or problem.method.refinement:
        return explicit
    heights = (field.potential.bounds(np.median).size for field in DiscreteProblem(problem).equation.fields)
    return exact if max(heights) > _TRAP_HEIGHT else explicit


def _is_usable(integrator: str, problem: Problem, equation: DiscreteEquation, psi: Array) -> bool:
    problem = problem.stepped(replace(problem.stepping, name=integrator))
    try:
        check_resources(problem)
    except InputError:
        return False
    return not _violation(problem, equation, psi)


def _violation(problem: Problem, equation: DiscreteEquation, psi: Array) -> _Violation | None:
    """Whether a fixed step is past the step limit, or that limit makes the run too slow."""
    stepping = problem.stepping
    limit = step_limit(stepping, equation, psi)
    is_stiff = limit.potential_rate > _STIFF_RATIO * max(limit.other_rates, 1)
    cause = ""
    if is_stiff:
        height = limit.field.potential.bounds(np.max).size
        cause = f"{limit.field.terms.key('potential')} reaches {height:.2g} on this grid. "
    steps = problem.end / limit.step
    if stepping.step and min(stepping.step, stepping.max_step) > limit.step:
        may_adapt = stepping.integrator.adapts and not is_stiff and steps < _MOST_STEPS
        refusal = f"time.step = {stepping.step:g} is past the stability limit of {stepping.name}."
        return _Violation(f"{refusal} {advice.safe_step(limit.step, may_adapt)} {cause}", is_fatal=True)
    forecast = f"{cause}To stay stable, {stepping.name} will need at least {steps:.2g} steps. "
    if steps > (_MOST_STIFF_STEPS if is_stiff and not stepping.step else _MOST_STEPS):
        return _Violation(f"time.integrator: {forecast}", is_fatal=True)
    return _Violation(forecast, is_fatal=False) if is_stiff and steps > _SLOW_STEPS else None
