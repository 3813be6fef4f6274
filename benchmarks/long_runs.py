"""runs/lasting.toml: what releasing waves costs, and how a run ten times as long fares."""

from timing import ROOT, command, race, report, seconds  # isort: skip

import os
import tempfile
from itertools import pairwise
from pathlib import Path

import numpy as np

import nls_solver
from nls_solver._config.translate import problem_of
from nls_solver._run.simulation import Simulation
from nls_solver._stepping.absorption import Absorption

CONFIG = ROOT / "runs/lasting.toml"
os.environ["NLS_COMPILE"] = "1"  # or only the long run might load Numba


def run(directory, *settings):
    """Seconds, and peak megabytes."""
    options = ["--output", directory, "--overwrite", "--no-plots", "--threads", 1]
    memory = []
    elapsed = seconds(lambda: memory.append(command("nls-run", CONFIG, *options, *(f"--set={s}" for s in settings))))
    return elapsed, memory[0]


with tempfile.TemporaryDirectory() as scratch:
    long_run, finer_run = Path(scratch, "long"), Path(scratch, "finer")
    before = [run(Path(scratch, "short")) for _ in range(3)]
    long, long_memory = run(long_run, "time.end=4000")
    short, short_memory = np.median([*before, *(run(Path(scratch, "short")) for _ in range(3))], axis=0)
    report(
        "to t = 4000, beside t = 400", f"{long:.1f} s, {long / short:.1f} times the time", "≤ 11", long <= 11 * short
    )
    report("  peak memory", f"{long_memory:.0f} and {short_memory:.0f} MB", "equal", long_memory < 1.02 * short_memory)

    run(finer_run, "time.end=4000", "grid.points=1536", "grid.scale=56", "time.tolerance=1e-9")
    x = np.linspace(-20, 20, 401)
    ours, finer = (np.abs(r.grid.interpolate(r.psi(), x)) for r in map(nls_solver.open_run, (long_run, finer_run)))
    distance = np.abs(ours - finer).max()
    report("  |ψ| beside 1536 points, scale 56", f"{distance:.1e}", "≤ 1e-5", distance <= 1e-5)

simulation = Simulation(problem_of(nls_solver.load_config(CONFIG)), threads=1)
stepper, equation = simulation.stepper, simulation.discrete.equation
absorption = Absorption(equation)
states = [stepper.advance_to(simulation.start, 20.0)]
for _ in range(200):
    states.append(stepper.advance(states[-1], 400.0))
pairs = list(pairwise(states))
times = race(
    {
        "steps": lambda: [stepper.advance(state, 400.0) for state, _ in pairs],
        "release": lambda: [absorption.after_step(state.t, stepped) for state, stepped in pairs],
    }
)
share = times["release"] / (times["steps"] - times["release"])
report("the release of waves, beside a dop853 step", f"{100 * share:.1f}%", "≤ 15%", share <= 0.15)
