"""What every grid answers for itself."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from . import _series
from ._arguments import Array, count, number_above
from ._operator import Map, Operator, SelfAdjointOperator


def power(values: Array) -> float:
    return float(np.vdot(values, values).real)


def share(part: Array, whole: Array) -> float:
    """The ratio of two arrays' norms."""
    total = power(whole)
    return (power(part) / total) ** 0.5 if total else 0.0


@dataclass(frozen=True)
class Absorber:
    """`damp(values, duration)` returns the values with their outgoing waves weakened.

    The fastest wave would pass through its reach in about `crossing_time`.
    """

    damp: Callable[[Array, float], Array]
    crossing_time: float


@dataclass(frozen=True)
class Grid(ABC):
    """Nodes that stand for the line, the modes that they hold, and the fractional Laplacian on them.

    A grid is a frozen dataclass whose fields are its settings: `points`, and a length named `extent_name` that
    sets how far it reaches. Apart from `interpolate`, its methods trust that `values` are given at `x`.
    """

    points: int

    extent_name: ClassVar[str]
    mode_family: ClassVar[str]
    stepping_methods: ClassVar[tuple[str, ...]] = ("galerkin",)
    stands_for_line: ClassVar[bool] = True
    transforms_per_operator: ClassVar[int] = 2
    top: ClassVar[float] = 0.9  # modes at least this high count as barely held

    def __post_init__(self) -> None:
        object.__setattr__(self, "points", count("points", self.points))
        object.__setattr__(self, self.extent_name, number_above(self.extent_name, self.extent, 0))

    # Nodes, and functions between them.

    @property
    @abstractmethod
    def x(self) -> Array:
        """The nodes, ascending."""

    @property
    @abstractmethod
    def weights(self) -> Array:
        """Quadrature weights: `weights @ f` approximates the integral of f."""

    @abstractmethod
    def position(self, cells: Array) -> Array:
        """x at any coordinate that counts cells from the first node."""

    def envelope(self, cells: Array) -> Array | float:
        """Each mode is this, times a Fourier mode in the coordinate of `position`."""
        return 1.0

    @cached_property
    def edge(self) -> Array:
        """The indices of the nodes near where the grid ends and waves wrap round, if it does end."""
        return np.array([], int)

    @property
    def extent(self) -> float:
        return getattr(self, self.extent_name)

    @property
    def xlim(self) -> tuple[float, float] | None:
        """The range of x in which a run's answer holds, if that is not the whole line."""
        return None

    @property
    def caption(self) -> str:
        """The extent, as a figure's title gives it."""
        return f"{self.extent_name} {self.extent:g}"

    @abstractmethod
    def interpolate(self, values: ArrayLike, x: ArrayLike) -> Array:
        """The spectral interpolant of `values` at any `x`."""

    def on_the_line(self, values: Array, x: Array) -> Array:
        """The function on the whole line that `values` stand for, at any `x`."""
        return values if np.array_equal(x, self.x) else self.interpolate(values, x)

    @abstractmethod
    def mirrored(self, values: Array) -> Array:
        """The values of u(−x)."""

    def peak(self, values: Array) -> float:
        """The largest modulus, between the nodes too."""
        return _series.peak(values)

    def objection(self, values: Array) -> str | None:
        """Why a wave function with these values cannot live on this kind of grid, and what to do, if it cannot."""
        return None

    # Modes, and how well they resolve a function.

    @property
    @abstractmethod
    def largest_wavenumber(self) -> float:
        """Its power α is a close upper bound on the eigenvalues of every operator on the grid."""

    @abstractmethod
    def coefficients(self, values: Array) -> Array:
        """In the grid's orthonormal modes, in the order of a transform's bins."""

    @abstractmethod
    def fourier_transform(self, values: Array, wavenumbers: Array) -> Array:
        """∫ u e^{−ikx} dx at any list of k, for one function or for a row of `values` each."""

    @property
    @abstractmethod
    def mode_heights(self) -> Array:
        """For each coefficient, a number that grows in proportion from the smoothest mode to the last."""

    @cached_property
    def _top_modes(self) -> Array:
        return np.flatnonzero(self.mode_heights >= self.top * self.mode_heights.max())

    def top_share(self, values: Array) -> float:
        """The share of the L² norm in the top tenth of the modes."""
        coefficients = self.coefficients(values)
        return share(coefficients.take(self._top_modes), coefficients)

    def resolution(self, values: Array) -> float:
        """The share of the L² norm that the grid barely holds."""
        return self.top_share(values)

    @abstractmethod
    def shortfall(self, values: Array) -> str:
        """What limits the resolution: a sharp "core", or the grid's "reach"."""

    def advice(self, shortfall: str, at_start: bool, may_release: bool = False) -> tuple[str, str]:
        """The trouble in words, and its remedy. `may_release` says that the waves far out will never come back."""
        finer = f"Try grid.points = {2 * self.points}"
        if shortfall == "core":
            return "the core is too sharp for the grid", f"{finer}, or a smaller grid.{self.extent_name}."
        trouble = "it reaches too far out for the grid" if at_start else self._escape
        return trouble, f"{finer} with grid.{self.extent_name} = {2 * self.extent:g}."

    _escape: ClassVar[str] = "waves have outrun the grid"

    @abstractmethod
    def momentum(self, values: Array) -> float:
        """Im ∫ ū u′."""

    # Operators.

    @abstractmethod
    def self_adjoint_operator(self, alpha: float, threads: int = 1) -> SelfAdjointOperator: ...

    def operator(self, alpha: float, method: str, refinement: int | None = None, threads: int = 1) -> Operator:
        """(−Δ)^{α/2} by one of the methods of `FractionalLaplacian`."""
        if method == "convolution":
            raise ValueError(f'method "convolution" needs a MappedGrid; on a {type(self).__name__} leave method out')
        return self.self_adjoint_operator(alpha, threads)

    def dense_order(self, has_potential: bool) -> int:
        """The order of the matrix that diagonalising the operator takes; 0 if a transform does it."""
        return 0

    def absorber(self, group_speed: Map) -> Absorber | None:
        """What releases outgoing waves, if this grid does. `group_speed` is dω/dk as a function of k."""
        return None

    # Other grids of the same kind.

    def resized(self, points: int, extent: float) -> Self:
        changes: dict[str, Any] = {self.extent_name: extent}
        return replace(self, points=points, **changes)

    @abstractmethod
    def refinements(self, level: int) -> "dict[str, Grid]":
        """For each source of error, a grid on which it is smaller, and more so at each level from 1 up."""

    @abstractmethod
    def extent_for(self, radius: float) -> float:
        """A first guess of the extent for a state that lies within |x| ≤ radius."""
