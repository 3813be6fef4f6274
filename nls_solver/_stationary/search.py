"""Find the state that was asked for, and no other."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import islice

import numpy as np

from operators import Domain

from .. import _advice as advice
from .._common.errors import InputError, about
from .._common.types import Array
from .._discrete.terms import finite_on
from .._problem.grids import charge_of, is_radial
from .._problem.problem import StationaryTarget
from .bifurcations import detector_for
from .continuation import advance, check_progress
from .curve import Point, along_parameter, curve_of, solve_for, station_at
from .equation import NotFound, StationaryEquation
from .existence import refuse_the_impossible, why_none_exists
from .humps import equilibrium, hump_shape
from .invariance import keeps_phases, require_phase_symmetry
from .levels import Levels, lowest_levels
from .matching import ARTEFACT, FROM_LEVEL, OTHER_STATE, UNBOUND, matching_guess, sign_changes
from .measures import fraction_at_limits, high_mode_fraction, is_localised, resolution
from .petviashvili import balancing_factor, petviashvili, petviashvili_by_lobes
from .relaxation import balanced, relaxed
from .rotation import on_plane, radial_vortex

_LONGEST_STEP = 0.4
_MOST_STEPS = 200
_NEAR_GUESS = 0.15  # in norm
_NEAREST_LEVELS = 12
_WEAK = 0.05  # the nonlinear shift of a level at which its family is taken up, over its kinetic energy
_DEGENERATE = 1e-6  # a gap between levels, over their kinetic energy

_WHAT_TO_TRY = (
    "Try a stationary.guess nearer the state, or a stationary.level (nls-stationary --levels lists them); another "
    "frequency or mass, to follow from there with [family]; or a grid that suits the state's width."
)

Attempt = Callable[[], Point]


def usable_target(equation: StationaryEquation, target: StationaryTarget) -> StationaryTarget:
    """Refuses one that the equation's symmetry rules out. A driven state is steady unless it says otherwise."""
    if target.condition[0] == "balance" and equation.is_driven:
        target = replace(target, frequency=0.0)
    elif target.condition[0] == "balance" and not equation.has_gain:
        raise InputError("stationary.frequency is missing. Add 'frequency = …' or 'mass = …' under [stationary].")
    if equation.equation.has_source:
        for frequency in (0.618, 1.0) if target.frequency is None else (target.frequency,):
            require_phase_symmetry(equation, frequency)
        if charge_of(equation.grid) and not keeps_phases(equation, np.ones(len(equation.fields))):
            raise InputError(advice.FOR_UNLIKE_CHARGES)
    return target


def find_state(equation: StationaryEquation, target: StationaryTarget, remedy: str = _WHAT_TO_TRY) -> Point:
    """Raises NotFound, with the one cause that says most."""
    target = usable_target(equation, target)
    refuse_the_impossible(equation, target)
    with np.errstate(all="ignore"):
        guess = _guess(equation, target) if target.guesses else None
        try:
            point = _search(equation, target, guess)
        except NotFound as failure:
            raise NotFound(f"not found: {why_none_exists(equation, target, guess) or f'{failure}. {remedy}'}") from None
    return point._replace(frequency=point.frequency if target.frequency is None else target.frequency)


def _search(equation: StationaryEquation, target: StationaryTarget, guess: Array | None) -> Point:
    failures = []
    for attempt in _attempts(equation, target, guess):
        try:
            return attempt()
        except NotFound as failure:
            failures.append(failure)
    raise max(failures, key=lambda each: each.rank)


def _attempts(equation: StationaryEquation, target: StationaryTarget, guess: Array | None) -> Iterator[Attempt]:
    if target.condition[0] == "balance" or equation.is_driven:
        yield from _dissipative_attempts(equation, target, guess)
    elif target.level is not None:
        yield partial(_from_level, equation, target, target.level)
    elif guess is not None:
        # Beyond the line a Newton iteration that fails is costly.
        first = (_by_newton, _by_petviashvili)[:: 1 if equation.grid.ndim == 1 else -1]
        later = _from_nearest_level, _from_sharper_guess, _from_dilated_guess, _by_lobes, _from_thomas_fermi
        if vortex := radial_vortex(equation, guess):
            yield partial(_from_radial, equation, target, *vortex)
        for method in (_by_petviashvili,) if vortex else (*first, *later):
            yield lambda method=method: matching_guess(equation, method(equation, target, guess), guess)  # type: ignore[misc]
    else:
        # A hump is quicker to find, but among unequal wells only the lowest level tells in which it belongs.
        is_lopsided = not equation.is_even and not equation.is_uniform and equation.far_field.limit is not None
        if not equation.is_uniform and (target.mass or equation.has_gain or is_lopsided):
            yield partial(_from_level, equation, target, 0, must_be_bound=True)
        yield partial(_lowest_hump, equation, target)
        if not equation.is_uniform or equation.grid.domain is Domain.PERIODIC:
            yield partial(_from_level, equation, target, 0)
        if equation.is_uniform and is_radial(equation.grid):
            yield partial(_lowest_by_lobes, equation, target)
        yield partial(_from_thomas_fermi, equation, target)


def _guess(equation: StationaryEquation, target: StationaryTarget) -> Array:
    grid, fields = equation.grid, []
    for field, term, library in zip(equation.equation.fields, target.guesses, equation.libraries, strict=True):
        with about(field.key("guess")):
            fields.append(finite_on(grid, term.on(grid, library).checked(), "Correct it.").astype(complex))
            if fields[-1].any() and (refusal := advice.if_not_decaying(grid, fields[-1])):
                raise InputError(refusal)
    if not (values := np.ravel(fields)).any():
        raise InputError("stationary.guess: is zero at every node. Give the rough shape of the state, such as sech(x).")
    if values.imag.any() and not equation.equation.has_source:
        values = values * np.exp(-1j * np.angle(values[np.abs(values).argmax()]))
    return values if np.abs(values.imag).max() > 1e-12 * np.abs(values).max() else values.real.copy()


def _solve_at(equation: StationaryEquation, start: Point, target: StationaryTarget, most_steps: int = 12) -> Point:
    if (point := solve_for(equation, start, *target.condition, most_steps)) is None:
        raise NotFound("Newton's method fell to zero or did not converge")
    if high_mode_fraction(equation.grid, point.values) > ARTEFACT:
        raise NotFound("the search ended on a spike that the grid does not resolve", UNBOUND)
    return point


def _continue_to(equation: StationaryEquation, start: Point, target: StationaryTarget, grows: bool = False) -> Point:
    """Along the family of `start`: towards the target, or if it `grows`, towards a larger mass."""
    quantity, to = target.condition
    start = start._replace(parameter=start.frequency if quantity == "frequency" else equation.mass(start.values))
    if abs(to - start.parameter) <= 1e-9 * abs(to):
        return _solve_at(equation, start, target)
    curve = curve_of(equation, quantity, start.values, max(abs(to - start.parameter), 0.1 * abs(to)))
    # The frequency and the mass each have their folds, but the size of a state mostly grows along its family.
    heading = Point(start.values, 0, 0) if grows or quantity == "mass" else along_parameter(curve, start)
    station = station_at(curve, start, heading)
    if not grows and station.tangent.parameter * (to - start.parameter) < 0:
        station = station._replace(tangent=station.tangent.reversed())
    detector = detector_for(curve, start, is_thorough=False)
    masses = []
    for _ in range(_MOST_STEPS):
        station, _ = advance(detector, station, to, _LONGEST_STEP)
        if station.point.parameter == to:
            return station.point
        masses.append(equation.mass(station.point.values))
        check_progress(curve, start, station.point, masses, to, ARTEFACT / 5)
    raise NotFound(f"its family does not get there, and ends at a {quantity} of {station.point.parameter:.6g}")


def _from_level(
    equation: StationaryEquation, target: StationaryTarget, level: int, must_be_bound: bool = False
) -> Point:
    if level >= len(equation.weights) // 2:
        raise InputError(
            f"stationary.level = {level} is beyond what this grid resolves. Lower it, or raise grid.points."
        )
    levels = lowest_levels(equation, level + 3)
    shape, linear = levels.states[level].ravel(), -levels.eigenvalues[level].real
    if not levels.bound[level] and (must_be_bound or equation.grid.domain is not Domain.PERIODIC):
        raise NotFound(f"linear level {level} is not bound", FROM_LEVEL if target.level is not None else -1)
    kinetic, faint = equation.rate(1e-9 * shape), equation.force(1e-30 * shape) / 1e-30
    gap = _gap_within_parity(equation, levels, level)
    if gap < _DEGENERATE * kinetic:
        cause = f"linear level {level} coincides with another, and no symmetry about x = 0 tells them apart"
        raise NotFound(cause, FROM_LEVEL)
    shift = min(_WEAK * kinetic, 0.1 * gap)
    if target.frequency is not None:
        shift = min(shift, 0.3 * abs(target.frequency - linear))
    masses = (
        m
        for m in 4.0 ** np.arange(-80, 80)
        if abs(equation.inner(shape, equation.force(m**0.5 * shape) / m**0.5 - faint)) > shift
    )
    mass = min(next(masses, 4.0) / 4, target.mass or np.inf)
    try:
        weak = _solve_at(equation, Point(mass**0.5 * shape, linear, mass), StationaryTarget(mass=mass))
        return _continue_to(equation, weak, target, grows=True)
    except NotFound as reason:
        raise NotFound(f"from linear level {level}, whose frequency is {linear:.6g}, {reason}", FROM_LEVEL) from None


def _gap_within_parity(equation: StationaryEquation, levels: Levels, level: int) -> float:
    """The distance to the nearest level that the nonlinearity can mix with this one."""
    if equation.is_uniform:
        return np.inf
    parities = np.array([equation.parity_of(state.ravel()) for state in levels.states])
    mixes = (parities == parities[level]) & (np.arange(len(parities)) != level)
    return float(np.abs(levels.eigenvalues[mixes] - levels.eigenvalues[level]).min(initial=np.inf))


def _scaled_guess(equation: StationaryEquation, target: StationaryTarget, guess: Array) -> Point:
    if target.mass:
        values = guess * (target.mass / equation.mass(guess)) ** 0.5
        return Point(values, equation.rayleigh_frequency(values), 0)
    assert target.frequency is not None
    linear = equation.kinetic(guess) + equation.shift(target.frequency).real * guess
    return Point(guess * (balancing_factor(equation, guess, linear) or 1), target.frequency, 0)


def _by_newton(equation: StationaryEquation, target: StationaryTarget, guess: Array) -> Point:
    return _solve_at(equation, _scaled_guess(equation, target, guess), target, most_steps=30)


def _from_radial(
    equation: StationaryEquation, target: StationaryTarget, radial: StationaryEquation, profile: Array
) -> Point:
    point = _search(radial, target, profile)
    return _solve_at(equation, point._replace(values=on_plane(radial, point.values, equation)), target)


def _by_lobes(equation: StationaryEquation, target: StationaryTarget, guess: Array) -> Point:
    """Newton's method finds a ring only from very near it. Flat-topped ones are reached from lower frequencies."""
    grid = equation.grid
    if is_radial(grid) and equation.is_local and equation.is_real and not np.iscomplexobj(guess):
        frequency = _scaled_guess(equation, target, guess).frequency
        binding = frequency + equation.potential[0]
        for fraction in (1, 1 / 4, 1 / 16) if equation.is_uniform and equation.sign * binding > 0 else (1,):
            lower = StationaryTarget(own := frequency - (1 - fraction) * binding)
            dilated = grid.resample(guess, grid.x * fraction ** (1 / equation.dispersion.leading.alpha))
            found = petviashvili_by_lobes(equation, _scaled_guess(equation, lower, dilated).values, own)
            if found is not None and sign_changes(equation, found) == sign_changes(equation, guess):
                with suppress(NotFound):
                    return _continue_to(equation, _solve_at(equation, Point(found, own, 0), lower, 30), target)
    raise NotFound("Newton's method fell to zero or did not converge", -2)


def _lowest_by_lobes(equation: StationaryEquation, target: StationaryTarget) -> Point:
    binding = abs(target.frequency + equation.potential.real[0]) if target.frequency else 0
    shape = hump_shape(equation, equation.dispersion.length(binding) if binding else equation.grid.extent / 4)
    return matching_guess(equation, _by_lobes(equation, target, shape), shape)


def _from_sharper_guess(equation: StationaryEquation, target: StationaryTarget, guess: Array) -> Point:
    """From humps that are too wide, Newton's method falls to a smoother state."""
    for power in (1, 3, 7):
        with suppress(NotFound):
            point = _by_newton(equation, target, guess * np.abs(guess / np.abs(guess).max()) ** power)
            return matching_guess(equation, point, guess)
    raise NotFound("Newton's method fell to zero or did not converge")


def _from_dilated_guess(equation: StationaryEquation, target: StationaryTarget, guess: Array) -> Point:
    """At the width that leaves the least defect."""
    grid, starts = equation.grid, []
    for factor in 2 ** np.linspace(-2, 2, 13) if equation.is_uniform and not equation.is_on_ring(guess) else ():
        dilated = np.ravel(
            [grid.resample(each, *(x / factor for x in grid.coordinates)) for each in equation.shaped(guess)]
        )
        starts.append(_scaled_guess(equation, target, dilated))
    if not starts:
        raise NotFound("Newton's method fell to zero or did not converge")
    best = min(starts, key=lambda start: np.nan_to_num(equation.residual(*start[:2]), nan=np.inf))
    return _solve_at(equation, best, target, most_steps=30)


def _dissipative_attempts(
    equation: StationaryEquation, target: StationaryTarget, guess: Array | None
) -> Iterator[Attempt]:
    """First a state very near the guess, which may be unstable; then that to which it evolves; then any like it."""

    def by_newton(values: Array) -> Point:
        frequency = equation.rayleigh_frequency(values) if target.frequency is None else target.frequency
        return _solve_at(equation, Point(values, frequency, 0), target, most_steps=25)

    def like_guess(values: Array) -> Point:
        point = by_newton(values)
        if guess is not None:
            return matching_guess(equation, point, guess)
        if equation.grid.domain is not Domain.PERIODIC and not is_localised(equation.grid, point.values):
            raise NotFound("the search ended on a state that fills the grid, or is too sharp for it", UNBOUND)
        return point

    def near_guess(values: Array) -> Point:
        point = like_guess(values)
        if equation.mass(np.abs(point.values) - np.abs(values)) > _NEAR_GUESS**2 * equation.mass(values):
            raise NotFound("the search ended on a state that is unlike the guess", OTHER_STATE)
        return point

    def by_evolving(values: Array) -> Point:
        for settled in islice(relaxed(equation, values), 4):
            with suppress(NotFound):
                return like_guess(settled)
        raise NotFound("gain and loss do not let a pulse of that shape settle", UNBOUND)

    if guess is not None:
        yield partial(near_guess, guess)
        starts = [guess, *([] if equation.is_driven else balanced(equation, guess))]
    elif equation.is_driven:
        drive = 1j * equation.force(np.zeros(len(equation.weights), complex))
        starts = [drive * 0.1 / (np.abs(equation.potential).min() or equation.rate(drive))]
    else:
        width = equation.dispersion.length(np.abs(equation.potential.imag).max() or 1.0)
        starts = [each for factor in (2, 6) for each in balanced(equation, hump_shape(equation, factor * width))[:1]]
    for method in (by_evolving, like_guess):
        yield from (partial(method, values) for values in starts)
    yield partial(by_evolving, hump_shape(equation, equation.grid.lines[0].extent / 8) if guess is None else guess / 2)


def _from_thomas_fermi(equation: StationaryEquation, target: StationaryTarget, guess: Array | None = None) -> Point:
    """A repulsion that grows with |x| holds a state by itself. Without dispersion its density is (V + ω)/g(1)."""
    if (
        target.frequency is None
        or not equation.is_local
        or not equation.equation.fields[0].nonlinearity.varies_in_space
    ):
        raise NotFound("Newton's method fell to zero or did not converge", -2)
    density = np.nan_to_num(
        (equation.potential.real + target.frequency) / equation.g(np.ones(equation.grid.shape)).real
    )
    values = np.sqrt(np.maximum(density, 0)) * (1 if guess is None else np.where(guess.real < 0, -1, 1))
    if not values.any() or resolution(equation.grid, values) > ARTEFACT:
        raise NotFound("Newton's method fell to zero or did not converge", -2)
    point = _solve_at(equation, Point(values, target.frequency, 0), target, most_steps=30)
    if guess is None and sign_changes(equation, point.values):
        raise NotFound("the search ended on an excited state", UNBOUND)
    return point


def _by_petviashvili(equation: StationaryEquation, target: StationaryTarget, guess: Array) -> Point:
    frequency = _scaled_guess(equation, target, guess).frequency
    return _continue_to(equation, _hump(equation, guess.real if equation.grid.ndim == 1 else guess, frequency), target)


def _from_nearest_level(equation: StationaryEquation, target: StationaryTarget, guess: Array) -> Point:
    if equation.is_uniform:
        raise NotFound("Newton's method fell to zero or did not converge")
    levels = lowest_levels(equation, min(_NEAREST_LEVELS, equation.grid.points // 2))
    return _from_level(
        equation,
        target,
        int(np.abs(levels.states.reshape(-1, len(guess)).conj() @ (equation.weights * guess)).argmax()),
    )


def _hump(equation: StationaryEquation, shape: Array, frequency: float) -> Point:
    if (found := petviashvili(equation, shape, frequency)) is None:
        raise NotFound("the nonlinearity binds no hump at that frequency")
    values, is_solution = found
    if is_solution and equation.is_real:
        return Point(values, frequency, frequency)
    return _solve_at(equation, Point(values, frequency, frequency), StationaryTarget(frequency=frequency))


def _bound_hump(equation: StationaryEquation, width: float, frequency: float) -> Array:
    """A deep well takes up most of the frequency, so `width` may be too narrow for a nonlinearity that saturates."""
    shift = equation.shift(frequency).real

    def mean_energy(shape: Array) -> float:
        return equation.sign * equation.inner(shape, equation.kinetic(shape) + shift * shape) / equation.mass(shape)

    factors = (1,) if equation.is_cubic else (1, 1.5, 2, 3)
    return min((hump_shape(equation, factor * width) for factor in factors), key=mean_energy)


def _lowest_hump(equation: StationaryEquation, target: StationaryTarget) -> Point:
    """One hump where the potential holds it, and in the mirror image of that place if the equation is even."""
    grid, sign, dispersion = equation.grid, equation.sign, equation.dispersion
    height = sign * equation.potential.real
    extent, is_on_barrier = grid.lines[0].extent, equilibrium(equation)[1]
    base = 0.0 if not equation.is_uniform else -height[0]
    if target.frequency is None:  # any state will do to start from, so take one that suits the grid
        binding = dispersion.bound(grid.extent_for(1) / extent)
        binding += 0 if equation.is_uniform else -height.min()
    else:
        binding = sign * target.frequency - base
    failure = NotFound("linear waves of that frequency travel, so give the frequency the sign of the dispersion")
    # Flat-topped states are beyond the iteration, and are reached from lower frequencies.
    for fraction in (1, 1 / 2, 1 / 8) if binding > 0 or not equation.is_uniform else ():
        kinetic = max(fraction * abs(binding), dispersion.bound(4 / extent))
        width = 0.7 * dispersion.length(kinetic)
        frequency = sign * (base + fraction * binding)
        shape = hump_shape(equation, width) if equation.is_uniform else _bound_hump(equation, width, frequency)
        try:
            if is_on_barrier:  # the iteration would slide off the barrier
                point = _by_newton(equation, StationaryTarget(frequency), shape)
            else:
                point = _hump(equation, shape, frequency)
        except NotFound as reason:
            failure = reason
            continue
        if point.frequency != target.frequency:
            point = _continue_to(equation, point, target)
        if fraction_at_limits(grid, point.values) > ARTEFACT:
            raise NotFound("the search ended on a state that fills the grid, or is too sharp for it", UNBOUND)
        if dispersion.preserves_positivity and sign_changes(equation, point.values):
            raise NotFound("the search ended on an excited state", UNBOUND)
        return point
    raise failure
