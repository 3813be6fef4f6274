"""Pseudo-arclength continuation, which goes round folds and does not jump between branches."""

from collections.abc import Sequence

from .bifurcations import Detector, Event
from .curve import Curve, Point, Station, along_parameter, correct, station_at
from .equation import NotFound
from .measures import high_mode_fraction

_SHORTEST_STEP = 1e-6
_MOST_DEVIATION = 0.2  # from the tangent, as a fraction of the step
_LEAST_COSINE = 0.9  # between successive tangents
_MOST_TURN = 0.6  # the relative change of the profile's derivative in a step
_NEGLIGIBLE_CHANGE = 3e-4  # of the profile, so that its derivative may pass through zero
_VANISHED = 1e-8  # of the largest mass on the branch


class FallsToZero(NotFound):
    """The natural end of a branch."""


def advance(detector: Detector, station: Station, to: float, longest: float) -> tuple[Station, list[Event]]:
    """The next station towards the parameter `to`, which it does not pass, and the events on the way."""
    step = station.step or longest / 2
    while step >= _SHORTEST_STEP:
        ahead, deviation = _try_step(detector.curve, station, step, to)
        if ahead and (events := detector.between(station, ahead)) is not None:
            growth = 1.6 if deviation < 0.06 else 1 if deviation < 0.12 else 0.7
            return ahead._replace(step=min(longest, growth * step)), events
        step /= 2
    raise NotFound("Newton's method fails however short the step")


def check_progress(
    curve: Curve, first: Point, last: Point, masses: Sequence[float], to: float, unresolved: float
) -> None:
    """Raises NotFound if a branch is not worth following. `unresolved` limits the fraction in the high modes."""
    if masses[-1] < _VANISHED * max(masses):
        raise FallsToZero("the state falls to zero, as it does at a linear level")
    if min(masses) < _VANISHED * masses[-1] and curve.quantity != "mass":
        raise NotFound("the state grows without bound")
    if high_mode_fraction(curve.equation_at(last.parameter).grid, last.values) > unresolved:
        raise NotFound("the grid no longer resolves the state")
    if abs(last.parameter - to) > 2 * max(abs(first.parameter - to), curve.span):
        raise NotFound("the family leads the other way")


def _try_step(curve: Curve, station: Station, distance: float, to: float) -> tuple[Station | None, float]:
    """The next station, and how far it lies off the tangent, as a fraction of the step."""
    point, tangent, _ = station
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
    deviation = curve.inner(point, offset, offset) ** 0.5 / max(distance, _SHORTEST_STEP)
    ahead = station_at(curve, found, tangent) if deviation < _MOST_DEVIATION else None
    return ahead if ahead and _is_smooth(curve, station, ahead, distance) else None, deviation


def _is_smooth(curve: Curve, station: Station, ahead: Station, distance: float) -> bool:
    """A point near the prediction may still lie on a branch that crosses this one. Its tangent then differs.

    The profile's part of the tangent is compared by itself too, since over a short range the parameter's dwarfs it.
    """
    point, tangent, _ = station
    change, own = (each._replace(parameter=0.0) for each in (ahead.tangent.moved(tangent, -1), tangent))
    allowed = _MOST_TURN * curve.inner(point, own, own) ** 0.5 + _NEGLIGIBLE_CHANGE / max(distance, _SHORTEST_STEP)
    is_profile_smooth = curve.inner(point, change, change) ** 0.5 < allowed
    return is_profile_smooth and curve.inner(point, tangent, ahead.tangent) > _LEAST_COSINE
