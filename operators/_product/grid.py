"""The product of two or three grids on the line, and the base class of those that can be its axes."""

import inspect
import math
from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, reduce
from typing import Any, Self, cast

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import Array, count, finite_array, read_only, real_array
from .._grid import Absorber, Grid
from .._operator import Map, Operator, SelfAdjointOperator
from .peak import peak
from .tensors import along, evaluate, is_product

_AXES = ("x", "y", "z")
_HALF_LEVEL = {2: 0.3, 3: 0.22}  # of refinement, in levels of the line
_LONG_AXIS = 512  # points
_CHUNK = 2**14  # nodes


@dataclass(frozen=True)
class AxisGrid(Grid):
    """A grid on the line whose measures of a function also take many, one in each row.

    Calling its class with `dimensions` of 2 or 3 gives a `ProductGrid`.
    """

    dimensions: int = field(default=1, kw_only=True, repr=False)

    def __new__(cls, *arguments: Any, dimensions: int = 1, **settings: Any) -> Self:
        if count("dimensions", dimensions) > len(_AXES):
            raise ValueError(f"dimensions must be 1, 2 or 3, not {dimensions!r}")
        if dimensions == 1:
            return super().__new__(cls)
        settings = inspect.signature(cls.__init__).bind(None, *arguments, **settings).arguments
        columns = {name: _for_each_axis(name, settings[name], int(dimensions)) for name in list(settings)[1:]}
        lines = [cls(**dict(zip(columns, row, strict=True))) for row in zip(*columns.values(), strict=True)]
        return cast(Self, ProductGrid(lines))

    def _contains(self, x: Array) -> Any:
        """Whether the positions lie in the domain."""
        return True

    def _check_as_axis(self) -> None:
        """Raise ValueError if it cannot be an axis of a product."""

    @abstractmethod
    def _interpolation_matrix(self, x: Array) -> Array:
        """A row for each of the positions `x`."""

    @abstractmethod
    def _momenta(self, rows: Array) -> Array:
        """The momentum of each row."""

    def momentum(self, values: Array) -> float:
        return float(self._momenta(values).sum())

    @staticmethod
    @abstractmethod
    def _product_operator(lines: Sequence[Any], alpha: float, threads: int) -> SelfAdjointOperator:
        """(−Δ)^{α/2} on the product of these grids."""

    @staticmethod
    @abstractmethod
    def _product_multiplier(lines: Sequence[Any], symbol: Array, threads: int) -> SelfAdjointOperator:
        """`multiplier` on the product of these grids."""

    def multiplier(self, symbol: Array, threads: int = 1) -> SelfAdjointOperator:
        return self._product_multiplier([self], symbol, threads)

    @staticmethod
    def _product_damping(lines: Sequence[Any], group_speed: Map) -> Callable[[Array, float], Array]:
        """The `damp` of the absorber on the product of these grids. Only a grid that has one is asked."""
        raise NotImplementedError


def _for_each_axis(name: str, value: Any, dimensions: int) -> list[Any]:
    values = list(value) if np.ndim(value) else [value] * dimensions
    if len(values) != dimensions:
        raise ValueError(f"{name} must be one number, or one for each of the {dimensions} axes, not {value!r}")
    return values


def _one_or_each(values: Sequence[Any]) -> Any:
    return values[0] if len(set(values)) == 1 else tuple(values)


@dataclass(frozen=True, init=False, repr=False)
class ProductGrid(Grid):
    """The nodes are all combinations of those of its `lines`, which are of one kind.

    A setting is one number, or a tuple if the axes differ in it. Members that know one coordinate refer to x.
    """

    _lines: tuple[AxisGrid, ...]

    def __init__(self, lines: Sequence[AxisGrid]) -> None:
        for line in lines:
            line._check_as_axis()
        first = lines[0]
        shared = ("domain", "extent_name", "mode_family", "high_mode_threshold")
        vars(self).update({name: getattr(first, name) for name in shared}, _lines=tuple(lines))
        vars(self).update(self.settings, axes=_AXES[: len(lines)], stands_for_line=first.stands_for_line)

    def __repr__(self) -> str:
        settings = ", ".join(f"{name}={value!r}" for name, value in self.settings.items())
        return f"{type(self._lines[0]).__name__}({settings})"

    @property
    def lines(self) -> tuple[Grid, ...]:
        return self._lines

    @property
    def settings(self) -> dict[str, Any]:
        each = [line.settings for line in self._lines]
        return {name: _one_or_each([own[name] for own in each]) for name in each[0]} | {"dimensions": len(each)}

    # Nodes, and functions between them.

    @property
    def x(self) -> Array:
        return self._lines[0].x

    @property
    def xlim(self) -> tuple[float, float] | None:
        return self._lines[0].xlim

    @cached_property
    def weights(self) -> Array:
        if self.domain.is_box:  # all are equal, so they take no memory
            return np.broadcast_to(math.prod(line.weights[0] for line in self._lines), self.shape)
        return read_only(reduce(np.multiply.outer, [line.weights for line in self._lines]))

    @cached_property
    def coordinates(self) -> tuple[Array, ...]:
        return tuple(along(axis, self.dimensions, line.x) for axis, line in enumerate(self._lines))

    def integrate(self, values: Array) -> Any:
        values = np.broadcast_to(values, np.broadcast_shapes(np.shape(values), self.shape))
        for line in self._lines[::-1]:
            values = (values.reshape(-1, line.points) @ line.weights).reshape(values.shape[:-1])
        return values[()]

    def rows(self, values: Array, axis: int) -> Array:
        others = [np.sqrt(line.weights) for index, line in enumerate(self._lines) if index != axis]
        scaled = np.multiply(np.moveaxis(values, axis, -1), reduce(np.multiply.outer, others)[..., None], order="C")
        return scaled.reshape(-1, self.shape[axis])

    def _by_axis(self, measure: str, values: Array) -> list[Any]:
        return [getattr(line, measure)(self.rows(values, axis)) for axis, line in enumerate(self._lines)]

    def position(self, cells: Array) -> Array:
        return self._lines[0].position(cells)

    def interpolate(self, values: ArrayLike, x: ArrayLike, *others: ArrayLike) -> Array:
        if 1 + len(others) != self.dimensions:
            raise TypeError(f"interpolate needs values and the {self.dimensions} coordinates {', '.join(self.axes)}")
        positions = [real_array(name, each) for name, each in zip(self.axes, (x, *others), strict=True)]
        shape = np.broadcast_shapes(*(each.shape for each in positions))
        positions = [_without_repeats(each) for each in np.broadcast_arrays(*positions)]
        samples, shapes = finite_array("values", values, self.shape), [each.shape for each in positions]
        matrices: list[Array | None] = []
        for axis, (line, each) in enumerate(zip(self._lines, positions, strict=True)):
            # On a long axis with few rows, the matrix would be far larger than the function.
            is_thin = min(line.points, each.size) > max(_LONG_AXIS, 8 * self.node_count / line.points)
            if is_thin and is_product(shapes):
                samples = np.apply_along_axis(line.interpolate, axis, samples, each.ravel())
                matrices.append(None)
            else:
                matrices.append(line._interpolation_matrix(each.ravel()))
        result = evaluate(matrices, shapes, samples)
        return np.asarray(result) if np.shape(result) == shape else np.array(np.broadcast_to(result, shape))

    def resample(self, values: Array, x: Array, *others: Array) -> Array:
        if all(map(np.array_equal, (x, *others), self.coordinates)):
            return values
        result = self.interpolate(values, x, *others)
        for line, positions in zip(self._lines, (x, *others), strict=True):
            result *= line._contains(positions)
        return result

    def mirrored(self, values: Array) -> Array:
        return self._lines[0].mirrored(values)

    def peak(self, values: Array) -> float:
        return peak(values)

    def check_decay(self, values: Array) -> str | None:
        for axis, (name, line) in enumerate(zip(self.axes, self._lines, strict=True)):
            profile = np.linalg.norm(self.rows(values, axis), axis=0)
            if profile.any() and (message := line.check_decay(profile * (np.abs(values).max() / profile.max()))):
                return message.replace("|x|", f"|{name}|")
        return None

    # Modes, and how well they resolve a function.

    @property
    def largest_wavenumber(self) -> float:
        return math.hypot(*(line.largest_wavenumber for line in self._lines))

    def coefficients(self, values: Array) -> Array:
        for line in self._lines[::-1]:
            values = np.moveaxis(line.coefficients(values), -1, -self.dimensions)
        return values

    def fourier_transform(self, values: Array, wavenumbers: Array) -> Array:
        """At every combination of the `wavenumbers`."""
        for line in self._lines[::-1]:
            values = np.moveaxis(line.fourier_transform(values, wavenumbers), -1, -self.dimensions)
        return values

    @property
    def mode_index(self) -> Array:
        """The largest over the axes, each as a fraction of its highest."""
        return reduce(np.maximum.outer, [line.mode_index / line.mode_index.max() for line in self._lines])

    def high_mode_fraction(self, values: Array) -> float:
        return max(self._by_axis("high_mode_fraction", values))

    def resolution(self, values: Array) -> float:
        return max(self._by_axis("resolution", values))

    def limiting_factor(self, values: Array) -> str:
        axis = int(np.argmax(self._by_axis("resolution", values)))
        return self._lines[axis].limiting_factor(self.rows(values, axis))

    def momentum(self, values: Array) -> float:
        return self._lines[0].momentum(self.rows(values, 0))

    def momenta(self, values: Array) -> list[float]:
        densities = []
        for axis, line in enumerate(self._lines):
            parts = np.array_split(self.rows(values, axis), 1 + self.node_count // _CHUNK)
            across = [1 if index == axis else points for index, points in enumerate(self.shape)]
            densities.append(np.concatenate([line._momenta(part) for part in parts]).reshape(across))
            del parts
        x, y = self.coordinates[:2]
        angular = (x * densities[1]).sum() - (y * densities[0]).sum()
        return [*(float(each.sum()) for each in densities), float(angular)]

    # Operators.

    def self_adjoint_operator(self, alpha: float, threads: int = 1) -> SelfAdjointOperator:
        return self._lines[0]._product_operator(self._lines, alpha, threads)

    def operator(self, alpha: float, method: str, refinement: int | None = None, threads: int = 1) -> Operator:
        if method == "convolution":
            raise ValueError(f'method "convolution" works on the line alone; in {self.dimensions} dimensions omit it')
        return self.self_adjoint_operator(alpha, threads)

    @property
    def wavenumbers(self) -> tuple[Array, ...]:
        return tuple(along(axis, self.dimensions, line.wavenumbers[0]) for axis, line in enumerate(self._lines))

    def multiplier(self, symbol: Array, threads: int = 1) -> SelfAdjointOperator:
        return self._lines[0]._product_multiplier(self._lines, symbol, threads)

    def absorber(self, group_speed: Map) -> Absorber | None:
        if not (times := [each.crossing_time for line in self._lines if (each := line.absorber(group_speed))]):
            return None
        return Absorber(self._lines[0]._product_damping(self._lines, group_speed), min(times))

    # Other grids of the same kind.

    def resized(self, points: Any, extent: Any) -> Self:
        settings = (_for_each_axis(*each, self.dimensions) for each in (("points", points), (self.extent_name, extent)))
        return type(self)([line.resized(*own) for line, *own in zip(self._lines, *settings, strict=True)])

    def refinements(self, level: float) -> dict[str, Grid]:
        """Every axis grows, so each grows less than on the line. It does so by half levels, which must all differ."""

        def refined(line: Any, source: str) -> Any:
            for _ in range(math.ceil(2 * level)):
                line = line.refinements(_HALF_LEVEL[self.dimensions])[source]
            return line

        sources = self._lines[0].refinements(1)
        return {source: ProductGrid([refined(line, source) for line in self._lines]) for source in sources}

    def extent_for(self, radius: float) -> float:
        return self._lines[0].extent_for(radius)


def _without_repeats(positions: Array) -> Array:
    """The smallest array that broadcasts to this one, so that a mesh costs no more than its axes."""
    for axis in range(positions.ndim):
        first = positions.take([0], axis) if positions.shape[axis] else positions
        positions = first if positions.strides[axis] == 0 or (positions == first).all() else positions
    return positions
