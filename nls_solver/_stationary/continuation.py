"""Pseudo-arclength continuation, which goes round folds."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from .curve import Bordered, Curve, Point, along_parameter, correct
from .equation import NotFound

_SHORTEST = 1e-6
_MOST_STEPS = 500
_VANISHED = 1e-8  # of the largest mass so far


class Station(NamedTuple):
    point: Point
    tangent: Point


def station_at(curve: Curve, point: Point, heading: Point) -> Station:
    return Station(point, Bordered(curve, point, heading).tangent())


def step_from(curve: Curve, start: Station, distance: float) -> Station | None:
    point = correct(curve, start.point.moved(start.tangent, distance), start.tangent)
    return point and station_at(curve, point, start.tangent)


def follow(curve: Curve, station: Station, to: float, longest: float, unresolved: float) -> Iterator[Station]:
    """Each next station, up to one whose parameter is `to`. Raises NotFound if it cannot get there.

    It gives up when the top modes hold the share `unresolved` of the state.
    """
    first, distance = station.point.parameter, longest / 2
    least_mass, largest_mass = math.inf, 0.0
    for _ in range(_MOST_STEPS):
        if station.point.parameter == to:
            return
        ahead, deviation = _try_step(curve, station, distance, to)
        if ahead is None:
            distance /= 2
            if distance < _SHORTEST:
                raise NotFound("Newton's method fails however short the step")
            continue
        station = ahead
        distance = min(longest, distance * (1.6 if deviation < 0.06 else 1 if deviation < 0.12 else 0.7))
        yield station

        equation = curve.equation_at(station.point.parameter)
        mass = equation.mass(station.point.values)
        least_mass, largest_mass = min(least_mass, mass), max(largest_mass, mass)
        if mass < _VANISHED * largest_mass:
            raise NotFound("the state falls to zero, as it does at a linear level")
        if least_mass < _VANISHED * mass:
            raise NotFound("the state grows without bound")
        if equation.grid.high_mode_fraction(station.point.values) > unresolved:
            raise NotFound("the grid no longer resolves the state")
        if abs(station.point.parameter - to) > 2 * max(abs(first - to), curve.span):
            raise NotFound("the family leads the other way")
    raise NotFound(f"it has taken {_MOST_STEPS} steps")


def _try_step(curve: Curve, station: Station, distance: float, to: float) -> tuple[Station | None, float]:
    """The next station, and how far it lies off the tangent, as a share of the step."""
    point, tangent = station
    guess = point.moved(tangent, distance)
    if (guess.parameter - to) * (point.parameter - to) > 0:
        found = correct(curve, guess, tangent)
        if found and (found.parameter - to) * (point.parameter - to) < 0:
            return None, 0  # a shorter step will bring `to` within the tangent's reach
    else:
        distance = (to - point.parameter) / tangent.parameter
        guess = point.moved(tangent, distance)._replace(parameter=to)
        found = correct(curve, guess, along_parameter(curve, guess))
        found = found and found._replace(parameter=to)
    if found is None:
        return None, 0
    offset = found.moved(guess, -1)
    deviation = curve.inner(point, offset, offset) ** 0.5 / max(distance, _SHORTEST)
    # A large one may mean that it has jumped to another family.
    return station_at(curve, found, tangent) if deviation < 0.2 else None, deviation
