"""How the time of a split4 stage, with NumPy alone, and the peak memory of a run grow beyond the line."""

from timing import command, report, seconds  # isort: skip

import argparse
import math
import statistics
import tempfile
from pathlib import Path

import nls_solver
from nls_solver._config.translate import problem_of
from nls_solver._run.simulation import Simulation

POINTS = {2: (64, 128, 256, 512), 3: (32, 64, 96, 192)}  # on each axis, by the number of dimensions
TINY_POINTS = 16
GRIDS = {"mapped": "scale = 5.0", "isolated": "length = 16.0"}
STEP = 0.01
STAGES = 6  # in a step of split4
MOST_STATES = 10
SMALLEST_JUDGED = 4  # MB in a state; below that, the libraries' buffers and the noise outweigh the arrays

CONFIG = """
equation.alpha = 1.2
grid.dimensions = {dimensions}
grid.kind = "{kind}"
grid.points = {points}
grid.{extent}
initial.expression = "0.6*exp(-r^2/2)"
time.integrator = "split4"
time.step = {step}
time.end = {end}
output.interval = {end}
"""


def write_config(directory, kind, dimensions, points):
    path = Path(directory, "scaling.toml")
    path.write_text(
        CONFIG.format(dimensions=dimensions, kind=kind, points=points, extent=GRIDS[kind], step=STEP, end=2 * STEP)
    )
    return path


def peak_megabytes(*grid):
    with tempfile.TemporaryDirectory() as scratch:
        config = write_config(scratch, *grid)
        return command("nls-run", config, "--output", Path(scratch, "run"), "--no-plots", "--threads", "1")


def stage_seconds(*grid):
    """The median over the steps of about a second, after one that computes the propagators."""
    with tempfile.TemporaryDirectory() as scratch:
        simulation = Simulation(problem_of(nls_solver.load_config(write_config(scratch, *grid))), threads=1)

    def step():
        simulation.stepper.advance(simulation.start, STEP)

    with simulation.reproducibly():
        step()
        samples = []
        while sum(samples) < 1:
            samples.append(seconds(step))
    return statistics.median(samples) / STAGES


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--most-nodes", type=float, default=math.inf, help="leave out the larger grids")
    most_nodes = parser.parse_args().most_nodes
    families = [(kind, dimensions) for dimensions in POINTS for kind in GRIDS]
    grids = [(kind, d, points) for kind, d in families for points in POINTS[d] if points**d <= most_nodes]

    tiny = {family: peak_megabytes(*family, TINY_POINTS) for family in families}
    for kind, dimensions, points in grids:
        extra = peak_megabytes(kind, dimensions, points) - tiny[kind, dimensions]
        state = 16 * points**dimensions / 2**20
        verdict = (f"≤ {MOST_STATES}", extra <= MOST_STATES * state) if state >= SMALLEST_JUDGED else ()
        what = f"{kind}, {points}^{dimensions}: peak memory beyond {tiny[kind, dimensions]:.0f} MB"
        report(what, f"{extra:.1f} MB, {extra / state:.1f} states", *verdict)

    for kind, dimensions, points in grids:
        stage = stage_seconds(kind, dimensions, points)
        outcome = f"{1e3 * stage:.3g} ms, {1e9 * stage / points**dimensions:.0f} ns a node"
        report(f"{kind}, {points}^{dimensions}: one stage", outcome)


if __name__ == "__main__":
    main()
