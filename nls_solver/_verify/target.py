"""Find cheap settings that meet a target, by measuring each candidate against a reference."""

import math
from collections.abc import Callable

from .._problem.problem import Problem
from .reference import ROUND_OFF, Reference
from .search import Search
from .trials import Finding, OutOfReach, Trials


def meet_target(trials: Trials, problem: Problem, target: float) -> Finding:
    """With the problem's own kind of grid, operator and integrator."""
    reference = Reference(trials, problem)

    def cheapest() -> Finding:
        for _ in reference.refine(target):
            pass
        search = Search(trials, problem, reference, target)
        for on_grid in search.grids(reference.survey, 2 * reference.levels[-1].grid.points):
            if on_grid and (found := search.complete(on_grid, problem.stepping)):
                return found
        raise OutOfReach("no cheaper settings met the target.")

    return or_best_reached(cheapest, trials, problem, target, [reference])


def or_best_reached(
    find: Callable[[], Finding], trials: Trials, problem: Problem, target: float, references: list[Reference]
) -> Finding:
    """If `find` gives up, the best reference may still meet the target; else say how far it got."""
    try:
        return find()
    except OutOfReach as reason:
        reference = min(references, key=lambda each: math.inf if each.error is None else each.error)
        best = reference.levels[-1].problem if reference.levels else problem
        if reference.error is not None and 3 * reference.error <= target and target > ROUND_OFF * reference.peak:
            trials.note(f"keeping the reference's settings, since {reason}")
            return Finding(best, problem.end, reference.error)
        return Finding(best, problem.end, reference.error, failure=f"the target {target:g} was not met: {reason}")
