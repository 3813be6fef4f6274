"""Follow a state as one setting varies, and the branches that leave its family."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np

from .._common.errors import InputError
from .._problem.problem import ALL_BRANCHES, StationaryTarget, Variation
from .bifurcations import BRANCH, Detector, detector_for
from .continuation import FallsToZero, advance, check_progress
from .curve import Curve, Point, Station, along_parameter, station_at, step_from
from .equation import NotFound, StationaryEquation
from .library import equation_on
from .measures import high_mode_fraction
from .search import usable_target
from .state import Family, StationaryState, equation_of_state
from .verdict import STABLE, UNDECIDED, UNSTABLE

MOST_STATES = 500  # on one branch

_LONGEST_STEP = 0.1
_FIRST_STEPS = (0.02, 0.004, 0.0008)  # off a branch point; a shorter one if the end is near
_BISECTIONS = 6  # of a step in which the stability changes
_OVERSHOOT = 0.02  # of the bracket
_UNRESOLVED = 1e-3  # the fraction in the high modes at which a branch ends


@dataclass
class Cursor:
    """With the stations, all that a `Tracer` needs to go on. These names are part of the file format."""

    span: float
    is_following: bool = True  # the last branch has not ended
    is_finished: bool = False
    fork: int = 0  # the next branch to start: the index of its branch point, and of its direction there
    direction: int = 0
    parities: list[int] = field(default_factory=list)  # of each branch
    failures: list[str] = field(default_factory=list)


def equations_along(first: StationaryEquation, variation: Variation | None) -> Callable[[float], StationaryEquation]:
    """The equation at each value of the varied setting."""
    if variation is None or variation.equation_at is None:
        return lambda _: first
    terms_at = variation.equation_at

    @lru_cache(maxsize=4)
    def at(parameter: float) -> StationaryEquation:
        terms = terms_at(parameter)
        if not all(field.dispersion.leading.alpha > 0 for field in terms.fields):
            raise NotFound("alpha would have to fall below 0")
        return equation_on(first.grid, terms)

    return at


class Tracer:
    """Adds to a `Family` step by step. Make one with `start`, or from what an earlier one had."""

    def __init__(
        self, states: Family, stations: list[Station], cursor: Cursor, target: StationaryTarget, variation: Variation
    ) -> None:
        self.states = states
        self.stations = stations
        self.cursor = cursor
        self._variation = variation
        target = usable_target(equation_of_state(states[0]), target)
        self._curve = _curve_of(states[0]._equation_at, target, variation, cursor.span)
        self._detector: Detector | None = None

    @staticmethod
    def start(
        equation: StationaryEquation, first: Point, target: StationaryTarget, variation: Variation, stability: bool
    ) -> "Tracer":
        target = usable_target(equation, target)
        if variation.quantity and (target.condition[0] == "balance" or equation.is_driven):
            raise InputError(f"family.vary: gain, loss or a drive fixes {variation.name}. Vary a parameter instead.")
        by_quantity = {"frequency": first.frequency, "mass": target.mass or equation.mass(first.values)}
        begin = by_quantity[variation.quantity] if variation.quantity else variation.start
        span = abs(variation.to - begin) or 1.0
        curve = _curve_of(equations_along(equation, variation), target, variation, span)
        is_real = all(each.is_real for each in _samples(curve.equation_at, variation))
        point = Point(first.values if is_real else first.values.astype(complex), first.frequency, begin)
        curve = replace(curve, parity=curve.parity * equation.parity_of(point.values))
        heading = along_parameter(curve, point)
        station = station_at(curve, point, heading if variation.to > begin else heading.reversed())
        states = Family([StationaryState(curve.equation_at, point)])
        states._varied, states._has_stability = variation.name, stability
        return Tracer(states, [station], Cursor(span, parities=[curve.parity]), target, variation)

    def step(self) -> None:
        """Add the next few states, or end a branch, or finish."""
        try:
            if self.cursor.is_following:
                self._advance()
            else:
                self._start_next_branch()
        except (NotFound, InputError) as reason:
            self._end_early(reason)
        self.states.failure = " ".join(self.cursor.failures) or None

    def _curve_with(self, parity: int) -> Curve:
        return replace(self._curve, parity=parity)

    def _add(self, station: Station, event: str = "") -> None:
        self._append(station, self._state_at(station, event))

    def _state_at(self, station: Station, event: str = "") -> StationaryState:
        state = StationaryState(self._curve.equation_at, station.point, event, len(self.cursor.parities) - 1)
        state._keeps_ring = self.states[0]._is_on_ring
        return state

    def _append(self, station: Station, state: StationaryState) -> None:
        self.stations.append(station)
        self.states.append(state)

    @property
    def _is_optional_branch(self) -> bool:
        """One of those that `branch = "all"` adds. It is followed within the range of the first."""
        return self._variation.branch == ALL_BRANCHES and len(self.cursor.parities) > 1

    def _advance(self) -> None:
        last, state, begin, to = self.stations[-1], self.states[-1], self.states[0].parameter, self._variation.to
        if self._is_optional_branch and last.tangent.parameter * (to - begin) < 0:
            to = begin
        if last.point.parameter == to:
            self.cursor.is_following = False
            return
        if self._detector is None:
            self._detector = detector_for(self._curve_with(self.cursor.parities[-1]), last.point)
        curve = self._detector.curve
        branch = [each for each in self.states if each.branch == state.branch]
        unresolved = max(_UNRESOLVED, 3 * high_mode_fraction(state.grid, branch[0]._point.values))
        check_progress(curve, branch[0]._point, last.point, [each.mass for each in branch], to, unresolved)
        if len(branch) >= MOST_STATES:
            raise NotFound(f"it has reached the limit of {MOST_STATES} states on a branch")

        is_returning = not state.branch and (last.point.parameter - begin) * (to - begin) < 0
        if len(branch) > 1 and state.parameter == begin and self._coincide(state, self.states[0]):
            raise NotFound("the family is closed, and has come back to its first state")

        station, events = advance(self._detector, last, begin if is_returning else to, _LONGEST_STEP)
        for event in events:
            self._add(event.station, event.kind)
            if self._ends_at(self.states[-1]):
                self.cursor.is_following = False
                return
        ahead = self._state_at(station)
        if self.states._has_stability and not events:
            self._close_in_on_threshold(curve, (last, state), (station, ahead))
        self._append(station, ahead)

    def _forks(self) -> list[int]:
        """The indices of the branch points of the first branch."""
        return [index for index, state in enumerate(self.states) if state.event.endswith(BRANCH) and not state.branch]

    def _ends_at(self, event: StationaryState) -> bool:
        """Whether this is the branch point to turn off at, or a branch has rejoined the first."""
        if self._is_optional_branch:
            return any(self._coincide(event, self.states[index]) for index in self._forks())
        return not event.branch and len(self._forks()) == self._variation.branch

    def _coincide(self, first: StationaryState, second: StationaryState, tolerance: float = 1e-4) -> bool:
        """Whether they are one state, up to a symmetry."""
        rate = equation_of_state(first).rate(first._point.values)
        changes = (
            (first.parameter - second.parameter) / self.cursor.span,
            (first.frequency - second.frequency) / rate,
            first.mass / second.mass - 1,
            first.peak / second.peak - 1,
        )
        return max(map(abs, changes[:3])) < tolerance and abs(changes[3]) < 10 * tolerance

    def _close_in_on_threshold(
        self, curve: Curve, before: tuple[Station, StationaryState], after: tuple[Station, StationaryState]
    ) -> None:
        """If the stability changes between these two, add states on both sides of where it does."""
        if {before[1].stability, after[1].stability} != {STABLE, UNSTABLE}:
            return
        later, origin = [], before[0].point
        growing = [
            (curve.distance(origin, own.point), state.growth_rate)
            for own, state in (before, after)
            if state.growth_rate
        ]
        for _ in range(_BISECTIONS):
            low, high = (curve.distance(origin, own.point) for own, _ in (before, after))
            place = _next_place(growing, low, high, 1 if curve.has_gain else 2)
            station = step_from(curve, before[0], place - low)
            if station is None or (state := self._state_at(station))._linear_stability.verdict == UNDECIDED:
                break
            growing += [(curve.distance(origin, station.point), state.growth_rate)] * bool(state.growth_rate)
            if state.stability == before[1].stability:
                before = station, state
                self._append(*before)
            else:
                after = station, state
                later.append(after)
        for each in reversed(later):
            self._append(*each)

    def _start_next_branch(self) -> None:
        cursor, wanted, forks = self.cursor, self._variation.branch, self._forks()
        if isinstance(wanted, int):
            cursor.is_finished = len(cursor.parities) > 1 or bool(cursor.failures)
            if cursor.is_finished:
                return
            if len(forks) < wanted:
                raise NotFound(f"there is no branch point number {wanted} on the way")
            self._start_branch(*self._departures(forks[wanted - 1])[0])
        elif wanted is None or cursor.fork == len(forks):
            cursor.is_finished = True
        else:
            index, direction = forks[cursor.fork], cursor.direction
            cursor.fork, cursor.direction = cursor.fork + 1, 0
            departures = self._departures(index) if self._is_worth_leaving(self.states[index]) else []
            if direction + 1 < len(departures):
                cursor.fork, cursor.direction = cursor.fork - 1, direction + 1
            if direction < len(departures):
                self._start_branch(*departures[direction])

    def _is_worth_leaving(self, fork: StationaryState) -> bool:
        """Not if it is doubtful, or if its branch has been followed from the other end."""
        arrivals = (state for state in self.states if state.branch and state.event)
        return fork.event == BRANCH and not any(self._coincide(state, fork) for state in arrivals)

    def _start_branch(self, station: Station, parity: int) -> None:
        self.cursor.parities.append(parity)
        self.cursor.is_following = True
        self._detector = None
        self._add(station)

    def _departures(self, index: int) -> list[tuple[Station, int]]:
        """The first station and the parity of each branch that leaves a branch point, without mirror images.

        First come those that lead towards the end, and of those the one whose mass lies farthest right,
        or most in the first field.
        """
        fork, parent = self.stations[index], self._curve_with(self.cursor.parities[0])
        equation, to = parent.equation_at(fork.point.parameter), self._variation.to
        found = []
        for direction in detector_for(parent, fork.point).null_directions(fork):
            keeps_parity = equation.parity_of(direction.values) == parent.parity
            curve = parent if keeps_parity else self._curve_with(0)
            for way in (direction, direction.reversed()):
                tried = (step_from(curve, Station(fork.point, way), step) for step in _FIRST_STEPS)
                station = next(
                    (s for s in tried if s and (s.point.parameter - to) * (fork.point.parameter - to) > 0), None
                )
                if station:
                    found.append((station, self._curve.parity * equation.parity_of(station.point.values)))
        if not found:
            raise NotFound(f"Newton's method fails on the branch that leaves at {fork.point.parameter:.8g}")
        rightness = equation.flat(np.tanh(equation.grid.coordinates[0] / equation.grid.lines[0].extent))
        rightness = rightness - equation.by_field(range(len(equation.fields)))

        def preference(departure: tuple[Station, int]) -> tuple[bool, bool, float]:
            values, _, parameter = departure[0].point
            is_onwards = (parameter - fork.point.parameter) * (to - fork.point.parameter) > 0
            return is_onwards, bool(departure[1]), equation.inner(values, rightness * values)

        distinct: list[tuple[Station, int]] = []
        for departure in sorted(found, key=preference, reverse=True):
            state = self._state_at(departure[0])
            if not any(self._coincide(state, self._state_at(other), 1e-5) for other, _ in distinct):
                distinct.append(departure)
        return distinct

    def _end_early(self, reason: Exception) -> None:
        was_following, self.cursor.is_following = self.cursor.is_following, False
        if isinstance(reason, FallsToZero) and self._is_optional_branch:
            return
        last, to = self.states[-1], self._variation.to
        branch = [
            state.parameter for state in self.states if state.branch == last.branch or not self._is_optional_branch
        ]
        nearest = min(branch, key=lambda value: abs(value - to))
        turn = f", after turning back at {nearest:.8g}" if nearest not in (branch[0], branch[-1]) else ""
        subject = f"branch {last.branch}" if self._is_optional_branch else "the family"
        where = f"{subject} ends at {self._variation.name} = {last.parameter:.8g}{turn}: "
        if not was_following and self._variation.branch == ALL_BRANCHES:
            where = "a branch is missing: "
        self.cursor.failures.append(
            f"{where}{str(reason).rstrip('.')}. The states found are kept. Try another family.to, or a grid that suits "
            "the last state."
        )


def _next_place(growing: list[tuple[float, float]], low: float, high: float, power: int) -> float:
    """Where to look next for a threshold between two places, from places with their growth rates.

    That power of the rate is about linear there. Aiming just beyond its zero brings in the farther end of the bracket.
    """
    if len(growing) > 1 and growing[-1][1] != growing[-2][1]:
        (a, first), (b, second) = growing[-2:]
        zero = b + (b - a) * second**power / (first**power - second**power)
        if low < zero < high:
            return zero + _OVERSHOOT * (high - low) * (1 if high - zero > zero - low else -1)
    return (low + high) / 2


def _samples(equation_at: Callable[[float], StationaryEquation], variation: Variation) -> list[StationaryEquation]:
    return [equation_at(variation.start + part * (variation.to - variation.start)) for part in (0, 0.382, 1)]


def _curve_of(
    equation_at: Callable[[float], StationaryEquation], target: StationaryTarget, variation: Variation, span: float
) -> Curve:
    """Its parity is 1 if every equation on the way is even. The parameter may break that, or bring in gain."""
    along = _samples(equation_at, variation)
    quantity, held = (variation.quantity, None) if variation.quantity else target.condition
    return Curve(
        equation_at,
        quantity,
        span,
        held,
        parity=int(all(each.is_even for each in along)),
        may_shift=len({tuple(map(each.varies_along, range(each.grid.ndim))) for each in along}) == 1,
        has_gain=any(each.has_gain for each in along),
    )
