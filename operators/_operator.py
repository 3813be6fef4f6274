"""What a way of computing (−Δ)^{α/2} offers to the code that steps with it."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from ._arguments import Array
from ._compatibility import FormerNames

Map = Callable[[Array], Array]


class Operator(FormerNames, ABC):
    """(−Δ)^{α/2} at the nodes of one grid. It trusts its input, returns new complex arrays, and serves one thread.

    `FractionalLaplacian` wraps one with the checks and the lock that everyday use needs.
    """

    takes_potential = False  # whether a potential can be diagonalised together with it

    @abstractmethod
    def __call__(self, values: Array) -> Array: ...

    def times(self, factor: complex) -> Map:
        """The operator times a constant, which it may fold into work that it does anyway."""
        return lambda values: factor * self(values)

    def plus(self, other: Any, factor: float) -> "Operator":
        """This operator plus `factor` times another, of the same method on the same grid."""
        return _Sum(self, other, factor)

    def check_decay(self, values: Array) -> str | None:
        """How these values fail to decay as the method requires; None if they do decay."""
        return None

    def from_integrand(self, integrand: Callable[[Array], ArrayLike]) -> Array:
        raise ValueError('from_integrand needs method "convolution"')


@dataclass(frozen=True)
class _Sum(Operator):
    first: Operator
    second: Operator
    factor: float

    def __call__(self, values: Array) -> Array:
        return self.first(values) + self.factor * self.second(values)


@dataclass(frozen=True)
class Eigenbasis:
    """An operator as from_modes(eigenvalues · to_modes(u)). Both maps return new arrays."""

    eigenvalues: Array
    to_modes: Map
    from_modes: Map


class SelfAdjointOperator(Operator):
    """An operator that is self-adjoint under its grid's weights, so that stepping with it conserves mass and energy."""

    def of_real(self, values: Array) -> Array:
        """The image of a real function, which is real."""
        return self(values).real

    @abstractmethod
    def plus(self, other: Any, factor: float) -> "SelfAdjointOperator": ...

    @abstractmethod
    def diagonalise(self, factor: float, potential: Array) -> Eigenbasis:
        """The eigenbasis of factor·(−Δ)^{α/2} + potential. That must be zero unless `takes_potential`."""

    @abstractmethod
    def preconditioner(self, shift: float) -> Map:
        """A cheap, positive, self-adjoint approximation of ((−Δ)^{α/2} + shift)⁻¹, for real functions."""
