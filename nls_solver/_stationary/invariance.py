"""The continuous symmetries of an equation, each of which takes a state to others and makes its Jacobian singular."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from .._common.errors import InputError
from .._common.types import AXES, WAVENUMBERS, Array
from .._problem.grids import is_radial
from .._problem.problem import Field
from .._problem.term import Library, Term
from .equation import StationaryEquation
from .jacobian import Jacobian

_AMPLITUDES = (1e-6, 1.0, 1e6)  # a config may be in any units
_SAMPLED_NODES = 256
_BROKEN = 1e-7  # relative
_ANGLE = 0.7
_SAMPLES = np.random.default_rng(0).normal(size=(3, 200)) * np.geomspace(1e-2, 10, 200)


def internal_generators(equation: StationaryEquation, frequency: float) -> Array:
    """The anti-Hermitian matrices A for which e^{sA}Q is a state whenever Q is: phases, and mixings of like fields."""
    fields = equation.fields
    if len(fields) == 1 and not fields[0].source:
        return np.array([[[1j]]])
    units = np.eye(len(fields))
    candidates = [1j * np.diag(unit) for unit in units]
    for j, k in combinations(range(len(fields)), 2):
        if fields[j].linear is fields[k].linear:
            pair = np.outer(units[j], units[k])
            candidates += [pair - pair.T + 0j, 1j * (pair + pair.T)]
    frequencies = equation.field_frequencies(frequency)
    key = "generators", tuple((frequencies - frequencies[0]).round(12)) if len(candidates) > len(fields) else ()
    if key not in equation.memo:
        with np.errstate(all="ignore"):
            violations = np.hstack([_violations(equation, candidates, frequency, size) for size in _AMPLITUDES])
        mixtures, sizes, _ = np.linalg.svd(violations, full_matrices=False)
        equation.memo[key] = np.tensordot(mixtures.T[sizes < _BROKEN * violations.shape[1] ** 0.5], candidates, 1)
    return equation.memo[key]


def _violations(equation: StationaryEquation, candidates: list[Array], frequency: float, amplitude: float) -> Array:
    """For each A, a row of J·AQ − A·D at some nodes of a random Q. D is the defect without its dispersion."""
    random, count = np.random.default_rng(0), len(equation.fields)
    values = amplitude * np.exp(2j * np.pi * random.uniform(size=len(equation.weights)))
    values *= random.uniform(0.7, 1, len(values))
    jacobian, force, shift = Jacobian(equation, values, frequency), equation.force(values), equation.shift(frequency)
    scale = (np.abs(force) + np.abs(shift * values)).reshape(count, -1).max(axis=0)
    rows = []
    for matrix in candidates:
        change = (matrix @ values.reshape(count, -1)).ravel()
        image = (jacobian.diagonal * change + jacobian.rest(change)).reshape(count, -1)
        rows.append(np.nan_to_num((image - matrix @ (shift * values - force).reshape(count, -1)) / scale))
    worst = np.argsort(-np.abs(rows).sum(axis=(0, 1)))[:_SAMPLED_NODES]
    return np.ascontiguousarray(np.array(rows)[..., worst]).reshape(len(candidates), -1).view(float)


def _phase_part(generators: Array, charges: Array) -> Array:
    """The nearest combination of the generators to the rotation of each field's phase at these rates."""
    if not len(generators):
        return np.zeros((len(charges),) * 2, complex)
    rows = generators.reshape(len(generators), -1).view(float)
    mixture = np.linalg.lstsq(rows.T, (1j * np.diag(charges)).ravel().view(float), rcond=None)[0]
    return np.tensordot(mixture, generators, 1)


def keeps_phases(equation: StationaryEquation, charges: Array, frequency: float = 1.0) -> bool:
    """Whether the equation is unchanged if each field's phase turns in proportion to its charge."""
    part = _phase_part(internal_generators(equation, frequency), charges)
    return bool(np.abs(part - 1j * np.diag(charges)).max() <= 1e-5 * np.abs(charges).max())


def require_phase_symmetry(equation: StationaryEquation, frequency: float) -> None:
    """Otherwise the terms would oscillate against each other, and no state could be stationary."""
    if keeps_phases(equation, equation.field_frequencies(frequency), frequency):
        return
    diagonals = np.array([each.imag.diagonal() for each in internal_generators(equation, frequency)])
    cause = "the sources do not keep their form when each field turns at its frequency, so no such state is stationary."
    remedy = "Give the fields frequencies that the sources allow, or set stationary.frequency = 0 for a steady state."
    if len(diagonals) == 1 and abs(diagonals[0, 0]) > 1e-6:
        ratios = zip(equation.equation.names, diagonals[0] / diagonals[0, 0], strict=True)
        settings = [
            f'fields.{name}.frequency = "{ratio + 0:.6g}*omega"' for name, ratio in ratios if abs(ratio - 1) > 1e-6
        ]
        remedy = f"Set {' and '.join(settings)}." if settings else "Give all the fields the same frequency."
    elif not len(diagonals):
        remedy = "Set stationary.frequency = 0, for a steady state in the frame of the drive."
    raise InputError(f"{cause} {remedy}")


def is_isotropic(field: Field, library: Library, axes: tuple[int, int], length: float) -> bool:
    """Whether a rotation in the plane of these axes leaves a field's equation as it is, for lengths near `length`."""
    if any(term.arrays for term in field.terms):  # values at the nodes cannot be turned
        return False
    turned, (first, second) = _SAMPLES.copy(), axes
    turned[first] = np.cos(_ANGLE) * _SAMPLES[first] - np.sin(_ANGLE) * _SAMPLES[second]
    turned[second] = np.sin(_ANGLE) * _SAMPLES[first] + np.cos(_ANGLE) * _SAMPLES[second]

    def values(points: Array) -> Iterator[Array]:
        wavevectors = list(points[: field.dispersion.dimensions] / length)
        yield field.dispersion.at(wavevectors)
        yield (field.response or Term.of_values(0.0)).checked(**dict(zip(WAVENUMBERS, wavevectors, strict=False)))
        for term in field.terms:
            yield term.at_amplitude(1).given(**dict(zip(AXES, points * length, strict=True))).bind(library).checked()

    pairs = zip(values(_SAMPLES), values(turned), strict=True)
    return all(np.allclose(before, after, rtol=1e-9, atol=0, equal_nan=True) for before, after in pairs)


def symmetries(equation: StationaryEquation, values: Array, frequency: float, may_move: bool = True) -> list[Array]:
    """The independent changes that lead to other states, each with the mass of this one. The phase comes first."""
    size, count = equation.mass(values), len(equation.fields)
    if equation.is_local:
        changes = [(1j * values, 0.0)] if np.iscomplexobj(values) else []
    else:
        generators = internal_generators(equation, frequency)
        matrices = [_phase_part(generators, equation.frequency_slopes(frequency)), *generators]
        changes = [((matrix @ values.reshape(count, -1)).ravel(), 1e-5) for matrix in matrices]
    found: list[Array] = []
    for change, negligible in [*changes, *(_motions(equation, values) if may_move else ())]:
        change = change if np.iscomplexobj(values) else change.real
        for other in found:
            change = change - equation.inner(other, change) / size * other
        if (own := equation.mass(change)) > negligible**2 * size:
            found.append(change * (size / own) ** 0.5)
    return found


def _motions(equation: StationaryEquation, values: Array) -> Iterator[tuple[Array, float]]:
    """The shifts and the rotations, each with the fraction of the state's norm below which it changes nothing."""
    grid, psi = equation.grid, equation.shaped(values)
    if is_radial(grid):
        return
    if grid.ndim == 1:
        if equation.is_uniform:
            yield (np.roll(psi, -1, 1) - np.roll(psi, 1, 1)).ravel() / equation.weights, 1e-9 * grid.largest_wavenumber
        return
    if "motions" not in equation.memo:
        equation.memo["motions"] = _allowed_motions(equation)
    derivatives, shifts, rotations = equation.memo["motions"]
    slopes = {axis: np.array([apply(each) for each in psi]) for axis, apply in derivatives.items()}
    for axis in shifts:
        yield slopes[axis].ravel(), 1e-7 * grid.largest_wavenumber
    for a, b in rotations:
        yield (grid.coordinates[a] * slopes[b] - grid.coordinates[b] * slopes[a]).ravel(), 0.05


def _allowed_motions(equation: StationaryEquation) -> tuple[dict[int, object], list[int], list[tuple[int, int]]]:
    grid, fields = equation.grid, list(zip(equation.equation.fields, equation.libraries, strict=True))
    shifts = [axis for axis in range(grid.ndim) if not equation.varies_along(axis)]
    rotations = [
        axes
        for axes in combinations(range(grid.ndim), 2)
        if all(is_isotropic(field, library, axes, grid.lines[0].extent / 4) for field, library in fields)
    ]
    needed = {*shifts, *(axis for axes in rotations for axis in axes)}
    return {axis: grid.multiplier(1j * grid.wavenumbers[axis]).times(1) for axis in needed}, shifts, rotations
