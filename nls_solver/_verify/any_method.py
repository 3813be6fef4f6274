"""Meet a target on whichever grid, and with whichever integrator, costs least.

The kinds of grid take turns, and the one that has cost least so far goes next, with a handicap for being far from the
target. So one that does not suit the problem costs no more than the one that does.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from operators import Domain

from .._common.errors import InputError
from .._problem.grids import describe, whole_line_grids
from .._problem.problem import Problem, Stepping
from .._setup.discrete_problem import DiscreteProblem
from .._stepping.choice import SEARCHED_STEPPINGS
from .cost import record_cost
from .reference import Reference
from .search import Search
from .survey import Survey
from .target import or_best_reached
from .trials import Finding, OutOfReach, TooCostly, Trial, Trials, Unsuitable, with_galerkin

_FEWEST_POINTS = 32
_ACCURATE_PREMIUM = 6  # a run that shows a grid's own error can cost this many times a tuned one
_HEAD_START = 5e6  # a reference may cost this much more than its share before it is dropped
_SURVEYED_SCALES = (1, 1e2, 1e-2, *(10.0 ** (sign * power) for power in range(4, 20, 2) for sign in (-1, 1)))


@dataclass
class _Contender:
    problem: Problem
    turns: Iterator[Any]
    spent: float = 0.0
    handicap: float = 1.0

    def take_turn(self, trials: Trials) -> Any:
        before = trials.spent
        try:
            return next(self.turns)
        finally:
            self.spent += trials.spent - before + 1


def meet_target_any_way(trials: Trials, problem: Problem, target: float) -> Finding:
    problem = with_galerkin(problem).stepped(Stepping(max_step=problem.stepping.max_step))
    references = dict(_references(trials, problem, target))

    def cheapest() -> Finding:
        reference = _first_to_converge(trials, references, target)
        return _cheapest(trials, references, reference, target)

    return or_best_reached(cheapest, trials, problem, target, list(references.values()))


def _references(trials: Trials, problem: Problem, target: float) -> Iterator[tuple[Problem, Reference]]:
    """One for each grid that can take the initial state. If none that stands for the line can, for the given one."""
    try:
        radius = _radius(problem)
    except InputError:
        yield problem, Reference(trials, problem)
        return
    window = max(map(abs, trials.xlim)) if trials.xlim else None
    for grid in whole_line_grids(_FEWEST_POINTS, radius, window):
        candidate = problem.on(grid)
        try:
            if not (grid.domain is Domain.WINDOWED and _scatters_beyond(candidate, target)):
                yield candidate, Reference(trials, candidate)
        except InputError as refusal:
            trials.note(f"leaving out {describe(grid)}: {refusal}")


def _radius(problem: Problem) -> float:
    """Of the initial state, whose size may be anything: the config need not have had a grid."""
    resample = problem.on(next(whole_line_grids(_FEWEST_POINTS, 1, None)))
    refusals = []
    for scale in (problem.grid.extent, *_SURVEYED_SCALES):
        try:
            return Survey(resample, Survey(resample, scale).radius).radius
        except InputError as refusal:
            refusals.append(refusal)
    raise refusals[0]


def _scatters_beyond(problem: Problem, target: float) -> bool:
    """Whether the potential beyond the window could send back waves that a run would release."""
    if problem.equation.potential.is_zero or not problem.grid.xlim:
        return False
    grid = problem.grid.resized(4096, problem.grid.xlim[1])
    potential = DiscreteProblem(problem.on(grid)).equation.potential
    for t in (0, problem.end / math.e, problem.end):
        values = potential.at_nodes(t)
        for side in (values[grid.x < -grid.extent], values[grid.x > grid.extent]):
            if np.abs(side - side[0]).max() * problem.end > target:
                return True
    return False


def _first_to_converge(trials: Trials, references: dict[Problem, Reference], target: float) -> Reference:
    contenders = [_Contender(problem, reference.refine(target)) for problem, reference in references.items()]
    while True:
        contender = min(contenders, key=lambda each: each.spent * each.handicap)
        trials.budget = _HEAD_START + 4 * trials.spent if len(contenders) > 1 else math.inf
        try:
            contender.handicap = 1 + contender.take_turn(trials) ** 2
        except StopIteration:
            return references[contender.problem]
        except (Unsuitable, TooCostly):
            contenders.remove(contender)
            if not contenders:
                raise


def _cheapest(trials: Trials, references: dict[Problem, Reference], reference: Reference, target: float) -> Finding:
    searches = {problem: Search(trials, problem, reference, target) for problem in references}
    contenders = [_Contender(p, search.grids(references[p].survey)) for p, search in searches.items()]
    best: Finding | None = None
    while contenders:
        contender = min(contenders, key=lambda each: each.spent * each.handicap)
        trials.budget = _ACCURATE_PREMIUM * best.cost if best else math.inf
        try:
            on_grid = contender.take_turn(trials)
            contender.handicap = 1 + searches[contender.problem].digits_lacking ** 2
            found = on_grid and _tuned(trials, searches[contender.problem], on_grid, best)
        except (StopIteration, TooCostly):
            contenders.remove(contender)
            continue
        except OutOfReach:
            if best is None:
                raise
            break
        if found:
            contenders.remove(contender)
            best = found
    if best is None:
        raise OutOfReach("no cheaper settings met the target.")
    return best


def _tuned(trials: Trials, search: Search, on_grid: Trial, best: Finding | None) -> Finding | None:
    """The cheapest of `best` and each way of stepping on this grid."""
    records = on_grid.problem.end / min(on_grid.problem.intervals) * record_cost(on_grid.problem)
    for stepping in sorted(SEARCHED_STEPPINGS, key=lambda each: each.name != on_grid.problem.stepping.name):
        trials.budget = best.cost - records if best else math.inf
        stepping = replace(stepping, max_step=on_grid.problem.stepping.max_step)
        try:
            found = search.complete(on_grid, stepping)
        except InputError:  # such as too large a matrix
            continue
        if found and (best is None or found.cost + records < best.cost):
            trials.note(f"best so far: {stepping.name} on {describe(on_grid.grid)}")
            best = replace(found, cost=found.cost + records)
    return best
