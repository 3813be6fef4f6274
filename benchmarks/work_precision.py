"""True error against seconds on the three reference problems: our methods, and others' in a periodic box.

Every method is tried on a lattice of grids and steps. Its cheapest setting that meets the target is then tuned
further, and timed again beside the shipped config. The others get planned FFTW transforms, as ours have.
"""

from timing import ROOT, race, report, seconds  # isort: skip

import argparse
import json
import math
import tempfile
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pyfftw
from matplotlib import colormaps
from matplotlib.figure import Figure
from rkstiff.etd4 import ETD4
from rkstiff.etd35 import ETD35
from rkstiff.solveras import SolverConfig
from scipy.integrate import solve_ivp
from tqdm import tqdm

import nls_solver
from nls_solver._input.translate import problem_of
from nls_solver._model.model import Model

CASES = json.loads((ROOT / "tests/data/evolution.json").read_text())
TARGETS = {"heavy_tail": 1e-7, "moderate": 1e-7, "radiating": 1e-6}
SHIPPED = {"heavy_tail": {"heavy_tail": (60, 25)}, "radiating": {"radiating_periodic": (2, 1.5), "radiating": None}}

# (points, scale or length), from cheap to accurate.
MAPPED = {
    "heavy_tail": [(64, 4), (96, 5), (128, 5.5), (160, 6), (192, 7), (320, 9), (512, 14)],
    "moderate": [(192, 12), (256, 15), (384, 20), (512, 26), (640, 30), (1024, 42)],
    "radiating": [(1024, 80), (2048, 150), (7680, 500)],
}
BOXES = {
    "heavy_tail": [(512, 60), (2048, 240), (8192, 900), (36864, 4500), (40960, 4800)],
    "moderate": [(512, 80), (2048, 320), (5120, 900), (10240, 1950), (12288, 2100)],
    "radiating": [(1536, 600), (2560, 850), (3072, 1015), (3200, 1040), (4096, 1120)],
}


def true_error(case, grid, psi):
    exact = np.array(CASES[case]["real"]) + 1j * np.array(CASES[case]["imag"])
    return np.abs(grid.interpolate(psi, CASES[case]["x"]) - exact).max() if np.isfinite(psi).all() else math.inf


def stepping(config):
    """Our time stepping alone, with its coefficients and eigenvectors, as a function that returns ψ at the end."""
    model = Model(problem_of(config))
    state = model.initial_state()
    return model.grid, lambda: model.stepper().advance_to(state, config["time.end"]).psi


def ours(kind, integrator, key, case, points, extent, value):
    settings = {"equation.alpha": CASES[case]["equation"]["alpha"], "initial.expression": CASES[case]["initial"]}
    settings |= {"grid.kind": kind, "grid.points": points, "grid.scale" if kind == "mapped" else "grid.length": extent}
    return stepping(
        nls_solver.load_config(settings | {"time.end": CASES[case]["end"], "time.integrator": integrator, key: value})
    )


def theirs(solve, case, points, length, value):
    grid = nls_solver.PeriodicGrid(points, length)
    linear = -0.5j * np.abs(2 * np.pi * np.fft.fftfreq(points, length / points)) ** CASES[case]["equation"]["alpha"]
    modes, nodes = pyfftw.zeros_aligned(points, complex), pyfftw.zeros_aligned(points, complex)
    backward = pyfftw.FFTW(modes, nodes, direction="FFTW_BACKWARD").execute
    forward = pyfftw.FFTW(nodes, modes).execute

    def nonlinear(coefficients):
        modes[:] = coefficients
        backward()
        np.multiply(nodes, nodes.real**2 + nodes.imag**2, out=nodes)
        forward()
        return modes * (1j / points)

    start = np.fft.fft(np.exp(-(grid.x**2)), norm="forward")
    evolve = solve(linear, nonlinear, CASES[case]["end"], value)
    return grid, lambda: np.fft.ifft(evolve(start), norm="forward")


def etd4(linear, nonlinear, end, step):
    solver, count = ETD4(linear, nonlinear), math.ceil(end / step)

    def evolve(u):
        # Its own loop sums the steps, and can overshoot the end by one.
        solver.reset()
        for _ in range(count):
            u = solver.step(u, end / count)
        return u

    return evolve


def etd35(linear, nonlinear, end, tolerance):
    return partial(ETD35(linear, nonlinear, SolverConfig(epsilon=tolerance)).evolve, t0=0, tf=end, store_data=False)


def scipy_dop853(linear, nonlinear, end, tolerance):
    def evolve(u):
        options = {"method": "DOP853", "t_eval": [end], "rtol": tolerance, "atol": tolerance * np.abs(u).max() / 10}
        return solve_ivp(lambda _, v: linear * v + nonlinear(v), (0, end), u, **options).y[:, -1]

    return evolve


@dataclass(frozen=True)
class Method:
    prepare: object
    grids: dict
    loosest: float  # step or tolerance
    order: float  # of the error in it


METHODS = {
    "mapped, dop853": Method(partial(ours, "mapped", "dop853", "time.tolerance"), MAPPED, 1e-4, 1),
    "mapped, rk4": Method(partial(ours, "mapped", "rk4", "time.step"), MAPPED, 0.16, 4),
    "mapped, etdrk4": Method(partial(ours, "mapped", "etdrk4", "time.step"), MAPPED, 0.3, 4),
    "mapped, split4": Method(partial(ours, "mapped", "split4", "time.step"), MAPPED, 0.6, 4),
    "periodic, etdrk4": Method(partial(ours, "periodic", "etdrk4", "time.step"), BOXES, 0.3, 4),
    "periodic, split4": Method(partial(ours, "periodic", "split4", "time.step"), BOXES, 0.6, 4),
    "periodic, adaptive etdrk4": Method(partial(ours, "periodic", "etdrk4", "time.tolerance"), BOXES, 1e-4, 1),
    "periodic, adaptive split4": Method(partial(ours, "periodic", "split4", "time.tolerance"), BOXES, 1e-3, 1),
    "rkstiff ETD4": Method(partial(theirs, etd4), BOXES, 0.3, 4),
    "rkstiff ETD35": Method(partial(theirs, etd35), BOXES, 1e-3, 1),
    "SciPy DOP853": Method(partial(theirs, scipy_dop853), BOXES, 1e-4, 1),
}


@dataclass(frozen=True)
class Point:
    seconds: float
    error: float
    settings: tuple
    work: object


def measure(method, case, *settings):
    grid, work = method.prepare(case, *settings)
    results = []
    with np.errstate(all="ignore"):
        elapsed = seconds(lambda: results.append(work()))
        if elapsed < 0.3:
            elapsed = min(seconds(work) for _ in range(3))
    return Point(elapsed, true_error(case, grid, results[0]), settings, work)


def explore(method, case, points, extent):
    """Tighten the step or tolerance until the error stops falling, and bisect where it crosses the target."""
    found, value, ratio = [], method.loosest, 8 ** (1 / method.order)
    # Loose settings can share an error, when stability or the grid sets it; so look back two.
    while len(found) < 3 or not min(0.1, 2 * found[-3].error) > found[-1].error > 0.8 * found[-3].error:
        found.append(measure(method, case, points, extent, value))
        value /= ratio
        if found[-1].error < TARGETS[case] / 30 or len(found) == 10 or found[-1].seconds > 8:
            break
    good = next((point.settings[-1] for point in found if point.error <= TARGETS[case]), None)
    for _ in range(3 if good and found[-1].seconds < 8 else 0):
        ratio **= 0.5
        found.append(measure(method, case, points, extent, good * ratio))
        good *= ratio if found[-1].error <= TARGETS[case] else 1
    return found


def frontier(points):
    best = []
    for point in sorted(points, key=lambda point: point.seconds):
        if point.error < (0.9 * best[-1].error if best else 1e-2):
            best.append(point)
    return best


def run_afresh(config, scratch):
    nls_solver.run(config, tempfile.mkdtemp(dir=scratch), threads=1)


def compare(case, best):
    rival = min((best[name] for name in best if name.startswith("rkstiff")), key=lambda point: point.seconds)
    for name, goals in SHIPPED.get(case, {}).items():
        only_the_end = {"output.interval": CASES[case]["end"]}
        config = nls_solver.load_config(ROOT / f"runs/{name}.toml", only_the_end)
        grid, work = stepping(config)
        with tempfile.TemporaryDirectory() as scratch:
            whole = partial(run_afresh, config, scratch)
            times = race({"rival": rival.work, "stepping": work, "whole run": whole}, rounds=9 if goals else 1)
        error = true_error(case, grid, work())
        report(f"runs/{name}.toml: true error", f"{error:.1e}", f"≤ {TARGETS[case]:g}", error <= TARGETS[case])
        for part, goal in zip(("stepping", "whole run"), goals or (None, None), strict=True):
            ratio = times["rival"] / times[part]
            verdict = (f"≥ {goal}", ratio >= goal) if goal else ()
            report(
                f"  {part}, beside rkstiff's {times['rival']:.3g} s",
                f"{times[part]:.3g} s, {ratio:.3g} times as fast",
                *verdict,
            )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=list(CASES), help=f"default: {' '.join(CASES)}")
    parser.add_argument("--output", type=Path, default=Path("output/work_precision.png"))
    arguments = parser.parse_args()
    figure = Figure(figsize=(4 * len(arguments.cases), 4.6), layout="constrained")
    for case, panel in zip(arguments.cases, figure.subplots(1, len(arguments.cases), squeeze=False)[0], strict=True):
        best = {}
        for index, (name, method) in enumerate(METHODS.items()):
            is_dense = name in ("mapped, etdrk4", "mapped, split4")  # O(N²) a step: minutes on the largest grids
            grids = [grid for grid in method.grids[case] if not (is_dense and grid[0] > 4096)]
            points = [
                p
                for grid in tqdm(grids, f"{case}, {name}", leave=False, disable=None)
                for p in explore(method, case, *grid)
            ]
            line, is_ours = frontier(points), "," in name
            look = {
                "color": colormaps["tab10"](index) if index < 10 else "black",
                "linestyle": "-" if is_ours else "--",
                "marker": "o" if is_ours else "s",
            }
            panel.loglog([p.seconds for p in line], [p.error for p in line], label=name, markersize=3, **look)
            if passing := [point for point in points if point.error <= TARGETS[case]]:
                best[name] = point = min(passing, key=lambda point: point.seconds)
                settings = "N = {}, extent {}, {:.3g}".format(*point.settings)
                report(f"{case} to {TARGETS[case]:g}: {name}", f"{point.seconds:.3g} s ({settings})")
            else:
                report(f"{case} to {TARGETS[case]:g}: {name}", "not reached on these grids")
        compare(case, best)
        panel.axhline(TARGETS[case], color="0.6", linewidth=0.8)
        panel.set(
            title=f"{case} (α = {CASES[case]['equation']['alpha']})", xlabel="seconds of stepping", ylabel="true error"
        )
    figure.legend(
        *panel.get_legend_handles_labels(), loc="outside lower center", ncols=min(5, 2 * len(arguments.cases))
    )
    arguments.output.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(arguments.output, dpi=110)
    print(f"wrote {arguments.output}")


if __name__ == "__main__":
    main()
