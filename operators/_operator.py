"""The abstract base classes of operators."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ._arguments import Array
from ._compatibility import FormerNames

Map = Callable[[Array], Array]


def exponentials(factor: complex, symbol: Array) -> Array:
    """exp(factor·symbol). A pure phase comes from the tangent of its half, which is several times as fast."""
    if complex(factor).real or np.iscomplexobj(symbol):
        return np.exp(complex(factor) * symbol)
    tangent = np.tan(complex(factor).imag / 2 * symbol)
    sine, result = 2 * tangent / (1 + tangent * tangent), np.empty(symbol.shape, complex)
    result.real, result.imag = 1 - sine * tangent, sine
    return result


class Operator(FormerNames, ABC):
    """The abstract base class of discretisations of (−Δ)^{α/2}, as returned by `Grid.operator`.

    An operator does not check its input and is not thread-safe. `FractionalLaplacian` adds the checks and a lock.

    Attributes
    ----------
    takes_potential : bool
        Whether a potential can be diagonalised together with it.

    Examples
    --------
    >>> import numpy as np
    >>> from operators import PeriodicGrid
    >>> grid = PeriodicGrid(points=16, length=2 * np.pi)
    >>> np.allclose(grid.operator(2, "spectral").times(1j)(np.sin(3 * grid.x)), 9j * np.sin(3 * grid.x))
    True
    """

    takes_potential = False

    @abstractmethod
    def __call__(self, values: Array) -> Array:
        """Apply the operator to values at the nodes, and return a new complex array."""

    def times(self, factor: complex) -> Map:
        """A function that applies `factor` times the operator, often at no extra cost."""
        return lambda values: factor * self(values)

    def plus(self, other: Any, factor: float) -> "Operator":
        """This operator plus `factor` times another, of the same method on the same grid."""
        return OperatorSum(self, other, factor)

    def check_decay(self, values: Array) -> str | None:
        """A message if the values do not decay as the method requires, else None."""
        return None

    def from_integrand(self, integrand: Callable[[Array], ArrayLike]) -> Array:
        """See `FractionalLaplacian.from_integrand`."""
        raise ValueError('from_integrand needs method "convolution"')


_Term = TypeVar("_Term", bound=Operator)


class OperatorSum(Operator, Generic[_Term]):
    """first + factor · second."""

    def __init__(self, first: _Term, second: _Term, factor: float) -> None:
        self._first, self._second, self._factor = first, second, factor

    def __call__(self, values: Array) -> Array:
        return self._first(values) + self._factor * self._second(values)


@dataclass(frozen=True)
class Eigenbasis:
    """A diagonalised operator: u → from_modes(eigenvalues · to_modes(u)).

    Attributes
    ----------
    eigenvalues : ndarray
        One for each mode, not sorted.
    to_modes, from_modes : callable
        The transform from values at the nodes to coefficients, and its inverse. Both return new arrays.

    Examples
    --------
    >>> import numpy as np
    >>> from operators import PeriodicGrid
    >>> basis = PeriodicGrid(4, 2 * np.pi).self_adjoint_operator(2).diagonalise(1.0, np.zeros(4))
    >>> np.allclose(basis.eigenvalues, [0, 1, 4, 1])
    True
    """

    eigenvalues: Array
    to_modes: Map
    from_modes: Map


class SelfAdjointOperator(Operator):
    """An `Operator` that is self-adjoint under its grid's weights, as returned by `Grid.self_adjoint_operator`.

    With it, the semi-discrete equation conserves mass and energy.

    Examples
    --------
    The harmonic oscillator −u″ + x²u has the eigenvalues 1, 3, 5, …

    >>> import numpy as np
    >>> from operators import MappedGrid
    >>> grid = MappedGrid(points=64, scale=4.0)
    >>> np.allclose(np.sort(grid.self_adjoint_operator(2).diagonalise(1.0, grid.x**2).eigenvalues)[:3], [1, 3, 5])
    True
    """

    def of_real(self, values: Array) -> Array:
        """Apply the operator to a real function, and return a real array."""
        return self(values).real

    @abstractmethod
    def plus(self, other: Any, factor: float) -> "SelfAdjointOperator": ...

    @abstractmethod
    def diagonalise(self, factor: float, potential: Array) -> Eigenbasis:
        """The eigenbasis of factor·(−Δ)^{α/2} + potential. The potential must be zero unless `takes_potential`."""

    def exponential(self, factor: complex) -> Map:
        """A function that applies exp(factor·operator). It may overwrite its argument, and its last result."""
        basis = self.diagonalise(1.0, np.zeros(1))
        factors = np.exp(factor * basis.eigenvalues)
        return lambda values: basis.from_modes(factors * basis.to_modes(values))

    @abstractmethod
    def preconditioner(self, shift: float) -> Map:
        """A cheap, positive, self-adjoint approximation of ((−Δ)^{α/2} + shift)⁻¹, for real functions."""
