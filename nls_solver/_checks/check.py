"""The base class of checks, and what they share."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np

from .._common.types import Array, Note, Profile, RunState
from .._discrete.equation import DiscreteEquation
from .._discrete.field import DiscreteField
from .._problem.problem import Problem
from .._setup.discrete_problem import DiscreteProblem, InitialState
from .._stepping.discontinuities.timeline import Timeline, timeline_of
from .._stepping.drive import strongest_drive
from .edge import RING, role_of_edge

WRONG_KIND = "grid.kind"  # the topic of aliasing that no size of this kind of grid would remove


class Aliasing(NamedTuple):
    """A feature that the nodes or the steps would miss, with roughly the relative `error` that it would cause."""

    topic: str
    error: float
    message: str  # empty if the error is too small for a warning


class Stateful:
    """`saved` maps the attributes that a checkpoint keeps to their names there, which are part of the file format."""

    saved: ClassVar[Mapping[str, str]] = {}

    def _label(self, key: str) -> str:
        return key

    def save(self) -> dict[str, Any]:
        return {self._label(key): getattr(self, name) for name, key in self.saved.items()}

    def restore(self, values: Mapping[str, Any]) -> None:
        """An attribute that an older format lacks keeps its default."""
        for name, key in self.saved.items():
            setattr(self, name, values.get(self._label(key), getattr(self, name)))


class Context(Stateful):
    """The run that is being checked, and its warnings so far, by topic."""

    saved: ClassVar = {"steps": "steps", "initial_density": "initial_density", "edge": "edge", "warnings": "warnings"}
    saved |= {"is_initial_only_at_nodes": "initial_only_at_nodes"}
    steps = 0
    initial_density = 1.0  # at its peak
    edge = ""  # the `edges`, joined by commas
    is_initial_only_at_nodes = False

    def __init__(self, problem: Problem, discrete: DiscreteProblem, warn: Note) -> None:
        self.problem = problem
        self.discrete = discrete
        self.warn = warn
        self.warnings: dict[str, str] = {}
        self.initial_profiles: list[Profile | None] = [None] * len(problem.equation.fields)

    def begin(self, initial: InitialState) -> None:
        self.initial_profiles = initial.profiles
        unknown = (values for values, profile in zip(*initial, strict=True) if profile is None)
        self.is_initial_only_at_nodes = any((values != values.flat[0]).any() for values in unknown)
        self.initial_density = float(np.abs(initial.psi).max()) ** 2
        axes = range(self.problem.grid.ndim)
        self.edge = ",".join(role_of_edge(self.discrete, initial, self.drive, axis) for axis in axes)

    @property
    def edges(self) -> list[str]:
        """For each axis: RING or ABSORBING if waves are meant to reach that edge of the box, or else empty."""
        return self.edge.split(",")

    @property
    def rings(self) -> list[bool]:
        """Whether each axis is a ring."""
        return [edge == RING for edge in self.edges]

    @cached_property
    def timeline(self) -> Timeline:
        return timeline_of(self.problem, self.discrete, self.initial_density)

    @cached_property
    def drive(self) -> InitialState | None:
        return strongest_drive(self.discrete, self.timeline) if self.problem.equation.has_source else None

    def driven(self, state: RunState) -> Array:
        """The state with all that the drive could add to it by the end: a bound on what the grid must hold."""
        return state.psi - 1j * (self.problem.end - state.t) * self.drive.psi if self.drive else state.psi

    def report(self, topic: str, message: str | None) -> None:
        """Warn, and keep the warning for the summary of this submission and of later ones."""
        if message:
            self.warnings[topic] = message
            self.warn(message)


class Check(Stateful):
    """A check overrides the hooks that it needs. They are called only if it `applies`."""

    def __init__(self, run: Context) -> None:
        self.run = run
        self.problem = run.problem
        self.grid = run.problem.grid

    @property
    def equation(self) -> DiscreteEquation:
        return self.run.discrete.equation

    def applies(self) -> bool:
        return True

    def omission(self) -> str | None:
        """If it does not apply: what therefore goes unchecked, if anything does."""

    def begin(self, state: RunState) -> None:
        """Take reference values from the initial state."""

    def after_step(self, state: RunState) -> bool | None:
        """Raise NumericsError to reject the step. Return True to have `inspect` called at once."""

    def inspect(self, state: RunState) -> None:
        """Called every few steps, and for each row of diagnostics."""

    def on_row(self, state: RunState, row: Mapping[str, float]) -> None:
        """Called with each row of diagnostics."""

    def find_aliasing(self, state: RunState, tolerance: float) -> Aliasing | None:
        """What a run from this state would miss, given the `tolerance` on the resolution."""


class FieldCheck(Check):
    """A check of one field. Its topics and saved values carry that field's name."""

    def __init__(self, run: Context, index: int) -> None:
        super().__init__(run)
        self.index = index
        self.terms = run.problem.equation.fields[index]

    @property
    def field(self) -> DiscreteField:
        return self.equation.fields[self.index]

    def _label(self, key: str) -> str:
        return self.terms.label(key)
