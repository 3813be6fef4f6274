"""The integrators that a config can name."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

from integrators import DOP853, DOPRI5, ETDRK4, RK4, LinearPart, RungeKutta, Split4
from integrators._contract import Rhs
from integrators._splitting import Flow
from integrators._tableaux import Tableau


class System(Protocol):
    """An equation in the three forms that schemes ask for."""

    def rhs(self) -> Rhs: ...
    def linear_part(self) -> LinearPart: ...
    def remainder(self) -> Rhs: ...
    def flow(self) -> Flow: ...


@dataclass(frozen=True)
class Integrator:
    """A step h is stable while h times the fastest rate that the scheme treats explicitly is below `stability`."""

    scheme: Callable[[System], Any]
    order: int
    stability: float
    adapts: bool
    exact_linear_part: bool = False
    exact_phase: bool = False  # it also solves the pointwise terms, so only gain and loss limit its step


def _explicit(tableau: Tableau) -> Integrator:
    return Integrator(lambda s: RungeKutta(s.rhs(), tableau), tableau.order, tableau.stability, bool(tableau.errors))


INTEGRATORS = {
    "rk4": _explicit(RK4),
    "dopri5": _explicit(DOPRI5),
    "dop853": _explicit(DOP853),
    "etdrk4": Integrator(
        lambda s: ETDRK4(s.linear_part(), s.remainder()),
        4,
        RK4.stability,
        adapts=True,
        exact_linear_part=True,
    ),
    # Its backward substeps turn loss into gain; this limit keeps that below a factor of e.
    "split4": Integrator(
        lambda s: Split4(s.linear_part(), s.flow()),
        4,
        10.0,
        adapts=False,
        exact_linear_part=True,
        exact_phase=True,
    ),
}
