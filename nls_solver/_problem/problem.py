"""A problem as frozen dataclasses. The numerical layers take these, never a config."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Literal, Self

from operators import Grid

from .dispersion import Dispersion
from .grids import is_radial
from .integrators import INTEGRATORS, Integrator
from .names import UNNAMED
from .term import Term

_DEFAULT_SNAPSHOTS = 100
_STRIDES = (1, 2, 4, 5, 10, 20, 25, 50)  # rows of diagnostics to a snapshot
_DEFAULT_OUTPUT = 2e8  # bytes
_OTHER_STATES = 3.5  # the first snapshot, the weights and two checkpoints


ZERO = Term.of_values(0.0)


@dataclass(frozen=True)
class Field:
    """i ψ_t = dispersion ψ + potential·ψ − nonlinearity·ψ + source. `response` is the symbol that filters |ψ|²."""

    dispersion: Dispersion
    nonlinearity: Term
    potential: Term = ZERO
    source: Term = ZERO
    response: Term | None = None
    name: str = UNNAMED
    own_keys: frozenset[str] = frozenset()  # the settings that its own section gives
    frequency: Term | None = None  # in a stationary state of frequency omega, if it is not omega itself

    @property
    def terms(self) -> tuple[Term, Term, Term]:
        return self.potential, self.nonlinearity, self.source

    @property
    def has_source(self) -> bool:
        return not self.source.is_zero

    def key(self, setting: str) -> str:
        """Where the config gives this setting, for a message."""
        if setting in self.own_keys:
            return f"fields.{self.name}.{setting}"
        return {"initial": "initial.expression", "file": "initial.file", "guess": "stationary.guess"}.get(
            setting, f"equation.{setting}"
        )

    def label(self, name: str) -> str:
        """The name under which this field's running total, warning or saved value is kept."""
        return name if self.name == UNNAMED else f"{name}.{self.name}"

    def whose(self, subject: str) -> str:
        return subject if self.name == UNNAMED else f"{subject} of {self.name}"


@dataclass(frozen=True)
class Equation:
    fields: tuple[Field, ...]

    @cached_property
    def names(self) -> list[str]:
        return [each.name for each in self.fields]

    @cached_property
    def terms(self) -> list[Term]:
        return [term for each in self.fields for term in each.terms]

    @cached_property
    def depends_on_time(self) -> bool:
        return any(term.depends_on("t") for term in self.terms)

    @cached_property
    def has_potential(self) -> bool:
        return not all(each.potential.is_zero for each in self.fields)

    @cached_property
    def has_source(self) -> bool:
        return any(each.has_source for each in self.fields)

    @cached_property
    def has_real_dispersion(self) -> bool:
        return all(each.dispersion.is_real for each in self.fields)

    @cached_property
    def has_only_laplacians(self) -> bool:
        return all(each.dispersion.is_sum_of_laplacians for each in self.fields)

    @cached_property
    def is_coupled(self) -> bool:
        """Whether a pointwise term needs more than its own field's density."""
        return self.has_source or any(each.nonlinearity.is_coupled for each in self.fields)

    def largest_frequency(self, grid: Grid) -> float:
        """A bound on the symbols of all the fields."""
        return max(each.dispersion.bound(grid.largest_wavenumber) + abs(each.dispersion.offset) for each in self.fields)


@dataclass(frozen=True)
class InitialFile:
    path: Path
    time: float | None = None  # of the snapshot, if the file is a run's
    state: int | None = None  # the row, if it is a family's
    columns: tuple[str, ...] | None = None  # the role of each column, if it is a table
    field: str | None = None  # the one to read, if it has several


Constraint = Literal["frequency", "mass", "balance"]
ALL_BRANCHES = "all"


@dataclass(frozen=True)
class StationaryTarget:
    """Selects a stationary state by its `frequency` or its `mass`. Without them, gain and loss must be in balance.

    The search starts from the `guesses` of the fields, from a linear `level`, or by default from the lowest state.
    """

    frequency: float | None = None
    mass: float | None = None
    guesses: tuple[Term, ...] = ()
    level: int | None = None

    @property
    def condition(self) -> tuple[Constraint, float]:
        if self.frequency is not None:
            return "frequency", self.frequency
        return ("mass", self.mass) if self.mass else ("balance", 0.0)


@dataclass(frozen=True)
class Variation:
    """A continuation: vary the setting `name` up `to` a value, and switch branches at branch point number `branch`.

    The setting is either a `quantity` of the state, or the argument of `equation_at`, which begins at `start`.
    """

    name: str
    to: float
    branch: int | str | None = None  # or ALL_BRANCHES
    quantity: Constraint | None = None
    equation_at: Callable[[float], Equation] | None = None
    start: float = 0.0


@dataclass(frozen=True)
class Method:
    """How the fractional Laplacian is computed."""

    name: str = "galerkin"
    refinement: int | None = None


@dataclass(frozen=True)
class Stepping:
    """An integrator, with either a fixed `step` or a `tolerance` for adaptive ones."""

    name: str = "dop853"
    step: float | None = None
    tolerance: float | None = 1e-9  # used only if there is no step
    max_step: float = math.inf
    is_named: bool = True  # by the user; otherwise the solver may choose another integrator

    @property
    def integrator(self) -> Integrator:
        return INTEGRATORS[self.name]

    def capped(self, max_step: float) -> Self:
        return replace(self, max_step=min(self.max_step, max_step))


@dataclass(frozen=True)
class Schedule:
    """The end time and the output intervals. None selects the default interval."""

    end: float
    snapshot_interval: float | None = None
    diagnostics_interval: float | None = None

    def intervals(self, step: float | None, shape: tuple[int, ...], fields: int) -> tuple[float, float]:
        """The intervals of the snapshots and of the diagnostics. The defaults are multiples of a fixed `step`.

        Beyond the line, the default has fewer snapshots than rows if they would be large.
        """
        default = self.end / _DEFAULT_SNAPSHOTS
        if step:
            default = max(1, round(default / step)) * step
        rows = self.snapshot_interval or float(f"{default:.15g}")
        most = _DEFAULT_OUTPUT / (16 * fields * math.prod(shape)) - _OTHER_STATES if len(shape) > 1 else math.inf
        stride = next((each for each in _STRIDES if self.end / (each * default) <= most), math.ceil(self.end / default))
        return self.snapshot_interval or float(f"{stride * default:.15g}"), self.diagnostics_interval or rows


@dataclass(frozen=True)
class Checks:
    mass_tolerance: float = 1e-3
    resolution_tolerance: float = 1e-4
    max_amplitude: float | None = None


@dataclass(frozen=True)
class Problem:
    """What to solve, and how. It contains no FFT plans and no state, so it is cheap to copy with changes."""

    equation: Equation
    grid: Grid
    initial: tuple[Term | InitialFile, ...]  # of each field
    schedule: Schedule
    stepping: Stepping = Stepping()
    method: Method = Method()
    checks: Checks = Checks()
    stationary: StationaryTarget | None = None  # defines stationary(x) in the terms
    observables: Mapping[str, Term] = field(default_factory=dict, hash=False)  # their integrands, by name

    @property
    def end(self) -> float:
        return self.schedule.end

    @property
    def intervals(self) -> tuple[float, float]:
        return self.schedule.intervals(self.stepping.step, self.grid.shape, len(self.equation.fields))

    @property
    def has_dense_transform(self) -> bool:
        """Whether a symbol on the line needs modes that no FFT gives."""
        equation, is_exact = self.equation, self.stepping.integrator.exact_linear_part
        has_symbol = not equation.has_only_laplacians or any(each.response for each in equation.fields)
        return (
            self.grid.dimensions == 1
            and bool(self.grid.dense_order(False))
            and (has_symbol or (is_exact and not equation.has_real_dispersion))
        )

    @property
    def dense_order(self) -> int:
        """The order of the matrix that has to be diagonalised; 0 if there is none."""
        fields = self.equation.fields if self.stepping.integrator.exact_linear_part else ()
        own = [each for each in fields if each.dispersion.is_sum_of_laplacians and each.dispersion.is_real]
        if not (own or self.has_dense_transform or is_radial(self.grid)):
            return 0
        return self.grid.dense_order(has_potential=not all(each.potential.is_zero for each in own))

    def on(self, grid: Grid) -> Self:
        return replace(self, grid=grid)

    def stepped(self, stepping: Stepping) -> Self:
        return replace(self, stepping=stepping)
