"""Time to a given true error in the plane: ours, beside XMDS2 and a split-step code in a periodic box.

Searching for the settings is costly, so the fastest that were found are recorded below. Every timed run is compared
with the reference solution, and the script fails if one misses its target.
"""

from timing import ROOT, both_ways, report  # isort: skip

import argparse
import json
import re
import statistics
import tempfile
import time
from dataclasses import dataclass

import numpy as np
from plane_peers import Box, Problem, has_xmds, split_step, xmds
from problems import stepping

import nls_solver

_REFERENCES = json.loads((ROOT / "tests/data/plane.json").read_text())


@dataclass(frozen=True)
class Case:
    target: float  # true error
    goals: dict  # speed-ups, by our entrant; over the fastest peer, unless it names one
    grid: dict
    integrator: str
    steps: int
    split_step: tuple  # box, order, steps
    xmds: tuple  # box, algorithm, steps


# No box has an absorbing edge. The error of the first two is from the periodic images of the tails, which reach the
# centre through the nonlocal operator whatever the edge absorbs. The third problem is itself periodic.
CASES = {
    "plane_heavy_tail": Case(
        target=1e-6,
        goals={"our stepping": 60, "our whole run": 30},
        grid={"points": 106, "scale": 4.8},
        integrator="split4",
        steps=16,
        split_step=(Box(800, 167), 6, 13),
        xmds=(Box(840, 174), "RK9", 9),
    ),
    "plane_lasting": Case(
        target=1e-5,
        goals={"our stepping": 20, "our whole run": 15},
        grid={"points": 88, "scale": 11.5, "window": 10},
        integrator="split4",
        steps=124,
        split_step=(Box(400, 182), 4, 127),
        xmds=(Box(432, 188), "RK9", 64),
    ),
    "plane_periodic": Case(
        target=1e-7,
        goals={("our stepping", "XMDS2"): 2},
        grid={"kind": "periodic", "points": 140, "length": 32},
        integrator="split6",
        steps=51,
        split_step=(Box(140, 32), 6, 51),
        xmds=(Box(140, 32), "RK9", 35),
    ),
}


def our_entrants(case, reference):
    """Functions that return their seconds, and ψ at the end on the reference's mesh."""
    end, mesh = reference["end"], np.ix_(reference["x"], reference["x"])
    config = nls_solver.load_config(
        {
            "equation": reference["equation"],
            "grid": {"dimensions": 2, **case.grid},
            "initial": {"expression": reference["initial"]},
            "time": {"end": end, "integrator": case.integrator, "step": end / case.steps},
            "output": {"interval": end},
        }
    )
    grid, work = stepping(config)

    def stepping_alone():
        began = time.perf_counter()
        psi = work()
        return time.perf_counter() - began, grid.interpolate(psi, *mesh)

    def whole_run():
        with tempfile.TemporaryDirectory() as scratch:
            began = time.perf_counter()
            run = nls_solver.run(config, scratch, threads=1)
            return time.perf_counter() - began, grid.interpolate(run.psi(), *mesh)

    return both_ways({"our stepping": stepping_alone, "our whole run": whole_run})


def peer_entrants(case, reference):
    equation, initial = reference["equation"], re.sub(r"(\w)\^2", r"\1*\1", reference["initial"])
    problem = Problem(equation["alpha"], equation.get("nonlinearity", "rho"), initial, reference["end"])

    def entrant(prepare, box, *scheme):
        solve = prepare(problem, box, *scheme)

        def work():
            elapsed, psi = solve()
            return elapsed, box.interpolate(psi, np.array(reference["x"]))

        return work

    peers = {"split-step": entrant(split_step, *case.split_step)}
    return peers | ({"XMDS2": entrant(xmds, *case.xmds)} if has_xmds() else {})


def compare(name, rounds):
    """Reports the errors and the speed-ups, and returns the entrants that missed the target error."""
    case, reference = CASES[name], _REFERENCES[name]
    exact = np.array(reference["real"]) + 1j * np.array(reference["imag"])
    ours, peers = our_entrants(case, reference), peer_entrants(case, reference)
    for work in ours.values():  # this loads the compiled loops, and measures our plans
        work()
    # They take turns, so that a busy spell slows them alike.
    samples = [{label: work() for label, work in (ours | peers).items()} for _ in range(rounds)]
    times, missed = {}, []
    for label in ours | peers:
        elapsed, values = zip(*(sample[label] for sample in samples), strict=True)
        times[label], error = statistics.median(elapsed), np.abs(np.array(values) - exact).max()
        is_met = error <= case.target
        report(f"{name}, {label}", f"{times[label]:.3g} s, true error {error:.2e}", f"≤ {case.target:g}", is_met)
        if not is_met:
            missed.append(f"{name}, {label}")
    if not missed:
        fastest = min(peers, key=times.get)
        rivals = {label: fastest for label in ours} | {key: key[1] for key in case.goals if key[1] in peers}
        for key, peer in rivals.items():
            label, goal = key if key in ours else key[0], case.goals.get(key)
            ratio = times[peer] / times[label]
            verdict = (f"≥ {goal}", ratio >= goal) if goal else ()
            report(f"  {label}, beside {peer}", f"{ratio:.3g} times as fast", *verdict)
    return missed


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=list(CASES), help=f"default: {' '.join(CASES)}")
    parser.add_argument("--rounds", type=int, default=5, help="timings of each entrant (default: 5)")
    arguments = parser.parse_args()
    if arguments.rounds < 1 or not set(arguments.cases) <= set(CASES):
        parser.error(f"give at least one round, and cases among {', '.join(CASES)}")
    if not has_xmds():
        print("Going on without XMDS2. On Debian or Ubuntu, install it with: sudo apt-get install xmds2")
    if missed := [entrant for name in arguments.cases for entrant in compare(name, arguments.rounds)]:
        raise SystemExit(f"The true error is over the target for {'; '.join(missed)}. Tune the settings in CASES.")


if __name__ == "__main__":
    main()
