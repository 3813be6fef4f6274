"""Whether a state is the one that was asked for."""

import numpy as np

from .._common.types import Array
from .._problem.grids import is_radial
from .curve import Point
from .equation import NotFound, StationaryEquation
from .invariance import keeps_phases
from .measures import fraction_at_limits

ARTEFACT = 0.15  # fraction of the norm at the grid's limits
UNBOUND, FROM_LEVEL, OTHER_STATE = 1, 2, 3  # ranks of the reasons for a failure


def sign_changes(equation: StationaryEquation, values: Array) -> int:
    """Along the one axis of each field. On more axes, whether it has both signs."""
    if np.iscomplexobj(values):
        return 0
    grid, fields = equation.grid, equation.shaped(values)
    if is_radial(grid):  # a ring that is faint beside the core may still hold most of the mass
        fields = fields * grid.x ** ((grid.dimensions - 1) / 2)
    signs = (np.sign(each[np.abs(each) > 0.2 * np.abs(fields).max()]) for each in fields)
    counts = [int(np.count_nonzero(np.diff(each))) for each in signs]
    return sum(counts) if equation.grid.ndim == 1 else sum(map(bool, counts))


def matching_guess(equation: StationaryEquation, point: Point, guess: Array) -> Point:
    """`point`, if it is the state that the guess describes."""
    values, grid = point.values, equation.grid
    products = np.atleast_1d(grid.integrate(equation.shaped(guess.conj() * values)))
    found, guessed = (grid.integrate(np.abs(equation.shaped(each)) ** 2) for each in (values, guess))
    overlap = np.abs(products).sum() / (guessed.sum() * found[guessed > 0].sum()) ** 0.5
    top = np.abs(values).argmax()
    is_in_place = np.abs(guess[top]) >= 0.7 * np.abs(guess).max()
    # Free radial states differ by their zeros. Their cores are so narrow that a fair guess may hardly overlap.
    is_named_by_zeros = is_radial(grid) and equation.is_uniform and equation.is_local and equation.is_real
    if not overlap >= (0 if is_named_by_zeros else 0.2 if is_in_place else 0.5) or (
        fraction_at_limits(grid, values) > ARTEFACT > 5 * fraction_at_limits(grid, guess)
    ):
        raise NotFound("the search ended on a state that is unlike the guess", OTHER_STATE)
    if (
        overlap < 0.9
        and not np.iscomplexobj(values)
        and sign_changes(equation, values) != sign_changes(equation, guess)
    ):
        raise NotFound("the search ended on a state with other zeros than the guess", OTHER_STATE)
    if np.ptp(np.abs(values)) < 1e-6 * np.abs(values[top]) and np.ptp(np.abs(guess)) > 0.1 * np.abs(guess).max():
        raise NotFound("the search ended on the uniform state, and the guess is not uniform", OTHER_STATE + 1)
    if len(found) > 1:
        _require_like_fields(equation, products, found, guessed)
    is_lopsided = equation.mass(np.abs(guess) - equation.mirrored(np.abs(guess))) > 1e-2 * equation.mass(guess)
    centre = np.ravel(sum(x**2 for x in grid.coordinates)).argmin()
    has_twin_humps = np.abs(values)[centre] < 0.99 * np.abs(values[top])
    is_symmetric = equation.mass(np.abs(values) - equation.mirrored(np.abs(values))) < 1e-10 * equation.mass(values)
    if is_lopsided and has_twin_humps and is_symmetric:
        raise NotFound("the search ended on a symmetric state, and the guess is not symmetric", OTHER_STATE + 1)
    if equation.equation.has_source:  # a common phase may not be a symmetry
        return point
    return point._replace(values=values * abs(products.sum()) / products.sum())


def _require_like_fields(equation: StationaryEquation, products: Array, found: Array, guessed: Array) -> None:
    """From each field's product with its guess, and the masses of both."""
    is_meant = guessed > 1e-3 * guessed.sum()
    if (found[is_meant] < 1e-10 * found.sum()).any():
        raise NotFound("the search ended on a state in which a field of the guess is zero", OTHER_STATE + 1)
    if np.ptp(found) < 1e-8 * found.sum() and np.ptp(guessed) > 0.2 * guessed.max():
        raise NotFound("the search ended on a state with equal fields, and those of the guess differ", OTHER_STATE + 1)
    is_aligned = np.abs(products) ** 2 > 0.1 * found * guessed
    if not is_aligned[is_meant].all():
        raise NotFound("the search ended on a state in which a field is unlike its guess", OTHER_STATE)
    is_common = equation.equation.has_source and not equation.has_gain and keeps_phases(equation, np.ones(len(found)))
    if is_common and abs(products[is_meant].sum()) < 0.7 * np.abs(products[is_meant]).sum():
        raise NotFound("the search ended on a state whose fields have other signs than the guess", OTHER_STATE)
