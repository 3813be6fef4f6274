"""What the potential does far from the state: it levels off, confines, or goes on as a lattice."""

from functools import cached_property

import numpy as np

from operators import Grid, MappedGrid

from .._common.types import Map

_OUTER_NODES = 16
_SAMPLES = 4096
_SAME = 1e-7  # a mismatch, over the range of the potential, below which it repeats


class FarField:
    """Of the function `potential`, beyond a grid. `sign` is that of the dispersion."""

    def __init__(self, potential: Map, grid: Grid, sign: float) -> None:
        self._potential = potential
        self._sign = sign
        self._length = grid.extent if grid.domain.is_box else 8 * grid.extent

    @cached_property
    def limit(self) -> float | None:
        """Where the continuum begins: the lower limit of Re V, huge in a trap. None if V goes on oscillating."""
        values = self._sign * self._potential(MappedGrid(1024, self._length).x).real
        values = np.nan_to_num(values, nan=1e300, posinf=1e300)
        negligible = 1e-4 * np.ptp(values[len(values) // 4 : -len(values) // 4])
        for side in (values[:_OUTER_NODES], values[-_OUTER_NODES:]):
            steps = np.diff(side)
            if min(steps.max(), -steps.min()) > negligible:
                return None
        return self._sign * float(min(values[0], values[-1]))

    @cached_property
    def period(self) -> float | None:
        """Of a lattice, if it repeats within the length of the box."""
        if self.limit is not None:
            return None
        from scipy.optimize import minimize_scalar

        spacing = self._length / _SAMPLES
        values = self._potential(self.far + spacing * np.arange(2 * _SAMPLES + 8))
        shifts = np.arange(_SAMPLES + 4)
        mismatch = np.array(
            [np.abs(values[shift : shift + _SAMPLES : 7] - values[:_SAMPLES:7]).max() for shift in shifts]
        )
        dips = 1 + np.flatnonzero((mismatch[1:-1] < mismatch[:-2]) & (mismatch[1:-1] <= mismatch[2:]))
        for shift in dips[mismatch[dips] <= mismatch[1]][:8]:
            near = shift * spacing
            options = {"xatol": 1e-13 * near}
            bounds = (-spacing, spacing)
            best = minimize_scalar(lambda d: self.mismatch(near + d) ** 2, bounds=bounds, options=options)  # noqa: B023
            if best.fun < (1e3 * _SAME) ** 2:  # a defect may leave a faint tail
                return float(near + best.x)
        return None

    @property
    def far(self) -> float:
        """A place beyond the defects of a lattice."""
        return 50 * self._length

    def mismatch(self, shift: float, start: float | None = None) -> float:
        """How much V changes under a shift, over its range: far out, or on one length of the box from `start`."""
        x = (self.far if start is None else start) + np.linspace(0, self._length, 509)
        values = self._potential(x)
        return float(
            np.linalg.norm(self._potential(x + shift) - values) / (np.linalg.norm(values - values.mean()) or 1)
        )

    @cached_property
    def is_perfect_lattice(self) -> bool:
        """Whether it has no defect either."""
        return self.period is not None and self.mismatch(self.period, -self._length / 2) < 10 * _SAME

    @property
    def cells(self) -> int:
        """The number of periods of a perfect lattice that fit the box exactly; else 0."""
        if self.period is None or not self.is_perfect_lattice:
            return 0
        count = self._length / self.period
        return round(count) if abs(count - round(count)) < 1e-4 * count else 0
