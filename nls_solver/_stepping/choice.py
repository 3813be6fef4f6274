"""Every choice of an integrator that the solver makes for the user."""

from dataclasses import replace
from typing import NamedTuple

from .. import _advice as advice
from .._common.errors import InputError
from .._common.types import Array, Note
from .._discrete.equation import DiscreteEquation
from .._problem.problem import Problem, Stepping
from .._setup.discrete_problem import DiscreteProblem
from .._setup.resources import check_resources
from .step_limit import step_limit

SEARCHED_STEPPINGS = (Stepping(), Stepping("split4"), Stepping("split4", step=1, tolerance=None))  # by --any-method

_ALTERNATIVES = ("split4", "etdrk4")  # to a default that would be refused
_STIFF_RATIO = 10  # a potential this many times faster than the rest is what limits the step
_TRAP_HEIGHT = 1e3  # a potential this large is worth treating exactly
_SLOW_STEPS = 1e4
_MOST_STIFF_STEPS = 3e5
_MOST_STEPS = 1e11


class _Obstacle(NamedTuple):
    message: str
    is_fatal: bool


def usable_stepping(problem: Problem, equation: DiscreteEquation, psi: Array, warn: Note, note: Note) -> Stepping:
    """The problem's own stepping; or if the user named no integrator and the default would be refused, another."""
    stepping = problem.stepping
    if not (obstacle := _obstacle(problem, equation, psi)):
        return stepping
    usable = [
        name for name in _ALTERNATIVES if _is_usable(problem.stepped(replace(stepping, name=name)), equation, psi)
    ]
    message = obstacle.message + advice.avoid_step_limit(problem, usable, equation.potential.largest.gain)
    if not obstacle.is_fatal:
        warn(message)
        return stepping
    if stepping.is_named or not usable or problem.method.refinement:
        raise InputError(message)
    note(f'chose time.integrator = "{usable[0]}", as the default, {stepping.name}, is unstable or slow here')
    return replace(stepping, name=usable[0])


def accurate_stepping(problem: Problem, tolerance: float) -> Stepping:
    """The cheapest adaptive stepping for a reference run, at about that tolerance."""
    explicit = Stepping(tolerance=min(max(tolerance, 1e-14), 1e-5), max_step=problem.stepping.max_step)
    splitting = replace(explicit, name="split4")
    if not problem.stepped(splitting).dense_order:
        return splitting
    if problem.equation.potential.is_zero or problem.method.refinement:
        return explicit
    return splitting if DiscreteProblem(problem).equation.potential.typical.size > _TRAP_HEIGHT else explicit


def _is_usable(problem: Problem, equation: DiscreteEquation, psi: Array) -> bool:
    try:
        check_resources(problem)
    except InputError:
        return False
    return not _obstacle(problem, equation, psi)


def _obstacle(problem: Problem, equation: DiscreteEquation, psi: Array) -> _Obstacle | None:
    """Whether a fixed step is past the stability limit, or that limit makes the run too slow."""
    stepping = problem.stepping
    limit = step_limit(stepping, equation, psi)
    is_stiff = limit.potential_rate > _STIFF_RATIO * max(limit.other_rates, 1)
    cause = f"equation.potential reaches {equation.potential.largest.size:.2g} on this grid. " if is_stiff else ""
    steps = problem.end / limit.step
    if stepping.step and min(stepping.step, stepping.max_step) > limit.step:
        adapts = stepping.integrator.adapts and not is_stiff and steps < _MOST_STEPS
        return _Obstacle(
            f"time.step = {stepping.step:g} is past the stability limit of {stepping.name}. The largest safe step is "
            f"{advice.rounded_down(limit.step):g}. {'Without time.step it adapts. ' if adapts else ''}{cause}",
            is_fatal=True,
        )
    forecast = f"{cause}Stability will hold {stepping.name} to at least {steps:.2g} steps. "
    if steps > (_MOST_STIFF_STEPS if is_stiff and not stepping.step else _MOST_STEPS):
        return _Obstacle(f"time.integrator: {forecast}", is_fatal=True)
    return _Obstacle(forecast, is_fatal=False) if is_stiff and steps > _SLOW_STEPS else None
