"""Reduce a run of any size to what a picture can show, one snapshot at a time."""

import numpy as np

from .._storage.reader import Run, snapshots_of
from .._types import Array

Window = tuple[float, float]

_PIXELS = 1000
_VISIBLE = 0.01  # of a snapshot's peak


def spread(run: Run, most: int) -> Array:
    """The indices of at most `most` snapshots, with the first and the last."""
    return np.unique(np.linspace(0, len(run.times) - 1, min(most, len(run.times))).round().astype(int))


def visible_window(run: Run) -> Window:
    """Where the solution can be seen at some time, with a margin; or the grid's own window."""
    if run.grid.xlim:
        return run.grid.xlim
    seen = np.zeros(len(run.x), bool)
    for psi in snapshots_of(run, spread(run, 24)):
        size = np.abs(psi)
        mass = np.cumsum(run.weights * size**2)
        # Faint radiation far out would squeeze the rest into a line.
        bulk = (mass >= 0.002 * mass[-1]) & (np.roll(mass, 1) <= 0.998 * mass[-1])
        seen |= (size > _VISIBLE * size.max()) & bulk
    x = run.x[seen] if seen.sum() > 1 else run.x[[len(run.x) // 4, -len(run.x) // 4]]
    margin = 0.25 * (x[-1] - x[0])
    return max(x[0] - margin, run.x[0]), min(x[-1] + margin, run.x[-1])


def field(run: Run, indices: Array, window: Window) -> tuple[Array, Array]:
    """Positions across the window, and ψ there for each snapshot."""
    x = np.linspace(*window, _PIXELS + 1)
    inside = np.flatnonzero((run.x >= window[0]) & (run.x <= window[1]))
    if len(inside) < 8 * _PIXELS:
        x = np.union1d(x, run.x[inside]) if len(inside) > _PIXELS / 4 else x  # a narrow peak must not be missed
        x = x[np.diff(x, prepend=-np.inf) > 1e-9 * (x[-1] - x[0])]
        return x, np.array([run.grid.on_the_line(psi, x) for psi in snapshots_of(run, indices)])
    # Many nodes share a pixel: show the highest of them.
    starts = np.unique(np.searchsorted(run.x[inside], x[:-1]).clip(max=len(inside) - 1))
    groups = np.split(inside, starts[1:])
    rows = [[psi[g[np.abs(psi[g]).argmax()]] for g in groups] for psi in snapshots_of(run, indices)]
    return np.array([run.x[g].mean() for g in groups]), np.array(rows)


def edges(centres: Array) -> Array:
    """Cell boundaries for uneven centres, ending at the first and the last."""
    if len(centres) == 1:
        return centres[0] + np.array([0.0, 1e-3])
    return np.concatenate([centres[:1], (centres[1:] + centres[:-1]) / 2, centres[-1:]])
