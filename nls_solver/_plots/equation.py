"""The equation of a stored run, for what its files alone do not tell."""

from dataclasses import replace

from .._checks.invariants import EnergyCheck
from .._common.errors import InputError
from .._config.translate import problem_of
from .._discrete.equation import DiscreteEquation
from .._files.reader import Run, diagnostic, saved_checks
from .._problem.problem import Method
from .._setup.discrete_problem import DiscreteProblem


def discrete_equation(run: Run) -> DiscreteEquation | None:
    """None if it cannot be set up here, as when it needs more memory than this machine has."""
    try:
        return DiscreteProblem(replace(problem_of(run.config), method=Method())).equation
    except InputError:
        return None


def conserves_energy(run: Run) -> bool:
    """The run measured the scale of the energy only if it conserves one, but that scale is 0 for a zero state too."""
    scale = saved_checks(run).get(EnergyCheck.saved["scale"])
    if scale or (scale is not None and diagnostic(run, "energy")[1].any()):
        return bool(scale)
    equation = discrete_equation(run)
    return equation is not None and equation.conserved_weights is not None
