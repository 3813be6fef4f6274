"""Configs, closed forms and small tools that several test files use."""

import json
import subprocess
import sys
import time
import warnings
from functools import reduce
from pathlib import Path

import numpy as np
import tomli_w
from scipy.special import gamma, hyp1f1

import nls_solver
from nls_solver._common.errors import warn
from nls_solver._config.settings import read_settings
from nls_solver._config.translate import problem_of
from nls_solver._files import checkpoint
from nls_solver._problem.term import Term
from nls_solver._run import driver
from nls_solver._run.simulation import Simulation
from nls_solver._stepping.schedule import stops_after

ROOT = Path(__file__).resolve().parent.parent
DATA = ROOT / "tests" / "data"
EVOLUTION = json.loads((DATA / "evolution.json").read_text())

SMALL = {
    "equation.alpha": 1.5,
    "grid.points": 128,
    "grid.scale": 5.0,
    "initial.expression": "exp(-x^2)",
    "time.end": 1.0,
    "output.interval": 0.25,
}
BOX = {"grid.kind": "periodic", "grid.length": 40.0}
RING = {"grid.kind": "periodic", "grid.length": "2*pi", "initial.expression": "1 + 1e-3*cos(x)", "time.end": 5}
RING |= {"time.integrator": "split4"}
RK4 = {"time.integrator": "rk4", "time.step": 0.01}
UNCHECKED = {"checks.resolution_tolerance": 10}


def settings(*changes, base=SMALL):
    merged = read_settings(base)
    for change in changes:
        merged = merged.overridden(change)
    return dict(merged.values)


class Solution:
    """What `simulate` records. It has the members of `nls_solver.Run` that the tests read, and the count of `steps`."""

    def __init__(self, simulation):
        self._monitor = simulation.monitor
        self._fields = 0 if simulation.problem.equation.names == ["psi"] else slice(None)
        self._snapshots = {0.0: simulation.start.psi[self._fields].copy()}
        self._rows = [simulation.check_start()]
        self.grid = simulation.problem.grid
        self.x, self.weights = self.grid.x, self.grid.weights
        self.status = "running"

    def record(self, state, stop):
        if stop.diagnostics:
            self._rows.append(self._monitor.diagnostics(state))
        if stop.snapshot:
            self._snapshots[state.t] = state.psi[self._fields].copy()

    def wants_pause(self, state):
        return False

    @property
    def times(self):
        return np.array(list(self._snapshots))

    @property
    def diagnostics(self):
        return {name: np.array([row[name] for row in self._rows]) for name in self._rows[0]}

    @property
    def steps(self):
        return self._monitor.run.steps

    def psi(self, time=None):
        return self._snapshots[self.times[-1] if time is None else time]


def simulate(*changes, base=SMALL, initial=None):
    """Solve in memory, with the warnings and errors of a stored run.

    `base` is a dict or the path of a config, and `initial` an array at the nodes.
    """
    config = nls_solver.load_config(settings(*changes, base=base))
    problem = problem_of(config, None if initial is None else {"psi": Term.of_values(initial)})
    simulation = Simulation(problem, warn=warn)
    solution = Solution(simulation)
    outcome = driver.evolve(simulation, solution, simulation.start, stops_after(0, simulation.problem))
    if message := simulation.monitor.energy.warning():
        warn(message)
    if outcome.status == "failed":
        raise nls_solver.NumericsError(outcome.reason)
    solution.status = outcome.status
    return solution


def simulate_quietly(*changes, **options):
    with warnings.catch_warnings(action="ignore", category=nls_solver.SolverWarning):
        return simulate(*changes, **options)


def solve(*changes, output="out", **options):
    """Solve into a run directory. Tests that need no files use `simulate`."""
    options = options if options.get("resume") else {"overwrite": True} | options
    return nls_solver.run(settings(*changes), output, **options)


def solve_quietly(*changes, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", nls_solver.SolverWarning)
        return solve(*changes, **options)


def write_config(*changes, path="case.toml"):
    tables = {}
    for key, value in settings(*changes).items():
        if key == "fields":  # their order, which their sections give
            continue
        *sections, name = key.split(".", 2 if key.startswith("fields.") else 1)
        reduce(lambda table, section: table.setdefault(section, {}), sections, tables)[name] = value
    Path(path).write_text(tomli_w.dumps(tables))
    return path


def case(name):
    problem = EVOLUTION[name]
    return {"equation.alpha": problem["equation"]["alpha"], "time.end": problem["end"], "output.interval": None}


def complex_values(record):
    return np.array(record["real"]) + 1j * np.array(record["imag"])


def true_error(run, name):
    return np.abs(run.grid.interpolate(run.psi(), EVOLUTION[name]["x"]) - complex_values(EVOLUTION[name])).max()


def fitted_order(sizes, errors):
    return np.polyfit(np.log(sizes), np.log(errors), 1)[0]


def steps_of(run):
    return next(checkpoint.intact(run.directory))[1].checks["steps"]


def contents(directory):
    return {path.name: path.read_bytes() for path in Path(directory).iterdir()}


def assert_same_results(first, second):
    first, second = nls_solver.open_run(first), nls_solver.open_run(second)
    assert first.times.tobytes() == second.times.tobytes()
    for moment in first.times:
        assert first.psi(moment).tobytes() == second.psi(moment).tobytes()
    for name, column in first.diagnostics.items():
        assert column.tobytes() == second.diagnostics[name].tobytes(), name


def start(name, *arguments, **options):
    words = [Path(sys.executable).with_name(f"nls-{name}"), *map(str, arguments)]
    return subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **options)


def finish(process):
    out, err = process.communicate(timeout=120)
    return process.returncode, out, err


def wait_until(condition):
    give_up = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < give_up
        time.sleep(0.01)


def has_reached(directory, moment):
    return Path(directory, "snapshots.nc").exists() and nls_solver.open_run(directory).times[-1] >= moment


def gaussian_image(x, alpha):
    return 2**alpha * gamma((1 + alpha) / 2) / np.sqrt(np.pi) * hyp1f1((1 + alpha) / 2, 0.5, -(x**2))


def erf_image(x, alpha):
    return 2 ** (1 + alpha) / np.pi * gamma((1 + alpha) / 2) * x * hyp1f1((1 + alpha) / 2, 1.5, -(x**2))


def arctan_image(x, alpha):
    return gamma(alpha) * (1 + x**2) ** (-alpha / 2) * np.sin(alpha * np.arctan(x))


def rational(x):
    return (1j * x - 1) / (1j * x + 1)


def rational_image(x, alpha):
    return -2 * gamma(1 + alpha) / (1j * x + 1) ** (1 + alpha)


def soliton(x, t, velocity=1.0):
    return np.exp(1j * (velocity * x + (1 - velocity**2) * t / 2)) / np.cosh(x - velocity * t)


def breather(x, t):
    top = np.cosh(3 * x) + 3 * np.exp(4j * t) * np.cosh(x)
    return 4 * np.exp(0.5j * t) * top / (np.cosh(4 * x) + 4 * np.cosh(2 * x) + 3 * np.cos(4 * t))


def error_from(run, exact):
    x = np.linspace(-20, 20, 161)
    return np.abs(run.grid.interpolate(run.psi(), x) - exact(x, run.times[-1])).max()
