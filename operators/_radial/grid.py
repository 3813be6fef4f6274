"""Functions of the radius on the whole plane or space."""

from dataclasses import dataclass, field
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import Array, finite_array, read_only, real_array
from .._grid import Absorber, Grid
from .._mapped.grid import core_or_reach
from .._mapped.nodes import has_nonzero_limit
from .._mapped.window import Window
from .._operator import Map, SelfAdjointOperator
from .modes import Modes, modes_of, real_product
from .operator import Dense

_LARGEST_CHARGE = 100
_PEAK_SAMPLES = 33


@dataclass(frozen=True)
class RadialGrid(Grid):
    """The functions u(r) e^{i·charge·θ} on the whole plane, or u(r) in space. Its values are those of u.

    Its `x` are the radii, and its `weights` sum over all space. The largest wavenumber resolved at r is about
    2NL/(L² + r²). A function must decay, and vanish like r^|charge| at 0.

    Parameters
    ----------
    points : int
        The number of nodes, N.
    scale : float
        The map's length scale, L. About half the nodes lie within r < L.
    dimensions : {2, 3}, optional
        The dimension of space.
    charge : int, optional
        The winding number. In space it is the degree of a spherical harmonic.

    Examples
    --------
    >>> import numpy as np
    >>> from operators import FractionalLaplacian, RadialGrid
    >>> grid = RadialGrid(points=48, scale=3.0, dimensions=2)
    >>> image = FractionalLaplacian(grid, alpha=1)(np.exp(-grid.x**2))
    >>> np.allclose(grid.interpolate(image, 0.0), np.sqrt(np.pi)), np.allclose(grid.weights @ np.exp(-grid.x**2), np.pi)
    (True, True)
    """

    scale: float
    dimensions: int = 2
    charge: int = 0

    axes = ("r",)
    extent_name = "scale"
    mode_family = "Jacobi"

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.dimensions not in (2, 3):
            raise ValueError(f"dimensions must be 2 or 3 on a radial grid, not {self.dimensions!r}")
        if not isinstance(self.charge, Integral) or abs(self.charge) > _LARGEST_CHARGE:
            raise ValueError(f"charge must be a whole number within ±{_LARGEST_CHARGE}, not {self.charge!r}")

    @property
    def settings(self) -> dict[str, Any]:
        return super().settings | {"dimensions": self.dimensions}

    @cached_property
    def _modes(self) -> Modes:
        return modes_of(self.points, int(self.dimensions), abs(int(self.charge)))

    # Nodes, and functions between them.

    @cached_property
    def x(self) -> Array:
        return read_only(self.scale * self._modes.nodes)

    @cached_property
    def weights(self) -> Array:
        return read_only(self.scale**self.dimensions * self._modes.quadrature[0])

    @cached_property
    def spacings(self) -> Array:
        return read_only(np.pi * (self.scale + self.x**2 / self.scale) / (2 * self.points))

    def position(self, cells: Array) -> Array:
        """Smooth in `cells`, so it meets the nodes only approximately."""
        a = (self._modes.order - 1) / 2
        return self.scale * np.tan(np.pi / 2 * (cells + a / 2 + 0.75) / (self.points + a + 1))

    def interpolate(self, values: ArrayLike, x: ArrayLike) -> Array:
        """As for any grid, at the radii `x`. It also takes several functions, one in each row."""
        samples = finite_array("values", values, (*np.shape(values)[:-1], self.points))
        radii, places = np.unique(np.abs(real_array("x", x)).clip(max=1e100 * self.scale), return_inverse=True)
        series = self._modes.series(self.coefficients(samples), radii / self.scale) / self.scale ** (
            self.dimensions / 2
        )
        return series[..., places.reshape(np.shape(x))]

    def mirrored(self, values: Array) -> Array:
        return values

    def peak(self, values: Array) -> float:
        modulus = np.abs(values)
        if not 0 < modulus.max() < np.inf:
            return float(modulus.max())
        node, bounds = int(modulus.argmax()), np.concatenate([[0], self.x, self.x[-1:]])
        near = np.linspace(bounds[node], bounds[node + 2], _PEAK_SAMPLES)
        squares = np.abs(self.interpolate(values / modulus.max(), near)) ** 2
        fit = np.polynomial.Chebyshev.fit(near, squares, 12)
        turns = fit.deriv().roots().real.clip(near[0], near[-1])
        return float(modulus.max() * max(fit(turns).max(initial=0), squares.max()) ** 0.5)

    def check_decay(self, values: Array) -> str | None:
        mass = self.weights * np.abs(values / np.abs(values).max()) ** 2
        if not has_nonzero_limit(np.append(values[::-1], values)) and mass[-1] <= (0.1 + 2 / self.points) * mass.sum():
            return None
        return f"does not decay: its modulus is {abs(values[-1]):.3g} at r = {self.x[-1]:.4g}."

    # Modes, and how well they resolve a function.

    @property
    def largest_wavenumber(self) -> float:
        return (2 * self.points + self._modes.order) / self.scale

    def coefficients(self, values: Array) -> Array:
        return real_product(values * np.sqrt(self.weights), self._modes.quadrature[1])

    def _at_nodes(self, coefficients: Array) -> Array:
        return real_product(coefficients, self._modes.quadrature[1].T)

    @cached_property
    def mode_index(self) -> Array:
        return read_only(np.arange(1.0, self.points + 1))

    def fourier_transform(self, values: Array, wavenumbers: Array) -> Array:
        """Over all space, at wavevectors along x."""
        series = self._modes.fourier_series(self.coefficients(values), self.scale * wavenumbers)
        return self.scale ** (self.dimensions / 2) * series

    def limiting_factor(self, values: Array) -> str:
        is_high = self.mode_index >= self.high_mode_threshold * self.points
        return core_or_reach(self, self._at_nodes(self.coefficients(values) * is_high))

    def momentum(self, values: Array) -> float:
        return 0.0

    def momenta(self, values: Array) -> list[float]:
        return [0.0] * self.dimensions + [self.charge * float(self.integrate(np.abs(values) ** 2))]

    # Operators.

    def self_adjoint_operator(self, alpha: float, threads: int = 1) -> SelfAdjointOperator:
        transform = self._modes.transform
        return Dense(transform @ self._modes.power_matrix(alpha) @ transform.T / self.scale**alpha, self.weights)

    @property
    def wavenumbers(self) -> tuple[Array, ...]:
        """The sizes |k| of its modes' wavevectors."""
        return (self._modes.waves[0] / self.scale,)

    def multiplier(self, symbol: Array, threads: int = 1) -> SelfAdjointOperator:
        symbol, vectors = np.broadcast_to(symbol, self.shape), self._modes.waves[1]
        return Dense(real_product(vectors * symbol, vectors.T), self.weights, (symbol, vectors))

    def dense_order(self, has_potential: bool) -> int:
        return self.points

    def refinements(self, level: float) -> dict[str, Grid]:
        return {"grid": self.resized(round(self.points * 2**level), self.scale * 2 ** (level / 3))}

    def extent_for(self, radius: float) -> float:
        return 2 * radius


@dataclass(frozen=True)
class WindowedRadialGrid(Window, RadialGrid):
    """A `RadialGrid` whose `absorber` removes the waves that leave a window.

    Parameters
    ----------
    points, scale, dimensions, charge
        As for `RadialGrid`.
    window : float
        The solution is valid where r ≤ window.

    Examples
    --------
    >>> from operators import WindowedRadialGrid
    >>> WindowedRadialGrid(points=64, scale=4.0, window=10.0).xlim
    (-10.0, 10.0)
    """

    window: float = field(kw_only=True)

    @property
    def _mode_count(self) -> float:
        return self.points

    def absorber(self, group_speed: Map) -> Absorber | None:
        if not (crossing_rate := self._crossing_rate(group_speed)):
            return None
        rates, root = self._damping_rates(group_speed), np.sqrt(self.weights)

        def damp(values: Array, duration: float) -> Array:
            return values + self._at_nodes(self.coefficients(values) * np.expm1(-duration * rates)) / root

        return Absorber(damp, crossing_time=1 / crossing_rate)
