"""The nonlinearity and the potential of a problem, on a grid."""

from functools import cache
from statistics import median
from typing import Any, NamedTuple

import numpy as np

from .._errors import InputError, about
from .._term import Library, Term
from .._types import Array

_SAMPLED_TIMES = 64


def finite_on(x: Array, values: Any, remedy: str, where: str = "") -> Array:
    """`values` at every node, or an error that says where they are not finite."""
    values = np.broadcast_to(values, x.shape)
    bad = x[~np.isfinite(values)]
    if len(bad):
        raise InputError(f"is not finite at x = {bad[np.abs(bad).argmin()]:.6g}{where}. {remedy}")
    return values


@cache
def _unit_rule(degree: float) -> tuple[Array, Array]:
    """Quadrature on (0, 1): Gauss's for a polynomial, else tanh-sinh, which also takes fractional powers."""
    if degree < 40:
        nodes, weights = np.polynomial.legendre.leggauss(int(degree) // 2 + 1)
        return (nodes + 1) / 2, weights / 2
    u = np.arange(-26, 27) / 8
    stretch = np.pi / 2 * np.sinh(u)
    return 1 / (1 + np.exp(-2 * stretch)), np.pi / 32 * np.cosh(u) / np.cosh(stretch) ** 2


class Nonlinearity:
    """g(ρ, x) at the nodes, with ρ = |ψ|². `at` is the quick way to its values, and `checked` the careful one."""

    def __init__(self, term: Term, x: Array) -> None:
        self._x, self._degree = x, term.degree("rho")
        with about("equation.nonlinearity"):
            self.at = term.bind(x)
        self.at_zero = self.checked(np.zeros_like(x))

    def checked(self, density: Array) -> Array:
        with about("equation.nonlinearity"):
            remedy = "It must be finite from rho = 0 up, at every node: write log(rho + 1e-30) for log(rho)."
            values = finite_on(self._x, self.at.checked(density), remedy)
            if np.iscomplexobj(values):
                raise InputError("must be real. Put gain and loss in equation.potential.")
        return values

    def integral(self, density: Array) -> Array:
        """∫₀^ρ g: the nonlinear part of the energy density."""
        nodes, weights = _unit_rule(self._degree)
        return density * sum(weight * self.at(node * density) for node, weight in zip(nodes, weights, strict=True))

    def frequency(self, density: Array) -> float:
        """|g| + ρ|g′| at its largest: how fast it turns a small ripple."""
        values, nudged = self.checked(density), self.checked(density * (1 - 1e-6))
        return float((np.abs(values) + 1e6 * np.abs(values - nudged)).max())


class Bounds(NamedTuple):
    """Over the nodes: of |V|, of |Im V|, and of V less its real part at t = 0."""

    size: float
    gain: float
    change: float


class Potential:
    """V(x, t) at the nodes, with its `largest` and its `typical` bounds over the run."""

    def __init__(self, term: Term, x: Array, end: float, library: Library) -> None:
        with about("equation.potential"):
            self.formula = term.bind(x, library)
            self.is_static = not term.depends_on("t")
            self.initial = self._checked(x, 0.0)
            # Irrational spacing, so that a periodic drive is not always caught at one phase.
            shares = [] if self.is_static else [*(np.arange(1, _SAMPLED_TIMES) * 0.6180339887 % 1), 1]
            sizes = [self._sizes(self.initial), *(self._sizes(self._checked(x, share * end)) for share in shares)]
        self.largest = Bounds(*(float(max(each)) for each in zip(*sizes, strict=True)))
        self.typical = Bounds(*(float(median(each)) for each in zip(*sizes, strict=True)))
        # A pulse of gain can fall between the samples, so a complex formula in t is taken at its word.
        self.has_gain = bool(self.largest.gain) or (np.iscomplexobj(self.initial) and not self.is_static)

    def _sizes(self, values: Array) -> Bounds:
        return Bounds(np.abs(values).max(), np.abs(values.imag).max(), np.abs(values - self.initial.real).max())

    def _checked(self, x: Array, t: float) -> Array:
        remedy = "Mend it, or cap its growth, as in min(cosh(x), 1e6)."
        where = "" if self.is_static else f", t = {t:.6g}"
        return finite_on(x, self.formula.checked(np.float64(t)), remedy, where)

    def at(self, t: float) -> Any:
        return self.initial if self.is_static else self.formula(np.float64(t))
