"""Estimate a run's error by refining one source of error at a time."""

import math
from dataclasses import replace
from functools import cache, partial

import numpy as np

from operators import Domain

from .._checks.check import WRONG_KIND
from .._problem.grids import describe
from .._problem.problem import Problem
from .cost import COSTLY_ORDER
from .series import Series
from .sizes import keeping_rings
from .trial import Request, Trial
from .trials import Finding, Trials, VerificationFailure, accurate, with_galerkin, with_refinement

# Each level of refinement changes a setting by this factor. Those of a grid are in its `refinements`.
_STEP_RATIO, _TOLERANCE_RATIO, _QUADRATURE_RATIO = 2, 32, 3

_MARGIN = 1.1
_NEGLIGIBLE = 0.25  # a source whose bound is below this fraction of another's change is not refined further
_RELEASE_NOISE = 10  # a window's error is up to about this many times its resolution

_SOURCES = ("time", "refinement", "grid", "box")


def _in_quadrature(trials: Trials, problem: Problem, given: Trial, refinement: int) -> Series:
    def request(level: float) -> Request:
        return Request(with_refinement(problem, round(refinement * _QUADRATURE_RATIO**level)), is_as_given=True)

    return Series(trials, "refinement", request, lambda: given, lambda: problem.stepping.tolerance or 0, probe=0.5)


def _may_miss_pulse(base: Trial) -> bool:
    return base.shortest_pulse < (base.problem.stepping.step or 0)


def _in_time(trials: Trials, problem: Problem, base: Trial) -> Series:
    def request(level: float) -> Request:
        stepping = problem.stepping
        if _may_miss_pulse(base):  # shorter steps may miss it too
            return accurate(problem.stepped(stepping.capped(base.longest_step)), 1e-6 / _TOLERANCE_RATIO**level)
        if stepping.tolerance:
            stepping = replace(stepping, tolerance=max(stepping.tolerance / _TOLERANCE_RATIO**level, 1e-15))
        return Request(problem.stepped(stepping.capped(base.longest_step / _STEP_RATIO**level)))

    # Waves are released between steps. That error varies with the steps, but only a finer grid reduces it.
    noise = _RELEASE_NOISE * base.resolution * base.peak if problem.grid.domain is Domain.WINDOWED else 0
    return Series(trials, "time", cache(request), lambda: base, lambda: noise, probe=1)


def _has_explicit_alternative(problem: Problem) -> bool:
    """Whether it needs a dense matrix, which an explicit integrator could do without."""
    return bool(problem.dense_order) and not problem.equation.has_potential and problem.equation.has_only_laplacians


def _steps_to_repeat(problem: Problem, base: Trial) -> tuple[float, ...]:
    """The ends of the given steps, if finer grids can take the same ones. Their error then nearly cancels."""
    is_unlimited = problem.stepping.integrator.exact_phase and problem.grid.domain is not Domain.WINDOWED
    is_known = len(base.step_ends) == base.steps
    if not (is_unlimited and is_known) or _has_explicit_alternative(problem) or _may_miss_pulse(base):
        return ()
    ends = np.array([0, *base.step_ends])
    if not problem.stepping.step:  # step doubling keeps the result of two half steps
        ends = np.union1d(ends, (ends[:-1] + ends[1:]) / 2)
    return tuple(ends[1:].tolist())


def _in_space(trials: Trials, problem: Problem, base: Trial, in_time: Series) -> list[Series]:
    """A series for each of the grid's sources. It takes the given steps, or else those of the first level in time."""
    step_ends = _steps_to_repeat(problem, base)

    def first() -> Trial:
        return base if step_ends else in_time.level(1)

    def noise() -> float:
        """Twice the error of the first level in time."""
        beyond = in_time.change(1, in_time.last_level) if in_time.last_level > 1 else 0
        return 2 * (beyond + in_time.remaining)

    def request(source: str, level: float) -> Request:
        grid = problem.grid.refinements(level)[source]
        grid = keeping_rings(grid, problem.grid, base.rings) if source == "box" else grid
        if step_ends:
            return Request(problem.on(grid), step_ends=step_ends)
        larger = in_time.request(1).problem.on(grid)
        stepping = larger.stepping
        if stepping.step and not (_has_explicit_alternative(larger) and larger.dense_order > COSTLY_ORDER):
            return Request(larger)
        # Adaptive steps differ from grid to grid, so their own error has to be well below that of the given ones.
        tolerance = in_time.change(0, 1) / (base.peak or 1) / _TOLERANCE_RATIO ** max(level, 1)
        tolerance = max(min(tolerance, stepping.tolerance or 1), 1e-14)
        if grid.domain.is_box:
            return Request(larger.stepped(replace(stepping, tolerance=tolerance)))
        return accurate(larger, tolerance)

    sources = [name for name in problem.grid.refinements(1) if name != "box" or not all(base.rings)]
    return [Series(trials, source, cache(partial(request, source)), first, noise, probe=0.5) for source in sources]


def _refine(trials: Trials, series: list[Series]) -> None:
    """Probe every source, and then refine those that matter until they converge."""

    def expect(some: list[Series]) -> None:
        """This process begins with the cheap runs, so the others begin with the costly ones."""
        trials.expect(reversed([request for each in some for request in each.pending()]))

    expect([each for each in series if each.source in ("refinement", "time")])  # the others may need their result
    expect(series)
    bounds = {each: each.probe() for each in series}
    negligible = _NEGLIGIBLE * max(each.largest_change for each in series)
    relevant = [each for each in series if bounds[each] >= negligible]
    for index, each in enumerate(relevant):
        expect(relevant[index:])
        each.converge(negligible=negligible)


def estimate(trials: Trials, problem: Problem, given: Trial) -> Finding:
    """`given` is the run as the user would make it, and `problem` is its problem with a definite end."""
    if given.failure and given.time == problem.end:  # it was warned of a missing echo
        raise VerificationFailure(f"finer runs would share the error of this one: {given.failure}")
    if given.failure:
        raise VerificationFailure(f"the runs are not converging, as the run itself failed: {given.failure}")
    aliasing = given.shared_aliasing(problem.checks.resolution_tolerance, given)
    if aliasing and aliasing.topic == WRONG_KIND:
        raise VerificationFailure(aliasing.message)
    problem = replace(problem, checks=replace(problem.checks, mass_tolerance=max(problem.checks.mass_tolerance, 0.1)))
    base, series = given, []
    if refinement := problem.method.refinement:
        series.append(_in_quadrature(trials, problem, given, refinement))
        # Both operators have the same limit, and the Galerkin one reaches it far more cheaply.
        problem = with_galerkin(problem)
        trials.expect([Request(problem, is_as_given=True), *series[0].pending()])
        base = trials.as_given(problem)
    in_time = _in_time(trials, problem, base)
    series += [in_time, *_in_space(trials, problem, base, in_time)]
    _refine(trials, series)

    found = {each.source: each for each in series}
    finding, in_space = _combined(trials, found, given), found["grid"]
    while aliasing := in_space.ends[1].shared_aliasing((finding.error or 0) / _MARGIN, given):
        if in_space.last_level >= 2:
            grid = describe(in_space.ends[1].grid)
            message = f"the finer runs share an error. Even on the finest ({grid}), {aliasing.message}"
            raise VerificationFailure(message)
        in_space.converge(least_level=2)
        finding = _combined(trials, found, given)
    return finding


def _combined(trials: Trials, found: dict[str, Series], given: Trial) -> Finding:
    """Each source's error is the distance from its first level to its last, plus what remains beyond that."""
    pairs = {name: [each.ends] for name, each in found.items()}
    if "refinement" in found:  # what still separates the two operators is an error of the grid
        pairs["grid"].append((found["refinement"].ends[1], found["time"].ends[0]))
    sources = {name: trials.distance(*pairs[name]) + found[name].remaining for name in _SOURCES if name in pairs}
    if given.grid.domain is Domain.WINDOWED and found["time"].is_stalled:
        # Shorter steps did not help, so that error came from releasing waves.
        sources["grid"] = math.hypot(sources["grid"], sources["time"])
    together = trials.distance(*(pair for some in pairs.values() for pair in some))
    together += sum(each.remaining for each in found.values())
    # Differences of opposite sign can cancel in the sum, and nothing says that the errors do.
    total = max(together, *sources.values(), *(each.largest_change for each in found.values()))
    if all(each.is_round_off for each in found.values()):  # no setting would reduce it, and it is no series
        total = max(each.largest_change for each in found.values())
        sources = {"round_off": total}
    return Finding(given.problem, given.time, _MARGIN * total + given.round_off / 100, sources)
