"""Random problems in the plane for honesty.py, with answers that owe nothing to the solver."""

from dataclasses import dataclass
from functools import cache, reduce

import numpy as np
from honesty import RIGHT, Draw, integral, log_uniform, pulse_in_time, sech, up_to_a_phase
from scipy import fft, special
from scipy.integrate import solve_ivp
from scipy.interpolate import CubicSpline

KINDS = ("mapped", "window", "isolated", "periodic")
BOXES = ("isolated", "periodic")
INTEGRATORS = ("rk4", "dopri5", "dop853", "etdrk4", "split4")
STABILITY_LIMITS = {"rk4": 2.83, "dopri5": 1.0, "dop853": 5.96}
AFFORDABLE = 208**2  # nodes
WIDTHS = 5  # of a Gaussian, beyond which it is negligible


@dataclass(frozen=True)
class Problem:
    """An equation, its answer, and what the answer asks of a grid and a step. An array has an entry for each axis."""

    settings: dict
    end: float
    exact: object  # ψ(x, y) at the end
    reach: np.ndarray  # all but the algebraic tails stay within it
    wavenumber: np.ndarray  # the highest that matters
    rate: float  # the frequency that a fixed step must resolve; infinite for a pulse, which needs adaptive steps
    tails: float = 0.0  # the radius at which algebraic tails become negligible
    kinds: tuple = KINDS  # of grid that suit it
    force: float = 0.0  # the potential's steepest slope far out, and
    height: float = 0.0  # its highest value in a box, which both limit an explicit step
    window: float = np.inf  # one that is narrower than the reach, and still valid
    tempting_window: float = 0.0  # one that leaves out something that matters
    periods: tuple = ()  # of the axes, or 0 for one along which it decays
    known_within: float = np.inf
    has_known_phase: bool = True
    initial: object = None  # a function, where no expression gives it


# Closed forms.


def direction(angle):
    return np.array([np.cos(angle), np.sin(angle)])


def any_direction(rng):
    return direction(rng.uniform(0, 2 * np.pi))


def dot(vector):
    return f"({vector[0]}*x + {vector[1]}*y)"


def squared_distance(centre):
    return f"((x - {centre[0]})^2 + (y - {centre[1]})^2)"


def packet(x, t, width, start, speed):
    """A free Gaussian on the line, at α = 2."""
    spread = 1 + 1j * t / width**2
    return np.exp(-((x - start - speed * t) ** 2) / (2 * width**2 * spread) + 1j * speed * (x - speed * t / 2)) / (
        np.sqrt(spread)
    )


def gaussian(rng, is_good, is_forced=False):
    """Elliptical, tilted and moving, with uniform gain or loss."""
    unit, angle = log_uniform(rng, 0.1, 10), rng.uniform(0, np.pi)
    frame = np.array([direction(angle), direction(angle + np.pi / 2)])
    widths, end = unit * np.array([1, rng.uniform(1, 2)]), rng.uniform(0.3, 1.2) * unit**2
    start = rng.uniform(-1, 1, 2) * unit * (1 if is_good else log_uniform(rng, 1, 8))
    speed = rng.uniform(-1, 1, 2) / unit * (1 if is_good else log_uniform(rng, 1, 8))
    force = is_forced * any_direction(rng) * rng.uniform(0.3, 1.5) / unit**3
    gain = rng.choice([0, 1]) * rng.uniform(-1.5, 1.5) / end
    exponents = [f"({dot(e)} - {e @ start})^2/{2 * width**2}" for e, width in zip(frame, widths, strict=True)]
    terms = [f"{gain}*i"] * bool(gain) + [dot(-force)] * is_forced
    settings = {
        "equation.alpha": 2,
        "equation.nonlinearity": "0",
        "equation.potential": " + ".join(terms) or "0",
        "initial.expression": f"exp(i*{dot(speed)} - {' - '.join(exponents)})",
    }
    fall = force * end**2 / 2

    def exact(x, y):
        along, across = (
            packet(e[0] * (x - fall[0]) + e[1] * (y - fall[1]), end, width, e @ start, e @ speed)
            for e, width in zip(frame, widths, strict=True)
        )
        phase = (force[0] * x + force[1] * y) * end - force @ force * end**3 / 6
        return along * across * np.exp(gain * end + 1j * phase)

    travel = np.maximum(abs(start), abs(start + speed * end + fall))
    reach = travel + WIDTHS * np.sqrt((widths**2 + (end / widths) ** 2) @ frame**2)
    wavenumber = abs(speed) + abs(force) * end + WIDTHS * np.sqrt(widths**-2 @ frame**2)
    slope = abs(force).sum()
    return Problem(settings, end, exact, reach, wavenumber, 4 / unit**2, force=slope, height=2 * slope * reach.max())


def uniform_force(rng, is_good):
    return gaussian(rng, is_good, is_forced=True)


def coherent_state(rng, is_good):
    """In an anisotropic trap, under a force of any shape in time."""
    frequencies, end = rng.uniform(0.7, 1.5, 2), float(rng.uniform(1, 3))
    start, push = rng.uniform(-1, 1, 2) * (1 if is_good else 3), rng.uniform(0.1, 0.4) * any_direction(rng)
    text, force, centres, width = pulse_in_time(rng, end, end / 4)
    # ωq + ip turns at the trap's frequency, and the force adds to p.
    responses = [
        integral(lambda t, w=w: 1j * force(t) * np.exp(1j * w * (t - end)), centres, width, end) for w in frequencies
    ]
    orbit = frequencies * start * np.exp(-1j * frequencies * end) + push * responses
    (wx, wy), (qx, qy), (px, py) = frequencies, orbit.real / frequencies, orbit.imag
    settings = {
        "equation.alpha": 2,
        "equation.nonlinearity": "0",
        "equation.potential": f"{wx**2 / 2}*x^2 + {wy**2 / 2}*y^2 - {dot(push)}*({text})",
        "initial.expression": f"exp(-{wx / 2}*(x - {start[0]})^2 - {wy / 2}*(y - {start[1]})^2)",
    }

    def exact(x, y):
        return np.exp(-wx * (x - qx) ** 2 / 2 - wy * (y - qy) ** 2 / 2 + 1j * (px * x + py * y))

    reach = abs(start) + 1 + WIDTHS / np.sqrt(frequencies)
    return Problem(settings, end, exact, reach, frequencies * reach, np.inf, kinds=BOXES, has_known_phase=False)


def conical_diffraction(rng, is_good):
    """At α = 1, the transform of z/(z² + r²)^{3/2} is e^{−z|k|}, so z just moves parallel to the imaginary axis."""
    width = log_uniform(rng, 0.1, 10)
    end, centre = width * rng.uniform(1, 4 if is_good else 16), width * rng.uniform(-0.5, 0.5, 2)
    settings = {
        "equation.alpha": 1,
        "equation.nonlinearity": "0",
        "initial.expression": f"(1 + {squared_distance(centre)}/{width**2})^(-1.5)",
    }
    z = width + 0.5j * end

    def exact(x, y):
        return width**2 * z / (z**2 + (x - centre[0]) ** 2 + (y - centre[1]) ** 2) ** 1.5

    reach, tails = abs(centre) + end / 2 + 4 * width, 150 * np.sqrt(width * abs(z))
    return Problem(settings, end, exact, reach, np.full(2, 12 / width), 2 / width, tails=tails)


def plane_wave(rng, is_good):
    """In a periodic box, at any α, with two-photon loss."""
    alpha, height, end = rng.uniform(0.5, 2), rng.uniform(0.5, 1.5), rng.uniform(0.5, 2)
    periods, loss = rng.uniform(5, 20, 2), rng.uniform(0.01, 0.5)
    k = 2 * np.pi * rng.integers(1, 5 if is_good else 40, 2) * rng.choice([-1, 1], 2) / periods
    settings = {
        "equation.alpha": alpha,
        "equation.nonlinearity": f"(1 + {loss}*i)*rho",
        "initial.expression": f"{height}*exp(i*{dot(k)})",
    }
    decay, frequency = 1 + 2 * loss * height**2 * end, np.hypot(*k) ** alpha / 2

    def exact(x, y):
        phase = k[0] * x + k[1] * y - frequency * end + np.log(decay) / (2 * loss)
        return height / np.sqrt(decay) * np.exp(1j * phase)

    return Problem(settings, end, exact, periods / 2, 2 * abs(k), frequency + 2 * height**2, periods=tuple(periods))


def stripe_soliton(rng, is_good):
    """It moves along one axis, and is a plane wave along the other."""
    height = log_uniform(rng, 0.1, 10)
    end, period = rng.uniform(0.3, 1.5) / height**2, rng.uniform(4, 20) / height
    speed, k = height * rng.uniform(-1, 1) * (1 if is_good else 8), 2 * np.pi * rng.integers(-2, 3) / period
    order = rng.permutation(2)
    u, v = np.array(["x", "y"])[order]
    settings = {
        "equation.alpha": 2,
        "initial.expression": f"{height}*sech({height}*{u})*exp(i*({speed}*{u} + {k}*{v}))",
    }

    def exact(*position):
        u, v = (position[axis] for axis in order)
        phase = speed * u + k * v + (height**2 - speed**2 - k**2) * end / 2
        return height * sech(height * (u - speed * end)) * np.exp(1j * phase)

    reach = np.array([abs(speed) * end + 11 / height, period / 2])[order]
    wavenumber = np.array([abs(speed) + 9 * height, 2 * abs(k) + height])[order]
    periods = tuple(np.array([0, period])[order])
    return Problem(settings, end, exact, reach, wavenumber, 3 * height**2 + k**2, periods=periods)


# Answers by shooting and by quadrature.


@cache
def townes_profile():
    """R(r), where R″ + R′/r − R + R³ = 0. Beyond r = 9 it is a multiple of K₀."""
    r = np.linspace(1e-6, 9, 901)

    def shot(top):
        def slopes(r, u):
            return u[1], u[0] - u[0] ** 3 - u[1] / r

        return solve_ivp(slopes, r[[0, -1]], [top, 0], "DOP853", r, rtol=1e-11, atol=1e-13).y

    low, high = 2.2, 2.21
    for _ in range(30):
        middle = (low + high) / 2
        values, slopes = shot(middle)
        falls_too_fast = values.min() < 0 or slopes[-1] * special.k0(9) + values[-1] * special.k1(9) < 0
        low, high = (low, middle) if falls_too_fast else (middle, high)
    core = CubicSpline(r, values)
    return lambda r: np.where(r < 9, core(r), values[-1] * special.k0(np.maximum(r, 9)) / special.k0(9))


def townes_soliton(rng, is_good):
    """Boosted; and perhaps behind a lens, which makes it collapse at the focus."""
    unit = log_uniform(rng, 0.1, 10)
    end = rng.uniform(0.3, 1) * unit**2
    speed = rng.uniform(-0.5, 0.5, 2) / unit * (1 if is_good else 8)
    lens = rng.choice([0, 1]) * rng.uniform(0, 0.15 if is_good else 0.8) / end

    def solution(x, y, t):
        r, size = np.hypot(x - speed[0] * t, y - speed[1] * t), 1 - lens * t
        phase = (t / unit**2 - lens * r**2) / (2 * size) + speed[0] * x + speed[1] * y - speed @ speed * t / 2
        return townes_profile()(r / (unit * size)) / (np.sqrt(2) * unit * size) * np.exp(1j * phase)

    narrowest = unit * (1 - lens * end)
    return Problem(
        {"equation.alpha": 2},
        end,
        lambda x, y: solution(x, y, end),
        reach=abs(speed) * end + 10 * unit,
        wavenumber=abs(speed) + 9 / narrowest,
        rate=4 / narrowest**2,
        initial=lambda x, y: solution(x, y, 0),
    )


def hankel_transform(frequency, charge, t, r):
    """The radial part of what r^charge e^{i·charge·θ − r²/2} becomes. k = u² smooths the symbol's cusp."""
    u, weights = special.roots_legendre(500)
    k, weights = 9 * ((u + 1) / 2) ** 2, 9 * (u + 1) / 2 * weights
    spectrum = k**charge * np.exp(-(k**2) / 2 - 1j * frequency(k) * t)
    return special.jv(charge, np.outer(r, k)) @ (spectrum * k * weights)


def tail_radius(alpha, strength):
    """Where the tail, strength/r^{2+α}, of a beam of unit width holds 3e-5 of its norm."""
    return (1.3e4 * strength) ** (1 / (1 + alpha))


def fractional_beam(rng, is_good):
    """Linear, with one or two orders of dispersion, and with or without a vortex."""
    alphas, coefficients = [rng.uniform(0.6, 2)], [0.5]
    if rng.random() < 0.5:
        alphas.append(rng.uniform(2, 4))
        coefficients.append(rng.uniform(-1, 1) * 4 ** (1 - alphas[1]))
    charge, centre = int(rng.choice([0, 0, 1, 2])), rng.uniform(-1, 1, 2)
    end = rng.uniform(0.4, 1.2) * (1 if is_good else log_uniform(rng, 1, 5))
    vortex = f"(x - {centre[0]} + i*(y - {centre[1]}))^{charge}*" * bool(charge)
    settings = {
        "equation.alpha": alphas,
        "equation.dispersion": coefficients,
        "equation.nonlinearity": "0",
        "initial.expression": f"{vortex}exp(-{squared_distance(centre)}/2)",
    }

    def frequency(k):
        return sum(c * k**alpha for c, alpha in zip(coefficients, alphas, strict=True))

    @cache
    def profile():
        r = np.linspace(0, 45, 601)
        return CubicSpline(r, hankel_transform(frequency, charge, end, r))

    def exact(x, y):
        z = x - centre[0] + 1j * (y - centre[1])
        return profile()(abs(z)) * np.exp(1j * charge * np.angle(z))

    highest = WIDTHS + charge / 2
    k = np.linspace(1, highest)
    reach = abs(centre) + np.hypot(highest, end * abs(np.gradient(frequency(k), k)).max()) + 1
    tails = tail_radius(alphas[0], end / 2)
    return Problem(settings, end, exact, reach, np.full(2, highest), 4, tails=tails, window=5, known_within=30)


# Answers by a plain split-step code.


def split_step(initial, potential, nonlinearity, alpha, end, dimensions, length, points, steps):
    """Strang's splitting in a periodic box. The result is a function of the positions along each axis."""
    x, k = length * (np.arange(points) / points - 0.5), 2 * np.pi * fft.fftfreq(points, length / points)
    mesh, h = np.ix_(*[x] * dimensions), end / steps
    half = np.exp(-0.25j * h * reduce(np.add.outer, [k**2] * dimensions) ** (alpha / 2))
    whole, kick = half**2, np.exp(-1j * h * potential(*mesh))
    spectrum = fft.fftn(initial(*mesh)) / half
    for _ in range(steps):
        psi = fft.ifftn(spectrum * whole) * kick
        if nonlinearity:
            psi *= np.exp(1j * h * nonlinearity(psi.real**2 + psi.imag**2))
        spectrum = fft.fftn(psi)
    spectrum *= half / spectrum.size

    def solution(*axes):
        values = spectrum
        for positions in axes:
            values = np.tensordot(values, np.exp(1j * np.outer(k, np.ravel(positions) - x[0])), (0, 0))
        return values

    return solution


def extrapolated(*problem, steps):
    """Richardson's extrapolation, which makes the splitting of fourth order."""
    coarse, fine = split_step(*problem, steps), split_step(*problem, 2 * steps)
    return lambda *axes: (4 * fine(*axes) - coarse(*axes)) / 3


def converged(*problem, dimensions, within, length, points, steps):
    """Refine the box, the spacing and the step together, until the change is a tenth of the error that counts."""
    probes, previous = [np.linspace(-within, within, 161)] * dimensions, np.inf
    for level in range(4):
        size = fft.next_fast_len(round(points * 1.35**level))
        solution = extrapolated(*problem, dimensions, length * 1.12**level, size, steps=round(steps * 1.4**level))
        values = solution(*probes)
        if abs(values - previous).max() < 0.1 * RIGHT * abs(values).max():
            return solution
        previous = values
    raise ArithmeticError("the split-step reference did not converge")


def nonlinear_beam(rng, is_good):
    """Fractional, elliptical and moving, in a focusing, defocusing or saturable medium."""
    alpha, height = rng.uniform(1.2, 2), rng.uniform(0.5, 1 if is_good else 1.3)
    end, ratio, speed = rng.uniform(0.5, 1 if is_good else 2), rng.uniform(1, 2), rng.uniform(-0.5, 0.5, 2)
    media = [("rho", lambda rho: rho), ("-rho", lambda rho: -rho), ("rho/(1 + rho)", lambda rho: rho / (1 + rho))]
    text, medium = media[rng.integers(len(media))]
    settings = {
        "equation.alpha": alpha,
        "equation.nonlinearity": text,
        "initial.expression": f"{height}*exp(-(x^2 + y^2/{ratio})/2 + i*{dot(speed)})",
    }

    def initial(x, y):
        return height * np.exp(-(x**2 + y**2 / ratio) / 2 + 1j * (speed[0] * x + speed[1] * y))

    @cache
    def reference():
        problem = initial, lambda x, y: 0, medium, alpha, end
        return converged(*problem, dimensions=2, within=12, length=40, points=144, steps=20 * end)

    wavenumber = abs(speed) + 9 / np.sqrt([1, ratio])
    reach = np.hypot(WIDTHS * np.sqrt([1, ratio]), end * alpha / 2 * wavenumber ** (alpha - 1))
    extras = {"tails": tail_radius(alpha, end / 2), "window": 5, "known_within": 12}
    return Problem(settings, end, lambda x, y: reference()(x, y), reach, wavenumber, 4, **extras)


def narrow_scatterer(rng, is_good):
    """A beam meets a small round bump or well."""
    width = log_uniform(rng, 0.3, 0.5) if is_good else log_uniform(rng, 0.08, 0.3)
    height, heading = rng.choice([-1, 1]) * log_uniform(rng, 0.02, 0.4) / width**2, any_direction(rng)
    place, end = rng.uniform(-0.5, 0.5, 2), rng.uniform(0.9, 1.2)
    # A beam that began on the scatterer would send fast waves round the reference's box.
    start, speed = place - 4 * heading, 3 * heading
    settings = {
        "equation.alpha": 2,
        "equation.nonlinearity": "0",
        "equation.potential": f"{height}*exp(-{squared_distance(place)}/{width**2})",
        "initial.expression": f"exp(-{squared_distance(start)}/2 + i*{dot(speed)})",
    }

    def initial(x, y):
        return packet(x, 0, 1, start[0], speed[0]) * packet(y, 0, 1, start[1], speed[1])

    def potential(x, y):
        return height * np.exp(-((x - place[0]) ** 2 + (y - place[1]) ** 2) / width**2)

    @cache
    def reference():
        problem = initial, potential, None, 2, end
        return converged(*problem, dimensions=2, within=6, length=19, points=26 / width, steps=25 / width)

    reach, wavenumber = np.full(2, 11.0), np.full(2, 3 + 4 / width)
    extras = {"height": abs(height), "window": 4, "known_within": 6}
    return Problem(settings, end, lambda x, y: reference()(x, y), reach, wavenumber, 10, **extras)


def barrier(rng, is_good):
    """A beam comes back from a straight wall at any angle. At α = 2 the motion along the wall is free."""
    width = rng.uniform(0.7, 1) if is_good else log_uniform(rng, 0.03, 1)
    angle = rng.choice([np.pi / 2 * rng.integers(4), rng.uniform(0, 2 * np.pi)])
    normal, distance, speed = direction(angle).round(15), rng.uniform(4, 6), rng.uniform(2.5, 3.5)
    height, end = log_uniform(rng, 0.5, 8) / width, rng.uniform(1.3, 2) * distance / speed
    settings = {
        "equation.alpha": 2,
        "equation.nonlinearity": "0",
        "equation.potential": f"{height}*exp(-(({dot(normal)} - {distance})/{width})^2)",
        "initial.expression": f"exp(-r^2/3.38 + i*{dot(speed * normal)})",
    }

    @cache
    def across():
        problem = lambda u: packet(u, 0, 1.3, 0, speed), lambda u: height * np.exp(-(((u - distance) / width) ** 2))
        sizes = {"length": 100, "points": 200 / width + 200, "steps": 40 * end / width}
        u = np.linspace(-43, 43, 1721)
        return CubicSpline(u, converged(*problem, None, 2, end, dimensions=1, within=43, **sizes)(u))

    def exact(x, y):
        return across()(normal[0] * x + normal[1] * y) * packet(normal[0] * y - normal[1] * x, end, 1.3, 0, 0)

    reach = abs(normal) * speed * end + WIDTHS * np.hypot(1.3, end / 1.3)
    wavenumber = abs(normal) * (speed + 2 / width) + WIDTHS / 1.3
    extras = {"height": height, "tempting_window": rng.uniform(0.5, 0.9) * distance, "known_within": 30}
    return Problem(settings, end, exact, reach, wavenumber, 10, **extras)


# Grids and steps.


def settings_of_grid(problem, kind, points, extents, window):
    if problem.periods:
        extents = np.where(problem.periods, problem.periods, extents)
    key = "grid.length" if kind in BOXES else "grid.scale"
    grid = {"grid.points": [int(each) for each in points], key: [float(each) for each in extents]}
    return grid | ({"grid.window": float(window)} if kind == "window" else {"grid.kind": kind})


def adequate_grid(problem, kind, has_equal_axes):
    """By the manual's rules: a mapped axis holds wavenumbers up to NL/(L² + x²), and a window damps the upper half."""
    reach, wavenumber = problem.reach, problem.wavenumber
    if has_equal_axes:
        reach, wavenumber = np.full(2, reach.max()), np.full(2, wavenumber.max())
    window = min(problem.window, reach.max())
    if kind in BOXES:
        extents = 2.3 * np.maximum(reach, problem.tails)
        points = 1.15 * extents * wavenumber / np.pi
    elif kind == "window" and problem.window < np.inf:
        extents, points = np.full(len(reach), 1.2 * window), 4.2 * window * wavenumber
    else:  # the fastest waves are not also the farthest
        extents, points = 0.7 * reach, (2.6 if kind == "window" else 1.7) * reach * wavenumber
    return settings_of_grid(problem, kind, 16 * np.ceil(points / 16), extents, window)


def good_grid(rng, problem):
    """Of a kind that is affordable, or else of the cheapest."""
    has_equal_axes = rng.random() < 0.5
    kinds = ["periodic"] if problem.periods else problem.kinds
    grids = [adequate_grid(problem, kind, has_equal_axes) for kind in kinds]
    limit = max(AFFORDABLE, min(np.prod(grid["grid.points"]) for grid in grids))
    grids = [grid for grid in grids if np.prod(grid["grid.points"]) <= limit]
    weights = np.array([4 if "grid.window" in grid else 1 for grid in grids])  # a window is affordable least often
    return rng.choice(grids, p=weights / weights.sum())


def careless_grid(rng, problem):
    """A round number of points, and an extent that is right to within a few times."""
    kind = "periodic" if problem.periods else str(rng.choice(KINDS))
    window = problem.reach.max() * log_uniform(rng, 0.25, 1.2)
    if problem.tempting_window and rng.random() < 0.7:
        kind, window = "window", problem.tempting_window
    count = rng.choice([1, 2])
    points = rng.choice([32, 48, 64, 75 if kind in BOXES else 80, 96, 128], count)
    extent = 2.3 * problem.reach.max() if kind in BOXES else window if kind == "window" else 0.5 * problem.reach.max()
    extents = [extent * log_uniform(rng, 0.4, 2.5) for _ in range(count)]
    return settings_of_grid(problem, kind, np.resize(points, 2), np.resize(extents, 2), window)


def largest_frequency(problem, grid):
    """The λ of the manual, which limits an explicit step."""
    points = np.array(grid["grid.points"])
    if "grid.length" in grid:
        k, potential = np.hypot(*(np.pi * points / grid["grid.length"])), problem.height
    else:
        k = np.hypot(*(points / grid["grid.scale"]))
        potential = problem.height + problem.force * (points * grid["grid.scale"]).max()
    orders, coefficients = problem.settings["equation.alpha"], problem.settings.get("equation.dispersion", 0.5)
    return np.sum(np.abs(coefficients) * k ** np.array(orders)) + potential + problem.rate


def good_steps(rng, problem, grid):
    may_be_fixed = problem.rate < np.inf
    name = str(rng.choice(INTEGRATORS if may_be_fixed else INTEGRATORS[1:]))
    if name != "rk4" and (not may_be_fixed or rng.random() < 0.6):
        return {"time.integrator": name, "time.tolerance": 1e-7}
    stable = 0.9 * STABILITY_LIMITS.get(name, np.inf) / largest_frequency(problem, grid)
    return {"time.integrator": name, "time.step": float(min(0.12 / problem.rate, stable))}


def careless_steps(rng, problem):
    name = str(rng.choice(INTEGRATORS))
    if name == "rk4" or rng.random() < 0.4:
        fewest = 40 if name in STABILITY_LIMITS else 4
        return {"time.integrator": name, "time.step": problem.end / (4 * round(fewest * log_uniform(rng, 1, 10) / 4))}
    return {"time.integrator": name, "time.tolerance": 10.0 ** -int(rng.integers(4, 8))}


FAMILIES = (
    gaussian,
    uniform_force,
    coherent_state,
    conical_diffraction,
    plane_wave,
    stripe_soliton,
    townes_soliton,
    fractional_beam,
    nonlinear_beam,
    narrow_scatterer,
    barrier,
)


def draw(seed):
    """The families take turns, and so do good and careless settings."""
    rng, family, is_good = np.random.default_rng(seed), FAMILIES[seed % len(FAMILIES)], seed % 2 == 0
    problem = family(rng, is_good)
    grid = good_grid(rng, problem) if is_good else careless_grid(rng, problem)
    steps = good_steps(rng, problem, grid) if is_good else careless_steps(rng, problem)
    times = {"time.end": problem.end, "output.interval": problem.end / 4}
    settings = {"grid.dimensions": 2} | problem.settings | grid | steps | times
    axes = tuple(np.linspace(-1, 1, 121)[1:-1] * min(reach, problem.known_within) for reach in problem.reach)
    exact = (lambda mesh, _psi: problem.exact(*mesh)) if problem.has_known_phase else up_to_a_phase(problem.exact)
    return Draw(settings, exact, axes, is_good, problem.known_within, problem.initial, family.__name__)
