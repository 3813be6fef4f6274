"""The orthonormal modes of a radial grid of scale 1, and the matrices of |k|^α in them.

With c = (1 − r²)/(1 + r²), m the charge and a = m + d/2 − 1, they are, with alternating signs,
(1 − c²)^{m/2} (1 + c)^{(d+1)/2} P_n^{(a, a+1)}(c). Their Hankel transforms are Laguerre functions of order b = 2a + 1.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from .._arguments import Array
from .._mapped.laguerre import laguerre_sum
from .._mapped.sequences import binomial_series

_CHUNK = 2**14
_SMALL_ORDER = 400  # up to here a dense solver is quicker than importing SciPy


def _tridiagonal_eigenvalues(diagonal: Array, beside: Array) -> Array:
    if len(diagonal) <= _SMALL_ORDER:
        return np.linalg.eigvalsh(np.diag(diagonal) + np.diag(beside, -1))
    from scipy.linalg import eigvalsh_tridiagonal

    return eigvalsh_tridiagonal(diagonal, beside)


def _log_norms(count: int, order: float) -> Array:
    """log √(Γ(n + order + 1)/n!), the norms of the Laguerre polynomials."""
    return (math.lgamma(order + 1) + np.append(0, np.cumsum(np.log1p(order / np.arange(1, count))))) / 2


@dataclass(frozen=True)
class Modes:
    count: int
    dimensions: int
    charge: int  # not negative

    @property
    def order(self) -> int:
        return 2 * self.charge + self.dimensions - 1

    @property
    def _solid_angle(self) -> float:
        return 2 * np.pi * (self.dimensions - 1)

    @cached_property
    def _recurrence(self) -> tuple[Array, Array]:
        """The diagonal of the matrix of c in the polynomials, and the entries beside it."""
        n, b = np.arange(self.count), self.order
        return b / ((2 * n + b) * (2 * n + b + 2)), np.sqrt(n * (n + b)) / (2 * n + b)

    @cached_property
    def nodes(self) -> Array:
        """Ascending in r: the zeros of the first mode that is left out."""
        diagonal, beside = self._recurrence
        c = _tridiagonal_eigenvalues(diagonal, beside[1:])[::-1]
        return np.sqrt((1 - c) / (1 + c))

    def _rows(self, r: Array) -> Iterator[Array]:
        (diagonal, beside), b, above = self._recurrence, self.order, 2 / (1 + r**2)  # 1 + c
        log_mass = (b + 1) * math.log(2) + math.lgamma((b + 1) / 2) + math.lgamma((b + 3) / 2) - math.lgamma(b + 2)
        envelope = (np.abs(r) * above) ** self.charge * above ** ((self.dimensions + 1) / 2)
        previous, row = 0 * r, envelope * math.exp(-log_mass / 2) / math.sqrt(self._solid_angle)
        yield row
        for n in range(1, self.count):
            previous, row = row, ((1 + diagonal[n - 1] - above) * row - beside[n - 1] * previous) / beside[n]
            yield row

    def series(self, coefficients: Array, r: Array) -> Array:
        """Σ coefficients[…, n]·φ_n at each of the flat `r`."""
        step = max(_CHUNK * 64 // self.count, 1)
        tables = (np.array(list(self._rows(r[start : start + step]))) for start in range(0, len(r) or 1, step))
        return np.concatenate([real_product(coefficients, table) for table in tables], axis=-1)

    @cached_property
    def quadrature(self) -> tuple[Array, Array]:
        """The weights, and the orthogonal matrix √weights[i]·φ_n(nodes[i])."""
        table = np.array(list(self._rows(self.nodes))).T
        weights = 1 / (table**2).sum(axis=1)
        table *= np.sqrt(weights)[:, None]
        return weights, table

    @cached_property
    def transform(self) -> Array:
        """That matrix after a Newton step towards orthogonality, since any defect leaks mass at every time step."""
        table = self.quadrature[1]
        return table - 0.5 * table @ (table.T @ table - np.eye(self.count))

    def power_matrix(self, alpha: float) -> Array:
        """The Galerkin matrix of |k|^α, which is exact."""
        lag = np.subtract.outer(np.arange(self.count), np.arange(self.count))
        logs = _log_norms(self.count, self.order + alpha) - _log_norms(self.count, self.order)[:, None]
        factor = np.tril(binomial_series(alpha, self.count)[lag] * np.exp(np.where(lag >= 0, logs, 0)))
        return factor @ factor.T / 2**alpha

    @cached_property
    def waves(self) -> tuple[Array, Array]:
        """The eigenvalues of |k|, and its eigenvectors at the nodes."""
        wavenumbers, vectors = np.linalg.eigh(self.power_matrix(1))
        return wavenumbers, self.transform @ vectors

    def fourier_series(self, coefficients: Array, k: Array) -> Array:
        """The Fourier transform of Σ coefficients[…, n]·φ_n e^{imθ}, along the first axis."""
        scaled = coefficients * np.exp(-_log_norms(self.count, self.order))
        factor = (4 * np.pi) ** (self.dimensions / 2) / math.sqrt(self._solid_angle)
        return factor * (-2j * k) ** self.charge * laguerre_sum(scaled, 2 * np.abs(k), self.order)


def real_product(values: Array, matrix: Array) -> Array:
    """values @ matrix, without converting a real matrix to a complex one."""
    return values.real @ matrix + 1j * (values.imag @ matrix) if np.iscomplexobj(values) else values @ matrix


modes_of = lru_cache(maxsize=64)(Modes)
