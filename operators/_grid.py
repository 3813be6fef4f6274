"""The abstract base class of grids."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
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
    """The ratio of two arrays' norms, or 0 if `whole` is zero."""
    total = squared_norm(whole)
    return (squared_norm(part) / total) ** 0.5 if total else 0.0


@dataclass(frozen=True)
class Absorber:
    """The damping of outgoing waves, as returned by `Grid.absorber`.

    Attributes
    ----------
    damp : callable
        ``damp(values, duration)`` returns new values, damped for that length of time.
    crossing_time : float
        Roughly the time that the fastest wave takes to cross the damped modes.

    Examples
    --------
    A smooth function near the origin is left as it is.

    >>> import numpy as np
    >>> from operators import WindowedGrid
    >>> grid = WindowedGrid(points=64, scale=1.0, window=5.0)
    >>> np.allclose(grid.absorber(lambda k: k).damp(1 / (1 + grid.x**2), 1.0), 1 / (1 + grid.x**2))
    True
    """

    damp: Callable[[Array, float], Array]
    crossing_time: float


@dataclass(frozen=True)
class Grid(FormerGridMembers, ABC):
    """The abstract base class of grids: nodes, orthonormal modes, and the fractional Laplacian on them.

    A grid is a frozen dataclass whose fields are its settings. Its methods take `values` at the nodes, in its `shape`.
    Only `interpolate` checks them. In the plane and in space it is the product of its `lines`; members that know
    only one coordinate, such as `x`, then refer to the first.

    Parameters
    ----------
    points : int
        The number of nodes, N.

    Attributes
    ----------
    domain : Domain
        The kind of domain that it covers.
    dimensions : int
        The dimension of space.
    axes : tuple of str
        The names of the coordinates.
    extent_name : str
        The name of the field that sets its size.
    mode_family : str
        The name of its modes.
    stepping_methods : tuple of str
        The methods of `operator` that suit time stepping.
    transforms_per_operator : int
        The cost of applying the self-adjoint operator, in FFTs of length N.
    high_mode_threshold : float
        Where the high modes begin, as a fraction of the largest `mode_index`.

    Raises
    ------
    TypeError, ValueError
        If `points` is not a positive whole number, or a length is not positive and finite.

    Examples
    --------
    >>> import numpy as np
    >>> from operators import Grid, MappedGrid
    >>> grid = MappedGrid(points=64, scale=3.0)
    >>> isinstance(grid, Grid), np.allclose(grid.integrate(np.exp(-grid.x**2)), np.sqrt(np.pi))
    (True, True)
    """

    points: int

    domain: ClassVar[Domain] = Domain.UNBOUNDED
    axes: ClassVar[tuple[str, ...]] = ("x",)
    dimensions = 1
    extent_name: ClassVar[str]
    mode_family: ClassVar[str]
    stepping_methods: ClassVar[tuple[str, ...]] = ("galerkin",)
    transforms_per_operator: ClassVar[int] = 2
    high_mode_threshold: ClassVar[float] = 0.9

    def __post_init__(self) -> None:
        object.__setattr__(self, "points", count("points", self.points))
        object.__setattr__(self, self.extent_name, number_above(self.extent_name, self.extent, 0))

    @property
    def lines(self) -> "tuple[Grid, ...]":
        """The grid along each axis."""
        return (self,)

    @property
    def settings(self) -> dict[str, Any]:
        """The arguments with which the class of its `lines` makes it."""
        return {each.name: getattr(self, each.name) for each in fields(self) if each.name != "dimensions"}

    # Nodes, and functions between them.

    @property
    @abstractmethod
    def x(self) -> Array:
        """The nodes, ascending."""

    @property
    @abstractmethod
    def weights(self) -> Array:
        """Quadrature weights: `(weights * f).sum()` approximates the integral of f."""

    @cached_property
    def shape(self) -> tuple[int, ...]:
        """The shape of an array of values at the nodes."""
        return tuple(line.points for line in self.lines)

    @cached_property
    def ndim(self) -> int:
        """The number of axes of such an array. It is `dimensions`, except on a radial grid."""
        return len(self.lines)

    @property
    def spacings(self) -> Array:
        """The distance between neighbouring nodes, at each node of the first axis."""
        return self.lines[0].weights

    @property
    def node_count(self) -> int:
        """The number of nodes."""
        return math.prod(self.shape)

    @property
    def coordinates(self) -> tuple[Array, ...]:
        """The nodes along each of `axes`, as arrays that broadcast to `shape`."""
        return (self.x,)

    def integrate(self, values: Array) -> Any:
        """Integrate over the domain with the quadrature weights.

        Parameters
        ----------
        values : ndarray, shape (..., *shape)
            The integrand at the nodes.

        Returns
        -------
        scalar or ndarray
            The integral. Any leading axes of `values` are kept.
        """
        return np.dot(values, self.weights)

    def rows(self, values: Array, axis: int) -> Array:
        """The function along one axis, with a row for each node of the others, scaled by the root of its weight."""
        return values

    @abstractmethod
    def position(self, cells: Array) -> Array:
        """x at fractional node indices: `cells` is 0 at the first node, 1 at the second, and so on."""

    def envelope(self, cells: Array) -> Array | float:
        """The factor common to all modes, at fractional node indices. The other factor is a Fourier mode."""
        return 1.0

    @cached_property
    def edge(self) -> Array:
        """The indices of the nodes near the edge of a box. Empty on the whole line."""
        return np.array([], int)

    @property
    def extent(self) -> float:
        """The size of the grid: the value of the field named `extent_name`."""
        return getattr(self, self.extent_name)

    @property
    def xlim(self) -> tuple[float, float] | None:
        """The range of x in which a solution is valid, or None if there is no such limit."""
        return None

    @abstractmethod
    def interpolate(self, values: ArrayLike, x: ArrayLike) -> Array:
        """Evaluate the spectral interpolant.

        Parameters
        ----------
        values : array_like, of the grid's shape
            A function at the nodes, real or complex.
        x : array_like
            Real, finite positions. Beyond the line, y and z follow, and all broadcast together.

        Returns
        -------
        ndarray
            The interpolant, in the shape of `x`. It is real if `values` are.
        """

    def resample(self, values: Array, x: Array) -> Array:
        """The function at any `x`, as a function on the whole line: it is zero outside a box."""
        return values if np.array_equal(x, self.x) else self.interpolate(values, x)

    @abstractmethod
    def mirrored(self, values: Array) -> Array:
        """The values of u(−x)."""

    def peak(self, values: Array) -> float:
        """The maximum modulus of the interpolant, which may lie between nodes."""
        return _series.peak(values)

    def check_decay(self, values: Array) -> str | None:
        """A message if the values do not decay as the domain requires, else None."""
        return None

    # Modes, and how well they resolve a function.

    @property
    @abstractmethod
    def largest_wavenumber(self) -> float:
        """The largest wavenumber resolved. Its power α is a close upper bound on an operator's eigenvalues."""

    @abstractmethod
    def coefficients(self, values: Array) -> Array:
        """The expansion coefficients in the grid's orthonormal modes, in FFT order."""

    @abstractmethod
    def fourier_transform(self, values: Array, wavenumbers: Array) -> Array:
        """∫ u e^{−ikx} dx at each of the `wavenumbers`. `values` is one function, or has one in each row."""

    @property
    @abstractmethod
    def mode_index(self) -> Array:
        """For each coefficient, an index that grows linearly from the lowest mode to the highest."""

    @cached_property
    def _high_modes(self) -> Array:
        return np.flatnonzero(self.mode_index >= self.high_mode_threshold * self.mode_index.max())

    def high_mode_fraction(self, values: Array) -> float:
        """The fraction of the L² norm in the highest tenth of the modes."""
        coefficients = self.coefficients(values)
        return norm_ratio(coefficients.take(self._high_modes, -1), coefficients)

    def resolution(self, values: Array) -> float:
        """The fraction of the L² norm that is poorly resolved. By default it is `high_mode_fraction`."""
        return self.high_mode_fraction(values)

    @abstractmethod
    def limiting_factor(self, values: Array) -> str:
        """What limits the resolution: "core" for fine detail, or "reach" for the extent of the grid."""

    @abstractmethod
    def momentum(self, values: Array) -> float:
        """The momentum Im ∫ ū u′ dx."""

    def momenta(self, values: Array) -> list[float]:
        """The momentum along each axis, and beyond the line then the angular momentum about z."""
        return [self.momentum(values)]

    # Operators.

    @abstractmethod
    def self_adjoint_operator(self, alpha: float, threads: int = 1) -> SelfAdjointOperator:
        """(−Δ)^{α/2} in a form that is self-adjoint under `weights`."""

    def operator(self, alpha: float, method: str, refinement: int | None = None, threads: int = 1) -> Operator:
        """(−Δ)^{α/2} by one of the methods of `FractionalLaplacian`."""
        if method == "convolution":
            raise ValueError(f'method "convolution" needs a MappedGrid; on a {type(self).__name__} leave method out')
        return self.self_adjoint_operator(alpha, threads)

    @property
    def wavenumbers(self) -> tuple[Array, ...]:
        """The signed wavenumbers of the modes that `multiplier` acts on, for each axis. They broadcast to `shape`."""
        raise ValueError(f"a {type(self).__name__} has no modes with a single wavenumber")

    def multiplier(self, symbol: Array, threads: int = 1) -> SelfAdjointOperator:
        """Multiplication of each mode by its entry in `symbol`, which is given at the `wavenumbers`.

        It is self-adjoint if the symbol is real, and can be diagonalised in any case.
        """
        raise ValueError(f"a {type(self).__name__} has no modes with a single wavenumber")

    def dense_order(self, has_potential: bool) -> int:
        """The order of the dense matrix needed to diagonalise the operator, or 0 if an FFT does that."""
        return 0

    def absorber(self, group_speed: Map) -> Absorber | None:
        """The damping of outgoing waves, or None if there is none. `group_speed` is dω/dk as a function of k."""
        return None

    # Other grids of the same kind.

    def resized(self, points: int, extent: float) -> Self:
        """A copy of the grid with another number of points and another extent."""
        changes: dict[str, Any] = {self.extent_name: extent}
        return replace(self, points=points, **changes)

    @abstractmethod
    def refinements(self, level: float) -> "dict[str, Grid]":
        """For each source of error, a grid that reduces it. Levels ½, 1, 2, … reduce it more and more."""

    @abstractmethod
    def extent_for(self, radius: float) -> float:
        """A first guess of the extent for a state that lies within |x| ≤ radius."""
