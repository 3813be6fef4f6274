"""Where in time the terms jump or pulse, and so where steps must end."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._common.types import Array
from ..._problem.problem import Problem
from ..._problem.term import OPAQUE, Term
from ..._setup.discrete_problem import DiscreteProblem
from .probes import probed
from .sampled import sample_features
from .symbolic import find_features, lattice, table

_COINCIDENT = 2.0**-44  # times this close, relatively, are one
_SCALES = 2.0 ** np.arange(-36, 2)  # of a pulse, in units of the time between records
_HIDDEN = 6  # a step this many widths long can miss a pulse between its stages
_CHUNK = 2**9


class Piece(NamedTuple):
    """A stretch of time without a break, less a hair at each end: a stage on a jump sees the side of its own step."""

    first: float
    last: float


class Pulse(NamedTuple):
    time: float
    width: float
    step: float  # a fixed one that would resolve it


def _roughness(formula: Term, times: Array, scales: Array) -> Array:
    """How far a term is from a parabola within twice each scale of each time, by node, time and scale.

    Each scale is twice the last, and the last gets no value. Well below a pulse's width this grows like the third
    or fourth power of the scale, and above it not at all.
    """
    offsets = np.concatenate([[0], scales, -scales])
    values = table(formula, (times[:, None] + offsets).ravel()).reshape(-1, len(times), len(offsets))
    centre, after, before = np.split(values, [1, 1 + len(scales)], axis=2)
    even, odd = after + before - 2 * centre, after - before
    misfit = abs(even[..., :-1] - even[..., 1:] / 4) + abs(odd[..., :-1] - odd[..., 1:] / 2)
    return np.where(misfit > 1e-9 * (abs(after) + abs(before))[..., 1:], misfit, 0)


class Timeline:
    """The breaks and pulses of the `formulas` in t. `unit` is the time between records, which no step exceeds.

    Pulses whose area is below `negligible` are left out. None of it depends on `end`, which only says how far to look.
    """

    def __init__(self, formulas: Sequence[Term], unit: float, end: float, negligible: float) -> None:
        self._formulas, self._unit, self._end = formulas, unit, end
        self._negligible = max(negligible, 1e-13)
        self._lattice = lattice(unit, end) if formulas else np.array([])
        with np.errstate(all="ignore"):
            self._features = [
                sample_features(formula, end) if formula.calls(OPAQUE) else find_features(formula, self._lattice)
                for formula in formulas
            ]
            self._breaks = self._distinct([t for each in self._features for t in each.breaks], 4 * _COINCIDENT)
            self._pulses = [
                self._measured(formula, self._distinct(each.centres, 1e-9))
                for formula, each in zip(formulas, self._features, strict=True)
            ]
        self.breaks: list[float] = self._breaks.tolist()
        # A step that ends at the centre of a pulse, or at a flank if it is odd, cannot overlook it.
        stops = [
            (time + side * width, width)
            for times, widths in self._pulses
            for time, width in zip(times.tolist(), widths.tolist(), strict=True)
            for side in (-1, 0, 1)
        ]
        self._stops = sorted(stops)

    @property
    def shortest_pulse(self) -> float:
        return min((width for _, width in self._stops), default=math.inf)

    def _distinct(self, times: list[Array], closeness: float) -> Array:
        ordered = np.unique(np.concatenate([[], *times]))
        return ordered[np.diff(ordered, prepend=-np.inf) > closeness * np.maximum(ordered, self._unit)]

    def _clearance(self, times: Array) -> Array:
        """The distance to the nearest break."""
        bounds = np.concatenate([[-np.inf], self._breaks, [np.inf]])
        after = np.searchsorted(bounds, times)
        return np.minimum(bounds[after] - times, times - bounds[after - 1])

    def _measured(self, formula: Term, centres: Array) -> tuple[Array, Array]:
        """Those centres that have a pulse, and its width: the least scale at which the roughness stops growing."""
        scales, widths = self._unit * _SCALES, [np.array([])]
        for start in range(0, len(centres), _CHUNK):
            times = centres[start : start + _CHUNK]
            rough = _roughness(formula, times, scales)
            is_width = (rough[..., 1:] < 2.5 * rough[..., :-1]) & (rough[..., :-1] * scales[:-2] > self._negligible)
            is_width &= 2 * scales[:-2] < self._clearance(times)[:, None]
            widths.append(np.where(is_width, scales[:-2], np.inf).min(axis=(0, 2)))
        width = np.concatenate(widths)
        return centres[width < np.inf], width[width < np.inf]

    def piece(self, t: float) -> Piece:
        """The one in which a step from `t` lies."""
        index = bisect_right(self.breaks, t + self._hair(t))
        first = self.breaks[index - 1] + 2 * self._hair(self.breaks[index - 1]) if index else -math.inf
        last = self.breaks[index] - 2 * self._hair(self.breaks[index]) if index < len(self.breaks) else math.inf
        return Piece(first, last)

    def _hair(self, t: float) -> float:
        return _COINCIDENT * max(t, self._unit)

    def next_break(self, t: float, until: float) -> float:
        """The first after `t`, or `until` if that comes first or all but coincides with it."""
        index = bisect_right(self.breaks, t + self._hair(t))
        is_sooner = index < len(self.breaks) and self.breaks[index] < until - self._hair(until) / 2
        return self.breaks[index] if is_sooner else until

    def next_pulse(self, t: float, until: float, step: float) -> float:
        """The first pulse that a `step` from `t` could overlook, or `until`."""
        step = min(1.001 * step, until - t)
        for index in range(bisect_right(self._stops, (t, math.inf)), len(self._stops)):
            time, width = self._stops[index]
            if time > t + step:
                break
            if step > _HIDDEN * width and t + width / 100 < time < until - width / 100:
                return time
        return until

    def is_eventful(self, start: float, stop: float) -> bool:
        """Whether a break or a pulse may be what makes the steps between these times so short."""
        index = bisect_right(self._stops, (start, 0))
        near = self._stops[max(index - 3, 0) : index + 3]
        if any(time - 30 * width < stop and start < time + 30 * width for time, width in near):
            return True
        piece = self.piece(start)
        return piece.last - start < 1e3 * (stop - start) or piece != self.piece(stop)

    def key_times(self) -> list[float]:
        """A few times at which the terms may look as they do at no other."""
        edges = np.concatenate([[0], self._breaks[(self._breaks > 0) & (self._breaks < self._end)], [self._end]])
        shortest = np.argsort(np.diff(edges))[:3]
        times = list(edges[shortest] + 0.618 * np.diff(edges)[shortest])
        for centres, widths in self._pulses:
            during = (centres >= 0) & (centres <= self._end)
            times += list((centres + widths / 2)[during][np.argsort(widths[during])[:2]])
        return times

    def unresolved(self, step: float) -> Pulse | None:
        """The pulse or oscillation that most needs a shorter fixed step than this, if any does."""
        with np.errstate(all="ignore"):
            found = [
                pulse
                for index, formula in enumerate(self._formulas)
                for pulse in (*self._unresolved_smooth(index, step), *self._unresolved_pieces(formula, step))
            ]
        return min(found, key=lambda pulse: pulse.step, default=None)

    def _unresolved_smooth(self, index: int, step: float) -> list[Pulse]:
        formula, lattice = self._formulas[index], self._lattice[(self._lattice >= 0) & (self._lattice <= self._end)]
        fastest = [
            lattice[np.nan_to_num(abs(np.diff(table(phase, lattice))).max(axis=0) / np.diff(lattice)).argmax()]
            for phase in self._features[index].phases
        ]
        centres, widths = self._measured(formula, np.array(fastest)) if fastest else self._pulses[index]
        centres, widths = np.append(centres, self._pulses[index][0]), np.append(widths, self._pulses[index][1])
        suspects = np.flatnonzero((widths < 2 * step) & (centres > -3 * widths) & (centres < self._end + 3 * widths))
        found = []
        for time, width in ((centres[i], widths[i]) for i in suspects[np.argsort(widths[suspects])[:64]]):
            height = _roughness(formula, np.array([time]), width * np.array([1, 2, 4])).max()
            seen = _roughness(formula, np.array([time]), min(step / 2, width) * np.array([1, 2])).max()
            if seen > 0.08 * height and seen * width > 1e-4:
                found.append(Pulse(time, width, width / 4))
        return found

    def _unresolved_pieces(self, formula: Term, step: float) -> list[Pulse]:
        """Steps end at both ends of a square pulse, but may still be too long for its height."""
        starts, lengths = self._breaks[:-1], np.diff(self._breaks)
        is_short = (lengths < 4 * step) & (starts + lengths > 0) & (starts < self._end)
        if not is_short.any():
            return []
        starts, lengths = starts[is_short], lengths[is_short]
        inside = table(formula, starts + lengths / 2)
        outside = np.stack([table(formula, starts + share * lengths) for share in (-1e-3, 1 + 1e-3)])
        height = np.nan_to_num(abs(inside - outside).max(axis=(0, 1)))
        if (height * np.minimum(lengths, step)).max() <= 0.2:
            return []
        worst = height.argmax()
        return [Pulse(starts[worst], lengths[worst], max(0.1 / height[worst], lengths[worst] / 5))]


def timeline_of(problem: Problem, discrete: DiscreteProblem, initial_density: float) -> Timeline:
    """The nonlinearity is examined at the peak density of the initial state."""
    # Gain can raise a faint state until pulses in the nonlinearity matter.
    density = max(initial_density, 1) if discrete.equation.has_gain else initial_density
    terms = problem.equation.potential, problem.equation.nonlinearity.given(rho=np.float64(density))
    formulas = [probed(term, problem.grid.x, discrete.library, problem.end) for term in terms if term.depends_on("t")]
    negligible = (problem.stepping.tolerance or 1e-6) / 100
    return Timeline(formulas, min(*problem.intervals, problem.end), problem.end, negligible)
