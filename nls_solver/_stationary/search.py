"""Find the state that was asked for, and no other."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice

import numpy as np

from operators import Domain

from .. import _advice as advice
from .._common.errors import InputError, about
from .._common.types import Array
from .._discrete.terms import finite_on
from .._problem.problem import StationaryTarget
from .continuation import follow, station_at
from .curve import Point, along_parameter, correct, curve_of
from .equation import NotFound, StationaryEquation
from .levels import Levels, lowest_levels, share_at_limits
from .petviashvili import balancing_factor, petviashvili

_LONGEST_STEP = 0.4
_MOST_STEPS = 60
_ARTEFACT = 0.15  # share of the norm at the grid's limits
_NEAREST_LEVELS = 12
_WEAK = 0.05  # the nonlinear shift of a level at which its family is taken up, against its kinetic energy

_WHAT_TO_TRY = (
    "Try a stationary.guess nearer the state, or a stationary.level (nls-stationary --levels lists them); another "
    "frequency or mass, to follow from there with [family]; or a grid that suits the state's width."
)

Attempt = Callable[[], Point]


def find_state(equation: StationaryEquation, wanted: StationaryTarget, remedy: str = _WHAT_TO_TRY) -> Point:
    """Raises NotFound, with what each way of searching ran into."""
    _refuse_the_impossible(equation, wanted)
    reasons = []
    with np.errstate(all="ignore"):
        for attempt in _attempts(equation, wanted):
            try:
                point = attempt()
                return point._replace(frequency=point.frequency if wanted.frequency is None else wanted.frequency)
            except NotFound as reason:
                reasons.append(str(reason))
    raise NotFound(f"not found: {'; '.join(dict.fromkeys(reasons))}. {remedy}")


def _refuse_the_impossible(equation: StationaryEquation, wanted: StationaryTarget) -> None:
    """∫ Q̄ (H + ω − g) Q = 0 cannot hold if each of its terms has the sign of the dispersion."""
    is_linear_in_rho = equation.equation.nonlinearity.degree("rho") <= 1
    if wanted.frequency is None or not is_linear_in_rho or not equation.dispersion.is_definite:
        return
    sign = equation.sign
    if (
        (sign * (equation.potential.real + wanted.frequency)).min()
        > 0
        >= np.max(sign * equation.g(np.ones(equation.grid.points)))
    ):
        raise NotFound(
            "none exists, since neither the nonlinearity nor the potential can bind a state of that frequency. Change "
            "the frequency, or the sign of the nonlinearity."
        )


def _attempts(equation: StationaryEquation, wanted: StationaryTarget) -> Iterator[Attempt]:
    if wanted.level is not None:
        yield partial(_from_level, equation, wanted, wanted.level)
    elif wanted.guess:
        guess = _guess(equation, wanted)
        for method in (_by_newton, _by_petviashvili, _from_nearest_level):
            yield lambda method=method: _like(equation, method(equation, wanted, guess), guess)  # type: ignore[misc]
    else:
        ways: list[Attempt] = [partial(_lowest_hump, equation, wanted)]
        if not equation.is_uniform:
            is_safer = wanted.mass or np.iscomplexobj(equation.potential)
            ways.insert(0 if is_safer else 1, partial(_from_level, equation, wanted, 0))
        yield from ways


def _guess(equation: StationaryEquation, wanted: StationaryTarget) -> Array:
    assert wanted.guess
    grid = equation.grid
    with about("stationary.guess"):
        values = finite_on(grid.x, wanted.guess.on(grid, equation.library).checked(), "Mend it.").astype(complex)
        if not values.any():
            raise InputError("is zero at every node. Give the rough shape of the state, such as sech(x).")
        if refusal := advice.if_not_decaying(grid, values):
            raise InputError(refusal)
    values = values * np.exp(-1j * np.angle(values[np.abs(values).argmax()])) if values.imag.any() else values
    return values if np.abs(values.imag).max() > 1e-12 * np.abs(values).max() else values.real.copy()


def _solve_at(equation: StationaryEquation, start: Point, wanted: StationaryTarget, most_steps: int = 12) -> Point:
    values = start.values.astype(np.result_type(start.values, equation.potential))
    quantity, value = wanted.condition
    curve = curve_of(equation, quantity, values, value if quantity == "mass" else equation.rate(values))
    start = Point(equation.with_parity(values, curve.parity), start.frequency, value)
    point = correct(curve, start, along_parameter(curve, start), most_steps, reach=0.3)
    if point is None:
        raise NotFound("Newton's method fell to zero or did not converge")
    if equation.grid.high_mode_fraction(point.values) > _ARTEFACT:
        raise NotFound("the search ended on a spike that the grid does not resolve")
    return point


def _continue_to(equation: StationaryEquation, start: Point, wanted: StationaryTarget, grows: bool = False) -> Point:
    """Along the family of `start`: towards the wanted value, or if it `grows`, towards a larger mass."""
    quantity, to = wanted.condition
    start = start._replace(parameter=start.frequency if quantity == "frequency" else equation.mass(start.values))
    if abs(to - start.parameter) <= 1e-9 * abs(to):
        return _solve_at(equation, start, wanted)
    curve = curve_of(equation, quantity, start.values, max(abs(to - start.parameter), 0.1 * abs(to)))
    # The frequency and the mass each have their folds, but the size of a state mostly grows along its family.
    station = station_at(
        curve, start, Point(start.values, 0, 0) if grows or quantity == "mass" else along_parameter(curve, start)
    )
    if not grows and station.tangent.parameter * (to - start.parameter) < 0:
        station = station._replace(tangent=station.tangent.reversed())
    for station in islice(follow(curve, station, to, _LONGEST_STEP, _ARTEFACT / 5), _MOST_STEPS):  # noqa: B020
        if station.point.parameter == to:
            return station.point
    raise NotFound(f"its family does not get there, and ends at a {quantity} of {station.point.parameter:.6g}")


def _from_level(
    equation: StationaryEquation, wanted: StationaryTarget, level: int, levels: Levels | None = None
) -> Point:
    if level >= equation.grid.points // 2:
        raise InputError(f"stationary.level = {level} is beyond what this grid holds. Lower it, or raise grid.points.")
    levels = levels or lowest_levels(equation, level + 1)
    shape, linear = levels.states[level], -levels.eigenvalues[level].real
    if not levels.bound[level] and equation.grid.domain is not Domain.PERIODIC:
        raise NotFound(f"linear level {level} is not bound, or not resolved")
    shift = _WEAK * equation.rate(1e-9 * shape)
    if wanted.frequency is not None:
        shift = min(shift, 0.3 * abs(wanted.frequency - linear))
    masses = (
        m
        for m in 4.0 ** np.arange(-80, 80)
        if abs(equation.inner(shape, equation.g(m * abs(shape) ** 2) * shape)) > shift
    )
    mass = min(next(masses, 4.0) / 4, wanted.mass or np.inf)
    try:
        weak = _solve_at(equation, Point(mass**0.5 * shape, linear, mass), StationaryTarget(mass=mass))
        return _continue_to(equation, weak, wanted, grows=True)
    except NotFound as reason:
        raise NotFound(f"from linear level {level}, whose frequency is {linear:.6g}, {reason}") from None


def _scaled_guess(equation: StationaryEquation, wanted: StationaryTarget, guess: Array) -> Point:
    if wanted.mass:
        values = guess * (wanted.mass / equation.mass(guess)) ** 0.5
        return Point(values, equation.rayleigh_frequency(values), 0)
    assert wanted.frequency is not None
    linear = equation.kinetic(guess) + (equation.potential.real + wanted.frequency) * guess
    return Point(guess * (balancing_factor(equation, guess, linear) or 1), wanted.frequency, 0)


def _by_newton(equation: StationaryEquation, wanted: StationaryTarget, guess: Array) -> Point:
    return _solve_at(equation, _scaled_guess(equation, wanted, guess), wanted, most_steps=30)


def _by_petviashvili(equation: StationaryEquation, wanted: StationaryTarget, guess: Array) -> Point:
    frequency = _scaled_guess(equation, wanted, guess).frequency
    return _continue_to(equation, _hump(equation, guess.real, frequency), wanted)


def _from_nearest_level(equation: StationaryEquation, wanted: StationaryTarget, guess: Array) -> Point:
    if equation.is_uniform:
        raise NotFound("Newton's method fell to zero or did not converge")
    levels = lowest_levels(equation, min(_NEAREST_LEVELS, equation.grid.points // 2))
    return _from_level(
        equation, wanted, int(np.abs(levels.states.conj() @ (equation.grid.weights * guess)).argmax()), levels
    )


def _hump(equation: StationaryEquation, shape: Array, frequency: float) -> Point:
    if (found := petviashvili(equation, shape, frequency)) is None:
        raise NotFound("the nonlinearity does not hold a hump together at that frequency")
    values, is_solution = found
    if is_solution and not np.iscomplexobj(equation.potential):
        return Point(values, frequency, frequency)
    return _solve_at(equation, Point(values, frequency, frequency), StationaryTarget(frequency=frequency))


def _lowest_hump(equation: StationaryEquation, wanted: StationaryTarget) -> Point:
    """One hump in the deepest well that is nearest the centre, and in its mirror image if the equation is even."""
    grid, sign, law = equation.grid, equation.sign, equation.dispersion
    height = sign * equation.potential.real
    centre = 0.0
    if not equation.is_uniform:
        deepest = np.flatnonzero(height <= height.min() + 1e-3 * (np.median(height) - height.min()))
        centre = grid.x[deepest[np.abs(grid.x[deepest]).argmin()]]
    base = 0.0 if not equation.is_uniform else -height[0]
    if wanted.frequency is None:  # any state will do to start from, so take one that suits the grid
        binding = law.bound(grid.extent_for(1) / grid.extent)
        binding += 0 if equation.is_uniform else -height.min()
    else:
        binding = sign * wanted.frequency - base
    failure = NotFound("linear waves of that frequency travel, so give the frequency the sign of the dispersion")
    # Flat-topped states are beyond the iteration, and are reached from lower frequencies.
    for share in (1, 1 / 2, 1 / 8) if binding > 0 or not equation.is_uniform else ():
        kinetic = max(share * abs(binding), law.bound(4 / grid.extent))
        width = 0.7 * law.length(kinetic)
        shape = equation.with_parity(1 / np.cosh((grid.x - centre) / width), int(equation.is_even))
        try:
            point = _hump(equation, shape, sign * (base + share * binding))
        except NotFound as reason:
            failure = reason
            continue
        if point.frequency != wanted.frequency:
            point = _continue_to(equation, point, wanted)
        if share_at_limits(grid, point.values) > _ARTEFACT:
            raise NotFound("the search ended on a state that fills the grid, or is too sharp for it")
        if law.keeps_positivity and _sign_changes(point.values):
            raise NotFound("the search ended on an excited state")
        return point
    raise failure


def _sign_changes(values: Array) -> int:
    if np.iscomplexobj(values):
        return 0
    return int(np.count_nonzero(np.diff(np.sign(values[np.abs(values) > 0.2 * np.abs(values).max()]))))


def _like(equation: StationaryEquation, point: Point, guess: Array) -> Point:
    """`point`, if it is the state that the guess describes."""
    values, grid = point.values, equation.grid
    product = np.vdot(guess, grid.weights * values)
    overlap = abs(product) / (equation.mass(guess) * equation.mass(values)) ** 0.5
    top = np.abs(values).argmax()
    is_in_place = np.abs(guess[top]) >= 0.7 * np.abs(guess).max()
    if overlap < (0.2 if is_in_place else 0.5) or (
        share_at_limits(grid, values) > _ARTEFACT > 5 * share_at_limits(grid, guess)
    ):
        raise NotFound("the search ended on a state that is unlike the guess")
    if overlap < 0.9 and not np.iscomplexobj(values) and _sign_changes(values) != _sign_changes(guess):
        raise NotFound("the search ended on a state with other zeros than the guess")
    is_lopsided = equation.mass(np.abs(guess) - grid.mirrored(np.abs(guess))) > 1e-2 * equation.mass(guess)
    has_twin_humps = np.abs(values)[np.abs(grid.x).argmin()] < 0.99 * np.abs(values[top])
    if (
        is_lopsided
        and has_twin_humps
        and equation.mass(np.abs(values) - grid.mirrored(np.abs(values))) < 1e-10 * equation.mass(values)
    ):
        raise NotFound("the search ended on a symmetric state, and the guess is not symmetric")
    return point._replace(values=values * abs(product) / product)
