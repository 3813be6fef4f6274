"""The one way to set up a simulation: for stored runs, `evolve`, dry runs and the trials of nls-verify."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property, partial

import numpy as np

from operators import available_cores, pinned_plans, thread_count

from .._checks.monitor import Monitor
from .._common.threads import blas_threads
from .._common.types import MASS_GAINED, Array, Note, RunState, ignore
from .._discrete.equation import DiscreteEquation
from .._files.checkpoint import Checkpoint
from .._problem.problem import Problem, Stepping
from .._setup.discrete_problem import DiscreteProblem
from .._setup.resources import check_resources
from .._stepping.amplitude_event import check_amplitude
from .._stepping.choice import usable_stepping
from .._stepping.stepper import RunStepper
from .acceleration import Acceleration

_NEGLIGIBLE = 1e-3  # of what a drive adds between two records: a norm that needs no relative accuracy

Chooser = Callable[[DiscreteEquation, Array], Stepping]


class Simulation:
    """A problem with its integrator chosen, its starting state and its checks. Raises `InputError` to refuse it.

    It starts from the checkpoint `saved` if there is one, and otherwise from the initial state.
    `choose(equation, psi)` takes the place of the usual choice and check of the stepping.
    """

    def __init__(
        self,
        problem: Problem,
        threads: int | None = None,
        saved: Checkpoint | None = None,
        warn: Note = ignore,
        note: Note = ignore,
        choose: Chooser | None = None,
    ) -> None:
        check_resources(problem)
        self.problem = problem
        # Plans and thread counts decide the rounding, so a resume takes both from the checkpoint.
        self.threads = thread_count(threads or (min(saved.threads, available_cores()) if saved else None))
        self.wisdom = saved.wisdom if saved else {}
        self.discrete = DiscreteProblem(problem, self.threads)
        with self.reproducibly():
            if saved:
                self.start = saved.state
                self.monitor = Monitor(problem, self.discrete, warn)
                self.monitor.restore(saved.checks)
            else:
                self._begin(choose or partial(usable_stepping, problem, warn=warn, note=note), warn, note)
            check_amplitude(self.discrete.equation, self.start.psi, problem.checks.max_amplitude)
        self.acceleration = Acceleration(self.problem)

    def _begin(self, choose: Chooser, warn: Note, note: Note) -> None:
        equation = self.discrete.equation
        initial = self.discrete.initial_state(note)
        gains = (field.terms.label(MASS_GAINED) for field in equation.fields if field.changes_mass)
        self.start = RunState(0.0, initial.psi, dict.fromkeys(gains, 0.0))
        used = {name for term in (*equation.terms.terms, *self.problem.observables.values()) for name in term.variables}
        for field in equation.terms.fields:
            if field.response and f"response.{field.name}" not in used:
                warn(f'{field.key("response")} has no effect. Use it in a term, as in nonlinearity = "response".')
        self.problem = self.problem.stepped(choose(equation, initial.psi))
        for observable in self.discrete.observables.values():
            observable.check(initial.psi, self.problem.end)
        self.monitor = Monitor(self.problem, self.discrete, warn)
        self.monitor.begin(initial, self.start)

    @contextmanager
    def reproducibly(self) -> Iterator[None]:
        """Fix FFTW's plans and the number of threads. All computing on this simulation happens inside."""
        grid, order = self.problem.grid, self.problem.dense_order
        if grid.ndim > 1 and not grid.domain.is_box and self.threads > 2**grid.ndim:  # more than it has parities for
            order = math.isqrt(grid.node_count)
        with pinned_plans(self.wisdom), blas_threads(order, self.threads):
            yield

    def check_start(self, is_first: bool = True) -> dict[str, float]:
        """Warn of aliasing. Returns the first row of diagnostics, if `is_first` says that it is due."""
        with self.reproducibly():
            for found in self.monitor.aliasing(self.start, self.problem.checks.resolution_tolerance):
                self.monitor.run.report(found.topic, found.message)
            return self.monitor.diagnostics(self.start) if is_first else {}

    def take_start(self) -> RunState:
        """The starting state, of which it then keeps only the time. A large run needs that memory."""
        state, self.start = self.start, self.start._replace(psi=np.empty(0))
        return state

    @cached_property
    def stepper(self) -> RunStepper:
        with self.reproducibly():
            equation, run = self.discrete.equation, self.monitor.run
            driven = equation.mass(run.drive.psi) ** 0.5 * min(self.problem.intervals) if run.drive else 0
            return RunStepper(equation, self.problem.stepping, run.timeline, _NEGLIGIBLE * driven)
