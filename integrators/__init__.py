"""Time steppers for any y′ = rhs(t, y), or for a diagonalised linear part plus a remainder.

A scheme (`RungeKutta`, `ETDRK4`, `Splitting`) makes one step of a given size. A stepper (`FixedSteps`,
`AdaptiveSteps`) chooses the sizes. All that a stepper knows is in the `State` that it takes and returns.
"""

from ._compositions import SPLIT4, SPLIT6, Composition
from ._contract import LinearPart, State, StepFailure
from ._exponential import ETDRK4
from ._runge_kutta import RungeKutta
from ._splitting import Split4, Splitting
from ._steppers import AdaptiveSteps, FixedSteps, Stepper
from ._tableaux import DOP853, DOPRI5, RK4, Tableau

__all__ = [
    "DOP853",
    "DOPRI5",
    "ETDRK4",
    "RK4",
    "SPLIT4",
    "SPLIT6",
    "AdaptiveSteps",
    "Composition",
    "FixedSteps",
    "LinearPart",
    "RungeKutta",
    "Split4",
    "Splitting",
    "State",
    "StepFailure",
    "Stepper",
    "Tableau",
]
