"""The discontinuities and pulses of the terms in time, at which steps must end. A kink counts as a discontinuity."""

import math
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..._common.types import Array
from ..._problem.problem import Problem
from ..._problem.term import OPAQUE, Term
from ..._setup.discrete_problem import DiscreteProblem
from .sampled import block_means, coordinates_of, nodes_in_a_row, sample_features
from .symbolic import at_representative_nodes, find_features, sample_times, tabulate

_COINCIDENT = 2.0**-44  # the relative distance below which two times are the same
_SCALES = 2.0 ** np.arange(-36, 2)  # of a pulse, in units of the time between records
_SKIPPING_WIDTHS = 6  # a step this many widths long can miss a pulse between its stages
_CHUNK = 2**9
_MOST_NODES = 2**18  # of a plane or a space, among which the probes are chosen


class SmoothInterval(NamedTuple):
    """An interval between discontinuities, shrunk by a rounding margin."""

    first: float
    last: float


class Pulse(NamedTuple):
    time: float
    width: float
    step: float  # a fixed step that would resolve it


def _parabola_misfit(formula: Term, times: Array, scales: Array) -> Array:
    """How far a term is from a parabola within twice each scale of each time, by node, time and scale.

    Each scale is twice the one before, and the largest gets no value.
    Well below a pulse's width the misfit grows like the third or fourth power of the scale. Above it, it levels off.
    """
    offsets = np.concatenate([[0], scales, -scales])
    values = tabulate(formula, (times[:, None] + offsets).ravel()).reshape(-1, len(times), len(offsets))
    centre, after, before = np.split(values, [1, 1 + len(scales)], axis=2)
    even, odd = after + before - 2 * centre, after - before
    misfit = abs(even[..., :-1] - even[..., 1:] / 4) + abs(odd[..., :-1] - odd[..., 1:] / 2)
    return np.where(misfit > 1e-9 * (abs(after) + abs(before))[..., 1:], misfit, 0)


class Timeline:
    """The discontinuities and pulses of the `formulas` in t.

    `unit` is the time between records, which no step exceeds. Pulses whose area is below `negligible` are left out.
    `end` only limits the search: what is found before it does not depend on it.
    """

    def __init__(self, formulas: Sequence[Term], unit: float, end: float, negligible: float) -> None:
        self._formulas, self._unit, self._end = formulas, unit, end
        self._negligible = max(negligible, 1e-13)
        self._times = sample_times(unit, end) if formulas else np.array([])
        with np.errstate(all="ignore"):
            self._features = [
                sample_features(formula, end) if formula.calls(OPAQUE) else find_features(formula, self._times)
                for formula in formulas
            ]
            found = [times for each in self._features for times in each.discontinuities]
            self.discontinuities: list[float] = self._distinct(found, 4 * _COINCIDENT).tolist()
            self._bounds = np.array([-np.inf, *self.discontinuities, np.inf])
            self._pulses = [
                self._pulses_among(formula, self._distinct(each.centres, 1e-9))
                for formula, each in zip(formulas, self._features, strict=True)
            ]
        # A step cannot skip a pulse if it ends at its centre, or for an odd pulse at its flank.
        self._stops = sorted(
            (time + side * width, width)
            for times, widths in self._pulses
            for time, width in zip(times.tolist(), widths.tolist(), strict=True)
            for side in (-1, 0, 1)
        )
        self.shortest_pulse = min((width for _, width in self._stops), default=math.inf)

    def _distinct(self, times: list[Array], closeness: float) -> Array:
        ordered = np.unique(np.concatenate([[], *times]))
        return ordered[np.diff(ordered, prepend=-np.inf) > closeness * np.maximum(ordered, self._unit)]

    def _distance_to_discontinuity(self, times: Array) -> Array:
        after = np.searchsorted(self._bounds, times)
        return np.minimum(self._bounds[after] - times, times - self._bounds[after - 1])

    def _pulses_among(self, formula: Term, centres: Array) -> tuple[Array, Array]:
        """Those centres that have a pulse, and its width: the least scale at which the misfit stops growing."""
        scales, widths = self._unit * _SCALES, np.empty(len(centres))
        for start in range(0, len(centres), _CHUNK):
            times = centres[start : start + _CHUNK]
            misfit = _parabola_misfit(formula, times, scales)
            is_width = misfit[..., 1:] < 2.5 * misfit[..., :-1]
            is_width &= misfit[..., :-1] * scales[:-2] > self._negligible
            is_width &= 2 * scales[:-2] < self._distance_to_discontinuity(times)[:, None]
            widths[start : start + _CHUNK] = np.where(is_width, scales[:-2], np.inf).min(axis=(0, 2))
        return centres[widths < np.inf], widths[widths < np.inf]

    def _margin(self, t: float) -> float:
        return _COINCIDENT * max(t, self._unit)

    def interval_after(self, t: float) -> SmoothInterval:
        """The interval in which a step from `t` lies."""
        times = self.discontinuities
        index = bisect_right(times, t + self._margin(t))
        first = times[index - 1] + 2 * self._margin(times[index - 1]) if index else -math.inf
        last = times[index] - 2 * self._margin(times[index]) if index < len(times) else math.inf
        return SmoothInterval(first, last)

    def next_discontinuity(self, t: float, until: float) -> float:
        """The first one after `t`; or `until`, if that comes first or coincides with it to round-off."""
        times = self.discontinuities
        index = bisect_right(times, t + self._margin(t))
        is_sooner = index < len(times) and times[index] < until - self._margin(until) / 2
        return times[index] if is_sooner else until

    def next_pulse(self, t: float, until: float, step: float) -> float:
        """The first pulse that a `step` from `t` could skip, or `until`."""
        step = min(1.001 * step, until - t)
        for index in range(bisect_right(self._stops, (t, math.inf)), len(self._stops)):
            time, width = self._stops[index]
            if time > t + step:
                break
            if step > _SKIPPING_WIDTHS * width and t + width / 100 < time < until - width / 100:
                return time
        return until

    def explains_short_steps(self, start: float, stop: float) -> bool:
        """Whether a discontinuity or a pulse lies near these times."""
        index = bisect_right(self._stops, (start, 0))
        near = self._stops[max(index - 3, 0) : index + 3]
        if any(time - 30 * width < stop and start < time + 30 * width for time, width in near):
            return True
        interval = self.interval_after(start)
        return interval.last - start < 1e3 * (stop - start) or interval != self.interval_after(stop)

    def representative_times(self) -> list[float]:
        """Times within the shortest intervals and the narrowest pulses, which regular sampling would miss."""
        edges = np.concatenate([[0], self._bounds[(self._bounds > 0) & (self._bounds < self._end)], [self._end]])
        shortest = np.argsort(np.diff(edges))[:3]
        times = list(edges[shortest] + 0.618 * np.diff(edges)[shortest])
        for centres, widths in self._pulses:
            during = (centres >= 0) & (centres <= self._end)
            times += list((centres + widths / 2)[during][np.argsort(widths[during])[:2]])
        return times

    def unresolved(self, step: float) -> Pulse | None:
        """The pulse or oscillation that most needs a shorter fixed step than this, if any does."""
        found: list[Pulse] = []
        with np.errstate(all="ignore"):
            for index, formula in enumerate(self._formulas):
                found += [*self._unresolved_smooth_pulses(index, step), *self._unresolved_square_pulse(formula, step)]
        return min(found, key=lambda pulse: pulse.step, default=None)

    def _unresolved_smooth_pulses(self, index: int, step: float) -> Iterator[Pulse]:
        """An oscillation counts as a pulse at the time when it is fastest."""
        formula, times = self._formulas[index], self._times[(self._times >= 0) & (self._times <= self._end)]
        fastest = [
            times[np.nan_to_num(abs(np.diff(tabulate(phase, times))).max(axis=0) / np.diff(times)).argmax()]
            for phase in self._features[index].phases
        ]
        oscillations = self._pulses_among(formula, np.array(fastest)) if fastest else self._pulses[index]
        centres, widths = np.hstack([oscillations, self._pulses[index]])
        suspects = np.flatnonzero((widths < 2 * step) & (centres > -3 * widths) & (centres < self._end + 3 * widths))
        narrowest = suspects[np.argsort(widths[suspects])[:64]]
        for time, width in zip(centres[narrowest], widths[narrowest], strict=True):
            height = _parabola_misfit(formula, np.array([time]), width * np.array([1, 2, 4])).max()
            within_step = _parabola_misfit(formula, np.array([time]), min(step / 2, width) * np.array([1, 2])).max()
            if within_step > 0.08 * height and within_step * width > 1e-4:
                yield Pulse(time, width, width / 4)

    def _unresolved_square_pulse(self, formula: Term, step: float) -> Iterator[Pulse]:
        """Steps end at both ends of a square pulse, but may still be too long for its height."""
        starts, lengths = self._bounds[1:-2], np.diff(self._bounds[1:-1])
        is_short = (lengths < 4 * step) & (starts + lengths > 0) & (starts < self._end)
        if not is_short.any():
            return
        starts, lengths = starts[is_short], lengths[is_short]
        inside = tabulate(formula, starts + lengths / 2)
        outside = np.stack([tabulate(formula, starts + fraction * lengths) for fraction in (-1e-3, 1 + 1e-3)])
        height = np.nan_to_num(abs(inside - outside).max(axis=(0, 1)))
        if (height * np.minimum(lengths, step)).max() > 0.2:
            worst = height.argmax()
            yield Pulse(starts[worst], lengths[worst], max(0.1 / height[worst], lengths[worst] / 5))


def timeline_of(problem: Problem, discrete: DiscreteProblem, initial_density: float) -> Timeline:
    """The terms are examined at the peak density of the initial state."""
    # Gain can raise a faint state until pulses in the nonlinearity matter.
    density = max(initial_density, 1) if discrete.equation.changes_mass else initial_density
    grid, formulas = problem.grid, []
    for field, library in zip(problem.equation.fields, discrete.libraries, strict=True):
        terms = [term.at_amplitude(density**0.5) for term in field.terms]
        for term in [*terms, *[field.source.at_amplitude(0)] * bool(field.source.state_variables)]:
            if term.depends_on("t") and term.calls(OPAQUE):
                formulas.append(block_means(term, grid, problem.end))
            elif term.depends_on("t"):
                nodes = nodes_in_a_row(grid, grid.node_count if grid.ndim == 1 else _MOST_NODES)
                bound = term.bind(library, **coordinates_of(grid, nodes))
                formulas.append(at_representative_nodes(bound, len(nodes)))
    negligible = (problem.stepping.tolerance or 1e-6) / 100
    if problem.equation.has_source:  # its pulses count beside the state, however faint that is
        negligible *= min(initial_density, 1) ** 0.5
    return Timeline(formulas, min(*problem.intervals, problem.end), problem.end, negligible)
