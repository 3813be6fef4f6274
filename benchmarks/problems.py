"""The reference problems, and our own stepping on them."""

from timing import ROOT  # isort: skip

import json
import math
from dataclasses import dataclass

import numpy as np

import nls_solver
from nls_solver._config.translate import problem_of
from nls_solver._run.simulation import Simulation
from nls_solver._stepping.stepper import RunStepper

_REFERENCES = json.loads((ROOT / "tests/data/evolution.json").read_text())


@dataclass(frozen=True)
class Case:
    reference: str
    reach: float  # the error is measured on |x| ≤ reach
    target: float
    initial: object

    @property
    def alpha(self):
        return _REFERENCES[self.reference]["equation"]["alpha"]

    @property
    def end(self):
        return _REFERENCES[self.reference]["end"]

    @property
    def settings(self):
        """The problem, with only its end saved."""
        initial = _REFERENCES[self.reference]["initial"]
        return {
            "equation.alpha": self.alpha,
            "initial.expression": initial,
            "time.end": self.end,
            "output.interval": self.end,
        }

    def true_error(self, grid, psi):
        if not np.isfinite(psi).all():
            return math.inf
        record = _REFERENCES[self.reference]
        x, exact = np.array(record["x"]), np.array(record["real"]) + 1j * np.array(record["imag"])
        return np.abs(grid.interpolate(psi, x) - exact)[np.abs(x) <= self.reach].max()


def gaussian(x):
    return np.exp(-(x**2))


CASES = {
    "heavy_tail": Case("heavy_tail", 20, 1e-7, gaussian),
    "moderate": Case("moderate", 20, 1e-7, gaussian),
    "radiating": Case("radiating", 150, 1e-6, gaussian),
    "radiating_core": Case("radiating", 20, 1e-6, gaussian),
    "lasting": Case("lasting", 20, 1e-6, lambda x: 1 / np.cosh(x.clip(-700, 700))),
}


def stepping(config):
    """Our time stepping alone, with its coefficients and eigenvectors, as a function that returns ψ at the end."""
    problem = problem_of(config)
    simulation = Simulation(problem, threads=1, choose=lambda *_: problem.stepping)  # a search may try unstable steps
    equation, timeline = simulation.discrete.equation, simulation.monitor.run.timeline

    def work():
        return RunStepper(equation, problem.stepping, timeline).advance_to(simulation.start, problem.end).psi[0]

    return problem.grid, work


def ours(kind, integrator, key, case, points, extent, value):
    grid = {
        "mapped": {"grid.scale": extent},
        "window": {"grid.scale": extent, "grid.window": case.reach},
        "isolated": {"grid.kind": "isolated", "grid.length": extent},
    }[kind]
    return stepping(
        nls_solver.load_config(
            case.settings | grid | {"grid.points": points, "time.integrator": integrator, key: value}
        )
    )
