"""The potential, the nonlinearity and the source of a field, on a grid."""

from collections.abc import Callable, Iterator, Mapping
from copy import copy
from functools import cache, cached_property
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from operators import Grid

from .._common.errors import InputError, about
from .._common.types import Array, squared_modulus
from .._problem.derivative import derivative
from .._problem.grids import first_not_finite, largest_coordinate
from .._problem.term import OPAQUE, Library, Term, kind_of
from .loops import Arithmetic, as_arithmetic
from .variables import Variables, at_zero, scaled

_SAMPLED_TIMES = 64
_DIFFERENCE = 1e-6
_NONE: Variables = {}


def finite_on(grid: Grid, values: Any, remedy: str, where: str = "") -> Array:
    """`values` at every node, or an error that says where they are not finite."""
    if point := first_not_finite(values, grid.coordinates, grid.axes):
        raise InputError(f"is not finite at {point}{where}. {remedy}")
    return np.broadcast_to(values, grid.shape)


@cache
def quadrature_rule(degree: float) -> tuple[Array, Array]:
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


class StateTerm:
    """A term that depends on the state, at the nodes. Beside its own density it takes the `shared` variables."""

    _advice: ClassVar[str]

    def __init__(self, term: Term, grid: Grid, end: float, key: str) -> None:
        self._grid, self._key, self._degree = grid, key, term.degree
        self.times = _sampled_times(term, end)
        self.is_static = not term.depends_on("t")
        self.variables = term.state_variables
        with about(key):
            self._term = term.on(grid)
        self.at_zero = self.without_fields(self.times[0])

    def at(self, density: Array, t: float, shared: Variables = _NONE) -> Any:
        if self.is_static:
            return self._term(rho=density, **shared)
        return self._term(rho=density, t=np.float64(t), **shared)

    def derivative(self, density: Array, shared: Variables, tangents: Mapping[str, Any]) -> Any:
        """Of a static term, as its variables change at these rates."""
        return derivative(self._term, {"rho": density, **shared}, tangents)

    def without_fields(self, t: float) -> Array:
        zeros = at_zero(["rho", *self.variables], self._grid.ndim)
        return self._checked(zeros.pop("rho"), t, zeros)

    def _checked(self, density: Array, t: float, shared: Variables) -> Array:
        with about(self._key):
            where = "" if self.is_static else f", t = {t:.6g}"
            return finite_on(self._grid, self._term.checked(rho=density, t=t, **shared), self._advice, where)

    def on_slab(self, rows: slice) -> Self:
        """The same term on some nodes of the first axis, for `at` alone. It needs `acts_by_slabs`."""
        part = copy(self)
        part._term = self._term.on_slab(rows)
        return part

    @property
    def acts_by_slabs(self) -> bool:
        """A Python function may be nonlocal, and where a formula overflows its tails need the whole axis."""
        arrays = self._term.arrays
        may_overflow = bool(arrays) and not (self.is_static and all(np.isfinite(each).all() for each in arrays))
        return not self._term.calls(OPAQUE) and not may_overflow

    def _mean_along_ray(self, density: Array, t: float, shared: Variables, power: int) -> Any:
        """Its mean over the states sψ, for s^power from 0 to 1."""
        nodes, weights = quadrature_rule(self._degree / power)
        return sum(
            weight * self.at(node ** (2 / power) * density, t, scaled(shared, node ** (1 / power)))
            for node, weight in zip(nodes, weights, strict=True)
        )

    def _changes(self, density: Array, t: float, shared: Variables, changes: Variables) -> Iterator[Array]:
        """Its derivative with respect to each of its variables, times that variable's change."""
        values = self._checked(density, t, shared)
        for name in self.variables:
            moved = {"rho": density, **shared}
            moved[name] = moved[name] + _DIFFERENCE * changes[name]
            yield (self._checked(moved.pop("rho"), t, moved) - values) / _DIFFERENCE


class Nonlinearity(StateTerm):
    """g(ρ, x, t), with ρ = |ψ|². A positive imaginary part is loss."""

    _advice = "It must be finite from rho = 0 up, at every node: write log(rho + 1e-30) for log(rho)."

    def __init__(self, term: Term, grid: Grid, end: float, key: str = "equation.nonlinearity") -> None:
        super().__init__(term, grid, end, key)
        self.has_gain = np.iscomplexobj(self.at_zero)
        if self.has_gain and self._is_real_polynomial():  # as when a coefficient of loss is set to 0
            self.has_gain = False
            self._term = self._term.then(np.real, "real")
        self.is_density = len(term.program) == 1 and term.depends_on("rho")

    def at(self, density: Array, t: float, shared: Variables = _NONE) -> Any:
        if self.is_density:  # on a small grid, evaluating even this term shows in the cost of a stage
            return density
        if self.is_static:
            return self._term(rho=density, **shared)
        return self._term(rho=density, t=np.float64(t), **shared)

    @cached_property
    def arithmetic(self) -> Arithmetic | None:
        """The form in which a compiled loop can evaluate it."""
        return None if self.has_gain else as_arithmetic(self._term)

    def _is_real_polynomial(self) -> bool:
        """A polynomial that is real at random points is real."""
        if not self.is_static or self._degree > 40:
            return False
        points = np.random.default_rng(0).uniform(size=(4, len(self.variables)))
        return not any(
            np.imag(self._term.checked(**dict(zip(self.variables, each, strict=True)))).any() for each in points
        )

    def integral(self, density: Array, t: float, shared: Variables = _NONE) -> Array:
        """∫₀^ρ Re g, as all the densities grow together: this field's part of the energy density."""
        return density * np.real(self._mean_along_ray(density, t, shared, 2))

    def rates(self, density: Array, shared: Variables, changes: Variables) -> Array:
        """The largest |g| + ρ|g′|, and the same of Im g, with a row for each sampled time."""

        def at(t: float) -> list[float]:
            parts = [self._checked(density, t, shared), *self._changes(density, t, shared, changes)]
            return [np.max(sum(np.abs(part(each)) for each in parts)) for part in (np.asarray, np.imag)]

        return np.array([at(t) for t in self.times])


class Source(StateTerm):
    """S(ψ, x, t). Its part that does not vanish with the fields is the drive."""

    _advice = "It must be finite where the fields vanish: write psi/sqrt(rho + 1e-30) for psi/abs(psi)."

    def energy_density(self, values: Array, t: float, shared: Variables) -> Array:
        return 2 * (values.conj() * self._mean_along_ray(squared_modulus(values), t, shared, 1)).real

    def rates(self, density: Array, shared: Variables, changes: Variables, amplitude: float) -> Array:
        """A bound on its Jacobian, for each sampled time. The `changes` are those of fields that gain `amplitude`."""
        turned = {name: 1j * each if kind_of(name) == "psi" else each for name, each in changes.items()}

        def at(t: float) -> float:
            sums = (sum(map(np.abs, self._changes(density, t, shared, each))) for each in (changes, turned))
            return max(map(np.max, sums)) / amplitude

        return np.array([at(t) for t in self.times])


class Bounds(NamedTuple):
    """The maxima over the nodes of |V|, |Im V| and |V − Re V(x, 0)|."""

    size: float
    gain: float
    change: float


class Potential:
    """V(x, t) at the nodes."""

    def __init__(self, term: Term, grid: Grid, end: float, library: Library, key: str = "equation.potential") -> None:
        self._grid = grid
        self.is_static = not term.depends_on("t")
        with about(key):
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
