"""The problems of `stationary_honesty.py --beyond`: in the plane and in space, of several fields, and with gain."""

from dataclasses import dataclass, replace

import numpy as np
from stationary_galerkin import linear_frequency
from stationary_problems import draw_alpha, log_uniform, pick, rounded, uniform

# The range of the nonlinear shift of the frequency in which each has states.
NONLINEARITIES = {"rho": (0.3, 2), "rho/(1 + rho)": (0.1, 0.7), "rho - rho^2": (0.03, 0.15)}
POOR_GRIDS = 0.12


@dataclass(frozen=True)
class Problem:
    kind: str
    settings: dict
    labels: tuple  # each field's charge or parities, as in stationary_galerkin.py
    zero_modes: dict  # the number of exponents that symmetries make zero, in each sector
    zeros: int | None = None  # how often the state changes its sign along a radius
    period: float = 0.0  # of a lattice or a ring
    is_ring: bool = False
    is_dissipative: bool = False
    varied = None

    @property
    def names(self):
        return list(dict.fromkeys(key.split(".")[1] for key in self.settings if key.startswith("fields."))) or ["psi"]

    @property
    def finds_frequency(self):
        return self.is_dissipative and not self.is_ring

    def having(self, keys):
        return replace(self, settings=self.settings | keys)


def width_at(shift, alpha):
    return (0.5 / shift) ** (1 / alpha)


def in_potential(rng, problem, level):
    """At a frequency that the nonlinearity has moved from a linear level. Only a well bound level is lowered."""
    linear, law = linear_frequency(problem, level), problem.settings["equation.nonlinearity"]
    shift, is_trap = log_uniform(rng, *NONLINEARITIES[law]), linear < -0.5
    shift /= 1 + 5 * level * (law == "rho - rho^2")  # the narrow core of a ring state reaches the quintic term early
    if law == "rho" and (is_trap or linear > 0.5) and not problem.period and rng.random() < 0.5:
        shift = -2 * shift if is_trap else -linear * uniform(rng, 0.2, 0.7)
        problem = problem.having({"equation.nonlinearity": "-rho"})
    return problem.having({"stationary.frequency": rounded((linear if is_trap else max(linear, 0)) + shift)})


def round_state(rng, dimensions, charge, zeros, place):
    """With the width that its grid should suit."""
    law = pick(rng, *NONLINEARITIES)
    alpha = draw_alpha(rng, dimensions / 2 + 0.25 if law == "rho" else 1.0)  # cubic states need α > d/2
    settings = {"equation.alpha": alpha, "equation.nonlinearity": law, "grid.dimensions": dimensions}
    shape = f"vortex {charge}" if charge else "ring state" if zeros else "ground state"
    kind = f"{shape}, {place}, in {'the plane' if dimensions == 2 else 'space'}"
    is_critical = (place, law, alpha, dimensions) == ("free", "rho", 2, 2)  # its dilations are zero modes too
    problem = Problem(kind, settings, (charge,), {0: 2 + 2 * is_critical, 1: 2 * (place == "free")}, zeros)
    if place == "free":
        frequency = uniform(rng, *NONLINEARITIES[law])
        width = width_at(frequency, alpha) * (1 if law == "rho" else 1 + 1.5 * frequency / NONLINEARITIES[law][1])
        problem = problem.having({"stationary.frequency": frequency})
        guess = f"(1 - (r/{rounded(1.2 * width)})^2)*exp(-(r/{rounded(2 * width)})^2)"
        return problem.having({"stationary.guess": guess} if zeros else {}), width * (1 + charge / 2 + zeros / 2)
    well = f"-{uniform(rng, 4, 8)}*exp(-(r/{uniform(rng, 2, 3)})^2)"
    potential = f"{uniform(rng, 0.3, 1)}*r^2" if place == "trap" else well
    problem = problem.having({"equation.potential": potential} | ({"stationary.level": zeros} if zeros else {}))
    return in_potential(rng, problem, zeros), 1.0


def radial(rng):
    dimensions, charge, zeros = pick(
        rng, (2, 0, 0), (3, 0, 0), (2, 0, 1), (3, 0, 1), *[(2, m, 0) for m in (1, 1, 2, 3)]
    )
    problem, width = round_state(rng, dimensions, charge, zeros, pick(rng, "free", "free", "trap", "well"))
    grid = {
        "grid.kind": "radial",
        "grid.points": pick(rng, 64, 96, 128),
        "grid.scale": rounded(width * rng.uniform(2, 5)),
    }
    return problem.having(grid | ({"grid.charge": charge} if charge else {}))


def plane_grid(rng, width, kinds=("mapped", "isolated", "periodic")):
    kind, points = pick(rng, *kinds), pick(rng, 64, 96, 128)
    extent = (
        {"grid.scale": rounded(3 * width)} if kind == "mapped" else {"grid.length": rounded(width * (points / 10 + 9))}
    )
    return {"grid.kind": kind, "grid.points": points} | extent


def round_on_plane(rng):
    charge = pick(rng, 0, 1, 1, 2)
    problem, width = round_state(rng, 2, charge, 0, pick(rng, "free", "free", "trap", "well"))
    guess = {"stationary.guess": f"r^{charge}*exp(-(r/{rounded(1.3 * width)})^2 + {charge}*i*theta)"} if charge else {}
    return problem.having(plane_grid(rng, width) | guess)


def not_round(rng):
    kind, law = pick(rng, "dipole", "anisotropic well", "lattice"), pick(rng, "rho", "rho/(1 + rho)")
    settings = {"equation.alpha": draw_alpha(rng, 1.5), "equation.nonlinearity": law, "grid.dimensions": 2}
    if kind == "lattice":
        settings["equation.potential"] = f"-{uniform(rng, 1.5, 3)}*(cos(x)^2 + cos(y)^2)"
        settings |= {"grid.kind": "periodic", "grid.points": 128, "grid.length": 6 * np.pi}
        return in_potential(rng, Problem(kind, settings, ("++",), {"++": 2}, period=np.pi), 0)
    aspect = pick(rng, 1, uniform(rng, 0.5, 2)) if kind == "dipole" else uniform(rng, 1.5, 3)
    settings["equation.potential"] = f"-{uniform(rng, 4, 7)}*exp(-(x^2 + {aspect}*y^2)/5)"
    settings |= plane_grid(rng, 1.0) | ({"stationary.guess": "x*exp(-r^2/2)"} if kind == "dipole" else {})
    label = "-+" if kind == "dipole" else "++"
    return in_potential(rng, Problem(kind, settings, (label,), {"++": 2, "--": 2 * (aspect == 1)}), 0)


def on_line(rng, kind, keys, labels, width=1.0, phases=1, **fields):
    grid = {"grid.points": pick(rng, 128, 192, 256), "grid.scale": rounded(width * rng.uniform(3, 6))}
    if rng.random() < 0.3:
        grid = {"grid.kind": pick(rng, "isolated", "periodic"), "grid.points": 384, "grid.length": rounded(50 * width)}
    each = 1 if fields.get("is_dissipative") else 2
    zero_modes = {"+": each * phases, "-": each, "0": each * (phases + 1)}
    return Problem(kind, {"equation.alpha": draw_alpha(rng, 1.2)} | grid | keys, labels, zero_modes, **fields)


def coupler(rng):
    kind, ratio, low = pick(rng, ("symmetric", 1, 1.2), ("antisymmetric", -1, -0.8), ("asymmetric", 0.3, 2))
    frequency = uniform(rng, low, low + 1.2)
    width = rounded(width_at(frequency - (ratio if abs(ratio) == 1 else 0), 2))
    keys = {"fields.u.source": "-v", "fields.v.source": "-u", "stationary.frequency": frequency}
    keys |= {"fields.u.guess": f"sech(x/{width})", "fields.v.guess": f"{ratio}*sech(x/{width})"}
    return on_line(rng, f"{kind} state of a coupler", keys, ("+", "+"), width)


def vector_soliton(rng):
    """The second field's frequency lies inside the range that ends where a faint field is guided by the other."""
    is_dipole = rng.random() < 0.4
    cross = uniform(rng, 1.8, 2.6) if is_dipole else pick(rng, uniform(rng, 0.3, 0.6), uniform(rng, 1.6, 2.5))
    guided = ((1 + 8 * cross) ** 0.5 / 2 - 0.5 - is_dipole) ** 2
    ratio = rounded(guided ** (rng.uniform(0.6, 0.9) if is_dipole else rng.uniform(-0.5, 0.5)))
    keys = {"fields.u.nonlinearity": f"rho_u + {cross}*rho_v", "fields.v.nonlinearity": f"rho_v + {cross}*rho_u"}
    keys |= {"fields.v.frequency": f"{ratio}*omega", "stationary.frequency": 0.5, "fields.u.guess": "sech(x)"}
    keys["fields.v.guess"] = "0.5*tanh(x)*sech(x/2)" if is_dipole else "sech(x)"
    keys |= {"equation.alpha": draw_alpha(rng, 1.7)} if is_dipole else {}
    return on_line(rng, "vector soliton", keys, ("+", "-" if is_dipole else "+"), 1.3, phases=2)


def second_harmonic(rng):
    frequency = uniform(rng, 0.4, 1.2)
    mismatch = rounded(frequency * (log_uniform(rng, 0.03, 4) - 2))
    keys = {"equation.nonlinearity": "0", "fields.u.source": "-conj(u)*w", "fields.w.source": "-u^2/4"}
    keys |= {"fields.w.dispersion": 0.25, "fields.w.potential": f"{mismatch}", "fields.w.frequency": "2*omega"}
    keys |= {"fields.u.guess": "sech(x)", "fields.w.guess": "sech(x)^2", "stationary.frequency": frequency}
    return on_line(rng, "second-harmonic soliton", keys, ("+", "+"), 1.5)


def nonlocal_response(rng):
    is_dipole = rng.random() < 0.5
    reach = log_uniform(rng, 3 if is_dipole else 0.5, 10)  # a short one does not bind two humps
    keys = {"equation.response": pick(rng, f"1/(1 + {reach}*k^2)", f"exp(-{reach}*k^2/2)")}
    keys |= {"equation.nonlinearity": "response", "stationary.frequency": uniform(rng, 0.7, 2)}
    keys |= {"stationary.guess": "x*exp(-x^2/3)"} if is_dipole else {}
    return on_line(rng, "nonlocal soliton", keys, ("-" if is_dipole else "+",))


def symbol(rng):
    quartic, speed = uniform(rng, 0.02, 0.3), uniform(rng, 0.1, 0.5)
    text = pick(
        rng,
        f"{quartic}*k^4",
        f"{quartic}*k^4 - {rounded(0.5 + 0.7 * quartic**0.5)}*k^2",
        f"{speed}*kx",
        f"{quartic}*(k^4 + kx^3)",
        "sqrt(1 + k^2) - 1",
    )
    keys = {"equation.symbol": text, "equation.nonlinearity": pick(rng, "rho", "rho", "rho^2", "rho^3")}
    keys |= {"stationary.frequency": uniform(rng, 0.6, 1.5)} | ({"equation.alpha": 2} if "k^2" in text else {})
    return on_line(rng, "soliton of a symbol", keys, ("0" if "kx" in text else "+",))


def ginzburg_landau(rng):
    """Near two sets of coefficients that are known to have pulses. A low guess aims at the unstable one."""
    loss, diffusion, gain, quintic = pick(rng, (0.5, 0.5, 2.5, "(0.1 - i)"), (0.1, 0.08, 0.66, "(0.1 - 0.1*i)"))
    keys = {"equation.dispersion": f"0.5 - {diffusion}*i", "equation.potential": f"-{loss}*i"}
    keys["equation.nonlinearity"] = f"(1 - {rounded(gain * rng.uniform(0.85, 1.02))}*i)*rho - {quintic}*rho^2"
    keys |= pick(rng, {}, {"stationary.guess": "1.7*sech(x)"}, {"stationary.guess": "0.6*sech(x/2)"})
    keys["equation.alpha"] = draw_alpha(rng, 1.5)
    return on_line(rng, "Ginzburg–Landau pulse", keys, ("+",), is_dissipative=True)


def lugiato_lefever(rng):
    detuning, length = uniform(rng, 3, 8), uniform(rng, 12, 25)
    drive = rounded(detuning**0.5 * rng.uniform(0.98, 1.25))
    phase, height = rounded(np.arccos((8 * detuning) ** 0.5 / (np.pi * drive))), rounded((2 * detuning) ** 0.5)
    guess = f"{drive}/(1 + {detuning}*i) + {height}*exp({pick(rng, 1, 1, -1) * phase}*i)*sech({detuning}^0.5*x)"
    settings = {"equation.alpha": draw_alpha(rng, 1.6), "equation.dispersion": 1, "stationary.guess": guess}
    settings |= {"equation.potential": f"{detuning} - i", "equation.source": f"{drive}*i"}
    settings |= {"grid.kind": "periodic", "grid.points": pick(rng, 256, 384), "grid.length": length}
    return Problem("driven soliton", settings, ("+",), {"-": 1}, period=length, is_ring=True, is_dissipative=True)


GROUPS = {
    "radial grid": [radial] * 45,
    "full plane": [round_on_plane] * 8 + [not_round] * 7,
    "fields and symbols": [coupler] * 7 + [vector_soliton, second_harmonic, nonlocal_response] * 5 + [symbol] * 6,
    "gain and drive": [ginzburg_landau, lugiato_lefever] * 6,
}
KINDS = [(group, kind) for group, kinds in GROUPS.items() for kind in kinds]


def group_of(seed):
    return KINDS[seed % len(KINDS)][0]


def draw(seed):
    rng = np.random.default_rng([1, seed])
    problem = KINDS[seed % len(KINDS)][1](rng)
    if rng.random() < POOR_GRIDS:
        return problem.having({"grid.points": 2 * (problem.settings["grid.points"] // pick(rng, 6, 10))})
    return problem
