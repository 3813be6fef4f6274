"""The trials of one verification: their time limit, their budget, and the distances between them."""

import math
from collections.abc import Iterable
from contextlib import closing, suppress
from dataclasses import dataclass, field, replace

from operators import Grid

from .._common.console import Progress, duration, say
from .._common.errors import InputError
from .._common.signals import deadline
from .._common.types import ignore
from .._problem.problem import Method, Problem
from .._stepping.choice import accurate_stepping
from .pool import Pool
from .trial import Range, Request, Trial, distance


class VerificationFailure(Exception):
    """The error cannot be estimated, or the target cannot be met. The message says why."""


class UnsuitableGrid(VerificationFailure):
    """This kind of grid cannot represent the problem."""


class OverBudget(Exception):
    """A trial was abandoned because it would cost more than the budget."""


@dataclass(frozen=True)
class Finding:
    """The error of `problem` at `time`, with its sources; or the `failure` that prevented an estimate."""

    problem: Problem
    time: float
    error: float | None
    sources: dict[str, float] = field(default_factory=dict)
    failure: str | None = None
    cost: float = math.inf  # of running the problem, without its records
    accurate_cost: float = math.inf  # of a more accurate run that stops at no output time


class Trials:
    """Makes the runs of one verification within its wall time, and compares them within its range of x.

    Close it to end its processes.
    """

    def __init__(self, xlim: Range, wall_time: float, shown: bool) -> None:
        self.xlim = xlim
        self.budget = math.inf  # the most that one trial may cost
        self.spent = 0.0
        self._wall_time = wall_time
        self._is_late = deadline(wall_time)
        self._shown = shown
        self._pool = Pool()
        self.note = say if shown else ignore

    def close(self) -> None:
        self._pool.close()

    def expect(self, requests: Iterable[Request | None]) -> None:
        """These may be run next, in this order, so spare cores can begin them."""
        self._pool.expect(replace(request, budget=self.budget) for request in requests if request)

    def run(self, request: Request) -> Trial:
        """Raises `InputError` if the settings are refused."""
        self.check_time()

        def on_step(t: float) -> None:
            self.check_time()
            progress.update(t, "trial run")

        with closing(Progress("t =", 0, request.problem.end, self._shown)) as progress:
            trial = self._pool.result(replace(request, budget=self.budget), on_step, self.check_time)
        self.spent += trial.cost
        if trial.is_over_budget:
            raise OverBudget
        return trial

    def attempt(self, request: Request | None) -> Trial | None:
        """None if the settings are refused."""
        with suppress(InputError):
            return self.run(request) if request else None
        return None

    def as_given(self, problem: Problem) -> Trial:
        return self.run(Request(problem, is_as_given=True))

    def check_time(self) -> None:
        if self._is_late():
            raise VerificationFailure(f"the cost limit of {duration(self._wall_time)} was reached. Raise --wall-time.")

    def distance(self, *pairs: tuple[Trial, Trial]) -> float:
        """The largest modulus at the end, within the range, of the sum of the pairs' differences."""
        if any(trial.failure for pair in pairs for trial in pair):
            return math.inf
        return distance([(first.end_state, second.end_state) for first, second in pairs], self.xlim)


def accurate(problem: Problem, tolerance: float) -> Request:
    """A run on the problem's grid, with whichever integrator suits it, at about the relative `tolerance`."""
    return Request(problem.stepped(accurate_stepping(problem, tolerance)))


def on_other_grid(problem: Problem, grid: Grid, tolerance: float) -> Request | None:
    """An accurate run with the Galerkin operator on a grid of another size. None if that grid is refused."""
    with suppress(InputError):
        return accurate(with_galerkin(problem).on(grid), tolerance)
    return None


def with_galerkin(problem: Problem) -> Problem:
    return replace(problem, method=Method())


def with_refinement(problem: Problem, refinement: int) -> Problem:
    return replace(problem, method=replace(problem.method, refinement=refinement))
