"""What a figure shows of a field of a run or a stationary state: all of it, or its slice along a line or a plane."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from operators import Grid

from .._common.errors import InputError, about, excerpt
from .._common.types import AXES, Array
from .._config.fields import index_of
from .._config.readers import real
from .._files.reader import Run, snapshots_of
from .._problem.grids import is_radial

WAVENUMBERS = tuple(f"k{axis}" for axis in AXES)


@dataclass(frozen=True)
class States:
    """Stationary states or levels, which a `Section` reads like the snapshots of a run."""

    grid: Grid
    fields: Sequence[str]
    values: Array  # by state, field and node

    @property
    def times(self) -> Array:
        return np.arange(len(self.values))


class Section:
    """A `field` with some coordinates `fixed`: a function on the `grid` of its other `axes`.

    If a wavenumber such as "ky" is fixed, the field is Fourier transformed along that axis.
    The default field is the first.
    """

    def __init__(
        self, source: Run | States, fixed: Mapping[str, float] | None = None, field: str | None = None
    ) -> None:
        self.source, self.times, self.fixed = source, source.times, dict(fixed or {})
        self.field = field or source.fields[0]
        self.symbol = self.field if len(source.fields) > 1 else "ψ"
        self.axes = [axis for axis in source.grid.axes if not {axis, f"k{axis}"} & self.fixed.keys()]
        self._lines = dict(zip(source.grid.axes, source.grid.lines, strict=True))
        self._held: dict[int, Array] = {}

    @property
    def run(self) -> Run:
        assert isinstance(self.source, Run)
        return self.source

    @cached_property
    def grid(self) -> Grid:
        return _product([self._lines[axis] for axis in self.axes])

    @property
    def description(self) -> str:
        """Such as "y = 0, z = 1"."""
        return ", ".join(f"{name} = {value + 0:g}".replace(" -", " −") for name, value in sorted(self.fixed.items()))

    def column(self, name: str) -> str:
        """The field's own column of the diagnostics, such as mass_u for "mass"."""
        return f"{name}_{self.field}" if len(self.source.fields) > 1 else name

    def label(self, text: str) -> str:
        """A label of ψ, plain or in mathtext, with the field's name in its place."""
        if self.symbol == "ψ":
            return text
        name = r"\mathit{" + self.symbol.replace("_", r"\_") + "}"
        return text.replace("ψ", self.symbol).replace(r"\hat\psi", rf"\widehat{{{name}}}").replace(r"\psi", name)

    def title(self, *parts: str) -> str:
        """The parts that are not empty, after the field's name if the run has several."""
        return ", ".join(filter(None, [self.field if len(self.source.fields) > 1 else "", *parts]))

    def along(self, axes: Iterable[str], point: Mapping[str, float]) -> "Section":
        """Its slice along these axes, through the point."""
        return Section(self.source, self.fixed | {axis: point[axis] for axis in set(self.axes) - set(axes)}, self.field)

    @cached_property
    def _weights(self) -> dict[str, Array]:
        """For each fixed coordinate, the weights that the nodes of its axis have in the slice."""
        shortest = min(self._lines.values(), key=lambda line: line.points)
        fixed = self.fixed.keys() & self._lines.keys()
        return {axis: _interpolation_weights(self._lines[axis], self.fixed[axis], shortest) for axis in fixed}

    def of(self, values: Array) -> Array:
        """The slice of a function on the whole grid."""
        for index, (axis, line) in reversed(list(enumerate(self._lines.items()))):
            if axis in self.fixed:
                values = np.moveaxis(values, index, -1) @ self._weights[axis]
            elif (k := self.fixed.get(f"k{axis}")) is not None:
                values = transform_along(index, line, values, np.array([k])).squeeze(index)
        return values

    def states(self, indices: Array) -> Iterator[Array]:
        if isinstance(self.source, States):
            return map(self.of, self.source.values[indices, self.source.fields.index(self.field)])
        if self._held.keys() >= set(indices):
            return (self._held[index] for index in indices)
        return map(self.of, snapshots_of(self.run, indices, self.field))


def _product(lines: Sequence[Grid]) -> Grid:
    if len(lines) == 1:
        return lines[0]
    settings: dict[str, Any] = {name: [line.settings[name] for line in lines] for name in lines[0].settings}
    return type(lines[0])(**settings | {"dimensions": len(lines)})


def _interpolation_weights(line: Grid, position: float, other: Grid) -> Array:
    """Found by interpolating the columns of the identity, as many at once as the `other` line has nodes."""
    plane, mesh = _product([line, other]), np.ix_(np.array([position]), other.x)
    blocks = (np.eye(line.points, other.points, -start) for start in range(0, line.points, other.points))
    return np.concatenate([plane.resample(block, *mesh)[0] for block in blocks])[: line.points]


def transform_along(axis: int, line: Grid, values: Array, k: Array) -> Array:
    """The Fourier transform along one axis. For many rows it is quicker as a matrix."""
    rows = np.moveaxis(values, axis, -1)
    if rows.size > line.points**2:
        return np.moveaxis(rows @ line.fourier_transform(np.eye(line.points), k), -1, axis)
    return np.moveaxis(line.fourier_transform(rows, k), -1, axis)


def preload(wanted: Mapping[Section, Array]) -> None:
    """Make slices of one field keep the snapshots with these indices. Each is then read only once."""
    indices = np.unique(np.concatenate(list(wanted.values())))
    first = next(iter(wanted))
    for index, psi in zip(indices, snapshots_of(first.run, indices, first.field), strict=True):
        for section, own in wanted.items():
            if index in own:
                section._held[index] = section.of(psi)


def read_slice(given: object) -> dict[str, float]:
    """From a mapping, or from texts such as "y=0" or "y=0, z=1"."""
    if isinstance(given, Mapping):
        pairs: list[Sequence[Any]] = list(given.items())
    else:
        texts = given if isinstance(given, list | tuple) else [given]
        pairs = [part.split("=") for text in texts for part in str(text).split(",")]
    fixed: dict[str, float] = {}
    for pair in pairs:
        name = str(pair[0]).strip()
        if len(pair) != 2 or name not in (*AXES, "r", *WAVENUMBERS):
            raise InputError(f"slice {excerpt(given)} is not usable. Give an axis and a position, such as y=0.")
        if any(other[-1] == name[-1] for other in fixed):
            raise InputError(f"slice fixes the axis {name[-1]} twice. Give one value for it.")
        with about("slice"):
            fixed[name] = real(pair[1])
    return fixed


def sections_of(source: Run | States, fixed: Mapping[str, float], field: str | None = None) -> list[Section]:
    """One for each field, or for the one that is named."""
    subject = str(source.directory) if isinstance(source, Run) else "the state"
    lines = dict(zip(source.grid.axes, source.grid.lines, strict=True))
    if fixed and len(lines) == 1:
        place = "a radial grid" if is_radial(source.grid) else "the line"
        raise InputError(f"{subject} is on {place}, which cannot be sliced. Leave the slice out.")
    for name, value in fixed.items():
        if (line := lines.get(name[-1])) is None:
            raise InputError(f"{subject} has no axis {name[-1]} to slice. Give {' or '.join(lines)}.")
        if name in WAVENUMBERS:
            region, limit = "resolved wavenumbers", line.largest_wavenumber
        else:
            region, limit = "window" if line.xlim else "box" if line.domain.is_box else "grid", reach(line)
        if abs(value) > limit:
            raise InputError(
                f"the slice {name} = {value:g} is outside the {region} of {subject}. "
                f"Give a value from {-limit:g} to {limit:g}."
            )
    if len(fixed) == len(lines):
        raise InputError(f"the slice leaves only a point of {subject}. Fix one axis fewer.")
    with about(subject):
        names = source.fields if field is None else [source.fields[index_of(field, source.fields)]]
    return [Section(source, fixed, name) for name in names]


def reach(line: Grid) -> float:
    """The largest |x| at which a solution is known."""
    return line.xlim[1] if line.xlim else line.extent / 2 if line.domain.is_box else float(line.x[-1])
