"""Estimate a run's error by refining one setting at a time.

No order of convergence is assumed. Each setting is refined at least twice, and the observed rate bounds the remainder.
So the estimate is also reliable where heavy tails converge only algebraically.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from operators import Domain

from .. import _advice as advice
from .._checks.check import WRONG_KIND
from .._checks.edge import RING
from .._common.errors import InputError
from .._problem.grids import describe
from .._problem.problem import Problem
from .trials import Finding, Trial, Trials, VerificationFailure, with_galerkin, with_refinement

SLOWEST_RATE = 0.6  # differences must shrink by at least this factor per level
_MOST_LEVELS = 3
_MARGIN = 1.1
_RELEASE_NOISE = 10  # a window's error is up to about this many times its resolution
_COSTLY_ORDER = 1024  # of a dense matrix; beyond it an explicit integrator is the cheaper way to a reference

_SOURCES = ("time", "refinement", "grid", "box")


class _Convergence(NamedTuple):
    """A sequence of runs in which one setting is refined."""

    levels: list[Trial]
    last_change: float
    largest_change: float
    remaining: float  # the error of the last level


def remaining_error(change: float, earlier_change: float) -> float:
    """The sum of a geometric series of further changes."""
    rate = min(change / earlier_change, SLOWEST_RATE) if earlier_change else SLOWEST_RATE
    return change * rate / (1 - rate)


def _converge(trials: Trials, source: str, first: Trial, refine: Callable[[int], Trial], noise: float) -> _Convergence:
    levels, changes = [first], []
    for level in range(1, _MOST_LEVELS + 1):
        try:
            finer = refine(level)
        except InputError as error:
            raise VerificationFailure(f"a finer run was refused: {error}") from None
        if failure := levels[-1].failure or finer.failure:
            raise VerificationFailure(f"the runs are not converging, as a finer one failed: {failure}")
        changes.append(trials.distance((levels[-1], finer)))
        levels.append(finer)
        trials.note(f"refining {source}, level {level} ({describe(finer.grid)}): changed by {changes[-1]:.1e}")
        is_converging = level > 1 and changes[-1] <= max(SLOWEST_RATE * changes[-2], noise + finer.round_off)
        # While runs differ by O(1), a smaller difference may be chance.
        if is_converging and changes[-1] <= 0.1 * finer.peak:
            return _Convergence(levels, changes[-1], max(changes), remaining_error(changes[-1], changes[-2]))
    remedy = advice.if_not_converging(first.problem, source)
    listed = ", ".join(f"{change:.1e}" for change in changes)
    raise VerificationFailure(f"the runs are not converging: refining the {source} changed them by {listed}. {remedy}")


def _refine_quadrature(trials: Trials, problem: Problem, given: Trial, refinement: int) -> _Convergence:
    def refine(level: int) -> Trial:
        return trials.as_given(with_refinement(problem, refinement * 3**level))

    return _converge(trials, "refinement", given, refine, problem.stepping.tolerance or 0)


def _refine_time(trials: Trials, problem: Problem, base: Trial) -> _Convergence:
    def refine(level: int) -> Trial:
        stepping = problem.stepping
        if stepping.step and base.monitor.run.timeline.shortest_pulse < stepping.step:  # shorter steps may miss it too
            return trials.accurate(problem.stepped(stepping.capped(base.longest_step)), 1e-6 / 32**level)
        if stepping.tolerance:
            stepping = replace(stepping, tolerance=max(stepping.tolerance / 32**level, 1e-15))
        return trials.finer(problem.stepped(stepping), base.longest_step / 2**level)

    # Waves are released between steps. That error varies with the steps, but only a finer grid reduces it.
    is_windowed = problem.grid.domain is Domain.WINDOWED
    noise = _RELEASE_NOISE * base.monitor.resolution.worst * base.peak if is_windowed else 0
    return _converge(trials, "time", base, refine, noise)


def _refine_grid(trials: Trials, in_time: _Convergence) -> dict[str, _Convergence]:
    """Refine each of the grid's own sources of error, from a run whose steps are no longer than the given ones."""
    base, start, noise = in_time.levels[0], in_time.levels[-2], 2 * in_time.last_change
    if base.problem.dense_order and start.problem.stepping.step and not base.problem.equation.potential.is_zero:
        # Each level costs eight times the last. With one fixed step on all of them, its error nearly cancels.
        start = base

    def refine(source: str, level: int) -> Trial:
        larger = start.problem.on(start.grid.refinements(level)[source])
        is_costly = larger.dense_order > _COSTLY_ORDER and larger.equation.potential.is_zero
        if larger.stepping.step and not is_costly:
            return trials.finer(larger, start.longest_step)
        # Adaptive steps would differ from those of the first level, so their own error has to be negligible.
        tolerance = min(0.003 * noise / (start.peak or 1), base.problem.stepping.tolerance or 1)
        return trials.accurate(larger.stepped(replace(larger.stepping, max_step=base.longest_step)), tolerance)

    sources = [name for name in start.grid.refinements(1) if name != "box" or base.monitor.run.edge != RING]
    return {source: _converge(trials, source, start, partial(refine, source), noise) for source in sources}


def estimate(trials: Trials, problem: Problem, given: Trial) -> Finding:
    """`given` is the run as the user would make it, and `problem` is its problem with a definite end."""
    if given.failure:
        raise VerificationFailure(f"the runs are not converging, as the run itself failed: {given.failure}")
    aliasing = given.shared_aliasing(problem.checks.resolution_tolerance, given)
    if aliasing and aliasing.topic == WRONG_KIND:
        raise VerificationFailure(aliasing.message)
    problem = replace(problem, checks=replace(problem.checks, mass_tolerance=max(problem.checks.mass_tolerance, 0.1)))
    found: dict[str, _Convergence] = {}
    base, between_methods = given, []
    if refinement := problem.method.refinement:
        found["refinement"] = _refine_quadrature(trials, problem, given, refinement)
        # Both operators have the same limit, and the Galerkin one reaches it far more cheaply.
        problem = with_galerkin(problem)
        base = trials.as_given(problem)
        between_methods = [(found["refinement"].levels[-1], base)]
    found["time"] = in_time = _refine_time(trials, problem, base)
    found |= _refine_grid(trials, in_time)

    # Each source's error is the distance from its first level to its last, plus what remains beyond that.
    pairs = {name: [(each.levels[0], each.levels[-1])] for name, each in found.items()}
    pairs["grid"] += between_methods
    sources = {name: trials.distance(*pairs[name]) + found[name].remaining for name in _SOURCES if name in pairs}
    if problem.grid.domain is Domain.WINDOWED and in_time.last_change > SLOWEST_RATE * in_time.largest_change:
        # Shorter steps did not help, so that error came from releasing waves.
        sources["grid"] = math.hypot(sources["grid"], sources["time"])
    together = trials.distance(*(pair for some in pairs.values() for pair in some))
    together += sum(each.remaining for each in found.values())
    # Differences of opposite sign can cancel in the sum, and nothing says that the errors do.
    total = max(together, *sources.values(), *(each.largest_change for each in found.values()))
    finest = found["grid"].levels[-1]
    if aliasing := finest.shared_aliasing(total, given):
        grid = describe(finest.grid)
        raise VerificationFailure(f"the finer runs share an error. Even on the finest ({grid}), {aliasing.message}")
    return Finding(given.problem, given.time, _MARGIN * total + given.round_off / 100, sources)
