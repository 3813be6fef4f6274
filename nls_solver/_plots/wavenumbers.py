"""The Fourier transform of a run, at wavenumbers that miss none of its peaks."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from operators import Domain

from .._common.types import Array
from .._files.reader import Run, snapshots_of
from .sampling import Window, spread, visible_window

_FEWEST, _MOST = 1001, 2**14
_BATCH_VALUES = 2**21


def wavenumbers(run: Run, window: Window) -> Array:
    grid = run.grid
    if grid.domain is Domain.PERIODIC:  # a ring has only its own
        unit = 2 * np.pi / grid.extent
        low, high = np.clip(window, -grid.largest_wavenumber, grid.largest_wavenumber) / unit
        return unit * np.arange(np.floor(low) - 1, np.ceil(high) + 2)
    # What is spread over a distance d has details of size π/d.
    count = (window[1] - window[0]) * np.ptp(visible_window(run)) / 2
    return np.linspace(
        *window, int(np.clip(count, _FEWEST, max(_MOST, 4 * grid.points) if grid.domain.is_box else _MOST))
    )


def spectra(run: Run, indices: Array, k: Array) -> Iterator[Array]:
    """|∫ψ e^{−ikx} dx| for each snapshot."""
    snapshots = snapshots_of(run, indices)
    while batch := list(islice(snapshots, max(1, _BATCH_VALUES // max(len(run.x), len(k))))):
        yield from np.abs(run.grid.fourier_transform(np.array(batch), k))


def visible_wavenumbers(run: Run, floor: float) -> Window:
    """Where the transform is at some time above this share of its peak, with a margin."""
    largest = run.grid.largest_wavenumber
    k = wavenumbers(run, (-largest, largest))
    size = np.max(list(spectra(run, spread(run, 12), k)), axis=0)
    seen = k[size >= floor * size.max()]
    margin = 0.15 * (seen[-1] - seen[0]) + 2 * (k[1] - k[0])
    return max(seen[0] - margin, -largest), min(seen[-1] + margin, largest)
