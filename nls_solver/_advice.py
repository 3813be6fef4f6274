"""The warnings and remedies that a run gives on its way, fitted to its problem."""

import numpy as np

from ._checks.aliasing.check import WRONG_KIND
from ._checks.aliasing.initial import RING
from ._common.errors import InputError
from ._files.checkpoint import Statistics
from ._problem.problem import Problem

_ENERGY_WARNING = 1e-3
_HIGH = np.float64(1e4)  # a density


def may_collapse(problem: Problem) -> bool:
    """It takes a focusing nonlinearity whose power of |ψ|² is at least α."""
    equation = problem.equation
    if equation.nonlinearity.degree("rho") < equation.dispersion.leading.alpha:
        return False
    g = equation.nonlinearity.bind(problem.grid.x)
    try:
        growths = (np.real(g.checked(_HIGH, t) - g.checked(_HIGH / 100, t)) for t in np.linspace(0, problem.end, 8))
        return any(np.any(growth * equation.dispersion.sign > 0) for growth in growths)
    except InputError:  # a function that is not defined so high
        return False


def if_collapsing(problem: Problem) -> str:
    if problem.checks.max_amplitude or not may_collapse(problem):
        return ""
    return " If it is collapsing, stop it with checks.max_amplitude."


def more_careful_steps(problem: Problem) -> str:
    key = "time.step" if problem.stepping.step else "time.tolerance"
    value = problem.stepping.step / 2 if problem.stepping.step else (problem.stepping.tolerance or 1) / 100
    changes = [f"{key} = {max(value, 0 if problem.stepping.step else 1e-15):.3g}"]
    if problem.method.refinement:
        changes.append(f"operator.refinement = {4 * problem.method.refinement}")
    return f"Try {' and '.join(changes)}."


def resolution_warning(problem: Problem, seen: Statistics) -> str:
    since = seen.unresolved_since
    trouble, remedy = problem.grid.advice(seen.resolution_cause, not since, seen.may_release)
    if seen.edge == RING:  # its length is part of the problem
        remedy = f"Try grid.points = {2 * problem.grid.points}."
    if WRONG_KIND in seen.warnings:
        remedy = "No larger grid of this kind will help: take the uniform one."
    elif since and seen.resolution_cause == "core":
        remedy += if_collapsing(problem)
    when = f"from t = {since:.6g}" if since else "in the initial state, at t = 0"
    return (
        f"under-resolved {when}: {trouble} (resolution {seen.resolution:.2e}, past checks.resolution_tolerance = "
        f"{problem.checks.resolution_tolerance:g}). {remedy} nls-verify estimates the error."
    )


def energy_warning(problem: Problem, seen: Statistics) -> str | None:
    """Splitting keeps mass however long its step, so only the energy shows that the step is too long."""
    if seen.energy_drift <= _ENERGY_WARNING * seen.energy_scale:
        return None
    return (
        f"the energy drifted by {seen.energy_drift / seen.energy_scale:.1e} of its terms' size, so the result "
        f"may be inaccurate. {more_careful_steps(problem)} nls-verify estimates the error."
    )
