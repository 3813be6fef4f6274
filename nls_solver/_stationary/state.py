"""A stationary state and a family of them, as users get them."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from operators import Grid

from .._common.errors import warn
from .._common.threads import blas_threads
from .._common.types import Array
from .._problem.names import UNNAMED
from .curve import Point
from .equation import StationaryEquation
from .linear_stability import linear_stability
from .verdict import UNDECIDED, LinearStability

DOUBTFUL = "doubtful "  # before the name of an event


class StationaryState:
    """A solution ψ = Q e^{iωt}. Its stability is computed when it is first asked for.

    Attributes
    ----------
    values : ndarray
        Q at the nodes. With [fields], its first axis is that of the fields.
    grid : Grid
    frequency, mass, energy, peak : float
        ω, ∫|Q|², the Hamiltonian, and max|Q|.
    residual : float
        The L² norm of its equation's residual, relative to that of ωQ or of the nonlinear term.
    observables : dict
        The value of each of the config's observables.
    stability : {"stable", "unstable", "undecided"}
    growth_rate : float
        The largest real part of an exponent: 0 if the state is stable, and NaN if that is undecided.
    exponents : ndarray
        The λ of its perturbations, which go like e^{λt}, by decreasing real part.
    modes : ndarray
        The frequencies of its internal oscillations, ascending. On a full plane or space, only those met on the way.
    azimuthal_rates : ndarray
        On a radial grid, the growth rate at each azimuthal index from 0, as far as one can grow.
    azimuthal_index : int or None
        The index of the fastest growth, if there is one.
    parameter : float
        In a family, the value of the varied key.
    event : {"", "fold", "branch", "doubtful fold", "doubtful branch"}
        In a family, the bifurcation at this state. It is doubtful if the grid does not resolve the state.
    branch : int
        In a family, the number of its branch, from 0.

    Examples
    --------
    >>> import nls_solver
    >>> config = {"equation.alpha": 2, "grid.points": 128, "grid.scale": 4, "stationary.frequency": 0.5}
    >>> state = nls_solver.stationary_state(config)  # sech x
    >>> round(state.peak, 8), state.stability
    (1.0, 'stable')
    """

    def __init__(
        self, equation_at: Callable[[float], StationaryEquation], point: Point, event: str = "", branch: int = 0
    ) -> None:
        self._equation_at = equation_at
        self._point = point
        equation = equation_at(point.parameter)
        self.grid: Grid = equation.grid
        self.values: Array = point.values.reshape(equation.discrete.shape[equation.equation.names == [UNNAMED] :])
        self.frequency = float(point.frequency)
        self.parameter = float(point.parameter)
        self.mass = equation.mass(point.values)
        self.event = event
        self.branch = branch
        self.observables: dict[str, float] = {}
        self._keeps_ring = False  # it derives from a state on a ring, so its box is one too
        self._shows_progress = False

    def __repr__(self) -> str:
        return f"<stationary state of frequency {self.frequency:.9g} and mass {self.mass:.9g}>"

    @cached_property
    def residual(self) -> float:
        return equation_of_state(self).residual(self._point.values, self.frequency)

    @cached_property
    def energy(self) -> float:
        return equation_of_state(self).energy(self._point.values)

    @cached_property
    def peak(self) -> float:
        return max(map(self.grid.peak, self.values.reshape(-1, *self.grid.shape)))

    @cached_property
    def _is_on_ring(self) -> bool:
        return self._keeps_ring or equation_of_state(self).is_on_ring(self._point.values)

    @cached_property
    def _linear_stability(self) -> LinearStability:
        with np.errstate(all="ignore"), blas_threads(self.grid.lines[0].points // 2):
            return linear_stability(
                equation_of_state(self), self._point, bool(self.event), self._is_on_ring, self._shows_progress
            )

    @cached_property
    def stability(self) -> str:
        if warning := self._linear_stability.warning:
            warn(f"at frequency {self.frequency:.6g} {warning}")
        return self._linear_stability.verdict

    @property
    def growth_rate(self) -> float:
        return math.nan if self.stability == UNDECIDED else self._linear_stability.growth_rate

    @property
    def exponents(self) -> Array:
        return self._linear_stability.exponents

    @property
    def modes(self) -> Array:
        return self._linear_stability.modes

    @property
    def azimuthal_rates(self) -> Array:
        return self._linear_stability.by_index

    @property
    def azimuthal_index(self) -> int | None:
        rates = self.azimuthal_rates
        return int(np.nanargmax(rates)) if len(rates) and self._linear_stability.growth_rate > 0 else None


class Family(list[StationaryState]):
    """A list of stationary states, branch by branch, in the order in which they were found.

    Attributes
    ----------
    failure : str or None
        Why a branch ends early, if one does.

    Examples
    --------
    >>> import nls_solver
    >>> ring = {"equation.alpha": 2, "grid.kind": "periodic", "grid.points": 16, "grid.length": "2*pi"}
    >>> path = {"stationary.frequency": 0.2, "family.vary": "stationary.frequency", "family.to": 0.3}
    >>> states = nls_solver.family(ring | path, stability=False)
    >>> [round(state.frequency, 6) for state in states if state.event], states.failure
    ([0.25], None)
    """

    failure: str | None = None
    _varied = ""  # the key; empty for a lone state
    _has_stability = True


def equation_of_state(state: StationaryState) -> StationaryEquation:
    return state._equation_at(state.parameter)


def field_masses(state: StationaryState) -> dict[str, float]:
    """Of the named fields, by their columns."""
    names = equation_of_state(state).equation.names
    return (
        {}
        if names == [UNNAMED]
        else {
            f"mass_{name}": float(state.grid.integrate(np.abs(values) ** 2))
            for name, values in zip(names, state.values, strict=True)
        }
    )
