"""What a way of computing (−Δ)^{α/2} offers to the code that steps with it."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

from ._arguments import Array

Map = Callable[[Array], Array]


class Method(ABC):
    """Methods trust their input, return new complex arrays, and serve one thread at a time."""

    @abstractmethod
    def __call__(self, values: Array) -> Array: ...

    def times(self, factor: complex) -> Map:
        """The operator times a constant. A method may fold the constant into work that it does anyway."""
        return lambda values: factor * self(values)


@dataclass(frozen=True)
class Eigenbasis:
    """An operator as from_modes(eigenvalues · to_modes(u)). Both maps return new arrays."""

    eigenvalues: Array
    to_modes: Map
    from_modes: Map


class SelfAdjointMethod(Method):
    """A method that is self-adjoint under its grid's weights."""

    takes_potential: bool

    @abstractmethod
    def diagonalise(self, factor: float, potential: Array) -> Eigenbasis:
        """The eigenbasis of factor·(−Δ)^{α/2} + potential. That must be zero unless `takes_potential`."""

    @abstractmethod
    def preconditioner(self, shift: float) -> Map:
        """A cheap, positive, self-adjoint approximation of ((−Δ)^{α/2} + shift)⁻¹, for real functions."""
