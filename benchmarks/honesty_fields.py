"""Random problems with several fields, sources, symbols and responses, for honesty.py."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from fields_reference import Solution, converged, evaluate, frequency, runge_kutta, wavenumbers
from honesty import Draw, integral, log_uniform, pulse_in_time, quadrature_edges, sech
from honesty_plane import BOXES, INTEGRATORS, KINDS, STABILITY_LIMITS, Problem, adequate_grid, careless_steps

NAMES = "uvwp"
MOST_STEPS = {1: 1000, 2: 100}  # that an explicit integrator may need to stay stable, by the number of dimensions


@dataclass(frozen=True)
class System:
    fields: dict  # the keys of each field's section, by its name
    end: float
    dimensions: int = 1
    solve: object = None  # the Solution in a box, where a formula gives it
    has_pulse: bool = False  # which needs adaptive steps
    needs_all_waves: bool = False  # so that a window must release none
    kernel: float = 0.0  # the distance at which a response is negligible
    period: float = 0.0  # of a ring


def pick(rng, *options):
    return options[rng.integers(len(options))]


def number(rng, low, high):
    """As a factor in a formula."""
    return f"({rng.uniform(low, high):.4f})"


def order(rng):
    return pick(rng, 2, round(rng.uniform(1.4, 2), 3))


def hump(rng):
    u = f"((x - {number(rng, -1.5, 1.5)})/{number(rng, 1, 1.5)})"
    shape = pick(rng, f"sech({u})", f"exp(-{u}^2/2)")
    return f"{number(rng, 0.4, 1)}*{shape}*exp(i*{number(rng, -1, 1)}*x)"


def cross_phase(rng):
    """Unlike fields, which may walk off and have either sign of dispersion."""
    names = NAMES[: rng.integers(2, 5)]
    matrix = rng.uniform(-0.5, 1, (len(names),) * 2).round(3)
    matrix = pick(rng, matrix, (matrix + matrix.T) / 2)
    fields = {
        name: {
            "alpha": order(rng),
            "dispersion": pick(rng, 0.5, 0.3, -0.4),
            "nonlinearity": " + ".join(f"({g})*rho_{other}" for g, other in zip(row, names, strict=True)),
            "initial": hump(rng),
        }
        | pick(rng, {}, {"symbol": f"{number(rng, -2, 2)}*kx"})
        for name, row in zip(names, matrix, strict=True)
    }
    return System(fields, rng.uniform(0.7, 2))


def coupler(rng):
    """A chain of cores, with the light in the first. The coupling may vary, and the cores may have gain and loss."""
    names, alpha = NAMES[: rng.integers(2, 5)], order(rng)
    in_space = f"exp(-((x - {number(rng, -3, 3)})/{number(rng, 0.7, 3)})^2)"
    shape = pick(rng, "1", in_space, f"cos({number(rng, 1, 5)}*t)", f"{in_space}*sin(2*t)")
    kappa, gain = f"{number(rng, 0.3, 1.5)}*{shape}", pick(rng, 0, 0, 0.2)
    fields = {
        name: {
            "alpha": alpha,
            "potential": f"{gain * (-1) ** j}*i",
            "source": f"-{kappa}*({' + '.join(names[max(j - 1, 0) : j + 2].replace(name, ''))})",
            "initial": "0" if j else hump(rng),
        }
        for j, name in enumerate(names)
    }
    return System(fields, rng.uniform(0.7, 2), needs_all_waves="x" in shape)


def pulsed_coupler(rng):
    """A Manakov soliton, whose polarisation turns by the area of a pulse of any shape."""
    end, speed = rng.uniform(0.7, 2), rng.uniform(-2, 2)
    text, *pulse = pulse_in_time(rng, end, end / 4)
    angle = 0.3 * integral(*pulse, end).real
    shared = {"alpha": 2, "nonlinearity": "rho_u + rho_v"}
    fields = {
        "u": shared | {"source": f"-0.3*({text})*v", "initial": f"sech(x)*exp(i*{speed}*x)"},
        "v": shared | {"source": f"-0.3*({text})*u", "initial": "0"},
    }

    def solve(box, _steps):
        solitons = (sech(box.x - speed * t) * np.exp(1j * (speed * box.x + (1 - speed**2) * t / 2)) for t in (0, end))
        return Solution(box, np.array([box.spectrum([np.cos(angle) * s, 1j * np.sin(angle) * s]) for s in solitons]))

    return System(fields, end, solve=solve, has_pulse=True)


def wave_mixing(rng):
    """A second harmonic, or three or four waves. The last field starts from nothing."""
    sources = pick(
        rng,
        ["-conj(u)*v", "-u^2/4"],
        ["-conj(v)*w", "-conj(u)*w", "-u*v"],
        ["-conj(v)*w*p", "-conj(u)*w*p", "-u*v*conj(p)", "-u*v*conj(w)"],
    )
    alpha = order(rng)
    fields = {
        name: {
            "alpha": alpha,
            "dispersion": pick(rng, 0.5, 0.25),
            "nonlinearity": "rho" if len(sources) == 4 else "0",
            "potential": number(rng, -2, 2),
            "source": source,
            "initial": "0" if source == sources[-1] else hump(rng),
        }
        for name, source in zip(NAMES, sources, strict=False)
    }
    return System(fields, rng.uniform(0.7, 2))


def drive(rng):
    """A damped Kerr medium is driven from zero: by a beam, or all round a ring as in the Lugiato–Lefever equation."""
    period = pick(rng, 0, 0, rng.uniform(6, 20))
    shape = f"(1 + 0.5*cos({2 * np.pi / period}*x))" if period else hump(rng)
    in_time = pick(rng, "1", "tanh(t)^2", f"exp(i*{number(rng, -3, 3)}*t)", "2*exp(-(4*t - 2)^2)")
    potential = f"{number(rng, -1, 1)} - i*{pick(rng, 0, 0.3, 1) if not period else 1}"
    field = {"alpha": order(rng), "potential": potential, "source": f"i*{shape}*{in_time}", "initial": "0"}
    return System({"u": field}, rng.uniform(0.7, 1.6), needs_all_waves=True, period=period)


def pulsed_drive(rng):
    """A linear medium is driven from zero by a pulse of any shape. Duhamel's integral gives each mode."""
    end, shape = rng.uniform(0.7, 2), hump(rng)
    text, pulse, centres, width = pulse_in_time(rng, end, end / 4)
    field = {"alpha": order(rng), "dispersion": pick(rng, "0.5", "0.5 - 0.2*i"), "nonlinearity": "0", "initial": "0"}

    def solve(box, steps):
        edges = np.union1d(quadrature_edges(centres, width, end), np.linspace(0, end, steps // 4))
        nodes, weights = np.polynomial.legendre.leggauss(8)
        halves = np.diff(edges)[:, None] / 2
        t = (edges[:-1, None] + halves * (1 + nodes)).ravel()
        areas = (halves * weights).ravel() * [pulse(each) for each in t]
        t, areas = t[abs(areas) > 1e-14], areas[abs(areas) > 1e-14]
        kick = -1j * box.spectrum([evaluate({"source": shape}, "source", box.mesh)])
        final = kick * (areas @ np.exp(-1j * np.outer(end - t, frequency(field, box.modes))))
        return Solution(box, np.array([kick * abs(areas).sum(), final]))

    fields = {"u": field | {"source": f"{shape}*({text})"}}
    return System(fields, end, solve=solve, has_pulse=True, needs_all_waves=True)


def ginzburg_landau(rng):
    """Cubic and quintic, with diffusion."""
    field = {
        "alpha": order(rng),
        "dispersion": f"{pick(rng, 0.5, -0.5, 0)} - i*{number(rng, 0.05, 0.6)}",
        "potential": f"i*{number(rng, -0.5, 0.3)}",
        "nonlinearity": f"(1 - i*{number(rng, 0, 0.6)})*rho"
        f" + ({number(rng, -0.2, 0)} + i*{number(rng, 0.1, 0.4)})*rho^2",
        "initial": hump(rng),
    }
    return System({"u": field}, rng.uniform(0.7, 3))


def general_symbol(rng):
    """Odd, complex, or no power of k."""
    terms = pick(
        rng,
        {"alpha": 2, "symbol": f"{number(rng, -0.06, 0.06)}*kx^3"},
        {"alpha": order(rng), "symbol": f"{number(rng, -3, 3)}*kx - i*{number(rng, 0.01, 0.1)}*k^4"},
        {"alpha": 2, "symbol": f"i*{number(rng, 0.1, 0.5)}/(1 + (kx - 1)^2)"},
        {"symbol": f"sqrt(k^2 + {number(rng, 1, 4)})", "nonlinearity": "rho/3"},
        {"symbol": f"{number(rng, 0.2, 0.6)}*kx*abs(kx)"},
    )
    return System({"u": terms | {"initial": hump(rng)}}, rng.uniform(0.7, 2))


def nonlocal_medium(rng):
    """One or two beams heat it. The kernel is from much narrower to much wider than they are."""
    width, names = round(log_uniform(rng, 0.05, 6), 3), NAMES[: rng.integers(1, 3)]
    response, widths = pick(rng, (f"1/(1 + ({width}*k)^2)", 9), (f"exp(-({width}*k)^2/2)", 4.5))
    heat = "response" if len(names) == 1 else "(response_u + response_v)/2"
    shared = {"alpha": order(rng), "response": response, "nonlinearity": f"{pick(rng, 1, -1) * (1 + width)}*{heat}"}
    fields = {name: shared | {"initial": hump(rng)} for name in names}
    return System(fields, rng.uniform(0.7, 2), needs_all_waves=width > 1, kernel=widths * width)


def raman(rng):
    """To first order in the delay, or with a damped oscillator's response."""
    tau = number(rng, 0.02, 0.3)
    response = pick(rng, f"1 - i*{tau}*kx", f"0.8 + 0.2/(1 + i*{tau}*kx - ({tau}*kx)^2)")
    field = {"alpha": order(rng), "response": response, "nonlinearity": "response", "initial": hump(rng)}
    return System({"u": field}, rng.uniform(1, 2.5), kernel=6)


def plane(rng):
    """An anisotropic symbol, a thermal medium, or a second harmonic that walks off."""
    beam = {"initial": f"{number(rng, 0.4, 0.8)}*exp(-x^2/4 - y^2/{number(rng, 3, 5)} + i*{number(rng, -0.5, 0.5)}*y)"}
    quadratic = {"alpha": 2, "nonlinearity": "0"}
    harmonic = {"dispersion": 0.25, "symbol": "kx", "source": "-u^2/4", "initial": "0"}
    fields = pick(
        rng,
        {"u": beam | {"symbol": "(kx^2 - ky^2)/2"}},
        {"u": beam | {"symbol": "abs(kx)^1.8/2 + ky^2/3"}},
        {"u": beam | {"symbol": "kx^2/2 + kx*ky/3 - 0.3*i*ky^2"}},
        {"u": beam | {"alpha": 2, "response": "1/(1 + k^2)", "nonlinearity": "2*response"}},
        {"u": beam | quadratic | {"source": "-conj(u)*v"}, "v": quadratic | harmonic},
    )
    return System(fields, rng.uniform(0.4, 0.8), dimensions=2, kernel=9 * ("response" in fields["u"]))


def reference(system):
    """The converged solution, and the largest |coordinate| at which it is checked."""
    solve = system.solve or partial(runge_kutta, system.fields, system.end)
    if system.period:
        return converged(solve, 1, system.period, 96, 30 * system.end, system.period / 2, True), system.period / 2
    length, points, steps, within = (200, 768, 20, 30) if system.dimensions == 1 else (40, 80, 8, 12)
    return converged(solve, system.dimensions, length, points, steps * system.end, within), within


def demands(system, solution):
    """What the reference asks of a grid. Two derivatives leave the waves, and remove the algebraic tails."""
    reach = solution.reach(1e-4, derivatives=2)
    tails = np.maximum(solution.reach(3e-5), (solution.reach(1e-2) + system.kernel / 2) / 1.15)
    window = np.inf if system.needs_all_waves else solution.reach(1e-2).max()
    extras = {"tails": tails, "window": window, "periods": (system.period,) * bool(system.period)}
    return Problem({}, system.end, solution, reach, solution.wavenumber(2e-5), 5, **extras)


def grid_of(rng, system, problem, is_good):
    """An adequate grid; or one whose sizes are each off by a random factor, so that many are nearly adequate."""
    grid = adequate_grid(problem, "periodic" if system.period else pick(rng, *KINDS), False)
    if system.period:
        grid["grid.points"] = [16 * int(np.ceil(1.15 * system.period * problem.wavenumber[0] / np.pi / 16))]
    if is_good:
        return grid
    factor = log_uniform(rng, 0.2, 1.2)
    grid["grid.points"] = [8 * int(np.ceil(factor * each / 8)) for each in grid["grid.points"]]
    for key, largest in (("grid.scale", 2), ("grid.length", 1.2), ("grid.window", 1.2)):
        if key in grid and not system.period:
            grid[key] = np.multiply(grid[key], log_uniform(rng, 0.25, largest)).tolist()
    return grid


def good_steps(rng, system, problem, grid):
    """By the manual's table of integrators, and its limit on an explicit step."""
    points = np.array(grid["grid.points"])
    highest = np.pi * points / grid["grid.length"] if grid.get("grid.kind") in BOXES else points / grid["grid.scale"]
    modes = wavenumbers(*np.outer(highest, np.linspace(-1, 1, 21)))
    frequencies = np.array([frequency(field, modes) for field in system.fields.values()])
    stable = {name: 0.8 * limit / (abs(frequencies).max() + problem.rate) for name, limit in STABILITY_LIMITS.items()}
    names = [name for name in INTEGRATORS if system.end / stable.get(name, np.inf) < MOST_STEPS[system.dimensions]]
    unsuited = ["split4"] * bool(frequencies.imag.any()) + ["rk4"] * system.has_pulse
    name = pick(rng, *(name for name in names if name not in unsuited))
    if name != "rk4" and (system.has_pulse or rng.random() < 0.5):
        return {"time.integrator": name, "time.tolerance": 1e-7}
    return {"time.integrator": name, "time.step": float(min(0.12 / problem.rate, stable.get(name, np.inf)))}


def settings_of(fields):
    if len(fields) > 1:
        return {f"fields.{name}.{key}": value for name, field in fields.items() for key, value in field.items()}
    return {
        "initial.expression" if key == "initial" else f"equation.{key}": value for key, value in fields["u"].items()
    }


FAMILIES = (
    cross_phase,
    coupler,
    pulsed_coupler,
    wave_mixing,
    drive,
    pulsed_drive,
    ginzburg_landau,
    general_symbol,
    nonlocal_medium,
    raman,
    plane,
)


def draw(seed):
    """The families take turns, and so do good and careless settings."""
    rng, family, is_good = np.random.default_rng(seed), FAMILIES[seed % len(FAMILIES)], seed % 2 == 0
    system = family(rng)
    solution, within = reference(system)
    problem = demands(system, solution)
    grid = grid_of(rng, system, problem, is_good)
    steps = good_steps(rng, system, problem, grid) if is_good else careless_steps(rng, problem)
    rest = {"grid.dimensions": system.dimensions, "time.end": system.end, "output.interval": system.end / 4}
    axes = tuple(np.linspace(-1, 1, 121)[1:-1] * min(reach, within) for reach in problem.reach)
    settings = settings_of(system.fields) | grid | steps | rest
    return Draw(settings, lambda mesh, _psi: solution(*mesh), axes, is_good, within, name=family.__name__)
