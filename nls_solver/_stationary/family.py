"""Follow a state as one setting varies."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .._problem.problem import Equation, StationaryTarget, Variation
from .bifurcations import BRANCH, Events
from .continuation import Station, follow, station_at, step_from
from .curve import Curve, Point, along_parameter
from .equation import NotFound, StationaryEquation
from .library import States
from .state import StationaryState

_LONGEST_STEP = 0.1
_FIRST_BRANCH_STEP = 0.02
_BISECTIONS = 5
_UNRESOLVED = 1e-3  # beyond it, the grid makes folds and branch points of its own


class _Met(NamedTuple):
    station: Station
    state: StationaryState


def follow_family(
    equation: StationaryEquation, first: Point, wanted: StationaryTarget, variation: Variation, stability: bool
) -> Iterator[StationaryState]:
    """The first state, and each next one. Raises NotFound if it cannot get to the end."""
    curve, first = _curve_through(equation, first, wanted, variation)
    heading = along_parameter(curve, first)
    start = _meet(curve, station_at(curve, first, heading if variation.to > first.parameter else heading.reversed()))
    yield start.state
    branches = 0
    for station, state in _onwards(curve, start, variation.to, stability):
        yield state
        branches += state.event == BRANCH
        if state.event == BRANCH and branches == variation.branch:
            yield from _new_branch(curve, station, variation.to, stability)
            return
    if variation.branch:
        raise NotFound(f"there is no branch point number {variation.branch} on the way")


def _meet(curve: Curve, station: Station, event: str = "") -> _Met:
    return _Met(station, StationaryState(curve.equation_at, station.point, event))


def _curve_through(
    equation: StationaryEquation, first: Point, wanted: StationaryTarget, variation: Variation
) -> tuple[Curve, Point]:
    parity = equation.parity_of(first.values)
    if variation.quantity:
        start = first.frequency if variation.quantity == "frequency" else wanted.mass or equation.mass(first.values)
        span = abs(variation.to - start) or 1.0
        curve = Curve(lambda _: equation, variation.quantity, span, None, parity, equation.is_uniform)
        return curve, first._replace(parameter=start)
    assert variation.equation_at
    equation_at = _on_grid(equation, variation.equation_at)
    # The parameter may bring in gain, or break a symmetry, that the first equation does not have.
    along = [equation_at(variation.start + share * (variation.to - variation.start)) for share in (0, 0.382, 1)]
    values = first.values.astype(np.result_type(first.values, *(each.potential for each in along)))
    quantity, held = wanted.condition
    curve = Curve(
        equation_at,
        quantity,
        abs(variation.to - variation.start) or 1.0,
        held,
        parity if all(each.is_even for each in along) else 0,
        may_shift=all(each.is_uniform for each in along),
    )
    return curve, Point(values, first.frequency, variation.start)


def _on_grid(
    first: StationaryEquation, equation_at: Callable[[float], Equation]
) -> Callable[[float], StationaryEquation]:
    @lru_cache(maxsize=4)
    def at(parameter: float) -> StationaryEquation:
        equation = equation_at(parameter)
        if not equation.dispersion.leading.alpha > 0:
            raise NotFound("alpha would have to fall below 0")
        return StationaryEquation(first.grid, equation, States(first.grid, equation).library())

    return at


def _onwards(curve: Curve, last: _Met, to: float, stability: bool) -> Iterator[_Met]:
    events = Events(curve)
    share = last.state.grid.high_mode_fraction(last.state.values)
    for station in follow(curve, last.station, to, _LONGEST_STEP, max(_UNRESOLVED, 3 * share)):
        ahead = _meet(curve, station)
        if found := events.between(last.station, station):
            yield from (_meet(curve, *each) for each in found)
        elif stability and bool(last.state.growth_rate) != bool(ahead.state.growth_rate):
            yield from _near_the_change_of_stability(curve, last, ahead)
        yield ahead
        last = ahead


def _near_the_change_of_stability(curve: Curve, before: _Met, after: _Met) -> list[_Met]:
    """States that close in on it from both sides, in order."""
    earlier: list[_Met] = []
    later: list[_Met] = []
    for _ in range(_BISECTIONS):
        point, tangent = before.station
        length = curve.inner(point, tangent, after.station.point.moved(point, -1))
        if (station := step_from(curve, before.station, length / 2)) is None:
            break
        middle = _meet(curve, station)
        if bool(middle.state.growth_rate) == bool(before.state.growth_rate):
            earlier.append(before := middle)
        else:
            later.insert(0, after := middle)
    return earlier + later


def _new_branch(curve: Curve, fork: Station, to: float, stability: bool) -> Iterator[StationaryState]:
    """Of its two halves, the one that leads towards `to`; if both do, the one whose mass lies farther right."""
    point, direction = fork.point, Events(curve).singularity(fork).direction
    equation = curve.equation_at(point.parameter)
    symmetric_part = equation.with_parity(direction.values, curve.parity)
    if equation.mass(symmetric_part) < 0.5 * equation.mass(direction.values):
        curve = replace(curve, parity=0)
    rightness = np.tanh(equation.grid.x / equation.grid.extent)

    def preference(station: Station) -> tuple[bool, float]:
        values, _, parameter = station.point
        return (parameter - point.parameter) * (to - point.parameter) > 0, equation.inner(values, rightness * values)

    halves = [step_from(curve, Station(point, way), _FIRST_BRANCH_STEP) for way in (direction, direction.reversed())]
    station = max((half for half in halves if half), key=preference, default=None)
    if station is None:
        raise NotFound("Newton's method fails on the new branch")
    if (station.point.parameter - to) * (point.parameter - to) > 0:
        yield (first := _meet(curve, station)).state
    else:  # already past the end
        first = _meet(curve, station._replace(tangent=station.tangent.reversed()))
    yield from (each.state for each in _onwards(curve, first, to, stability))
