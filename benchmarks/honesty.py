"""Draw problems with known answers, on good grids and bad, and count how each run ends.

A run must be right to 1e-3, or warn, or be refused. On a good grid it must not warn. An estimate must lie between
half and ten times the true error, or there must be none. In the plane, a warning's advice is followed once instead.
"""

import argparse
import importlib
import json
import re
import tempfile
import traceback
import warnings
from collections import Counter
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.integrate import quad
from tqdm import tqdm

import nls_solver

RIGHT = 1e-3
ADAPTIVE = ("dop853", "dopri5", "etdrk4", "split4")
PATIENCE = 10  # seconds for a careless or an advised run, with --plane or --fields
MOST_NODES = 400**2  # of an advised grid that is tried


@dataclass(frozen=True)
class Draw:
    settings: dict
    exact: object  # ψ at the end, from a mesh and the computed ψ on it
    axes: tuple  # where to compare, besides the nodes
    is_good: bool
    known_within: float = np.inf  # the answer holds where no |coordinate| is larger
    initial: object = None  # a function, in place of initial.expression
    name: str = ""


class Outcome(NamedTuple):
    ending: str  # "right", "wrong", "warned", "refused", "failed", or "unfinished" in the time allowed
    error: float | None = None  # the true one, if it finished
    peak: float = 1.0
    messages: tuple = ()

    @property
    def is_accurate(self):
        return self.error is not None and self.error <= RIGHT * self.peak

    def __str__(self):
        error = "" if self.error is None else f", error {self.error / self.peak:.1e} of the peak"
        return "\n    ".join([self.ending + error, *self.messages])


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


def quadrature_edges(centres, width, end):
    marks = np.add.outer(centres, width * np.outer([-1, 1], [0, *2.0 ** np.arange(17)]).ravel())
    return np.unique(np.clip([0, end, *marks.ravel()], 0, end))


def integral(function, centres, width, end):
    edges = quadrature_edges(centres, width, end)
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
        return Draw(settings | stepping | _times(end), up_to_a_phase(exact), (x,), is_good)
    return Draw(settings | stepping | _times(end), lambda mesh, _psi: exact(*mesh), (x,), is_good)


def _times(end):
    return {"equation.alpha": 2, "time.end": end, "output.interval": end / 4}


def up_to_a_phase(exact):
    return lambda mesh, psi: exact(*mesh) * np.exp(1j * np.angle(np.sum(exact(*mesh).conj() * psi)))


def outcome(problem, wall_time=None):
    with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("error", RuntimeWarning)  # NumPy's would tell the user nothing
        warnings.simplefilter("always", nls_solver.SolverWarning)
        try:
            run = nls_solver.run(problem.settings, scratch, initial=problem.initial, wall_time=wall_time, threads=1)
        except nls_solver.InputError as error:
            return Outcome("refused", messages=(str(error),))
        except nls_solver.NumericsError as error:
            return Outcome("failed", messages=(*_messages(caught), str(error)))
        messages = _messages(caught)
        if run.status == "paused":
            return Outcome("warned" if messages else "unfinished", messages=messages)
        limit = min(problem.known_within, run.config.get("grid.window", np.inf))
        axes = [np.union1d(x, line.x) for x, line in zip(problem.axes, run.grid.lines, strict=True)]
        mesh = np.ix_(*(x[np.abs(x) <= limit] for x in axes))
        psi = np.array([run.grid.resample(each, *mesh) for each in run.psi().reshape(-1, *run.grid.shape)])
    error = np.abs(psi - problem.exact(mesh, psi)).max()
    peak = np.abs(problem.exact(np.ix_(*problem.axes), 1)).max()
    return Outcome("warned" if messages else "right" if error <= RIGHT * peak else "wrong", error, peak, messages)


def _messages(caught):
    return tuple(str(each.message) for each in caught if each.category is nls_solver.SolverWarning)


def advice_in(message, settings):
    """The changes that a message's first piece of advice asks for. None removes a key."""
    if "Remove grid.window" in message:
        return {"grid.window": None}
    if "widen grid.window" in message:
        return {key: np.multiply(2, settings[key]).tolist() for key in ("grid.window", "grid.scale", "grid.points")}
    for sentence in re.split(r"(?<=\.) ", message):
        named = re.findall(r'((?:grid|time)\.[a-z_]+) = ("\w+"|\[.*?\]|[\d.e+-]*\d)', sentence.partition(", or ")[0])
        if named and re.search(r"\b([Tt]ry|[Ss]et|[Uu]se|avoids)\b", sentence):
            return {key: json.loads(value) for key, value in named}
    return {}


def advised_settings(settings, messages):
    """With the advice of every message. Where two name a size, the larger holds."""
    changes = {}
    for message in messages:
        for key, value in advice_in(message, settings).items():
            is_size = key in changes and key in ("grid.points", "grid.scale", "grid.length")
            changes[key] = np.maximum(changes[key], value).tolist() if is_size else value
    if changes.get("grid.kind", "mapped") != "mapped":
        changes |= {"grid.scale": None, "grid.window": None}
    if "time.step" in changes:
        changes["time.tolerance"] = None
    return {key: value for key, value in (settings | changes).items() if value is not None}


def judge_advice(problem, messages):
    """What comes of following the advice once, and the details."""
    settings = advised_settings(problem.settings, messages)
    if settings == problem.settings:
        return "names no setting", ""
    if np.prod(np.resize(settings["grid.points"], len(problem.axes))) > MOST_NODES:
        return "too costly to try", ""
    again = outcome(replace(problem, settings=settings), PATIENCE)
    if again.ending == "warned":
        state = "unfinished" if again.error is None else "accurate" if again.is_accurate else "inaccurate"
        return f"warned again, {state}", again
    return "too costly to try" if again.ending == "unfinished" else again.ending, again


def judge_estimate(problem, error):
    """Whether there is "none", or it is "within" the bounds, too "low" or too "high"."""
    result = nls_solver.verify(problem.settings)
    if result.error is None:
        assert result.failure
        return "none"
    return "low" if result.error < 0.5 * error else "high" if result.error > 10 * error else "within"


def has_a_known_phase(problem):
    return "equation.nonlinearity" not in problem.settings


def survey_line(seeds, every):
    runs, estimates = Counter(), Counter()
    for seed in seeds:
        problem = draw(seed)
        ending, error, *_ = outcome(problem)
        runs["good grid" if problem.is_good else "any grid", ending] += 1
        verdict = None
        if error is not None and seed % every == 0 and has_a_known_phase(problem):
            estimates[verdict := judge_estimate(problem, error)] += 1
        if ending == "wrong" or (problem.is_good and ending != "right") or verdict in ("low", "high"):
            tqdm.write(f"seed {seed}: {ending}, error {error}, estimate {verdict}: {problem.settings}")
    return runs, {"estimates": estimates}


def survey(seeds, module, follows_advice):
    problems = importlib.import_module(module)  # only now, because it builds on this module
    runs, warned, advice = Counter(), Counter(), Counter()
    for seed in seeds:
        problem = problems.draw(seed)
        grid = "good grid" if problem.is_good else "any grid"
        try:
            result = outcome(problem, None if problem.is_good else PATIENCE)
            is_advised = follows_advice and result.ending == "warned"
            verdict, details = judge_advice(problem, result.messages) if is_advised else (None, "")
        except Exception:  # one crash must not hide the other problems
            result, verdict = Outcome("crashed", messages=(traceback.format_exc(),)), None
        runs[grid, result.ending] += 1
        if result.ending == "warned" and result.is_accurate:
            warned[f"on {grid}"] += 1
        if verdict:
            advice[verdict] += 1
        expected = ("right",) if problem.is_good else ("right", "warned", "refused", "failed")
        if result.ending not in expected or verdict not in (None, "right"):
            tqdm.write(f"seed {seed}, {problem.name}, {grid}: {problem.settings}\n  {result}")
            if verdict:
                tqdm.write(f"  advice: {verdict}\n    {details}".rstrip())
    return runs, {"warned though accurate": warned} | ({"advice, followed once": advice} if follows_advice else {})


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    trial = parser.add_mutually_exclusive_group()
    trial.add_argument("--plane", action="store_true", help="draw problems in two dimensions")
    trial.add_argument("--fields", action="store_true", help="draw several fields, sources, symbols and responses")
    parser.add_argument("--runs", type=int, help="by default 500, or 100 with --plane or --fields")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--every", type=int, default=5, help="on the line, estimate the error of one run in so many")
    arguments = parser.parse_args()
    module = "honesty_plane" if arguments.plane else "honesty_fields" if arguments.fields else None
    count = arguments.runs or (100 if module else 500)
    seeds = tqdm(range(arguments.first, arguments.first + count), disable=None)
    runs, tallies = survey(seeds, module, arguments.plane) if module else survey_line(seeds, arguments.every)
    for (grid, ending), count in sorted(runs.items()):
        print(f"{grid}: {count} {ending}")
    for title, tally in tallies.items():
        print(f"{title}:", "; ".join(f"{count} {verdict}" for verdict, count in tally.most_common()) or "none")


if __name__ == "__main__":
    main()
