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
from .resources import check_grid


class InitialState(NamedTuple):
    psi: Array
    profiles: list[Profile | None]  # each field anywhere, if that is known between the nodes


class DiscreteProblem:
    """The equation, the initial state and the observables of a problem, on its grid. It has no stepper.

    Each is made on first use, and raises `InputError` if the grid is too large or a term is unusable.
    """

    def __init__(self, problem: Problem, threads: int = 1) -> None:
        self._problem = problem
        self._threads = threads
        self.grid = problem.grid
        self.states = States(problem.grid, problem.equation, problem.stationary)
        self.libraries = self.states.libraries()

    @cached_property
    def equation(self) -> DiscreteEquation:
        check_grid(self._problem)
        return DiscreteEquation(self._problem, self.libraries, self._threads)

    @cached_property
    def observables(self) -> dict[str, Observable]:
        terms, variables = self._problem.observables.items(), self.equation.variables
        return {name: Observable(name, term, self.grid, self.libraries[0], variables) for name, term in terms}

    def between_nodes(self, term: Term, field: int, *coordinates: Array) -> Term:
        """A field's term bound to any points. The stationary states in it are accurate to about five digits."""
        return term.bind(self.states.library(field, quick=True), **dict(zip(AXES, coordinates, strict=False)))

    def initial_state(self, note: Note = ignore) -> InitialState:
        check_grid(self._problem)
        fields, profiles = zip(*(self._initial(index, note) for index in range(len(self.libraries))), strict=True)
        return InitialState(fields[0][None] if len(fields) == 1 else np.array(fields), list(profiles))

    def _initial(self, index: int, note: Note) -> tuple[Array, Profile | None]:
        initial, field = self._problem.initial[index], self._problem.equation.fields[index]
        if isinstance(initial, InitialFile):
            with about(f"{field.key('file')} {initial.path}"):
                values, profile = read_state(initial, self.grid, note, field.name, self._problem.equation.names)
                return self._checked(values), profile
        name = field.whose("initial") if initial.calls(OPAQUE) else field.key("initial")
        with about(name):
            values = self._checked(initial.on(self.grid, self.libraries[index]).checked())
        if initial.varies_in_space and not values.any() and not field.has_source:
            warn(f"{name} is zero at every node. {advice.FOR_MISSED_STATE}")
        if not initial.is_known_between_nodes:
            return values, None
        return values, lambda *points: self.between_nodes(initial, index, *points).checked()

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
