"""The times at which a run must stop to record something."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from .._problem.problem import Problem


class Stop(NamedTuple):
    time: float
    snapshot: bool = True
    diagnostics: bool = True


def stops_after(start: float, problem: Problem, was_end: bool = False) -> Iterator[Stop]:
    """Multiples of the two output intervals, and the end. Times that nearly coincide are one stop.

    If `start` was the end of an earlier submission, a stop that nearly coincides with it is already recorded.
    """
    end = problem.end
    snapshots, rows = problem.intervals
    slack = 1e-6 * min(snapshots, rows, end)
    snapshot, row = max(1, math.floor(start / snapshots)), max(1, math.floor(start / rows))
    while (first := min(snapshot * snapshots, row * rows)) < end - slack:
        is_snapshot, is_row = snapshot * snapshots <= first + slack, row * rows <= first + slack
        time = snapshot * snapshots if is_snapshot else first
        if time > start + was_end * slack:
            yield Stop(time, is_snapshot, is_row)
        snapshot, row = snapshot + is_snapshot, row + is_row
    if end > start:
        yield Stop(end)
