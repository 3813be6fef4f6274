"""A stationary state, as users get it."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from operators import Grid

from .. import _advice as advice
from .._common.errors import warn
from .._common.threads import blas_threads
from .._common.types import Array
from .curve import Point
from .equation import StationaryEquation
from .linear_stability import Perturbations, perturbations

_WORTH_A_WORD = 0.01  # a growth rate that is not confirmed, against the state's own frequency


class StationaryState:
    """ψ = Q e^{i·frequency·t}, where `values` holds Q at `grid.x`. Its stability is worked out when first asked for.

    In a family, `parameter` is the value of the varied key, and `event` is "", "fold" or "branch".
    """

    def __init__(self, equation_at: Callable[[float], StationaryEquation], point: Point, event: str = "") -> None:
        self._equation_at = equation_at
        self._point = point
        equation = equation_at(point.parameter)
        self.grid: Grid = equation.grid
        self.values: Array = point.values
        self.frequency = float(point.frequency)
        self.parameter = float(point.parameter)
        self.mass = equation.mass(point.values)
        self.event = event

    def __repr__(self) -> str:
        return f"<stationary state of frequency {self.frequency:.9g} and mass {self.mass:.9g}>"

    @cached_property
    def residual(self) -> float:
        """The L² norm of its equation's defect, relative to that of ωQ or of the nonlinear term."""
        return equation_of(self).residual(self.values, self.frequency)

    @cached_property
    def energy(self) -> float:
        return equation_of(self).energy(self.values)

    @cached_property
    def peak(self) -> float:
        return self.grid.peak(self.values)

    @cached_property
    def _perturbations(self) -> Perturbations:
        equation = equation_of(self)
        with np.errstate(all="ignore"), blas_threads(self.grid.points):
            found = perturbations(equation, self._point)
        if found.unconfirmed > max(_WORTH_A_WORD * equation.rate(self.values), found.growth_rate):
            warn(
                f"at frequency {self.frequency:.6g}, this grid gives a growth rate of {found.unconfirmed:.2g} that a "
                f"second one does not confirm, so it is left out. {advice.more_points(self.grid)}."
            )
        return found

    @property
    def exponents(self) -> Array:
        """The λ of its perturbations, which go like e^{λt}, by decreasing real part."""
        return self._perturbations.exponents

    @property
    def growth_rate(self) -> float:
        """The largest real part of an exponent; 0 if the state is stable."""
        return self._perturbations.growth_rate

    @property
    def modes(self) -> Array:
        """The frequencies of its internal oscillations, ascending."""
        return self._perturbations.modes


def equation_of(state: StationaryState) -> StationaryEquation:
    return state._equation_at(state.parameter)


def unconfirmed_growth(state: StationaryState) -> float:
    return state._perturbations.unconfirmed
