"""The integrators that a config can name."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

from integrators import DOP853, DOPRI5, RK4, SPLIT4, SPLIT6, Composition, RungeKutta, Splitting, Tableau

from .._common.types import Flow, Rhs


class System(Protocol):
    """An equation in the forms that schemes need: whole, or as a linear part with a remainder or its flow."""

    def rhs(self) -> Rhs: ...
    def exponential_scheme(self) -> Any: ...
    def propagators(self) -> Any: ...
    def flow(self, fallback: Tableau) -> Flow: ...


@dataclass(frozen=True)
class Integrator:
    """A step is stable while it is below `step_limit_factor` over the fastest rate that is treated explicitly."""

    scheme: Callable[[System], Any]
    order: int
    stages: int
    step_limit_factor: float
    adapts: bool  # it can take a tolerance in place of a step
    states: int  # its run's peak memory beyond the line, in units of one state
    exact_linear_part: bool = False
    exact_phase: bool = False  # it solves the pointwise terms exactly, so only gain and loss limit its step

    @property
    def steps_backwards(self) -> bool:
        """Every splitting of an order above 2 does, so it would run diffusion in reverse."""
        return self.exact_phase


def _explicit(tableau: Tableau) -> Integrator:
    return Integrator(
        lambda system: RungeKutta(system.rhs(), tableau),
        order=tableau.order,
        stages=len(tableau.weights),
        step_limit_factor=tableau.stability,
        adapts=bool(tableau.errors),
        states=len(tableau.weights) + 12,
    )


def _splitting(table: Composition, substeps: Tableau, step_limit_factor: float, states: int) -> Integrator:
    """Its backward substeps turn loss into gain, and the `step_limit_factor` keeps that growth below 1.5."""
    return Integrator(
        lambda system: Splitting(system.propagators(), system.flow(substeps), table),
        order=table.order,
        stages=len(table.drifts),
        step_limit_factor=step_limit_factor,
        adapts=True,
        states=states,
        exact_linear_part=True,
        exact_phase=True,
    )


INTEGRATORS = {
    "rk4": _explicit(RK4),
    "dopri5": _explicit(DOPRI5),
    "dop853": _explicit(DOP853),
    "etdrk4": Integrator(
        lambda system: system.exponential_scheme(),
        order=4,
        stages=4,
        step_limit_factor=RK4.stability,
        adapts=True,
        states=48,
        exact_linear_part=True,
    ),
    "split4": _splitting(SPLIT4, RK4, step_limit_factor=10.0, states=13),
    "split6": _splitting(SPLIT6, DOP853, step_limit_factor=0.55, states=14),
}
