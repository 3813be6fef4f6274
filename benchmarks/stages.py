"""The cost of one stage of a splitting beyond the line, beside the transforms alone; and what a second thread gains."""

from timing import race, report, with_loops  # isort: skip

import argparse
from functools import partial

import numpy as np
import pyfftw

import nls_solver
from nls_solver._config.translate import problem_of
from nls_solver._run.simulation import Simulation
from operators import in_threads

STEP, STAGES = 0.02, 6
GRIDS = {"periodic": {"grid.length": 24}, "mapped": {"grid.scale": 5}}
BEAM = {"equation.alpha": 1.5, "initial.expression": "exp(-r^2/2)", "time.end": 1, "output.interval": 1}
BEAM |= {"time.integrator": "split4", "time.step": STEP}


def step(kind, points, dimensions=2, threads=1, is_compiled=True, **changes):
    """One step of split4, with its copies of the state."""
    grid = {"grid.kind": kind, "grid.points": points, "grid.dimensions": dimensions} | GRIDS[kind]
    simulation = Simulation(problem_of(nls_solver.load_config(BEAM | grid | changes)), threads)
    state = [simulation.start]

    def work():
        with simulation.reproducibly():
            state[0] = simulation.stepper.advance(state[0], state[0].t + STEP)

    return with_loops(is_compiled, work)


def transforms(shape):
    """As many pairs of measured transforms as a step has, in place."""
    values, axes = pyfftw.zeros_aligned(shape, complex), range(len(shape))
    plans = [pyfftw.FFTW(values, values, axes, f"FFTW_{way}", planning_timelimit=5) for way in ("FORWARD", "BACKWARD")]
    values[...] = 0
    return lambda: [plan.execute() for plan in plans * STAGES]


def products(points):
    """Each axis and parity takes the real and the imaginary part forward and back. BLAS gets its fastest layout."""
    half, works = points // 2, []
    for shape in ((half, 4 * half), (2, half, 2 * half), (4, half, half)):
        operands = np.ones((half, half)), np.ones(shape), np.ones(shape)
        works.append(lambda operands=operands: [np.matmul(*operands) for _ in range(2 * 2 * 2 * STAGES)])
    times = race(dict(enumerate(works)), rounds=5)
    return works[min(times, key=times.get)]


def one_core():
    cases = [("periodic", n, transforms((n, n)), "pairs", 1.4) for n in (256, 512, 1024)]
    cases += [("mapped", n, products(n), "times the products", 1.5) for n in (128, 256)]
    for kind, points, bare, unit, target in cases:
        works = {"bare": bare, "compiled": step(kind, points), "NumPy": step(kind, points, is_compiled=False)}
        times = race(works, rounds=15)
        cost, plain = (times[name] / times["bare"] for name in ("compiled", "NumPy"))
        what = f"{kind}, {points}²: a stage of {1e9 * times['compiled'] / STAGES / points**2:.1f} ns a node"
        report(what, f"{cost:.2f} {unit}; NumPy {plain:.2f}", f"≤ {target}", cost <= target)


def two_threads():
    for points, dimensions in ((512, 2), (96, 3)):
        bare = [transforms((points,) * dimensions) for _ in range(2)]
        works = {("bare", 1): lambda bare=bare: [job() for job in bare], ("bare", 2): partial(in_threads, bare)}
        works |= {(kind, n): step(kind, points, dimensions, n) for kind in GRIDS for n in (1, 2)}
        times = race(works, rounds=11)
        gains = {name: times[name, 1] / times[name, 2] for name in ("bare", *GRIDS)}
        for kind in GRIDS:
            outcome = f"{gains[kind]:.2f} times as fast; bare {gains['bare']:.2f}"
            report(
                f"{kind}, {points}^{dimensions}: two threads", outcome, "≥ 1.6", gains[kind] >= min(1.6, gains["bare"])
            )


def two_fields():
    manakov = {f"fields.{name}.nonlinearity": "rho_u + rho_v" for name in "uv"}
    coupler = {"fields.u.source": "-v", "fields.v.source": "-u"}
    line = {"initial.expression": "exp(-x^2)"}
    for kind, points, dimensions in (
        ("periodic", 4096, 1),
        ("mapped", 512, 1),
        ("periodic", 256, 2),
        ("mapped", 128, 2),
    ):
        for is_compiled in (True, False):
            make = partial(step, kind, points, dimensions, 1, is_compiled, **(line if dimensions == 1 else {}))
            times = race({"one": make(), "Manakov": make(**manakov), "coupler": make(**coupler)}, rounds=11)
            costs = [times[name] / times["one"] for name in ("Manakov", "coupler")]
            what = f"{kind}, {points}^{dimensions}, {'compiled' if is_compiled else 'NumPy'}: two fields"
            report(what, "Manakov {:.2f}, coupler {:.2f}".format(*costs), "≤ 2.3", max(costs) <= 2.3)


if __name__ == "__main__":
    parts = {work.__name__: work for work in (one_core, two_threads, two_fields)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts), help=f"default: {' '.join(parts)}")
    for name in parser.parse_args().parts:
        parts[name]()
