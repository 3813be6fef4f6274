"""Apply the checks to a run, and compute its diagnostics."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from .._common.types import ENERGY_RELEASED, MASS_GAINED, MASS_RELEASED, Note, RunState
from .._problem.grids import is_radial
from .._problem.names import FIELD_COLUMNS, UNNAMED, momentum_columns
from .._problem.problem import Problem
from .._setup.discrete_problem import DiscreteProblem, InitialState
from .aliasing.initial import InitialAliasing
from .aliasing.shifted import AxisAliasing, ShiftedInitialAliasing, ShiftedTermAliasing
from .aliasing.terms import StepAliasing, TermAliasing
from .check import Aliasing, Check, Context
from .invariants import EnergyCheck, MassCheck
from .long_range import FarSourceCheck, ResponseCheck
from .reflection import ReflectionCheck
from .resolution import ResolutionCheck
from .stall import StallCheck
from .step_error import StepErrorCheck
from .symmetry import RadialSymmetry, VortexCore
from .window import EscapeCheck

_INSPECTION_STEPS = 16  # lost resolution can be brief, so it is not left to the rows of diagnostics


class Monitor:
    """Holds every check, and calls those that apply. It either `begin`s a run or is `restore`d from a checkpoint."""

    def __init__(self, problem: Problem, discrete: DiscreteProblem, warn: Note) -> None:
        self.run = run = Context(problem, discrete, warn)
        self.mass = MassCheck(run)
        self.energy = EnergyCheck(run)
        self.resolution = ResolutionCheck(run)
        self.step_error = StepErrorCheck(run, self.mass)
        self._checks = [self.mass, self.energy, self.step_error, StallCheck(run), RadialSymmetry(run), VortexCore(run)]
        self._aliasing_checks: list[Check] = []
        is_line = problem.grid.dimensions == 1
        initial, term = (InitialAliasing, TermAliasing) if is_line else (ShiftedInitialAliasing, ShiftedTermAliasing)
        term = AxisAliasing if is_radial(problem.grid) else term
        for index, field in enumerate(problem.equation.fields):
            signs = [field.dispersion.sign] if field.dispersion.sign else [1.0, -1.0]
            self._checks += [EscapeCheck(run, index, self.mass), ResponseCheck(run, index), FarSourceCheck(run, index)]
            self._checks += [ReflectionCheck(run, index, self.mass, sign) for sign in signs]
            terms = [term(run, index, name) for name in ("potential", "nonlinearity", "source")]
            self._aliasing_checks += [initial(run, index), *terms]
        self._checks.append(self.resolution)
        self._aliasing_checks.append(StepAliasing(run))

    @cached_property
    def _applicable(self) -> list[Check]:
        return [check for check in self._checks if check.applies()]

    def begin(self, initial: InitialState, state: RunState) -> None:
        self.run.begin(initial)
        for check in self._applicable:
            check.begin(state)

    def save(self) -> dict[str, Any]:
        return {key: value for part in (self.run, *self._checks) for key, value in part.save().items()}

    def restore(self, values: Mapping[str, Any]) -> None:
        for part in (self.run, *self._checks):
            part.restore(values)

    def aliasing(self, state: RunState, tolerance: float) -> list[Aliasing]:
        """What the nodes and the steps would miss from this state on. `tolerance` applies to the resolution."""
        with np.errstate(all="ignore"):
            found = [check.find_aliasing(state, tolerance) for check in self._aliasing_checks if check.applies()]
        return [each for each in found if each]

    def after_step(self, state: RunState) -> None:
        """Accept a step, or raise NumericsError."""
        is_urgent = False
        for check in self._applicable:
            is_urgent = check.after_step(state) or is_urgent
        self.run.steps += 1
        if is_urgent or self.run.steps % _INSPECTION_STEPS == 0:
            self.inspect(state)

    def inspect(self, state: RunState) -> None:
        for check in self._applicable:
            check.inspect(state)

    def diagnostics(self, state: RunState) -> dict[str, float]:
        self.inspect(state)
        equation = self.run.discrete.equation
        masses, peaks = equation.masses(state.psi), list(map(equation.grid.peak, state.psi))
        row = {
            "time": state.t,
            "mass": sum(masses),
            **{name: state.total(name) for name in (MASS_GAINED, MASS_RELEASED, ENERGY_RELEASED)},
            "energy": sum(equation.energy_terms(state.t, state.psi)),
            **dict(zip(momentum_columns(equation.grid.dimensions), equation.momenta(state.psi), strict=True)),
            "max_amplitude": max(peaks),
            "resolution": self.resolution.latest,
            "step": state.step or self.run.problem.stepping.step or 0.0,
        }
        for field, mass, peak in zip(equation.terms.fields, masses, peaks, strict=True):
            if field.name != UNNAMED:
                own = mass, state.total(field.label(MASS_GAINED)), state.total(field.label(MASS_RELEASED)), peak
                row |= {f"{name}_{field.name}": value for name, value in zip(FIELD_COLUMNS, own, strict=True)}
        for name, observable in self.run.discrete.observables.items():
            row[name], warning = observable.measure(state, self.run.rings)
            if (topic := f"observables.{name}") not in self.run.warnings:
                self.run.report(topic, warning)
        for check in self._applicable:
            check.on_row(state, row)
        return row

    def omissions(self) -> list[str]:
        """What could not be checked in this run."""
        skipped = (check for check in (*self._checks, *self._aliasing_checks) if not check.applies())
        return list(dict.fromkeys(filter(None, (check.omission() for check in skipped))))

    def standing_warnings(self) -> list[str]:
        return list(filter(None, [*self.run.warnings.values(), self.resolution.warning(), self.energy.warning()]))
