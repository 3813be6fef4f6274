"""The nonlinearity and the potential of a problem, on a grid."""

from collections.abc import Callable
from copy import copy
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from operators import Grid

from .._common.errors import InputError, about
from .._common.types import Array
from .._problem.grids import first_not_finite, largest_coordinate
from .._problem.term import OPAQUE, Library, Term

_SAMPLED_TIMES = 64
_PERTURBATION = 1e-4  # of the density, for a central difference
_ASYMMETRY = 1e-5  # well above that difference's error


def finite_on(grid: Grid, values: Any, remedy: str, where: str = "") -> Array:
    """`values` at every node, or an error that says where they are not finite."""
    if point := first_not_finite(values, grid.coordinates):
        raise InputError(f"is not finite at {point}{where}. {remedy}")
    return np.broadcast_to(values, grid.shape)


@cache
def _quadrature_rule(degree: float) -> tuple[Array, Array]:
    """Nodes and weights on (0, 1): Gauss–Legendre for a polynomial, else tanh-sinh, which suits fractional powers."""
    if degree < 40:
        nodes, weights = np.polynomial.legendre.leggauss(int(degree) // 2 + 1)
        return (nodes + 1) / 2, weights / 2
    u = np.arange(-26, 27) / 8
    stretch = np.pi / 2 * np.sinh(u)
    return 1 / (1 + np.exp(-2 * stretch)), np.pi / 32 * np.cosh(u) / np.cosh(stretch) ** 2


def _sampled_times(term: Term, end: float) -> Array:
    """Only 0 for a static term. Else the spacing is irrational, so that a periodic drive is seen at many phases."""
    return end * np.append(np.arange(_SAMPLED_TIMES) * 0.6180339887 % 1, 1) if term.depends_on("t") else np.zeros(1)


class Nonlinearity:
    """g(ρ, x, t) at the nodes, with ρ = |ψ|². A positive imaginary part is loss."""

    def __init__(self, term: Term, grid: Grid, end: float) -> None:
        self._grid, self._degree = grid, term.degree("rho")
        self._times = _sampled_times(term, end)
        self.is_static = not term.depends_on("t")
        with about("equation.nonlinearity"):
            self._term = term.on(grid)
        self.at_zero = self._checked(np.zeros((1,) * grid.dimensions), self._times[0])
        self.has_gain = np.iscomplexobj(self.at_zero)
        if self.has_gain and self._is_real_polynomial():  # as when a coefficient of loss is set to 0
            self.has_gain = False
            self._term = self._term.then(np.real)
        self._is_density = len(term.program) == 1 and term.depends_on("rho")

    def at(self, density: Array, t: float) -> Any:
        """g for the density of one field."""
        if self._is_density:  # on a small grid, evaluating even this term shows in the cost of a stage
            return density
        return self._term(rho=density) if self.is_static else self._term(rho=density, t=np.float64(t))

    def on_slab(self, rows: slice) -> "Nonlinearity":
        """The same g on some nodes of the first axis, for `at` alone. It needs `acts_by_slabs`."""
        part = copy(self)
        part._term = self._term.on_slab(rows)
        return part

    @property
    def acts_by_slabs(self) -> bool:
        """A Python function may be nonlocal, and where a formula overflows its tails need the whole axis."""
        arrays = self._term.arrays
        may_overflow = bool(arrays) and not (self.is_static and all(np.isfinite(each).all() for each in arrays))
        return not self._term.calls(OPAQUE) and not may_overflow

    def _is_real_polynomial(self) -> bool:
        """A polynomial is real if it is so at more points than its degree."""
        if not self.is_static or self._degree > 20:
            return False
        return not any(np.imag(self._term.checked(rho=rho)).any() for rho in np.arange(self._degree + 1))

    def _checked(self, density: Array, t: float) -> Array:
        remedy = "It must be finite from rho = 0 up, at every node: write log(rho + 1e-30) for log(rho)."
        with about("equation.nonlinearity"):
            where = "" if self.is_static else f", t = {t:.6g}"
            return finite_on(self._grid, self._term.checked(rho=density, t=t), remedy, where)

    def integral(self, density: Array, t: float) -> Array:
        """∫₀^ρ Re g: the nonlinear part of the energy density."""
        nodes, weights = _quadrature_rule(self._degree)
        mean = sum(weight * self.at(node * density, t) for node, weight in zip(nodes, weights, strict=True))
        return density * np.real(mean)

    def has_energy(self, density: Array) -> bool:
        """Whether g is the gradient of an energy, which is so if its Jacobian is symmetric. A local g always is.

        Two perturbations on disjoint nodes are applied, and the response to each is weighed with the other.
        """
        if not self._term.calls(OPAQUE):
            return True
        irregular = np.random.default_rng(0).uniform(-_PERTURBATION, _PERTURBATION, density.shape)
        first, second = density * np.maximum(irregular, 0), density * np.maximum(-irregular, 0)

        def response(change: Array, weight: Array) -> Array:
            above = weight * self.at(density + change, 0.0).real
            return above - weight * self.at(density - change, 0.0).real

        forward, backward = response(first, second), response(second, first)
        size = self._grid.integrate(np.abs(forward) + np.abs(backward))
        round_off = 1e-13 * self._grid.integrate((first + second) * np.abs(self.at(density, 0.0)))
        return bool(abs(self._grid.integrate(forward - backward)) <= _ASYMMETRY * size + round_off)

    def work(self, before: Array, after: Array) -> float:
        """∫∫ Re g dρ dx of a static g, along the straight path between two densities, by Simpson's rule."""
        weighted = ((1, before), (4, (before + after) / 2), (1, after))
        mean = sum(weight / 6 * self.at(density, 0.0).real for weight, density in weighted)
        return float(self._grid.integrate(mean * (after - before)))

    def rates(self, psi: Array) -> Array:
        """The largest |g| + ρ|g′| on a state, and the same of Im g, with a row for each sampled time."""
        return np.max([[self._rates(density, t) for t in self._times] for density in np.abs(psi) ** 2], axis=0)

    def _rates(self, density: Array, t: float) -> list[float]:
        values = self._checked(density, t)
        slope = 1e6 * (values - self._checked(density * (1 - 1e-6), t))
        return [(np.abs(part(values)) + np.abs(part(slope))).max() for part in (np.asarray, np.imag)]


class Bounds(NamedTuple):
    """The maxima over the nodes of |V|, |Im V| and |V − Re V(x, 0)|."""

    size: float
    gain: float
    change: float


class Potential:
    """V(x, t) at the nodes."""

    def __init__(self, term: Term, grid: Grid, end: float, library: Library) -> None:
        self._grid = grid
        self.is_static = not term.depends_on("t")
        with about("equation.potential"):
            self._term = term.on(grid, library)
            self.initial = self._checked(0.0)
            self._later_bounds = [self._bounds_of(self._checked(t)) for t in _sampled_times(term, end)[1:]]
        # A pulse of gain can fall between the samples, so any complex formula in t counts as having gain.
        self.has_gain = np.iscomplexobj(self.initial) and bool(not self.is_static or self.initial.imag.any())

    def bounds(self, over_time: Callable[..., Array]) -> Bounds:
        """The bounds at the sampled times, reduced by `over_time`: `np.max` or `np.median`."""
        return Bounds(*over_time([self._bounds_of(self.initial), *self._later_bounds], axis=0).tolist())

    def _bounds_of(self, values: Array) -> Bounds:
        gain = np.abs(values.imag).max() if np.iscomplexobj(values) else 0.0
        return Bounds(np.abs(values).max(), gain, np.abs(values - self.initial.real).max())

    def _checked(self, t: float) -> Array:
        remedy = "Correct it, or cap its growth, as in min(cosh(x), 1e6)."
        where = "" if self.is_static else f", t = {t:.6g}"
        return finite_on(self._grid, self._term.checked(t=np.float64(t)), remedy, where)

    def variation_beyond(self, radius: float, t: float) -> float:
        """How far V is from constant on each connected part of where some |coordinate| exceeds the radius."""
        grid, values = self._grid, self.at_nodes(t)
        is_outside = largest_coordinate(grid) > radius
        parts = [is_outside & (grid.x < 0), is_outside & (grid.x > 0)] if grid.dimensions == 1 else [is_outside]
        sides = [values[part] for part in parts]
        return max(np.abs(side - side[:1]).max(initial=0) for side in sides)

    def at_nodes(self, t: float) -> Array:
        return np.broadcast_to(self.at(t), self.initial.shape)

    def at(self, t: float) -> Any:
        """V at time t. It may be a scalar if it does not vary in space."""
        return self.initial if self.is_static else self._term(t=np.float64(t))
