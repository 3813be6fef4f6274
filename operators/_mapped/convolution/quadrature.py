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
from . import transform

_CHUNK = 2**14  # values computed at once, so that temporaries stay in the cache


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
    height = max(1, _CHUNK // max(1, columns))
    for top in range(0, rows, height):
        for left in range(0, columns, _CHUNK):
            yield slice(top, min(top + height, rows)), slice(left, min(left + _CHUNK, columns))


def _tabulate(function: Callable[[Array, Array], Array], phases: Array, cells: range) -> Array:
    """function(phases, cells), computed tile by tile."""
    table = np.empty((len(phases), len(cells)))
    for rows, columns in tiles(*table.shape):
        part = cells[columns]
        table[rows, columns] = function(phases[rows, None], np.arange(part.start, part.stop, dtype=float))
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
        spectra = self.spectra(len(phases), lambda rows, lags: self.kernels(phases[rows], lags))
        return PhaseTable(self.offsets(phases), self.weights(phases, range(self.points)), spectra)

    def offsets(self, phases: Array) -> Array:
        return (phases + 0.5) / (2 * self.refinement)

    def weights(self, phases: Array, cells: range) -> Array:
        return _tabulate(self._weights, phases, cells)

    def kernels(self, phases: Array, lags: range) -> Array:
        """A lag is the number of cells by which the node lies after the sample."""
        return _tabulate(self._kernels, phases, lags)

    def spectra(self, count: int, kernels: Callable[[slice, range], Array]) -> Array:
        """The spectra of `count` kernels, which are asked for by rows and lags, a tile at a time."""
        points, length = self.points, plans.fast_length(2 * self.points)
        spectra = plans.buffer(count, length)
        for lags, part in ((range(points), spectra), (range(1 - points, 0), spectra[:, length + 1 - points :])):
            for rows, columns in tiles(count, len(lags)):
                part[rows, columns] = kernels(rows, lags[columns]) * (1 / length)
        transform.forward_once(spectra)
        return spectra

    @property
    def _fine_cells(self) -> int:
        return 2 * self.refinement * self.points

    def _cell_mean(self, distance: Array, power: float) -> Array:
        """sin^power on the fine cell `distance` cells from a zero of sin: its singular factor is averaged."""
        middle, edge = distance + 0.5, distance + 1.0
        sine = np.sin(np.pi / self._fine_cells * np.minimum(middle, self._fine_cells - middle))
        # 1 − (distance/edge)^(power+1), without cancellation.
        with np.errstate(divide="ignore"):
            difference = -np.expm1((power + 1) * np.log1p(-1 / edge))
        return (sine * edge / middle) ** power * edge * difference / (power + 1)

    def _weights(self, phases: Array, cells: Array) -> Array:
        start = 2 * self.refinement * cells + phases
        distance = np.minimum(start, self._fine_cells - 1 - start)
        return np.pi / self._fine_cells * self._cell_mean(distance, self.beta)

    def _kernels(self, phases: Array, lags: Array) -> Array:
        middle = phases + 0.5 - self.refinement - 2 * self.refinement * lags
        return self._cell_mean(np.abs(middle) - 0.5, self.gamma)
