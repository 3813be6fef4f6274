"""The part of an equation that is diagonal in Fourier modes: fractional Laplacians, and any other symbol."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from operators import Operator

from .._common.types import Array
from .symbols import Power, Program, along_rays, along_x, evaluate, even_part, real_if_close, split_off_powers
from .term import Term

_Operator = TypeVar("_Operator", bound=Operator)

_ALL_SCALES = np.geomspace(1e-30, 1e30, 1201)  # of wavenumbers
_DIFFERENCE = 1e-5  # of a wavenumber, for a central difference


@dataclass(frozen=True)
class Dispersion:
    """The symbol σ(k) = Σ coefficient·|k|^α + rest(k), with the highest α first. Construct it with `of`.

    Its functions of a wavenumber's size take the direction in which they are largest.
    """

    powers: tuple[Power, ...]
    rest: Program = ()
    dimensions: int = 1

    @staticmethod
    def of(alpha: Any, coefficient: Any, symbol: Term | None = None, dimensions: int = 1) -> "Dispersion":
        """`alpha` and `coefficient` may be lists. Terms of equal α are merged, and those that vanish dropped."""
        terms = list(map(Power, np.ravel(alpha).tolist(), np.ravel(coefficient).tolist()))
        further, rest = split_off_powers(symbol, dimensions) if symbol else ([], ())
        sums: dict[tuple[float, int | None], Any] = {}
        for order, factor, axis in terms + further:
            sums[order, axis] = sums.get((order, axis), 0.0) + factor
        powers = [Power(order, real_if_close(factor), axis) for (order, axis), factor in sums.items()]
        powers = sorted(powers or [Power(2.0, 0.0)], key=lambda power: -power.alpha)
        return Dispersion(tuple(power for power in powers if power.coefficient) or (powers[0],), rest, dimensions)

    @property
    def is_sum_of_laplacians(self) -> bool:
        return not self.rest and all(power.axis is None for power in self.powers)

    @cached_property
    def is_real(self) -> bool:
        """Whether it conserves mass."""
        if any(power.coefficient.imag for power in self.powers):
            return False
        if not np.iscomplexobj(values := self._rest_along_rays(_ALL_SCALES)):
            return True
        has_narrow_bands = Term(self.rest).calls("heaviside", "sign", "min", "max")
        return not (has_narrow_bands or values.imag.any())

    @cached_property
    def is_even(self) -> bool:
        if not self.rest:
            return True
        values = self._rest_along_rays(_ALL_SCALES)
        return np.allclose(values, values[:, ::-1], rtol=1e-13, atol=0)  # the directions end with their opposites

    def even_part(self) -> "Dispersion":
        """Re (σ(k) + σ(−k))/2."""
        powers = [power._replace(coefficient=power.coefficient.real) for power in self.powers]
        whole = replace(self, powers=tuple(each for each in powers if each.coefficient) or (powers[0],))
        whole = replace(whole, rest=tuple(even_part(Term(self.rest)).program)) if self.rest else whole
        return whole if whole._rest_along_rays(_ALL_SCALES).any() else replace(whole, rest=())

    def along_x(self) -> "Dispersion":
        """As a function of one wavenumber, for a radial grid."""
        powers = [power[:2] for power in self.powers if not power.axis]
        rest = along_x(Term(self.rest)) if self.rest else None
        return Dispersion.of([alpha for alpha, _ in powers], [factor for _, factor in powers], rest)

    @property
    def leading(self) -> Power:
        """The power of highest order."""
        return self.powers[0]

    @cached_property
    def order(self) -> float:
        """The power of |k| with which it grows."""
        if not self.rest:
            return self.leading.alpha
        low, high = self.bound(np.array([1e20, 1e21]))
        return max(float(np.log10(high / low)), 0.1) if low else 0.1

    @cached_property
    def sign(self) -> float:
        """That of the frequency of short waves. It is 0 if that depends on their direction."""
        if self.is_sum_of_laplacians:
            return float(np.sign(next((each.coefficient.real for each in self.powers if each.coefficient.real), 0)))
        signs = np.sign(self._along_rays(1e20).real)
        return float(np.sign(signs.max() + signs.min()))

    @property
    def is_definite(self) -> bool:
        """Whether all the terms have the same sign, so that the dispersive energy is definite."""
        return not self.rest and all(self.sign * power.coefficient.real > 0 for power in self.powers)

    @property
    def preserves_positivity(self) -> bool:
        """Whether its heat semigroup preserves positivity. The lowest state then has no zeros."""
        return self.is_definite and self.leading.alpha <= 2

    def at(self, components: Sequence[Array]) -> Array:
        """σ(k) − σ(0), at wavevectors with these components. It is 0 where the formula is not finite."""
        size = np.sqrt(sum(each**2 for each in components))
        total: Any = sum(
            c * np.abs(size if axis is None else components[axis]) ** alpha for alpha, c, axis in self.powers
        )
        return total + np.nan_to_num(evaluate(Term(self.rest), components) - self.offset) if self.rest else total

    @cached_property
    def offset(self) -> Any:
        """σ(0)."""
        return real_if_close(self._rest_along_rays(1e-100).mean())

    def _rest_along_rays(self, wavenumber: Any) -> Array:
        rest = Term(self.rest) if self.rest else Term.of_values(0.0)
        return np.nan_to_num(evaluate(rest, along_rays(wavenumber, self.dimensions)))

    def _along_rays(self, wavenumber: Any) -> Array:
        return self.at(along_rays(np.abs(wavenumber), self.dimensions))

    def frequency(self, wavenumber: Any) -> Any:
        """The linear dispersion relation ω(k) − ω(0)."""
        if self.is_sum_of_laplacians:
            return sum(power.coefficient.real * abs(wavenumber) ** power.alpha for power in self.powers)
        values = self._along_rays(wavenumber).real
        return np.take_along_axis(values, np.abs(values).argmax(axis=-1, keepdims=True), -1)[..., 0]

    def group_speed(self, wavenumber: Any) -> Any:
        if self.is_sum_of_laplacians:
            return sum(alpha * (c.real * abs(wavenumber) ** alpha) for alpha, c, _ in self.powers) / wavenumber
        points, step = np.array(along_rays(wavenumber, self.dimensions)), _DIFFERENCE * np.asarray(wavenumber)
        shifts = (np.multiply.outer(unit, step)[..., None] for unit in np.eye(self.dimensions))
        slopes = [(self.at(list(points + shift)) - self.at(list(points - shift))).real for shift in shifts]
        return np.linalg.norm(slopes, axis=0).max(axis=-1) / (2 * step)

    def bound(self, wavenumber: Any) -> Any:
        """An upper bound on |σ(k) − σ(0)| for |k| up to this wavenumber."""
        total = sum(abs(power.coefficient) * abs(wavenumber) ** power.alpha for power in self.powers)
        if not self.rest:
            return total
        here = np.abs(self._rest_along_rays(wavenumber) - self.offset).max(axis=-1)
        return total + np.maximum(here, self._rest_bounds[np.searchsorted(_ALL_SCALES[1:], wavenumber)])

    @cached_property
    def _rest_bounds(self) -> Array:
        return np.maximum.accumulate(np.abs(self._rest_along_rays(_ALL_SCALES) - self.offset).max(axis=-1))

    def length(self, frequency: float) -> float:
        """The length scale 1/k, for the smallest k at which a term's magnitude equals `frequency`."""
        lengths = [(abs(power.coefficient) / frequency) ** (1 / power.alpha) for power in self.powers]
        if self.rest:
            lengths.append(1 / _ALL_SCALES[np.searchsorted(self._rest_bounds[:-1], frequency)])
        return max(lengths)

    def amplifies_without_bound(self, wavenumber: float) -> bool:
        """Whether the growth rate Im σ is still rising far beyond this wavenumber, so the problem is ill-posed."""
        if self.is_real:
            return False
        far, farther = self._along_rays(wavenumber * np.array([1e6, 1e12])).imag
        return bool((farther > 1.2 * np.maximum(far, 0) + 1e-9 * abs(self.offset)).any())

    def operator(self, of_order: Callable[[float], _Operator]) -> _Operator:
        """A sum of Laplacians, divided by the leading coefficient. `of_order(α)` returns (−Δ)^{α/2}."""
        total: Any = of_order(self.leading.alpha)
        for alpha, coefficient, _ in self.powers[1:]:
            total = total.plus(of_order(alpha), coefficient / self.leading.coefficient)
        return total
