"""The modified midpoint rule for ∫ sin^β η |sin(η − s)|^γ f(η) dη, arranged by phase.

Each of the N cells around the nodes is cut into 2r fine cells; a fine cell's place in its cell is its phase. For
one phase the rule is a Toeplitz product. Phase 2r−1−q is the mirror image of phase q, so only the first r are
tabulated, and each is applied to both f(η) and f(π − η).
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from ..._arguments import Array
from ..._fft import plans

_CHUNK = 2**16  # values computed at once, so that temporaries stay in the cache

# Within a cell, a series of N modes is a polynomial of degree 15 to round-off.
_SMOOTH_PAIRS = 8
_ROUGH_CELLS = 2  # at each end, where the weight is not smooth


@dataclass(frozen=True)
class PhaseTable:
    """For each phase: where f is sampled in a cell, its weights, and the spectrum of its kernel."""

    offsets: Array  # (phases,), as fractions of a cell
    weights: Array  # (phases, N)
    spectra: Array  # (phases, transform length)
    direct_cells: Array | None = None  # cells that are summed directly, not by convolution
    responses: Array | None = None  # (phases, direct cells, N): what each of their samples adds at the nodes


def tiles(rows: int, columns: int) -> Iterator[tuple[slice, slice]]:
    """Cover a table with pieces of a size that suits the cache."""
    height = max(1, _CHUNK // columns)
    for top in range(0, rows, height):
        for left in range(0, columns, _CHUNK):
            yield slice(top, min(top + height, rows)), slice(left, min(left + _CHUNK, columns))


def _tabulate(function: Callable[[Array, Array], Array], phases: Array, width: int) -> Array:
    """function(phases, arange(width)), computed tile by tile."""
    table = np.empty((len(phases), width))
    for rows, columns in tiles(*table.shape):
        table[rows, columns] = function(phases[rows], np.arange(columns.start, columns.stop))
    return table


@dataclass(frozen=True)
class MidpointRule:
    points: int
    refinement: int
    beta: float
    gamma: float

    def table(self) -> PhaseTable:
        """The rule at every phase, for any f."""
        phases = np.arange(self.refinement)
        kernels = _tabulate(self._kernels, phases, 2 * self.points - 1)
        weights = _tabulate(self._weights, phases, self.points)
        return PhaseTable(self._offsets(phases), weights, self._spectra(kernels))

    def smooth_table(self) -> PhaseTable:
        """The same rule to round-off, at a cost that stops growing with r, for an f of at most N modes.

        The weighted integrand is interpolated across each cell from Chebyshev phases, and the interpolation is
        folded into the kernels. The weight is rough near the ends, and has a kink at π/2, which for odd N is
        inside a cell. In those cells only f is interpolated.
        """
        points, last_phase = self.points, 2 * self.refinement - 1
        if self.refinement <= _SMOOTH_PAIRS:
            return self.table()
        cells = np.arange(points)
        rough = cells[(np.minimum(cells, cells[::-1]) < _ROUGH_CELLS) | (cells == cells[::-1])]
        angles = np.pi * (np.arange(_SMOOTH_PAIRS) + 0.5) / (2 * _SMOOTH_PAIRS)
        nodes = last_phase * np.sin(angles / 2) ** 2
        kernels = np.zeros((_SMOOTH_PAIRS, 1 + len(rough), 2 * points - 1))
        for rows, lags in tiles(last_phase + 1, 2 * points - 1):
            phases = np.arange(rows.start, rows.stop)
            factors = np.vstack([np.ones(len(phases)), self._weights(phases, rough).T])
            basis = _lagrange(angles, 1 - 2 * phases / last_phase)
            kernels[..., lags] += (basis[:, None] * factors) @ self._kernels(phases, np.arange(lags.start, lags.stop))
        weights = _tabulate(self._weights, nodes, points)
        weights[:, rough] = 0
        responses = [kernels[:, 1 + i, points - 1 - cell :][:, :points] for i, cell in enumerate(rough)]
        spectra = self._spectra(kernels[:, 0])
        return PhaseTable(self._offsets(nodes), weights, spectra, rough, np.stack(responses, axis=1))

    @property
    def _fine_cells(self) -> int:
        return 2 * self.refinement * self.points

    def _offsets(self, phases: Array) -> Array:
        return (phases + 0.5) / (2 * self.refinement)

    def _cell_mean(self, distance: Array, power: float) -> Array:
        """sin^power on the fine cell `distance` cells from a zero of sin: its singular factor is averaged."""
        middle, edge = distance + 0.5, distance + 1.0
        sine = np.sin(np.pi / self._fine_cells * np.minimum(middle, self._fine_cells - middle))
        # 1 − (distance/edge)^(power+1), without cancellation.
        with np.errstate(divide="ignore"):
            difference = -np.expm1((power + 1) * np.log1p(-1 / edge))
        return (sine * edge / middle) ** power * edge * difference / (power + 1)

    def _weights(self, phases: Array, cells: Array) -> Array:
        start, phase = 2.0 * self.refinement * cells, phases[:, None]
        distance = np.minimum(start + phase, self._fine_cells - 1 - start - phase)
        return np.pi / self._fine_cells * self._cell_mean(distance, self.beta)

    def _kernels(self, phases: Array, columns: Array) -> Array:
        """Column k is for the node that lies k − (N − 1) cells after the sample."""
        lag = columns - (self.points - 1.0)
        middle = phases[:, None] + 0.5 - self.refinement * (2 * lag + 1)
        return self._cell_mean(np.abs(middle) - 0.5, self.gamma)

    def _spectra(self, kernels: Array) -> Array:
        points, length = self.points, plans.fast_length(2 * self.points)
        spectra = plans.buffer(len(kernels), length)
        np.divide(kernels[:, points - 1 :], length, out=spectra.real[:, :points])
        np.divide(kernels[:, : points - 1], length, out=spectra.real[:, length - points + 1 :])
        plans.transform_once(spectra)
        return spectra


def _lagrange(angles: Array, at: Array) -> Array:
    """The Lagrange polynomials of the Chebyshev nodes cos(angles), the right half of all, at `at`."""
    degrees = np.arange(2 * len(angles))
    series = np.cos(np.outer(angles, degrees)) / len(angles)
    series[:, 0] /= 2
    return series @ np.polynomial.chebyshev.chebvander(at, degrees[-1]).T
