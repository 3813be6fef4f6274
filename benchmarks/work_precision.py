"""True error against seconds on the reference problems: our methods, and others' in a periodic box.

Every method is tried on a lattice of grids and steps, and its cheapest setting that meets the target is tuned
further. The fastest peer then takes turns with our shipped configs and our best settings.
"""

from timing import ROOT, both_ways, race, report, seconds, with_loops  # isort: skip

import argparse
import tempfile
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter
from peers import etd4, etd35, scipy_dop853, theirs
from problems import CASES, ours, stepping
from tqdm import tqdm

import nls_solver

# (points, scale or length), from cheap to accurate.
GRIDS = {
    "mapped": {
        "heavy_tail": [(64, 4), (96, 5), (128, 5.5), (160, 6), (320, 9)],
        "moderate": [(192, 12), (384, 20), (640, 30), (1024, 42)],
    },
    "window": {
        "moderate": [(192, 14), (384, 20), (512, 22), (640, 27)],
        "radiating": [(640, 70), (1024, 100), (1152, 118)],
        "radiating_core": [(192, 24), (256, 27), (360, 35), (384, 36)],
        "lasting": [(384, 18), (640, 27.5), (768, 33)],
    },
    "isolated": {
        "heavy_tail": [(256, 56), (768, 110), (1440, 185), (1536, 195), (1600, 200)],
        "moderate": [(256, 70), (512, 115), (768, 150), (1024, 170)],
        "radiating": [(1536, 600), (2560, 850), (3072, 1015), (3200, 1040), (4096, 1120)],
        "radiating_core": [(1536, 600), (2560, 880), (3072, 940)],
    },
    "box": {
        "heavy_tail": [(512, 60), (2048, 240), (8192, 900), (36864, 4500), (40960, 4800)],
        "moderate": [(512, 80), (2048, 320), (5120, 900), (10240, 1950), (12288, 2100)],
        "radiating": [(1536, 600), (2560, 850), (3072, 1015), (3200, 1040), (4096, 1120)],
        "radiating_core": [(1536, 600), (2560, 860), (2560, 890), (2880, 900), (3072, 940)],
        "lasting": [(16384, 2560), (18432, 2850)],
    },
}

# Who races the fastest peer: a shipped config, or our best on a kind of grid. Then the speed that is aimed at.
ENTRANTS = {
    "heavy_tail": {"runs/heavy_tail.toml": None, "isolated": 20},
    "moderate": {"isolated": 6},
    "radiating": {"runs/radiating_window.toml": 1 / 3, "runs/radiating_periodic.toml": None, "isolated": 6},
    "radiating_core": {"window": 1},
    "lasting": {"runs/lasting.toml": None, "window": 12},
}


@dataclass(frozen=True)
class Method:
    prepare: object
    grid: str
    loosest: float  # step or tolerance
    order: float  # of the error in it
    loosest_when_lasting: float | None = None  # that problem is too long to try everything on


def our(grid, integrator, key, *rest):
    return Method(partial(ours, grid, integrator, f"time.{key}"), grid, *rest)


METHODS = {
    "mapped, dop853": our("mapped", "dop853", "tolerance", 1e-4, 1),
    "mapped, split4": our("mapped", "split4", "step", 0.6, 4),
    "window, dop853": our("window", "dop853", "tolerance", 1e-4, 1, 1e-6),
    "window, fixed dop853": our("window", "dop853", "step", 0.1, 8, 0.105),
    "window, adaptive split4": our("window", "split4", "tolerance", 1e-3, 1),
    "isolated, dop853": our("isolated", "dop853", "tolerance", 1e-4, 1),
    "isolated, split4": our("isolated", "split4", "step", 0.6, 4),
    "isolated, adaptive split4": our("isolated", "split4", "tolerance", 1e-3, 1),
    "isolated, split6": our("isolated", "split6", "step", 1.0, 6),
    "isolated, adaptive etdrk4": our("isolated", "etdrk4", "tolerance", 1e-4, 1),
    "rkstiff ETD4": Method(partial(theirs, etd4), "box", 0.3, 4),
    "rkstiff ETD35": Method(partial(theirs, etd35), "box", 1e-3, 1, 3e-7),
    "SciPy DOP853": Method(partial(theirs, scipy_dop853), "box", 1e-4, 1, 1e-7),
}


@dataclass(frozen=True)
class Point:
    seconds: float
    error: float
    settings: tuple
    work: object


def measure(method, case, *settings):
    grid, work = with_loops(True, partial(method.prepare, case, *settings))()
    results = []
    with np.errstate(all="ignore"):
        elapsed = seconds(lambda: results.append(work()))
        if elapsed < 0.3:
            elapsed = min(seconds(work) for _ in range(3))
    return Point(elapsed, case.true_error(grid, results[0]), settings, work)


def explore(method, case, value, points, extent):
    """Tighten the step or tolerance until the error stops falling, and bisect where it crosses the target."""
    found, ratio = [], 8 ** (1 / method.order)
    # Loose settings can share an error, when stability or the grid sets it; so look back two.
    while len(found) < 3 or not min(0.1, 2 * found[-3].error) > found[-1].error > 0.8 * found[-3].error:
        found.append(measure(method, case, points, extent, value))
        value /= ratio
        enough = case.target / (30 if found[-1].seconds < 1 else 1)
        if found[-1].error < enough or len(found) == 10 or found[-1].seconds > 40:
            break
    good = next((point.settings[-1] for point in found if point.error <= case.target), None)
    for _ in range(0 if not good else 3):
        ratio **= 0.5
        found.append(measure(method, case, points, extent, good * ratio))
        good *= ratio if found[-1].error <= case.target else 1
    return found


def frontier(points):
    best = []
    for point in sorted(points, key=lambda point: point.seconds):
        if point.error < (0.9 * best[-1].error if best else 1e-2):
            best.append(point)
    return best


def survey(name, panel):
    """Draws each method's frontier, and returns its fastest point that meets the target."""
    case, best = CASES[name], {}
    for index, (label, method) in enumerate(METHODS.items()):
        first = method.loosest_when_lasting if name == "lasting" else method.loosest
        if not (first and (grids := GRIDS[method.grid].get(name))):
            continue
        bar = tqdm(grids, f"{name}, {label}", leave=False, disable=None)
        points = [point for grid in bar for point in explore(method, case, first, *grid)]
        line, is_peer = frontier(points), method.grid == "box"
        colour = colormaps["tab20"](2 * index % 20 + index // 10)
        look = "s--" if is_peer else "o-"
        panel.loglog([p.seconds for p in line], [p.error for p in line], look, label=label, markersize=3, color=colour)
        if passing := [point for point in points if point.error <= case.target]:
            best[label] = point = min(passing, key=lambda point: point.seconds)
            outcome = f"{point.seconds:.3g} s (N = {{}}, extent {{}}, {{:.3g}})".format(*point.settings)
        else:
            outcome = f"not reached; {line[-1].error:.1e} in {line[-1].seconds:.3g} s" if line else "not reached"
        report(f"{name} to {case.target:g}: {label}", outcome)
    panel.xaxis.set_minor_formatter(NullFormatter())
    panel.axhline(case.target, color="0.6", linewidth=0.8)
    panel.set(title=f"{case.reference}, |x| ≤ {case.reach}", xlabel="seconds of stepping", ylabel="true error")
    return best


def fastest(best, wanted):
    return min(((label, p) for label, p in best.items() if wanted(METHODS[label].grid)), key=lambda e: e[1].seconds)


def compare(name, best):
    case = CASES[name]
    peer, rival = fastest(best, lambda grid: grid == "box")
    rounds = 15 if rival.seconds < 1 else 3
    for entrant, goal in ENTRANTS[name].items():
        with tempfile.TemporaryDirectory() as scratch:
            if entrant in GRIDS:
                _, point = fastest(best, entrant.__eq__)
                works, error = {"stepping": point.work}, point.error
            else:
                config = nls_solver.load_config(ROOT / entrant, {"output.interval": case.end})
                grid, work = stepping(config)
                works = {"stepping": work, "whole run": partial(run_afresh, config, scratch)}
                error = case.true_error(grid, work())
            works = both_ways(works)
            times = race({"peer": rival.work} | works, rounds)
        report(f"{name}, {entrant}: true error", f"{error:.1e}", f"≤ {case.target:g}", error <= case.target)
        for part in works:
            ratio = times["peer"] / times[part]
            verdict = (f"≥ {goal:.2g}", ratio >= goal) if goal and part == "stepping" else ()
            outcome = f"{times[part]:.3g} s, {ratio:.3g} times as fast"
            report(f"  {part}, beside {times['peer']:.3g} s of {peer}", outcome, *verdict)


def run_afresh(config, scratch):
    nls_solver.run(config, tempfile.mkdtemp(dir=scratch), threads=1)


def check_any_method(name, best):
    case, found = CASES[name], []
    xlim = (-case.reach, case.reach)
    search = seconds(
        lambda: found.append(nls_solver.verify(case.settings, xlim=xlim, target=case.target, any_method=True))
    )
    grid, work = stepping(found[0].config)
    label, tuned = fastest(best, lambda grid: grid != "box")
    times = race({"chosen": work, "tuned": tuned.work}, rounds=15 if tuned.seconds < 1 else 3)
    ratio, error = times["chosen"] / times["tuned"], case.true_error(grid, work())
    report(f"{name}, --any-method: {grid}, {found[0].config['time.integrator']}", f"found in {search:.0f} s")
    report("  true error", f"{error:.1e}", f"≤ {case.target:g}", error <= case.target)
    report(f"  beside {label}", f"{ratio:.2f} times the time", "≤ 2", ratio <= 2)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=list(CASES), help=f"default: {' '.join(CASES)}")
    parser.add_argument("--any-method", action="store_true", help="also time what nls-verify --any-method chooses")
    parser.add_argument("--output", type=Path, default=Path("output/work_precision.png"))
    arguments = parser.parse_args()
    figure = Figure(figsize=(12, 7), layout="constrained")
    panels = figure.subplots(2, 3).ravel()
    for name, panel in zip(arguments.cases, panels, strict=False):
        best = survey(name, panel)
        compare(name, best)
        if arguments.any_method:
            check_any_method(name, best)
    lines = {line.get_label(): line for panel in panels for line in panel.get_legend_handles_labels()[0]}
    for panel in panels[len(arguments.cases) :]:
        panel.set_axis_off()
    panels[-1].legend(handles=[lines[label] for label in METHODS if label in lines], loc="center")
    arguments.output.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(arguments.output, dpi=90)
    print(f"wrote {arguments.output}")


if __name__ == "__main__":
    main()
