"""The dispersive part of the equation: one fractional Laplacian, or a sum of them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

import numpy as np

from operators import Operator

_Operator = TypeVar("_Operator", bound=Operator)


class Power(NamedTuple):
    alpha: float
    coefficient: float


@dataclass(frozen=True)
class Dispersion:
    """Σ coefficient·(−Δ)^{α/2}, with the highest α first. Construct it with `of`."""

    powers: tuple[Power, ...]

    @staticmethod
    def of(alpha: float | Sequence[float], coefficient: float | Sequence[float]) -> "Dispersion":
        """Merge the terms of equal α, and drop those that vanish, unless all do."""
        sums: dict[float, float] = {}
        for order, factor in zip(np.ravel(alpha).tolist(), np.ravel(coefficient).tolist(), strict=True):
            sums[order] = sums.get(order, 0.0) + factor
        powers = sorted((Power(*item) for item in sums.items()), reverse=True)
        return Dispersion(tuple(power for power in powers if power.coefficient) or (powers[0],))

    @property
    def leading(self) -> Power:
        """The term of highest order, which dominates at large wavenumbers."""
        return self.powers[0]

    @property
    def sign(self) -> float:
        return float(np.sign(self.leading.coefficient))

    @property
    def is_definite(self) -> bool:
        """Whether all the terms have the same sign, so that the dispersive energy is definite."""
        return all(self.sign * power.coefficient > 0 for power in self.powers)

    @property
    def preserves_positivity(self) -> bool:
        """Whether its heat semigroup preserves positivity. The lowest state then has no zeros."""
        return self.is_definite and self.leading.alpha <= 2

    def frequency(self, wavenumber: Any) -> Any:
        """The linear dispersion relation ω(k)."""
        return sum(coefficient * abs(wavenumber) ** alpha for alpha, coefficient in self.powers)

    def group_speed(self, wavenumber: Any) -> Any:
        return sum(alpha * (coefficient * abs(wavenumber) ** alpha) for alpha, coefficient in self.powers) / wavenumber

    def bound(self, wavenumber: Any) -> Any:
        """An upper bound on |ω(k)| for |k| up to this wavenumber."""
        return sum(abs(coefficient) * abs(wavenumber) ** alpha for alpha, coefficient in self.powers)

    def length(self, frequency: float) -> float:
        """The length scale 1/k, for the smallest k at which a term's magnitude equals `frequency`."""
        return max((abs(coefficient) / frequency) ** (1 / alpha) for alpha, coefficient in self.powers)

    def operator(self, of_order: Callable[[float], _Operator]) -> _Operator:
        """The whole operator divided by the leading coefficient. `of_order(α)` returns (−Δ)^{α/2}."""
        total: Any = of_order(self.leading.alpha)
        for alpha, coefficient in self.powers[1:]:
            total = total.plus(of_order(alpha), coefficient / self.leading.coefficient)
        return total
