"""Draw problems with closed forms, on good grids and bad, and count how each run ends.

A run must be right to 1e-3, or warn, or be refused. On a good grid it must not warn. An estimate must lie between
half and ten times the true error, or there must be none.
"""

import argparse
import tempfile
import warnings
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.integrate import quad
from tqdm import tqdm

import nls_solver

RIGHT = 1e-3
ADAPTIVE = ("dop853", "dopri5", "etdrk4", "split4")


@dataclass(frozen=True)
class Draw:
    settings: dict
    exact: object  # ψ(x) at the end
    x: np.ndarray  # where to compare
    is_good: bool


def sech(x):
    return 1 / np.cosh(np.clip(x, -700, 700))


def log_uniform(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def grid_for(rng, reach, wavenumber, is_good):
    """A grid that holds these wavenumbers on |x| ≤ reach with room to spare; or one of any size."""
    kind = rng.choice(["mapped", "window", "periodic", "isolated"])
    if kind in ("mapped", "window"):
        key, extent, points = "grid.scale", 0.7 * reach, 2.5 * reach * wavenumber
    else:
        key, extent, points = "grid.length", 2.5 * reach, 1.2 * reach * wavenumber
    if not is_good:
        extent, points = extent * log_uniform(rng, 0.1, 10), min(points, 300) * log_uniform(rng, 0.1, 1.5)
    grid = {key: extent, "grid.points": 16 * int(np.ceil(points / 16))}
    return grid | ({"grid.window": reach} if kind == "window" else {"grid.kind": str(kind)})


def pulse_in_time(rng, end, interval):
    """A formula in t of area about 1; the same in Python; and the times round which a quadrature must look."""
    width = end * log_uniform(rng, 1e-5, 0.1)
    centre = interval * int(rng.integers(1, 4)) if rng.random() < 0.3 else float(rng.uniform(0.1, 0.9) * end)
    period = end / float(rng.uniform(2, 6))
    sharpness = min(period / width, 1e4)
    u = f"((t - {centre!r})/{width!r})"
    shapes = [
        (f"exp(-{u}^2)", lambda s: np.exp(-s * s)),
        (f"sech({u})/3", lambda s: sech(s) / 3),
        (f"1/(3 + 3*{u}^2)", lambda s: 1 / (3 + 3 * s * s)),
        (f"heaviside({u})*heaviside(1 - {u})", lambda s: float(0 < s < 1)),
        (f"max(0, 1 - abs({u}))", lambda s: max(0, 1 - abs(s))),
        (f"(tanh(9*{u}) - tanh(9*{u} - 9))/2", lambda s: (np.tanh(9 * s) - np.tanh(9 * s - 9)) / 2),
        (f"{u}*exp(-{u}^2) + exp(-({u} - 1)^2)", lambda s: s * np.exp(-s * s) + np.exp(-((s - 1) ** 2))),
    ]
    choice = int(rng.integers(len(shapes) + 3))
    if choice < len(shapes):
        text, shape = shapes[choice]
        return f"({text})/{width!r}", lambda t: shape((t - centre) / width) / width, [centre], width
    if choice == len(shapes):
        return f"sign(t - {centre!r})/{end!r}", lambda t: np.sign(t - centre) / end, [centre], width
    phase, height = f"pi*(t - {centre!r})/{period!r}", sharpness / period
    centres = centre + period * np.arange(-6, 7)
    if choice == len(shapes) + 1:
        text, shape = f"exp(-({sharpness!r}*sin({phase}))^2)", lambda s: np.exp(-s * s)
    else:
        text, shape = f"heaviside(1 - abs({sharpness!r}*sin({phase})))", lambda s: float(abs(s) < 1)
    width = period / np.pi * np.arcsin(1 / sharpness)
    return (
        f"{height!r}*{text}",
        lambda t: height * shape(sharpness * np.sin(np.pi * (t - centre) / period)),
        centres,
        width,
    )


def integral(function, centres, width, end):
    marks = np.add.outer(centres, width * np.outer([-1, 1], [0, *2.0 ** np.arange(17)]).ravel())
    edges = np.unique(np.clip([0, end, *marks.ravel()], 0, end))
    return sum(quad(function, a, b, complex_func=True)[0] for a, b in pairwise(edges))


def soliton(rng, is_good):
    """Boosted, shifted and rescaled, and perhaps under a uniform potential of any shape in time."""
    height = log_uniform(rng, 0.1, 10)
    speed, start = height * rng.uniform(-1, 1) * (2 if is_good else 20), rng.uniform(-3, 3) / height
    start *= 1 if is_good else log_uniform(rng, 1, 20)
    end = rng.uniform(0.3, 1.5) / height**2
    settings = {"initial.expression": f"{height!r}*sech({height!r}*(x - {start!r}))*exp(i*{speed!r}*x)"}
    phase = (height**2 - speed**2) * end / 2
    if rng.random() < 0.6:
        settings["equation.potential"], *pulse = pulse_in_time(rng, end, end / 4)
        phase -= integral(*pulse, end).real
    place = start + speed * end
    settings |= grid_for(rng, max(abs(start), abs(place)) + 11 / height, abs(speed) + 9 * height, is_good)

    def exact(x):
        return height * sech(height * (x - place)) * np.exp(1j * (speed * x + phase))

    return settings, end, exact, place + np.linspace(-8, 8, 81) / height


def oscillator(rng, is_good):
    """The ground state of a harmonic trap, under a force of any shape in time, stays a coherent state."""
    end = float(rng.uniform(2, 6))
    text, force, centres, width = pulse_in_time(rng, end, end / 4)
    strength = float(rng.uniform(0.1, 0.4))
    # q + ip turns at the trap's frequency, and the force adds to p.
    orbit = strength * integral(lambda t: 1j * force(t) * np.exp(1j * (t - end)), centres, width, end)
    settings = {
        "equation.nonlinearity": "0",
        "equation.potential": f"x^2/2 - {strength!r}*x*({text})",
        "initial.expression": "exp(-x^2/2)",
    }

    def exact(x):
        return np.exp(-((x - orbit.real) ** 2) / 2 + 1j * orbit.imag * x)

    return settings | grid_for(rng, 7, 7, is_good), end, exact, np.linspace(-6, 6, 61)


def draw(seed):
    rng = np.random.default_rng(seed)
    is_good, is_trapped = bool(rng.random() < 0.5), rng.random() < 0.3
    settings, end, exact, x = (oscillator if is_trapped else soliton)(rng, is_good)
    stepping = {"time.integrator": "split4" if is_trapped else str(rng.choice(ADAPTIVE)), "time.tolerance": 1e-8}
    if not is_good and rng.random() < 0.25:
        stepping = {"time.integrator": str(rng.choice(["rk4", "split4"])), "time.step": end / 200}
    if is_trapped:  # the closed form leaves out a phase that is the same at every x
        return Draw(settings | stepping | _times(end), _up_to_a_phase(exact), x, is_good)
    return Draw(settings | stepping | _times(end), lambda x, _psi: exact(x), x, is_good)


def _times(end):
    return {"equation.alpha": 2, "time.end": end, "output.interval": end / 4}


def _up_to_a_phase(exact):
    return lambda x, psi: exact(x) * np.exp(1j * np.angle(np.vdot(exact(x), psi)))


def outcome(problem):
    """Whether it is "refused", "failed", "warned", "right" or "wrong"; and the true error, if it finished."""
    with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", nls_solver.SolverWarning)
        try:
            run = nls_solver.run(problem.settings, scratch, threads=1)
        except nls_solver.InputError:
            return "refused", None
        except nls_solver.NumericsError:
            return "failed", None
        x = np.union1d(problem.x, run.x)
        x = x[np.abs(x) <= run.config.get("grid.window", np.inf)]
        psi = run.grid.resample(run.psi(), x)
    error = np.abs(psi - problem.exact(x, psi)).max()
    peak = np.abs(problem.exact(problem.x, np.ones(len(problem.x)))).max()
    return "warned" if caught else "right" if error <= RIGHT * peak else "wrong", error


def judge_estimate(problem, error):
    """Whether there is "none", or it is "within" the bounds, too "low" or too "high"."""
    result = nls_solver.verify(problem.settings)
    if result.error is None:
        assert result.failure
        return "none"
    return "low" if result.error < 0.5 * error else "high" if result.error > 10 * error else "within"


def has_a_known_phase(problem):
    return "equation.nonlinearity" not in problem.settings


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=500)
    parser.add_argument("--every", type=int, default=5, help="estimate the error of one run in so many")
    arguments = parser.parse_args()
    runs, estimates = Counter(), Counter()
    for seed in tqdm(range(arguments.runs), disable=None):
        problem = draw(seed)
        ending, error = outcome(problem)
        runs["good grid" if problem.is_good else "any grid", ending] += 1
        verdict = None
        if error is not None and seed % arguments.every == 0 and has_a_known_phase(problem):
            estimates[verdict := judge_estimate(problem, error)] += 1
        if ending == "wrong" or (problem.is_good and ending != "right") or verdict in ("low", "high"):
            tqdm.write(f"seed {seed}: {ending}, error {error}, estimate {verdict}: {problem.settings}")
    for (grid, ending), count in sorted(runs.items()):
        print(f"{grid}: {count} {ending}")
    print("estimates:", ", ".join(f"{count} {verdict}" for verdict, count in estimates.most_common()))


if __name__ == "__main__":
    main()
