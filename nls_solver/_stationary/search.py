"""Find the state that was asked for, and no other."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial

import numpy as np

from operators import Domain

from .. import _advice as advice
from .._common.errors import InputError, about
from .._common.types import Array
from .._discrete.terms import finite_on
from .._problem.problem import StationaryTarget
from .bifurcations import Detector
from .continuation import advance, check_progress
from .curve import Point, along_parameter, curve_of, solve_for, station_at
from .equation import NotFound, StationaryEquation
from .existence import refuse_the_impossible, why_none_exists
from .levels import Levels, fraction_at_limits, lowest_levels
from .petviashvili import balancing_factor, petviashvili

_LONGEST_STEP = 0.4
_MOST_STEPS = 200
_DETECTOR_POINTS = 1024
_ARTEFACT = 0.15  # fraction of the norm at the grid's limits
_NEAREST_LEVELS = 12
_WEAK = 0.05  # the nonlinear shift of a level at which its family is taken up, over its kinetic energy
_DEGENERATE = 1e-6  # a gap between levels, over their kinetic energy

_UNBOUND, _FROM_LEVEL, _OTHER_STATE = 1, 2, 3  # ranks of the reasons for a failure

_WHAT_TO_TRY = (
    "Try a stationary.guess nearer the state, or a stationary.level (nls-stationary --levels lists them); another "
    "frequency or mass, to follow from there with [family]; or a grid that suits the state's width."
)

Attempt = Callable[[], Point]


def find_state(equation: StationaryEquation, target: StationaryTarget, remedy: str = _WHAT_TO_TRY) -> Point:
    """Raises NotFound, with the one cause that says most."""
    refuse_the_impossible(equation, target)
    failures = []
    with np.errstate(all="ignore"):
        guess = _guess(equation, target) if target.guess else None
        for attempt in _attempts(equation, target, guess):
            try:
                point = attempt()
                return point._replace(frequency=point.frequency if target.frequency is None else target.frequency)
            except NotFound as failure:
                failures.append(failure)
        cause = why_none_exists(equation, target, guess)
    raise NotFound(f"not found: {cause or f'{max(failures, key=lambda each: each.rank)}. {remedy}'}")


def _attempts(equation: StationaryEquation, target: StationaryTarget, guess: Array | None) -> Iterator[Attempt]:
    if target.level is not None:
        yield partial(_from_level, equation, target, target.level)
    elif guess is not None:
        for method in (_by_newton, _by_petviashvili, _from_nearest_level, _from_sharper_guess, _from_thomas_fermi):
            yield lambda method=method: _matching_guess(equation, method(equation, target, guess), guess)  # type: ignore[misc]
    else:
        # A hump is quicker to find, but among unequal wells only the lowest level tells in which it belongs.
        is_lopsided = not equation.is_even and equation.far_field.limit is not None
        if not equation.is_uniform and (target.mass or equation.has_gain or is_lopsided):
            yield partial(_from_level, equation, target, 0, must_be_bound=True)
        yield partial(_lowest_hump, equation, target)
        if not equation.is_uniform or equation.grid.domain is Domain.PERIODIC:
            yield partial(_from_level, equation, target, 0)
        yield partial(_from_thomas_fermi, equation, target)


def _guess(equation: StationaryEquation, target: StationaryTarget) -> Array:
    assert target.guess
    grid = equation.grid
    with about("stationary.guess"):
        values = finite_on(grid, target.guess.on(grid, equation.library).checked(), "Correct it.").astype(complex)
        if not values.any():
            raise InputError("is zero at every node. Give the rough shape of the state, such as sech(x).")
        if refusal := advice.if_not_decaying(grid, values):
            raise InputError(refusal)
    values = values * np.exp(-1j * np.angle(values[np.abs(values).argmax()])) if values.imag.any() else values
    return values if np.abs(values.imag).max() > 1e-12 * np.abs(values).max() else values.real.copy()


def _solve_at(equation: StationaryEquation, start: Point, target: StationaryTarget, most_steps: int = 12) -> Point:
    if (point := solve_for(equation, start, *target.condition, most_steps)) is None:
        raise NotFound("Newton's method fell to zero or did not converge")
    if equation.grid.high_mode_fraction(point.values) > _ARTEFACT:
        raise NotFound("the search ended on a spike that the grid does not resolve", _UNBOUND)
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
    detector = Detector(curve, _DETECTOR_POINTS, breaks_parity=False)
    masses = []
    for _ in range(_MOST_STEPS):
        station, _ = advance(detector, station, to, _LONGEST_STEP)
        if station.point.parameter == to:
            return station.point
        masses.append(equation.mass(station.point.values))
        check_progress(curve, start, station.point, masses, to, _ARTEFACT / 5)
    raise NotFound(f"its family does not get there, and ends at a {quantity} of {station.point.parameter:.6g}")


def _from_level(
    equation: StationaryEquation, target: StationaryTarget, level: int, must_be_bound: bool = False
) -> Point:
    if level >= equation.grid.points // 2:
        raise InputError(
            f"stationary.level = {level} is beyond what this grid resolves. Lower it, or raise grid.points."
        )
    levels = lowest_levels(equation, level + 3)
    shape, linear = levels.states[level], -levels.eigenvalues[level].real
    if not levels.bound[level] and (must_be_bound or equation.grid.domain is not Domain.PERIODIC):
        raise NotFound(f"linear level {level} is not bound", _FROM_LEVEL if target.level is not None else -1)
    kinetic = equation.rate(1e-9 * shape)
    gap = _gap_within_parity(equation, levels, level)
    if gap < _DEGENERATE * kinetic:
        cause = f"linear level {level} coincides with another, and no symmetry about x = 0 tells them apart"
        raise NotFound(cause, _FROM_LEVEL)
    shift = min(_WEAK * kinetic, 0.1 * gap)
    if target.frequency is not None:
        shift = min(shift, 0.3 * abs(target.frequency - linear))
    masses = (
        m
        for m in 4.0 ** np.arange(-80, 80)
        if abs(equation.inner(shape, equation.g(m * abs(shape) ** 2) * shape)) > shift
    )
    mass = min(next(masses, 4.0) / 4, target.mass or np.inf)
    try:
        weak = _solve_at(equation, Point(mass**0.5 * shape, linear, mass), StationaryTarget(mass=mass))
        return _continue_to(equation, weak, target, grows=True)
    except NotFound as reason:
        raise NotFound(f"from linear level {level}, whose frequency is {linear:.6g}, {reason}", _FROM_LEVEL) from None


def _gap_within_parity(equation: StationaryEquation, levels: Levels, level: int) -> float:
    """The distance to the nearest level that the nonlinearity can mix with this one."""
    if equation.is_uniform:
        return np.inf
    parities = np.array([equation.parity_of(state) for state in levels.states])
    mixes = (parities == parities[level]) & (np.arange(len(parities)) != level)
    return float(np.abs(levels.eigenvalues[mixes] - levels.eigenvalues[level]).min(initial=np.inf))


def _scaled_guess(equation: StationaryEquation, target: StationaryTarget, guess: Array) -> Point:
    if target.mass:
        values = guess * (target.mass / equation.mass(guess)) ** 0.5
        return Point(values, equation.rayleigh_frequency(values), 0)
    assert target.frequency is not None
    linear = equation.kinetic(guess) + (equation.potential.real + target.frequency) * guess
    return Point(guess * (balancing_factor(equation, guess, linear) or 1), target.frequency, 0)


def _by_newton(equation: StationaryEquation, target: StationaryTarget, guess: Array) -> Point:
    return _solve_at(equation, _scaled_guess(equation, target, guess), target, most_steps=30)


def _from_sharper_guess(equation: StationaryEquation, target: StationaryTarget, guess: Array) -> Point:
    """From humps that are too wide, Newton's method falls to a smoother state."""
    for power in (1, 3, 7):
        with suppress(NotFound):
            point = _by_newton(equation, target, guess * np.abs(guess / np.abs(guess).max()) ** power)
            return _matching_guess(equation, point, guess)
    raise NotFound("Newton's method fell to zero or did not converge")


def _from_thomas_fermi(equation: StationaryEquation, target: StationaryTarget, guess: Array | None = None) -> Point:
    """A repulsion that grows with |x| holds a state by itself. Without dispersion its density is (V + ω)/g(1)."""
    if target.frequency is None or not equation.terms.nonlinearity.depends_on("x"):
        raise NotFound("Newton's method fell to zero or did not converge", -2)
    density = np.nan_to_num((equation.potential.real + target.frequency) / equation.g(np.ones(equation.grid.shape)))
    values = np.sqrt(np.maximum(density, 0)) * (1 if guess is None else np.where(guess.real < 0, -1, 1))
    if not values.any() or equation.grid.resolution(values) > _ARTEFACT:
        raise NotFound("Newton's method fell to zero or did not converge", -2)
    point = _solve_at(equation, Point(values, target.frequency, 0), target, most_steps=30)
    if guess is None and _sign_changes(point.values):
        raise NotFound("the search ended on an excited state", _UNBOUND)
    return point


def _by_petviashvili(equation: StationaryEquation, target: StationaryTarget, guess: Array) -> Point:
    frequency = _scaled_guess(equation, target, guess).frequency
    return _continue_to(equation, _hump(equation, guess.real, frequency), target)


def _from_nearest_level(equation: StationaryEquation, target: StationaryTarget, guess: Array) -> Point:
    if equation.is_uniform:
        raise NotFound("Newton's method fell to zero or did not converge")
    levels = lowest_levels(equation, min(_NEAREST_LEVELS, equation.grid.points // 2))
    return _from_level(equation, target, int(np.abs(equation.grid.integrate(levels.states.conj() * guess)).argmax()))


def _hump(equation: StationaryEquation, shape: Array, frequency: float) -> Point:
    if (found := petviashvili(equation, shape, frequency)) is None:
        raise NotFound("the nonlinearity binds no hump at that frequency")
    values, is_solution = found
    if is_solution and not equation.has_gain:
        return Point(values, frequency, frequency)
    return _solve_at(equation, Point(values, frequency, frequency), StationaryTarget(frequency=frequency))


def _lowest_hump(equation: StationaryEquation, target: StationaryTarget) -> Point:
    """One hump where the potential holds it, and in the mirror image of that place if the equation is even."""
    grid, sign, dispersion = equation.grid, equation.sign, equation.dispersion
    height = sign * equation.potential.real
    centre = 0.0 if equation.is_uniform else _equilibrium(equation)
    base = 0.0 if not equation.is_uniform else -height[0]
    if target.frequency is None:  # any state will do to start from, so take one that suits the grid
        binding = dispersion.bound(grid.extent_for(1) / grid.extent)
        binding += 0 if equation.is_uniform else -height.min()
    else:
        binding = sign * target.frequency - base
    failure = NotFound("linear waves of that frequency travel, so give the frequency the sign of the dispersion")
    # Flat-topped states are beyond the iteration, and are reached from lower frequencies.
    for fraction in (1, 1 / 2, 1 / 8) if binding > 0 or not equation.is_uniform else ():
        kinetic = max(fraction * abs(binding), dispersion.bound(4 / grid.extent))
        width = 0.7 * dispersion.length(kinetic)
        shape = equation.with_parity(1 / np.cosh((grid.x - centre) / width), int(equation.is_even))
        frequency = sign * (base + fraction * binding)
        try:
            if centre == grid.x[height.argmax()] and not equation.is_even:  # the iteration would slide off the barrier
                point = _by_newton(equation, StationaryTarget(frequency), shape)
            else:
                point = _hump(equation, shape, frequency)
        except NotFound as reason:
            failure = reason
            continue
        if point.frequency != target.frequency:
            point = _continue_to(equation, point, target)
        if fraction_at_limits(grid, point.values) > _ARTEFACT:
            raise NotFound("the search ended on a state that fills the grid, or is too sharp for it", _UNBOUND)
        if dispersion.preserves_positivity and _sign_changes(point.values):
            raise NotFound("the search ended on an excited state", _UNBOUND)
        return point
    raise failure


def _equilibrium(equation: StationaryEquation) -> float:
    """The deepest well that is nearest the centre. If there is no well, the centre of the barriers."""
    x, height = equation.grid.x, equation.sign * equation.potential.real
    has_no_well = height.min() >= min(height[0], height[-1]) - 1e-6 * np.ptp(height)
    if has_no_well and equation.far_field.limit is not None and np.ptp(height):
        return 0.0 if equation.is_even else float(x[height.argmax()])
    deepest = np.flatnonzero(height <= height.min() + 1e-3 * (np.median(height) - height.min()))
    return float(x[deepest[np.abs(x[deepest]).argmin()]])


def _sign_changes(values: Array) -> int:
    if np.iscomplexobj(values):
        return 0
    return int(np.count_nonzero(np.diff(np.sign(values[np.abs(values) > 0.2 * np.abs(values).max()]))))


def _matching_guess(equation: StationaryEquation, point: Point, guess: Array) -> Point:
    """`point`, if it is the state that the guess describes."""
    values, grid = point.values, equation.grid
    product = np.vdot(guess, grid.weights * values)
    overlap = abs(product) / (equation.mass(guess) * equation.mass(values)) ** 0.5
    top = np.abs(values).argmax()
    is_in_place = np.abs(guess[top]) >= 0.7 * np.abs(guess).max()
    if overlap < (0.2 if is_in_place else 0.5) or (
        fraction_at_limits(grid, values) > _ARTEFACT > 5 * fraction_at_limits(grid, guess)
    ):
        raise NotFound("the search ended on a state that is unlike the guess", _OTHER_STATE)
    if overlap < 0.9 and not np.iscomplexobj(values) and _sign_changes(values) != _sign_changes(guess):
        raise NotFound("the search ended on a state with other zeros than the guess", _OTHER_STATE)
    if np.ptp(np.abs(values)) < 1e-6 * np.abs(values[top]) and np.ptp(np.abs(guess)) > 0.1 * np.abs(guess).max():
        raise NotFound("the search ended on the uniform state, and the guess is not uniform", _OTHER_STATE + 1)
    is_lopsided = equation.mass(np.abs(guess) - grid.mirrored(np.abs(guess))) > 1e-2 * equation.mass(guess)
    has_twin_humps = np.abs(values)[np.abs(grid.x).argmin()] < 0.99 * np.abs(values[top])
    if (
        is_lopsided
        and has_twin_humps
        and equation.mass(np.abs(values) - grid.mirrored(np.abs(values))) < 1e-10 * equation.mass(values)
    ):
        raise NotFound("the search ended on a symmetric state, and the guess is not symmetric", _OTHER_STATE + 1)
    return point._replace(values=values * abs(product) / product)
