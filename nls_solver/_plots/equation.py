"""The equation of a stored run, for what its files alone do not tell."""

from dataclasses import replace

from .._checks.invariants import EnergyCheck
from .._common.errors import InputError
from .._config.translate import equation_of, problem_of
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
    """A run now saves a scale of the energy only if it conserves one. Older formats always have a scale."""
    is_checked = bool(saved_checks(run).get(EnergyCheck.saved["scale"]))
    if is_checked and not equation_of(run.config).depends_on_time and not diagnostic(run, "mass_gained")[1].any():
        return True  # which spares setting up the equation
    equation = discrete_equation(run)
    return equation is not None and equation.conserved_weights is not None
