"""A series of runs in which one source of error is refined, and the test of its convergence.

No order of convergence is assumed: the observed rate bounds the remainder. So the estimate is also reliable where heavy
tails converge only algebraically.
"""

from collections.abc import Callable

from .. import _advice as advice
from .._common.errors import InputError
from .._problem.grids import describe
from .trial import Request, Trial
from .trials import Trials, VerificationFailure

SLOWEST_RATE = 0.6  # differences must shrink by at least this factor per level
_SCATTER = 1.3  # distances within this factor are about equal
_OUTLIER = 2  # a half level is disregarded if its distance from level 1 is this many times that of level 0

# Evenly spaced levels, whose two differences give a rate. Half levels cost far less, and mostly suffice.
_TRIPLES = ((0, 0.5, 1), (0, 1, 2), (1, 2, 3))


def remaining_error(change: float, earlier_change: float, slowest_rate: float = SLOWEST_RATE) -> float:
    """The sum of a geometric series of further changes."""
    rate = min(change / earlier_change, slowest_rate) if earlier_change else slowest_rate
    return change * rate / (1 - rate)


class Series:
    """`request(level)` is the run at a level above 0, and `first()` that at level 0.

    Level `probe` is run first, and shows whether the source matters. Changes below `noise()` need not shrink.
    """

    def __init__(
        self,
        trials: Trials,
        source: str,
        request: Callable[[float], Request],
        first: Callable[[], Trial],
        noise: Callable[[], float],
        probe: float,
    ) -> None:
        self._trials, self.source, self.request = trials, source, request
        self._first, self._noise, self._probe = first, noise, probe
        self._runs: dict[float, Trial] = {}
        self._changes: dict[tuple[float, float], float] = {}
        self.last_level = probe
        self.remaining = 0.0  # the error of the last level
        self.is_stalled = False  # whether its changes are noise

    def level(self, level: float) -> Trial:
        if not level:
            return self._first()
        if level not in self._runs:
            try:
                self._runs[level] = self._trials.run(self.request(level))
            except InputError as error:
                raise VerificationFailure(f"a finer run was refused: {error}") from None
        return self._runs[level]

    def change(self, coarse: float, fine: float) -> float:
        if (coarse, fine) not in self._changes:
            finer, coarser = self.level(fine), self.level(coarse)
            if failure := coarser.failure or finer.failure:
                raise VerificationFailure(f"the runs are not converging, as a finer one failed: {failure}")
            self._changes[coarse, fine] = change = self._trials.distance((coarser, finer))
            levels = f"level {coarse:g} to {fine:g}"
            self._trials.note(f"refining {self.source}, {levels} ({describe(finer.grid)}): changed by {change:.1e}")
        return self._changes[coarse, fine]

    @property
    def largest_change(self) -> float:
        return max(self._changes.values())

    @property
    def ends(self) -> tuple[Trial, Trial]:
        return self.level(0), self.level(self.last_level)

    @property
    def is_round_off(self) -> bool:
        return self.largest_change <= self.ends[1].round_off

    def pending(self) -> list[Request]:
        """The runs that a first test of convergence still needs."""
        return [self.request(level) for level in _TRIPLES[0][1:] if level not in self._runs]

    def probe(self) -> float:
        """A bound on the source's error from one finer run, at the slowest rate that is accepted."""
        change = self.change(0, self._probe)
        self.remaining = remaining_error(change, 0, SLOWEST_RATE**self._probe)
        return change + self.remaining

    def _scatters(self, earlier: float, change: float) -> bool:
        """Whether the first three runs are about equally far apart, so that their errors are unrelated.

        Each error is then about as large as these distances. Changes that lead on to a distant limit add up instead.
        """
        return change <= _SCATTER * earlier and self.change(0, 1) <= _SCATTER * min(earlier, change)

    def converge(self, least_level: float = 0, negligible: float = 0) -> None:
        """Refine until the changes shrink or the error is bounded by `negligible`, and at least to that level."""
        for first, middle, last in (triple for triple in _TRIPLES if triple[-1] >= least_level):
            earlier, change = self.change(first, middle), self.change(middle, last)
            finest, slowest = self.level(last), SLOWEST_RATE ** (last - middle)
            is_negligible = self.largest_change / (1 - SLOWEST_RATE) < negligible
            if middle < 1 and not is_negligible and change > _OUTLIER * self.change(0, 1) + finest.round_off:
                del self._changes[first, middle], self._changes[middle, last]  # they show the half level's own error
                continue
            self.is_stalled = change > slowest * earlier
            is_settled = not self.is_stalled or is_negligible or change <= self._noise() + finest.round_off
            # While runs differ by O(1), a smaller difference may be chance.
            if change <= 0.1 * finest.peak and (is_settled or (middle < 1 and self._scatters(earlier, change))):
                self.last_level = last
                self.remaining = remaining_error(change, earlier, SLOWEST_RATE if self.is_stalled else slowest)
                return
        remedy = advice.if_not_converging(self.level(0).problem, self.source)
        listed = ", ".join(f"{self.change(level, level + 1):.1e}" for level in range(int(last)))
        raise VerificationFailure(
            f"the runs are not converging: refining the {self.source} changed them by {listed}. {remedy}"
        )
