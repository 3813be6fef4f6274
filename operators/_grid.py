"""The abstract base class of grids."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from . import _series
from ._arguments import Array, count, number_above
from ._compatibility import FormerGridMembers
from ._domain import Domain
from ._operator import Map, Operator, SelfAdjointOperator


def squared_norm(values: Array) -> float:
    return float(np.vdot(values, values).real)


def norm_ratio(part: Array, whole: Array) -> float:
    """The ratio of two arrays' norms."""
    total = squared_norm(whole)
    return (squared_norm(part) / total) ** 0.5 if total else 0.0


@dataclass(frozen=True)
class Absorber:
    """`damp(values, duration)` returns the values with their outgoing waves weakened.

    The fastest wave would pass through its reach in about `crossing_time`.
    """

    damp: Callable[[Array, float], Array]
    crossing_time: float


@dataclass(frozen=True)
class Grid(FormerGridMembers, ABC):
    """Nodes that stand for the line, the modes that they hold, and the fractional Laplacian on them.

    A grid is a frozen dataclass whose fields are its settings: `points`, and a length named `extent_name` that
    sets how far it reaches. Apart from `interpolate`, its methods trust that `values` are given at `x`.
    """

    points: int

    domain: ClassVar[Domain] = Domain.UNBOUNDED
    axes: ClassVar[tuple[str, ...]] = ("x",)
    extent_name: ClassVar[str]
    mode_family: ClassVar[str]
    stepping_methods: ClassVar[tuple[str, ...]] = ("galerkin",)
    transforms_per_operator: ClassVar[int] = 2
    high_mode_threshold: ClassVar[float] = 0.9  # of the largest mode index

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

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of an array of values at the nodes."""
        return (self.points,)

    @property
    def coordinates(self) -> tuple[Array, ...]:
        """The nodes along each of `axes`, as arrays that broadcast to `shape`."""
        return (self.x,)

    def integrate(self, values: Array) -> Any:
        """The integral over the domain. Any leading axes of `values` are kept."""
        return np.dot(values, self.weights)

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

    @abstractmethod
    def interpolate(self, values: ArrayLike, x: ArrayLike) -> Array:
        """The spectral interpolant of `values` at any `x`."""

    def resample(self, values: Array, x: Array) -> Array:
        """The function on the whole line that `values` stand for, at any `x`."""
        return values if np.array_equal(x, self.x) else self.interpolate(values, x)

    @abstractmethod
    def mirrored(self, values: Array) -> Array:
        """The values of u(−x)."""

    def peak(self, values: Array) -> float:
        """The largest modulus, between the nodes too."""
        return _series.peak(values)

    def check_decay(self, values: Array) -> str | None:
        """How these values fail to decay as the domain requires; None if they do decay."""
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
    def mode_index(self) -> Array:
        """For each coefficient, a number that grows in proportion from the smoothest mode to the last."""

    @cached_property
    def _high_modes(self) -> Array:
        return np.flatnonzero(self.mode_index >= self.high_mode_threshold * self.mode_index.max())

    def high_mode_fraction(self, values: Array) -> float:
        """The fraction of the L² norm in the top tenth of the modes."""
        coefficients = self.coefficients(values)
        return norm_ratio(coefficients.take(self._high_modes), coefficients)

    def resolution(self, values: Array) -> float:
        """The fraction of the L² norm that the grid barely holds."""
        return self.high_mode_fraction(values)

    @abstractmethod
    def limiting_factor(self, values: Array) -> str:
        """What limits the resolution: a sharp "core", or the grid's "reach"."""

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
