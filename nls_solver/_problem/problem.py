"""A problem as frozen dataclasses. The numerical layers take these, never a config."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal, Self

from operators import Grid

from .dispersion import Dispersion
from .integrators import INTEGRATORS, Integrator
from .term import Term

_DEFAULT_SNAPSHOTS = 100
_STRIDES = (1, 2, 4, 5, 10, 20, 25, 50)  # rows of diagnostics to a snapshot
_DEFAULT_OUTPUT = 2e8  # bytes
_OTHER_STATES = 3.5  # the first snapshot, the weights and two checkpoints


@dataclass(frozen=True)
class Equation:
    """i ψ_t = dispersion ψ + potential(x, t)·ψ − nonlinearity(ρ, x, t)·ψ, with ρ = |ψ|²."""

    dispersion: Dispersion
    nonlinearity: Term
    potential: Term
    fields: int = 1  # each obeys this equation independently

    @property
    def depends_on_time(self) -> bool:
        return self.potential.depends_on("t") or self.nonlinearity.depends_on("t")


@dataclass(frozen=True)
class InitialFile:
    path: Path
    time: float | None = None  # of the snapshot, if the file is a run's
    state: int | None = None  # the row, if it is a family's
    columns: tuple[str, ...] | None = None  # the role of each column, if it is a table


Constraint = Literal["frequency", "mass"]
ALL_BRANCHES = "all"


@dataclass(frozen=True)
class StationaryTarget:
    """Selects a stationary state by its `frequency` or its `mass`.

    The search starts from a `guess`, from a linear `level`, or by default from the lowest state.
    """

    frequency: float | None = None
    mass: float | None = None
    guess: Term | None = None
    level: int | None = None

    @property
    def condition(self) -> tuple[Constraint, float]:
        if self.frequency is not None:
            return "frequency", self.frequency
        assert self.mass
        return "mass", self.mass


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

    def intervals(self, step: float | None, shape: tuple[int, ...] = ()) -> tuple[float, float]:
        """The intervals of the snapshots and of the diagnostics. The defaults are multiples of a fixed `step`.

        Beyond the line, the default has fewer snapshots than rows if they would be large.
        """
        default = self.end / _DEFAULT_SNAPSHOTS
        if step:
            default = max(1, round(default / step)) * step
        rows = self.snapshot_interval or float(f"{default:.15g}")
        most = _DEFAULT_OUTPUT / (16 * math.prod(shape)) - _OTHER_STATES if len(shape) > 1 else math.inf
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
    initial: Term | InitialFile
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
        return self.schedule.intervals(self.stepping.step, self.grid.shape)

    @property
    def dense_order(self) -> int:
        """The order of the matrix that has to be diagonalised; 0 if there is none."""
        if not self.stepping.integrator.exact_linear_part:
            return 0
        return self.grid.dense_order(has_potential=not self.equation.potential.is_zero)

    def on(self, grid: Grid) -> Self:
        return replace(self, grid=grid)

    def stepped(self, stepping: Stepping) -> Self:
        return replace(self, stepping=stepping)
