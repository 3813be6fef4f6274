"""A problem on its grid."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from .. import _advice as advice
from .._common.errors import InputError, about, warn
from .._common.types import AXES, Array, Note, Profile, ignore
from .._discrete.equation import DiscreteEquation
from .._discrete.observables import Observable
from .._discrete.terms import finite_on
from .._files.initial.reading import read_state
from .._problem.problem import InitialFile, Problem
from .._problem.term import OPAQUE, Term
from .._stationary.library import States
from .resources import check_memory


class InitialState(NamedTuple):
    psi: Array
    profile: Profile | None  # its first field anywhere, if that is known between the nodes


class DiscreteProblem:
    """The equation, the initial state and the observables of a problem, on its grid. It has no stepper.

    Each is made on first use, and raises `InputError` if the grid is too large or a term is unusable.
    """

    def __init__(self, problem: Problem, threads: int = 1) -> None:
        self._problem = problem
        self._threads = threads
        self.grid = problem.grid
        self.states = States(problem.grid, problem.equation, problem.stationary)
        self.library = self.states.library()

    @cached_property
    def equation(self) -> DiscreteEquation:
        check_memory(self._problem, dense_order=0)
        return DiscreteEquation(self._problem, self.library, self._threads)

    @cached_property
    def observables(self) -> dict[str, Observable]:
        terms = self._problem.observables.items()
        return {name: Observable(name, term, self.grid, self.library) for name, term in terms}

    def between_nodes(self, term: Term, *coordinates: Array) -> Term:
        """A term bound to any points. The stationary states in it are accurate to about five digits."""
        return term.bind(self.states.library(quick=True), **dict(zip(AXES, coordinates, strict=False)))

    def initial_state(self, note: Note = ignore) -> InitialState:
        check_memory(self._problem, dense_order=0)
        initial = self._problem.initial
        if isinstance(initial, InitialFile):
            with about(f"initial.file {initial.path}"):
                values, profile = read_state(initial, self.grid, note)
                return InitialState(self._state_of(values), profile)
        name = "initial" if initial.calls(OPAQUE) else "initial.expression"
        with about(name):
            psi = self._state_of(initial.on(self.grid, self.library).checked())
        if initial.varies_in_space and not psi.any():
            warn(f"{name} is zero at every node. {advice.FOR_MISSED_STATE}")
        if not initial.is_known_between_nodes:
            return InitialState(psi, None)
        return InitialState(psi, lambda *points: self.between_nodes(initial, *points).checked())

    def _state_of(self, values: Array) -> Array:
        shape = (self._problem.equation.fields, *self.grid.shape)
        return np.array([self._checked(field) for field in np.broadcast_to(values, shape)])

    def _checked(self, values: Array) -> Array:
        remedy = "Look for a division by zero, an overflow, or the root or log of a negative number."
        values = finite_on(self.grid, values, remedy).astype(complex, order="C")
        peak = np.abs(values).max()
        if peak == 0:
            return values
        if refusal := advice.if_not_decaying(self.grid, values):
            raise InputError(refusal)
        if not 1e-75 < peak < 1e75:
            raise InputError(f"peaks at {peak:.3g}, where its energy is beyond floating point. Rescale it.")
        return values
