"""Meet a target on whichever grid, and with whichever integrator, costs least.

The kinds of grid are refined in turn. The one that has cost least so far goes next, with a penalty for being far from
the target. So a kind that does not suit the problem costs no more than the one that does.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from operators import Domain

from .._common.errors import InputError
from .._problem.grids import describe, whole_line_grids
from .._problem.problem import Problem, Stepping
from .._setup.discrete_problem import DiscreteProblem
from .._stepping.choice import searched_steppings
from .cost import records_cost
from .reference import Reference, Survey
from .sizes import limits_of
from .target import Search, best_reached
from .trial import Trial
from .trials import Finding, OverBudget, Trials, UnsuitableGrid, VerificationFailure, with_galerkin

_FEWEST_POINTS = 32
_ACCURATE_COST_RATIO = 6  # a run that shows a grid's own error can cost this many times a tuned one
_BASE_BUDGET = 5e6  # a reference is dropped if it costs this much more than four times all earlier trials
_SURVEYED_SCALES = (1, 1e2, 1e-2, *(10.0 ** (sign * power) for power in range(4, 20, 2) for sign in (-1, 1)))


@dataclass
class _Candidate:
    """A kind of grid, with the iterator that makes its trials."""

    problem: Problem
    progress: Iterator[Any]
    spent: float = 0.0
    log_ratio: float = 0.0  # log10(error/target) of its last trial

    @property
    def rank(self) -> float:
        return self.spent * (1 + self.log_ratio**2)

    def advance(self, trials: Trials) -> Any:
        before = trials.spent
        try:
            return next(self.progress)
        finally:
            self.spent += trials.spent - before + 1


def meet_target_any_way(trials: Trials, problem: Problem, target: float) -> Finding:
    problem = with_galerkin(problem).stepped(Stepping(max_step=problem.stepping.max_step))
    references = dict(_references(trials, problem, target)) or {problem: Reference(trials, problem)}
    try:
        reference = _first_to_converge(trials, references, target)
        return _cheapest(trials, references, reference, target)
    except VerificationFailure as reason:
        reference = min(references.values(), key=lambda each: math.inf if each.error is None else each.error)
        return best_reached(trials, problem, target, reference, reason)


def _references(trials: Trials, problem: Problem, target: float) -> Iterator[tuple[Problem, Reference]]:
    """A reference for each whole-line grid that accepts the initial state."""
    try:
        radius = _radius(problem)
    except InputError:
        return
    window = max(map(abs, trials.xlim)) if trials.xlim else None
    for grid in whole_line_grids(_FEWEST_POINTS, radius, window, problem.grid):
        candidate = problem.on(grid)
        try:
            if not (grid.domain is Domain.WINDOWED and _scatters_beyond(candidate, target)):
                yield candidate, Reference(trials, candidate)
        except InputError as refusal:
            trials.note(f"leaving out {describe(grid)}: {refusal}")


def _radius(problem: Problem) -> float:
    """The radius of the initial state. It may be of any size, since the config need not have a grid."""
    on_line = problem.on(next(whole_line_grids(_FEWEST_POINTS, 1, None, problem.grid)))
    refusals = []
    for scale in (problem.grid.lines[0].extent, *_SURVEYED_SCALES):
        try:
            return Survey(on_line, Survey(on_line, scale).radius).radius
        except InputError as refusal:
            refusals.append(refusal)
    raise refusals[0]


def _scatters_beyond(problem: Problem, target: float) -> bool:
    """Whether the potential beyond the window could send back waves that a run would release."""
    if not problem.equation.has_potential or not problem.grid.xlim:
        return False
    grid = problem.grid.resized(limits_of(problem.grid).survey, problem.grid.xlim[1])
    potentials = [field.potential for field in DiscreteProblem(problem.on(grid)).equation.fields]
    times = 0, problem.end / math.e, problem.end
    return any(each.variation_beyond(grid.extent, t) * problem.end > target for each in potentials for t in times)


def _first_to_converge(trials: Trials, references: dict[Problem, Reference], target: float) -> Reference:
    candidates = [_Candidate(problem, reference.refine(target)) for problem, reference in references.items()]
    while True:
        candidate = min(candidates, key=lambda each: each.rank)
        trials.budget = _BASE_BUDGET + 4 * trials.spent if len(candidates) > 1 else math.inf
        try:
            candidate.log_ratio = candidate.advance(trials)
        except StopIteration:
            return references[candidate.problem]
        except (UnsuitableGrid, OverBudget):
            candidates.remove(candidate)
            if not candidates:
                raise


def _cheapest(trials: Trials, references: dict[Problem, Reference], reference: Reference, target: float) -> Finding:
    searches = {problem: Search(trials, problem, reference, target) for problem in references}
    candidates = [_Candidate(p, search.grids(references[p].survey)) for p, search in searches.items()]
    best: Finding | None = None
    while candidates:
        candidate = min(candidates, key=lambda each: each.rank)
        # A kind that is still far from the target would need a much costlier grid than its next.
        trials.budget = _ACCURATE_COST_RATIO * _whole_cost(best) / (1 + candidate.log_ratio / 2) if best else math.inf
        try:
            candidate.log_ratio, on_grid = candidate.advance(trials)
            found = on_grid and _tuned(trials, searches[candidate.problem], on_grid, best)
        except (StopIteration, OverBudget):
            candidates.remove(candidate)
            continue
        except VerificationFailure:
            if best is None:
                raise
            break
        if found:
            candidates.remove(candidate)
            best = found
    if best is None:
        raise VerificationFailure("no cheaper settings met the target.")
    return best


def _whole_cost(found: Finding) -> float:
    return found.cost + records_cost(found.problem)


def _tuned(trials: Trials, search: Search, on_grid: Trial, best: Finding | None) -> Finding | None:
    """The cheapest of `best` and each way of stepping on this grid."""
    records = records_cost(on_grid.problem)
    for stepping in sorted(
        searched_steppings(on_grid.problem), key=lambda each: each.name != on_grid.problem.stepping.name
    ):
        trials.budget = _whole_cost(best) - records if best else math.inf
        stepping = replace(stepping, max_step=on_grid.problem.stepping.max_step)
        try:
            found = search.complete(on_grid, stepping)
        except InputError:  # such as too large a matrix
            continue
        if found and (best is None or _whole_cost(found) < _whole_cost(best)):
            trials.note(f"best so far: {stepping.name} on {describe(on_grid.grid)}")
            best = found
    return best
