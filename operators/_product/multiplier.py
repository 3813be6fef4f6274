"""An operator that a transform along each axis makes diagonal."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import product

import numpy as np

from .._arguments import Array
from .._operator import Eigenbasis, Map, SelfAdjointOperator, exponentials

Halves = Sequence[tuple[slice, slice]]  # for each sign of a wavenumber: its modes, and their places in a table


class Transform(ABC):
    """A symbol that depends on each wavenumber's size alone is kept as a table, with one entry for 2^d modes.

    Any other symbol has an entry for each mode.
    """

    gain = 1.0  # of `backward` after `forward`

    def __init__(self, shape: tuple[int, ...], halves: Sequence[Halves]) -> None:
        self.shape = shape
        self._blocks = [tuple(zip(*choice, strict=True)) for choice in product(*halves)]

    @abstractmethod
    def forward(self, values: Array) -> Array:
        """The coefficients, in the transform's own buffer. It may overwrite the complex, contiguous `values`."""

    @abstractmethod
    def backward(self, modes: Array, spare: Array) -> Array:
        """The values, in the transform's buffer or in `spare`. It may overwrite both arguments."""

    def multiply(self, modes: Array, table: Array) -> Array:
        if table.shape == self.shape:
            return np.multiply(modes, table, modes)
        for block, entries in self._blocks:
            modes[block] *= table[entries]
        return modes

    def filter(self, table: Array) -> Map:
        """The three in turn, for a complex table. It may overwrite its argument, and its last result."""
        return lambda values: self.backward(self.multiply(self.forward(values), table), values)


class Multiplier(SelfAdjointOperator):
    """Multiplies each coefficient by its entry in the table `symbol`. The transform is made on first use."""

    def __init__(self, symbol: Array, transform: Callable[[], Transform]) -> None:
        self._symbol = symbol
        self._make_transform = transform

    @cached_property
    def _transform(self) -> Transform:
        return self._make_transform()

    def _in_place(self, table: Array) -> Map:
        table /= self._transform.gain
        return self._transform.filter(table)

    def _on_copy(self, table: Array) -> Map:
        apply = self._in_place(table)

        def on_copy(values: Array) -> Array:
            result = np.array(values, complex, order="C")
            result[...] = apply(result)
            return result

        return on_copy

    def __call__(self, values: Array) -> Array:
        return self._apply(values)

    @cached_property
    def _apply(self) -> Map:
        return self.times(1)

    def times(self, factor: complex) -> Map:
        return self._on_copy(complex(factor) * self._symbol)

    def exponential(self, factor: complex) -> Map:
        return self._in_place(exponentials(factor, self._symbol))

    def plus(self, other: "Multiplier", factor: float) -> "Multiplier":
        return Multiplier(self._symbol + factor * other._symbol, self._make_transform)

    def preconditioner(self, shift: float) -> Map:
        inverse = self._on_copy(1 / (np.abs(self._symbol) + shift))
        return lambda values: inverse(values).real

    def diagonalise(self, factor: float, potential: Array) -> Eigenbasis:
        transform = self._transform

        def to_modes(values: Array) -> Array:
            result = np.array(values, complex, order="C")
            result[...] = transform.forward(result)
            return result

        def from_modes(modes: Array) -> Array:
            result = np.array(modes, complex, order="C")
            return np.multiply(transform.backward(result, result), 1 / transform.gain, result)

        eigenvalues = np.full(transform.shape, factor, np.result_type(float, factor, self._symbol))
        return Eigenbasis(transform.multiply(eigenvalues, self._symbol), to_modes, from_modes)
