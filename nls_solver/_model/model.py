"""A problem made ready to compute with."""

import math
from dataclasses import replace

import numpy as np

from .._errors import InputError, about, warn
from .._problem import InitialFile, Problem
from .._term import Term
from .._types import Array, Note, RunState, ignore
from . import ground_state
from .equation import DiscreteEquation
from .initial_file import read_state
from .release import Release
from .resources import check_resources
from .stepper import RunStepper
from .terms import Nonlinearity, Potential, finite_on


class Model:
    """Puts a problem's terms on its grid, and makes its initial state and its stepper.

    Raises `InputError` if the problem is too large, or a term is unusable.
    """

    def __init__(self, problem: Problem, threads: int = 1) -> None:
        check_resources(problem)
        self.problem = problem
        self.grid = grid = problem.grid
        equation, method = problem.equation, problem.method

        nonlinearity = Nonlinearity(equation.nonlinearity, grid.x)
        self._library = ground_state.library(grid, equation.alpha, equation.dispersion, nonlinearity)
        potential = Potential(equation.potential, grid.x, problem.end, self._library)
        operator = grid.operator(equation.alpha, method.name, method.refinement, threads)
        self.equation = DiscreteEquation(grid, operator, equation.dispersion, nonlinearity, potential)
        absorber = grid.absorber(equation.group_speed)
        self.release = Release(absorber, self.equation) if absorber else None

    def initial_state(self, note: Note = ignore) -> RunState:
        initial = self.problem.initial
        psi = self._from_file(initial, note) if isinstance(initial, InitialFile) else self._from_term(initial)
        return RunState(0.0, psi, {total.name: 0.0 for total in self.equation.totals})

    def stepper(self, max_step: float = math.inf) -> RunStepper:
        stepping = self.problem.stepping
        max_step = min(max_step, stepping.max_step, self.release.max_step if self.release else math.inf)
        return RunStepper(self.equation, replace(stepping, max_step=max_step), self.release)

    def _from_file(self, file: InitialFile, note: Note) -> Array:
        with about(f"initial.file {file.path}"):
            return self._usable(read_state(file, self.grid, note))

    def _from_term(self, term: Term) -> Array:
        with about("initial.expression"):
            psi = self._usable(term.bind(self.grid.x, self._library).checked())
        if term.depends_on("x") and not psi.any():
            warn(
                "initial.expression is zero at every node. If it is not meant to be, the grid misses it: use a "
                "finer one."
            )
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
