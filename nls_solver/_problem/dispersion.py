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
    """Σ coefficient·(−Δ)^{α/2}, with the highest α first. Make one with `of`."""

    powers: tuple[Power, ...]

    @staticmethod
    def of(alpha: float | Sequence[float], coefficient: float | Sequence[float]) -> "Dispersion":
        sums: dict[float, float] = {}
        for each, share in zip(np.ravel(alpha).tolist(), np.ravel(coefficient).tolist(), strict=True):
            sums[each] = sums.get(each, 0.0) + share
        powers = sorted((Power(*item) for item in sums.items()), reverse=True)
        return Dispersion(tuple(power for power in powers if power.coefficient) or (powers[0],))

    @property
    def leading(self) -> Power:
        """The term that rules the shortest waves."""
        return self.powers[0]

    @property
    def sign(self) -> float:
        return float(np.sign(self.leading.coefficient))

    @property
    def is_definite(self) -> bool:
        """Whether every term has that sign, so that the dispersive energy has it too."""
        return all(self.sign * power.coefficient > 0 for power in self.powers)

    @property
    def keeps_positivity(self) -> bool:
        """Whether its heat flow does; the lowest state then has no zeros."""
        return self.is_definite and self.leading.alpha <= 2

    def frequency(self, wavenumber: Any) -> Any:
        """The dispersion relation of small waves."""
        return sum(coefficient * abs(wavenumber) ** alpha for alpha, coefficient in self.powers)

    def group_speed(self, wavenumber: Any) -> Any:
        return sum(alpha * (coefficient * abs(wavenumber) ** alpha) for alpha, coefficient in self.powers) / wavenumber

    def bound(self, wavenumber: Any) -> Any:
        """No wave up to this wavenumber has a frequency of larger size."""
        return sum(abs(coefficient) * abs(wavenumber) ** alpha for alpha, coefficient in self.powers)

    def length(self, frequency: float) -> float:
        """1/k for the longest wave at which some term has that size."""
        return max((abs(coefficient) / frequency) ** (1 / alpha) for alpha, coefficient in self.powers)

    def operator(self, of_order: Callable[[float], _Operator]) -> _Operator:
        """The sum over the leading coefficient, from the operator of each α."""
        total: Any = of_order(self.leading.alpha)
        for alpha, coefficient in self.powers[1:]:
            total = total.plus(of_order(alpha), coefficient / self.leading.coefficient)
        return total
