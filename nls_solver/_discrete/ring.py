"""The one place that decides whether a periodic box is a ring, whose length is part of the problem."""

import numpy as np

from operators import Domain, Grid

from .._common.types import Array, Map, density_of

_FILLED = 0.3  # the modulus at the edge, over its typical value


def is_ring(grid: Grid, psi: Array, profile: Map | None = None, cells: int = 0) -> bool:
    """Whether the state fills a box on the line, or its `profile` goes on beyond it. `psi` may have many rows.

    If the box is a whole number of `cells` of a lattice, it is enough to reach the outermost of them.
    """
    if grid.domain is not Domain.PERIODIC or not psi.any():
        return False
    density = density_of(psi)
    at_edge = density[grid.edge].mean()
    if at_edge >= _FILLED**2 * density.mean():
        return True
    if cells and density[np.abs(grid.x) >= grid.extent * (0.5 - 1 / cells)].max() >= _FILLED**2 * density.max():
        return True
    if profile is None or not at_edge:
        return False
    with np.errstate(all="ignore"):
        far = np.abs(profile(grid.x[grid.edge] + 10 * grid.extent)) ** 2
    return bool(far.mean() >= 0.5 * at_edge)
