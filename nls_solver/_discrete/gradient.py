"""Whether the pointwise terms derive from an energy.

They do if there are weights w for which each w_j F_j is a gradient, where F_j = S_j − g_j ψ_j. That is so if the
weighted Jacobian is symmetric, which is tested on random states of many sizes.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np

from operators import Grid

from .._common.errors import InputError
from .._common.types import Array, squared_modulus
from .._problem.problem import Equation
from .._problem.term import OPAQUE
from .variables import StateVariables

_AMPLITUDES = 1e4 ** np.array([0, -1, 1, -2, 2, -3, 3])  # a config may be in any units
_DIFFERENCE = 1e-5
_ASYMMETRY = 1e-7  # well above that difference's error
_FEWEST_POINTS = 8

Force = Callable[[Array], Array]


def energy_weights(equation: Equation, grid: Grid) -> Array | None:
    """For static terms without gain. The first weight is 1. None if there is no energy."""
    weights = np.ones(len(equation.fields))
    terms = [term for field in equation.fields for term in (field.nonlinearity, field.source)]
    is_local = not any(term.calls(OPAQUE) for term in terms) and not any(field.response for field in equation.fields)
    if is_local and not equation.is_coupled:
        return weights
    if is_local and not any(term.varies_in_space for term in terms):
        grid = grid.resized(_FEWEST_POINTS, 1.0)
    force, has_changed, is_tested = _force(equation, grid), False, False
    with np.errstate(all="ignore"):
        for amplitude in (*_AMPLITUDES, *_AMPLITUDES):
            if amplitude == 1 and is_tested and not has_changed:  # the second round is for weights that were changed
                break
            with suppress(InputError, FloatingPointError):  # a term need not be defined at every amplitude
                probe = _Probe(force, grid, len(weights), amplitude)
                if not probe.is_symmetric(weights):
                    if has_changed or not probe.is_symmetric(weights := probe.fitted_weights()):
                        return None
                    has_changed = True
                is_tested = True
    return weights if is_tested else None


def _force(equation: Equation, grid: Grid) -> Force:
    variables = StateVariables(equation, grid)
    terms = [(field.nonlinearity.on(grid), field.source.on(grid)) for field in equation.fields]
    wanted = {name for pair in terms for term in pair for name in term.state_variables}

    def force(psi: Array) -> Array:
        shared, result = variables(psi, wanted), np.empty_like(psi)
        for (g, source), values, out in zip(terms, psi, result, strict=True):
            density = squared_modulus(values)
            out[...] = source.checked(rho=density, **shared) - np.real(g.checked(rho=density, **shared)) * values
        if not np.isfinite(result).all():
            raise FloatingPointError
        return result

    return force


class _Probe:
    """A random state, and two random directions a and b. The Jacobian J is symmetric if ⟨a, Jb⟩ = ⟨b, Ja⟩."""

    def __init__(self, force: Force, grid: Grid, fields: int, amplitude: float) -> None:
        self._force, self._grid, self._random = force, grid, np.random.default_rng(0)
        squares = sum((x / line.extent) ** 2 for x, line in zip(grid.coordinates, grid.lines, strict=True))
        self._size = np.broadcast_to(amplitude / (1 + squares) ** grid.dimensions, (fields, *grid.shape))
        self._psi, self._first, self._second = self._draw(), self._draw(), self._draw()

    def _draw(self) -> Array:
        moduli, angles = self._random.uniform(size=(2, *self._size.shape))
        return self._size * (0.7 + 0.3 * moduli) * np.exp(2j * np.pi * angles)

    def _products(self, left: Array, right: Array) -> tuple[Array, Array]:
        """For each field, ⟨left, J right⟩ and the size of its error."""
        ahead, behind = (self._force(self._psi + side * _DIFFERENCE * right) for side in (1, -1))
        summands = self._grid.weights * (left.conj() * (ahead - behind)).real
        errors = _ASYMMETRY * np.abs(summands) + 1e-14 * self._grid.weights * np.abs(left * ahead)
        return summands.reshape(len(left), -1).sum(axis=1), np.linalg.norm(errors.reshape(len(left), -1), axis=1)

    def is_symmetric(self, weights: Array) -> bool:
        (forward, errors), (backward, _) = (self._products(*pair) for pair in self._both_orders())
        return bool(abs(weights @ (forward - backward)) <= np.abs(weights) @ errors)

    def _both_orders(self) -> Iterator[tuple[Array, Array]]:
        yield self._first, self._second
        yield self._second, self._first

    def fitted_weights(self) -> Array:
        """From w_j ⟨a_j, J b_k⟩ = w_k ⟨b_k, J a_j⟩, passed on from each field to those that it is coupled with."""
        masks = np.eye(len(self._psi)).reshape(-1, len(self._psi), *[1] * self._grid.ndim)
        forward, backward = (
            np.array([self._products(left, mask * right) for mask in masks]) for left, right in self._both_orders()
        )
        weights: dict[int, float] = {}
        for root in range(len(masks)):
            pending = [] if root in weights else [root]
            weights.setdefault(root, 1.0)
            for j in pending:  # the list grows during the loop
                for k in (k for k in range(len(masks)) if k not in weights):
                    (above, its_error), (below, other_error) = forward[k, :, j], backward[j, :, k]
                    if abs(above) > its_error and abs(below) > other_error:
                        weights[k] = float(f"{weights[j] * above / below:.9g}")
                        pending.append(k)
        return np.array([weights[index] for index in range(len(masks))])
