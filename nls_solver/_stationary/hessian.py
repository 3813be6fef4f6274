"""The lowest eigenvalues of a symmetric Jacobian on a grid that is too large for dense matrices."""

from collections.abc import Sequence

import numpy as np

from .._common.types import Array
from .curve import Point
from .equation import StationaryEquation
from .jacobian import Jacobian
from .krylov import lowest_eigenpairs

_NEAR_ZERO = 0.1  # of the rate: eigenvalues below this must be accurate


class Perturbations:
    """Changes of a state as real vectors, whose plain product is that of the energy. Some directions are `excluded`."""

    def __init__(self, equation: StationaryEquation, point: Point) -> None:
        self.equation, self.values = equation, point.values
        self.rate = equation.rate(point.values)
        self.jacobian = Jacobian(equation, point.values, point.frequency)
        self.diagonal = self.jacobian.capped_diagonal
        self.signs = np.sign(equation.energy_weights)
        self._root = np.sqrt(equation.weights * np.abs(equation.energy_weights))
        floor = equation.mean_potential(point.values)
        self._precondition = equation.preconditioner(self.rate, floor)
        self.excluded = np.empty((0, len(self.vector(point.values))))
        self._random = np.random.default_rng(0)

    def vector(self, change: Array) -> Array:
        return (change * self._root).view(float)

    def change(self, vector: Array) -> Array:
        return np.ascontiguousarray(vector).view(self.values.dtype) / self._root

    def exclude(self, changes: Sequence[Array]) -> None:
        for change in changes:
            vector = self.vector(change)
            rest = self.project(self.project(vector / np.linalg.norm(vector)))
            if (length := np.linalg.norm(rest)) > 1e-3:
                self.excluded = np.vstack([self.excluded, rest / length])

    def project(self, vector: Array) -> Array:
        return vector - (self.excluded @ vector) @ self.excluded

    def random(self) -> Array:
        """A smooth unit vector that lies where the state does, in every field."""
        fields = self.equation.shaped(self.values)
        size = self.equation.flat(np.linalg.norm(fields, axis=0))
        noise = self._random.normal(size=self.excluded.shape[1]).view(self.values.dtype)
        vector = self.project(self.vector(self._precondition(size * noise)))
        return vector / np.linalg.norm(vector)

    def hessian(self, vector: Array) -> Array:
        """Over the rate, and with the sign that makes short waves positive."""
        change = self.change(vector)
        image = self.equation.kinetic(change) + self.diagonal * change + self.jacobian.rest(change)
        return self.project(self.vector(self.equation.sign / self.rate * self.signs * image))

    def lowest(self, start: Sequence[Array], count: int, tolerance: float) -> tuple[Array, Array, bool]:
        """The lowest eigenpairs of the `hessian`, from these vectors and random ones, and whether they converged."""

        def precondition(vector: Array) -> Array:
            return self.project(self.vector(self.rate * self._precondition(self.change(vector))))

        def are_converged(eigenvalues: Array, errors: Array) -> bool:
            allowed = np.where(
                np.abs(eigenvalues) < _NEAR_ZERO, tolerance, np.minimum(0.03 * np.abs(eigenvalues), 0.01)
            )
            return bool((errors < allowed)[: np.count_nonzero(eigenvalues < 0) + 2].all())

        known = [self.project(each) + 1e-2 * self.random() for each in start[:count]]
        block = np.array([*known, *(self.random() for _ in range(count - len(known)))])
        return lowest_eigenpairs(self.hessian, block, lambda *_: precondition, are_converged, most_iterations=150)
