"""The initial state between the nodes."""

import numpy as np

from operators import Grid

from ... import _advice as advice
from ..._common.types import Array, Map, RunState
from ..._discrete.interpolant import between_nodes
from ..check import Aliasing, FieldCheck
from ..resolution import resolution_of
from .local_fit import OFFSETS, Fit, describe_place, local_spacing, needed_spacing

_CHUNK = 2**16
SAFETY = 1.2


class InitialAliasing(FieldCheck):
    """Compares the initial state with its spectral interpolant."""

    @property
    def _subject(self) -> str:
        return self.terms.whose("the initial state")

    def applies(self) -> bool:
        return self.run.initial_profiles[self.index] is not None

    def omission(self) -> str | None:
        return "the initial state between the nodes" if self.run.is_initial_only_at_nodes else None

    def find_aliasing(self, state: RunState, tolerance: float) -> Aliasing | None:
        grid, profile, on_ring = self.grid, self.run.initial_profiles[self.index], self.run.rings[0]
        assert profile
        misfit = _misfit(grid, profile, state.psi[self.index], _screening_offsets(grid, profile))
        if misfit.sum() > tolerance**2:
            misfit = _misfit(grid, profile, state.psi[self.index], _all_offsets(grid))
        error, cell = float(np.sqrt(misfit.sum())), int(misfit.argmax())
        if on_ring and cell >= grid.points - 1 and error > 10 * tolerance:
            message = f"{self._subject} fills the box, but does not join up at its edge. {advice.FOR_APERIODIC_STATE}"
            return Aliasing(self._label("initial"), error, message)
        if error <= 3 * resolution_of(grid, state.psi[self.index, None], on_ring):
            return None  # the resolution check reports it
        message = _describe(self._subject, grid, profile, cell, error) if error > 10 * tolerance else ""
        return Aliasing(self._label("initial"), error, message)


def _samples(grid: Grid, profile: Map, offsets: Array) -> tuple[Array, Array]:
    """The profile at each offset from every node, with the cells' coordinates."""
    cells = np.add.outer(offsets, np.arange(grid.points))
    values = profile(grid.position(cells).ravel()).reshape(cells.shape)
    return values if np.isfinite(values).all() else np.where(np.isfinite(values), values, 0), cells


def _all_offsets(grid: Grid) -> list[Array]:
    """All the offsets within a cell, in chunks to bound the memory."""
    rows = max(2, _CHUNK // grid.points)
    return [OFFSETS[start : start + rows] for start in range(0, len(OFFSETS), rows)]


def _screening_offsets(grid: Grid, profile: Map) -> list[Array]:
    """A few offsets for a cheap first test.

    An aliased wave shows at any offset. A thin spike shows at the offset where the mass is an outlier.
    """
    densities = (np.square(np.abs(_samples(grid, profile, offsets)[0])) for offsets in _all_offsets(grid))
    masses = np.concatenate([grid.integrate(density) for density in densities])
    # The weights belong to the nodes, so the masses of a smooth state lie on a smooth curve.
    spike = np.abs(np.diff(masses, 4, prepend=np.nan, append=np.nan))
    index = 1 + np.nan_to_num(spike).argmax()
    return [OFFSETS[[0, 1]], OFFSETS[[25, 41]], OFFSETS[[62, 63]], OFFSETS[index - 1 : index + 2]]


def _misfit(grid: Grid, profile: Map, at_nodes: Array, chunks: list[Array]) -> Array:
    """For each cell, the squared distance from the spectral interpolant, over the squared norm."""
    misfit, total = np.zeros(grid.points), 0.0
    for offsets in chunks:
        values, cells = _samples(grid, profile, offsets)
        exact = values / grid.envelope(cells)
        misfit += (np.abs(exact - between_nodes(grid, at_nodes, offsets)) ** 2).sum(axis=0)
        total += np.vdot(exact, exact).real
    return misfit / (total or 1)


def resolves_state(fit: Fit) -> bool:
    return bool(np.linalg.norm(fit.misfit) <= 3e-4 * np.linalg.norm(fit.values))


def _describe(subject: str, grid: Grid, profile: Map, cell: int, error: float) -> str:
    positions = grid.position(cell + OFFSETS)
    x = float(positions[np.nan_to_num(np.abs(profile(positions))).argmax()])
    spacing = local_spacing(grid, x)
    cause = (
        f"the grid misses or aliases {subject} {describe_place(x, spacing)}: "
        f"between them it is off by {error:.2g} times its norm."
    )
    if needed := needed_spacing(profile, x, spacing, resolves_state):
        return f"{cause} {advice.grid_with_spacing(grid, [x], [needed / SAFETY])}"
    return f"{cause} It jumps there, which no grid resolves. {advice.smoothing(spacing)}"
