"""The problems of stationary_honesty.py, each drawn from its seed: as a config, and as Python for the reference."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from stationary_reference import DISPERSION, LATTICE_PERIOD, Equation, band_edges, linear_levels, sech

VARIED = {
    "frequency": "stationary.frequency",
    "mass": "stationary.mass",
    "alpha": "equation.alpha",
    "tilt": "parameters.tilt",
}
WELLS = {"sech({})^2": lambda x: sech(x) ** 2, "exp(-({})^2)": lambda x: np.exp(-(x**2))}


@dataclass(frozen=True)
class Problem:
    kind: str
    equation: Equation
    keys: dict  # those of the config that `equation` does not give
    shape: Callable  # the linear level or the guess that names the state
    zeros: int | None = None  # how often the state changes its sign, where that is known
    wavenumber: float | None = None  # of a plane wave
    varied: str | None = None  # the field of `equation` that a family varies

    @property
    def settings(self):
        equation = self.equation
        nonlinearity = "rho" if equation.cubic > 0 else "-rho"
        if equation.quintic:
            nonlinearity += f" - {-equation.quintic}*rho^2"
        given = "frequency" if equation.mass is None else "mass"
        settings = {"equation.alpha": equation.alpha, "equation.nonlinearity": nonlinearity}
        return settings | {VARIED[given]: getattr(equation, given)} | self.keys

    def having(self, **fields):
        return replace(self, equation=replace(self.equation, **fields))

    def varying(self, name, end):
        return replace(self, varied=name, keys=self.keys | {"family.vary": VARIED[name], "family.to": rounded(end)})


def rounded(number):
    """Short enough to retype, and the same whatever the round-off in the linear levels."""
    return float(f"{number:.4g}")


def uniform(rng, low, high):
    return rounded(rng.uniform(low, high))


def log_uniform(rng, low, high):
    return rounded(np.exp(rng.uniform(np.log(low), np.log(high))))


def pick(rng, *choices):
    return choices[rng.integers(len(choices))]


def draw_alpha(rng, lowest=0.8):
    return 2.0 if rng.random() < 0.3 else round(rng.uniform(lowest, 2), 2)


def one_well(rng, alpha):
    text, shape = pick(rng, *WELLS.items())
    depth = uniform(rng, 1, 6)
    width = uniform(rng, 0.8, 2)
    equation = Equation(alpha, lambda x, _: -depth * shape(x / width))
    return equation, {"equation.potential": f"-{depth}*{text.format(f'x/{width}')}"}


def two_wells(rng, alpha, tilt):
    """The right one is deeper by the fraction `tilt`. Also returns its place."""
    text, shape = pick(rng, *WELLS.items())
    depth = uniform(rng, 1.5, 3.5)
    place = uniform(rng, 1.1, 1.9)
    equation = Equation(alpha, lambda x, tilt: -depth * ((1 + tilt) * shape(x - place) + shape(x + place)), tilt=tilt)
    potential = f"-{depth}*((1 + tilt)*{text.format(f'x - {place}')} + {text.format(f'x + {place}')})"
    return equation, {"equation.potential": potential, "parameters.tilt": tilt}, place


def from_level(kind, equation, keys, level):
    """The problem that names this level, or the highest below it that is well bound; and that linear state."""
    levels = linear_levels(equation, level + 1)
    while level > 0 and levels[level].frequency < 0.2:
        level -= 1
    keys = keys | ({"stationary.level": level} if level else {})
    return Problem(kind, equation, keys, levels[level], zeros=level), levels[level]


def shifted(linear, shift, given):
    """The frequency at this distance from a linear level, or the mass that gives it to first order."""
    if given == "frequency":
        return rounded(linear.frequency + shift)
    return rounded(abs(shift) / (linear.box.spacing * np.sum(linear.values**4)))


def bound_state(rng, kind, equation, keys):
    problem, linear = from_level(kind, equation, keys, pick(rng, 0, 1, 1, 2, 2))
    given = pick(rng, "frequency", "frequency", "mass")
    if rng.random() < 0.35:
        shift = -linear.frequency * uniform(rng, 0.1, 0.75)
        return problem.having(cubic=-1.0, **{given: shifted(linear, shift, given)})
    value = shifted(linear, log_uniform(rng, 0.1, equation.alpha), given)
    if given == "mass" and equation.alpha < 1.2:  # a hump with much more would collapse
        value = min(value, rounded(0.7 * (problem.zeros + 1)))
    return problem.having(**{given: value})


def well(rng):
    return bound_state(rng, "well", *one_well(rng, draw_alpha(rng)))


def double_well(rng):
    equation, keys, _ = two_wells(rng, draw_alpha(rng), 0.0)
    return bound_state(rng, "double well", equation, keys)


def imperfect_well(rng):
    equation, keys, _ = two_wells(rng, draw_alpha(rng), log_uniform(rng, 1e-4, 1e-1))
    return bound_state(rng, "imperfect double well", equation, keys)


def lattice(rng, alpha, is_on_site):
    """With a well at x = 0, or a barrier."""
    depth = uniform(rng, 1.5, 5)
    function = np.cos if is_on_site else np.sin
    equation = Equation(alpha, lambda x, _: -depth * function(x) ** 2, is_lattice=True)
    return equation, {"equation.potential": f"-{depth}*{function.__name__}(x)^2"}


def lattice_soliton(rng, is_in_gap, lowest_alpha=0.8):
    """On one site, or on two in phase or out of phase."""
    sign = pick(rng, 0, 0, 1, -1)
    equation, keys = lattice(rng, draw_alpha(rng, lowest_alpha), is_on_site=sign == 0)
    bottom, top, second = band_edges(equation)

    def shape(x):
        return sech(2 * x - np.pi) + sign * sech(2 * x + np.pi) if sign else sech(2 * x)

    guess = f"sech(2*x - pi) {'+' if sign > 0 else '-'} sech(2*x + pi)" if sign else "sech(2*x)"
    keys |= {"stationary.guess": guess}
    if is_in_gap:
        frequency = -top - (second - top) * uniform(rng, 0.15, 0.85)
        return Problem("gap soliton", equation, keys, shape).having(cubic=-1.0, frequency=rounded(frequency))
    problem = Problem("lattice soliton", equation, keys, shape, zeros=int(sign < 0))
    if rng.random() < 0.25:
        return problem.having(mass=rounded(uniform(rng, 0.4, 0.8) * equation.alpha * (1 + abs(sign))))
    return problem.having(frequency=rounded(-bottom + log_uniform(rng, 0.15, equation.alpha)))


def semi_infinite_gap(rng):
    return lattice_soliton(rng, is_in_gap=False)


def first_gap(rng):
    return lattice_soliton(rng, is_in_gap=True)


def empty_ring(rng):
    """Its equation, its lowest wavenumber, and the energy of that."""
    equation = Equation(draw_alpha(rng), lambda x, _: 0 * x, ring=uniform(rng, 4, 16))
    wavenumber = 2 * np.pi / equation.ring
    return equation, wavenumber, DISPERSION * wavenumber**equation.alpha


def plane_wave(rng):
    equation, lowest, energy = empty_ring(rng)
    turns = pick(rng, 0, 0, 1, 2)
    wavenumber = turns * lowest
    keys = {"stationary.guess": f"exp(2i*pi*{turns}*x/{equation.ring})" if turns else "1"}
    problem = Problem("plane wave", equation, keys, lambda x: np.exp(1j * wavenumber * x), wavenumber=wavenumber)
    problem = problem.having(cubic=pick(rng, 1.0, 1.0, -1.0))
    density = energy * log_uniform(rng, 0.2, 5)
    if rng.random() < 0.4:
        return problem.having(mass=rounded(density * equation.ring))
    return problem.having(frequency=rounded(problem.equation.cubic * density - energy * turns**equation.alpha))


def modulated_wave(rng):
    """The fractional kin of the dn, cn and sn waves, near enough to their onset that they fill the ring."""
    equation, lowest, energy = empty_ring(rng)
    periods = pick(rng, 1, 2, 3)
    energy *= periods**equation.alpha
    cosine = f"cos(2*pi*{periods}*x/{equation.ring})"
    if rng.random() < 0.5:
        keys = {"stationary.guess": f"1 + 0.5*{cosine}"}
        problem = Problem("modulated wave", equation, keys, lambda x: 1 + 0.5 * np.cos(periods * lowest * x), zeros=0)
        return problem.having(frequency=rounded(energy / 2 * uniform(rng, 1.05, 1.5)))
    keys = {"stationary.guess": cosine}
    problem = Problem("modulated wave", equation, keys, lambda x: np.cos(periods * lowest * x), zeros=2 * periods)
    cubic = pick(rng, 1.0, -1.0)
    return problem.having(cubic=cubic, frequency=rounded(energy * (cubic * uniform(rng, 0.2, 0.8) - 1)))


def ring_of_wells(rng):
    equation, keys = lattice(rng, draw_alpha(rng), is_on_site=True)
    equation = replace(equation, ring=pick(rng, 2, 3, 4) * LATTICE_PERIOD, is_lattice=False)
    return from_level("periodic potential", equation, keys | {"stationary.level": 0}, 0)


def bloch_wave(rng):
    problem, linear = ring_of_wells(rng)
    cubic = pick(rng, 1.0, 1.0, -1.0)
    given = pick(rng, "frequency", "mass")
    return problem.having(cubic=cubic, **{given: shifted(linear, cubic * log_uniform(rng, 0.02, 0.6), given)})


def onset(equation):
    """The shift in frequency at which the two lowest levels break their symmetry, by the two-mode model."""
    even, odd = linear_levels(replace(equation, tilt=0.0), 2)
    return (even.frequency - odd.frequency) / 2


def between(rng, problem, linear, near, far):
    """A family between two shifts from a linear level, in frequency or in mass."""
    given = pick(rng, "frequency", "mass")
    problem = problem.having(**{given: shifted(linear, near, given)})
    return problem.varying(given, shifted(linear, far, given))


def well_family(rng):
    """With a quintic term, the frequency may pass through two folds."""
    equation, keys = one_well(rng, draw_alpha(rng, 1.1))
    problem, linear = from_level("well", equation, keys, pick(rng, 0, 1, 2))
    if rng.random() < 0.4:
        problem = problem.having(quintic=-uniform(rng, 0.2, 0.5), mass=uniform(rng, 0.1, 0.5))
        return problem.varying("mass", uniform(rng, 3, 6))
    cubic = pick(rng, 1.0, -1.0)
    far = uniform(rng, 0.3, 0.7) * (1 if cubic > 0 else -linear.frequency)
    return between(rng, problem.having(cubic=cubic), linear, far / 10, far)


def symmetry_breaking(rng, tilt=0.0):
    """Attraction breaks the symmetry of the even state, and repulsion that of the odd one."""
    equation, keys, _ = two_wells(rng, draw_alpha(rng, 1.0), tilt)
    level = pick(rng, 0, 0, 1)
    problem, linear = from_level("imperfect double well" if tilt else "double well", equation, keys, level)
    cubic = -1.0 if level else 1.0
    near = onset(equation) * uniform(rng, 0.2, 0.7)
    far = min(onset(equation) * log_uniform(rng, 2, 10), 0.6 * linear.frequency)
    if not tilt and rng.random() < 0.3:
        problem = replace(problem, keys=problem.keys | {"family.branch": 1})
    return between(rng, problem.having(cubic=cubic), linear, cubic * near, cubic * far)


def imperfect_breaking(rng):
    return symmetry_breaking(rng, tilt=log_uniform(rng, 1e-4, 1e-1))


def symmetry_restoring(rng):
    """A quintic term gives the even state a second branch point, which may lie close to the first."""
    equation, keys, _ = two_wells(rng, draw_alpha(rng, 1.2), 0.0)
    problem, linear = from_level("double well", equation, keys, 0)
    quintic = uniform(rng, 0.04, 0.11) / onset(equation)
    problem = problem.having(quintic=-rounded(quintic), mass=shifted(linear, onset(equation) / 2, "mass"))
    return problem.varying("mass", shifted(linear, 0.6 / quintic, "mass"))


def hysteresis(rng):
    """Tilting the wells the other way takes a state in one of them through two folds."""
    equation, keys, _ = two_wells(rng, draw_alpha(rng, 1.1), log_uniform(rng, 0.02, 0.1))
    problem, _ = from_level("imperfect double well", equation, keys, 0)
    even = linear_levels(replace(equation, tilt=0.0), 1)[0]
    mass = shifted(even, onset(equation) * uniform(rng, 1.1, 2), "mass")
    return problem.having(mass=mass).varying("tilt", -equation.tilt)


def shallow_well(rng):
    """The state in the shallower well turns back at a fold, close to the family of the deeper well."""
    equation, keys, place = two_wells(rng, draw_alpha(rng, 1.2), log_uniform(rng, 1e-4, 1e-2))
    linear = linear_levels(equation, 1)[0]
    keys |= {"stationary.guess": f"sech(2*(x + {place}))"}
    problem = Problem("imperfect double well", equation, keys, lambda x: sech(2 * (x + place)), zeros=0)
    problem = problem.having(frequency=shifted(linear, 0.1 + 3 * onset(equation), "frequency"))
    return problem.varying("frequency", linear.frequency + onset(equation) / 2)


def alpha_family(rng):
    """The tunnelling changes with α, and may cross the threshold of symmetry breaking."""
    equation, keys, _ = two_wells(rng, pick(rng, 2.0, 1.8, 1.1), 0.0)
    problem, linear = from_level("double well", equation, keys, 0)
    end = uniform(rng, 1.7, 1.95) if equation.alpha < 1.5 else uniform(rng, 0.9, 1.3)
    shift = onset(replace(equation, alpha=(equation.alpha + end) / 2)) * uniform(rng, 0.9, 1.1)
    return problem.having(mass=shifted(linear, shift, "mass")).varying("alpha", end)


def lattice_family(rng):
    problem = lattice_soliton(rng, is_in_gap=rng.random() < 0.5, lowest_alpha=1.5)
    if problem.equation.mass is not None:
        return problem.varying("mass", 1.5 * problem.equation.mass)
    bottom, top, second = band_edges(problem.equation)
    return problem.varying("frequency", 1 - bottom if problem.equation.cubic > 0 else -(top + second) / 2)


def ring_family(rng):
    """Waves that run either way round a ring cross zero together, so that no determinant changes its sign."""
    if rng.random() < 0.5:
        problem, linear = ring_of_wells(rng)
        near = onset(problem.equation) * uniform(rng, 0.2, 0.7)
        return between(rng, problem, linear, near, near * uniform(rng, 6, 10))
    equation, _, energy = empty_ring(rng)
    problem = Problem("plane wave", equation, {"stationary.guess": "1"}, np.ones_like, zeros=0)
    problem = problem.having(frequency=rounded(energy * uniform(rng, 0.1, 0.4)))
    return problem.varying("frequency", energy * uniform(rng, 0.7, 3))


def draw_grid(rng, problem):
    """As a user would choose it, but one in five too coarse or too short."""
    equation = problem.equation
    sizes = (128, 192, 256, 256) if problem.varied else (128, 192, 256, 320, 384, 512, 512)
    points = pick(rng, *sizes)
    stretch = pick(rng, 0.3, 3) if rng.random() < 0.2 else 1
    if equation.ring:
        points = points if stretch == 1 else pick(rng, 16, 24, 32)
        return {"grid.kind": "periodic", "grid.points": points, "grid.length": equation.ring}
    if equation.is_lattice:
        points = 256 if problem.varied else pick(rng, 384, 512, 640, 768, 768)
        kind = pick(rng, "periodic", "periodic", "isolated", "isolated", "isolated", "mapped")
        cells = 2 * max(round(stretch * points * equation.alpha / uniform(rng, 50, 90)), 2)
        extent = {"grid.scale": uniform(rng, 6, 15)} if kind == "mapped" else {"grid.length": f"{cells}*pi"}
        return {"grid.kind": kind, "grid.points": points} | extent
    # A box of this size holds algebraic tails only if they are weak.
    kind = pick(rng, "mapped", "isolated", "periodic") if equation.alpha > 1.6 else "mapped"
    kind = "isolated" if rng.random() < 0.1 else kind
    if kind == "mapped":
        extent = {"grid.scale": rounded(stretch**1.5 * uniform(rng, 2.5, 7))}
    else:
        extent = {"grid.length": rounded(stretch * np.sqrt(points) * uniform(rng, 1.8, 3))}
    return {"grid.kind": kind, "grid.points": points} | extent


# How often each is drawn, out of the sum.
STATES = {
    well: 6,
    double_well: 3,
    imperfect_well: 3,
    semi_infinite_gap: 3,
    first_gap: 4,
    plane_wave: 1,
    modulated_wave: 2,
    bloch_wave: 1,
}
FAMILIES = {
    well_family: 2,
    symmetry_breaking: 4,
    imperfect_breaking: 4,
    symmetry_restoring: 2,
    hysteresis: 3,
    shallow_well: 1,
    alpha_family: 2,
    lattice_family: 1,
    ring_family: 2,
}


def draw(seed):
    """Every fifth seed is a family."""
    rng = np.random.default_rng(seed)
    weights = FAMILIES if seed % 5 == 4 else STATES
    problem = pick(rng, *(maker for maker, weight in weights.items() for _ in range(weight)))(rng)
    return replace(problem, keys=problem.keys | draw_grid(rng, problem))
