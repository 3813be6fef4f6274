"""A problem made ready to compute with."""

import math
from copy import copy
from functools import cached_property

import numpy as np

from .._common.errors import InputError, about, warn
from .._common.types import Array, Map, Note, RunState, ignore
from .._discrete.equation import DiscreteEquation
from .._discrete.observables import Observable
from .._discrete.terms import Nonlinearity, Potential, finite_on
from .._files.initial.reading import read_state
from .._problem.problem import InitialFile, Problem, Stepping
from .._problem.term import OPAQUE, Formula, Term
from .._stationary.library import States
from .._stepping.absorption import Release
from .._stepping.discontinuities.probes import probed
from .._stepping.discontinuities.timeline import Timeline
from .._stepping.stepper import RunStepper
from .resources import check_resources


class Model:
    """Puts a problem's terms on its grid, and makes its initial state and its stepper.

    Raises `InputError` if the problem is too large, or a term is unusable.
    """

    def __init__(self, problem: Problem, threads: int = 1) -> None:
        check_resources(problem)
        self.problem = problem
        self.grid = grid = problem.grid
        equation, method = problem.equation, problem.method

        nonlinearity = Nonlinearity(equation.nonlinearity, grid.x, problem.end)
        self.states = States(grid, equation, problem.stationary)
        self._library = self.states.library()
        potential = Potential(equation.potential, grid.x, problem.end, self._library)
        dispersion = equation.dispersion
        operator = dispersion.operator(lambda alpha: grid.operator(alpha, method.name, method.refinement, threads))
        self.equation = DiscreteEquation(grid, operator, dispersion.leading.coefficient, nonlinearity, potential)
        absorber = grid.absorber(dispersion.group_speed)
        self.release = Release(absorber, self.equation) if absorber else None
        self.initial_profile: Map | None = None  # the initial state at any x, once it is known there
        self.initial_density = 1.0  # at its peak, once it is known

    @cached_property
    def timeline(self) -> Timeline:
        problem = self.problem
        # Gain can raise a faint state until pulses in the nonlinearity matter.
        density = max(self.initial_density, 1) if self.equation.has_gain else self.initial_density
        terms = problem.equation.potential, problem.equation.nonlinearity.given("rho", density)
        formulas = [probed(term, self.grid.x, self._library, problem.end) for term in terms if term.depends_on("t")]
        negligible = (problem.stepping.tolerance or 1e-6) / 100
        return Timeline(formulas, min(*problem.intervals, problem.end), problem.end, negligible)

    @cached_property
    def observables(self) -> dict[str, Observable]:
        terms = self.problem.observables.items()
        return {name: Observable(name, term, self.grid, self._library) for name, term in terms}

    def with_stepping(self, stepping: Stepping) -> "Model":
        twin = copy(self)
        twin.problem = self.problem.stepped(stepping)
        check_resources(twin.problem)
        return twin

    def elsewhere(self, term: Term, x: Array) -> Formula:
        """A term at other places than the nodes, quickly and to about five digits."""
        return term.bind(x, self.states.library(quick=True))

    def initial_state(self, note: Note = ignore) -> RunState:
        initial = self.problem.initial
        psi = self._from_file(initial, note) if isinstance(initial, InitialFile) else self._from_term(initial)
        self.initial_density = float(np.abs(psi).max()) ** 2
        return RunState(0.0, psi, {total.name: 0.0 for total in self.equation.totals})

    def stepper(self) -> RunStepper:
        stepping = self.problem.stepping.capped(self.release.max_step if self.release else math.inf)
        return RunStepper(self.equation, stepping, self.timeline, self.release)

    def _from_file(self, file: InitialFile, note: Note) -> Array:
        with about(f"initial.file {file.path}"):
            values, self.initial_profile = read_state(file, self.grid, note)
            return self._usable(values)

    def _from_term(self, term: Term) -> Array:
        name = "initial" if term.calls(OPAQUE) else "initial.expression"
        with about(name):
            psi = self._usable(term.bind(self.grid.x, self._library).checked())
        if term.is_known_between:
            self.initial_profile = lambda x: self.elsewhere(term, x).checked()
        if term.depends_on("x") and not psi.any():
            warn(f"{name} is zero at every node. If it is not meant to be, the grid misses it: use a finer one.")
        return psi

    def _usable(self, values: Array) -> Array:
        remedy = "Look for a division by zero, an overflow, or the root or log of a negative number."
        psi = finite_on(self.grid.x, values, remedy).astype(complex)
        peak = np.abs(psi).max()
        if peak == 0:
            return psi
        if objection := self.grid.objection(psi):
            raise InputError(objection)
        if not 1e-75 < peak < 1e75:
            raise InputError(f"peaks at {peak:.3g}, where its energy is beyond floating point. Rescale it.")
        return psi
