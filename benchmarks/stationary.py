"""One state beside plain spectral renormalisation, and states and families with their stability."""

from timing import ROOT, race, report, seconds  # isort: skip

import tempfile
from collections import ChainMap
from pathlib import Path

import numpy as np

import nls_solver

# The pure-quartic example of Melchert and Demircan's SWtools (arXiv:2504.10623).
POINTS, LENGTH, DISPERSION, STRENGTH, FREQUENCY, MASS = 1024, 40.0, 0.0917, 4.07, 1.76, 0.8890928240339
QUARTIC = nls_solver.load_config(
    {
        "equation": {"alpha": 4, "dispersion": DISPERSION, "nonlinearity": f"{STRENGTH}*rho"},
        "grid": {"kind": "periodic", "points": POINTS, "length": LENGTH},
        "stationary": {"frequency": FREQUENCY},
    }
)
X = (np.arange(POINTS) - POINTS / 2) * LENGTH / POINTS


def symbol():
    return DISPERSION * (2 * np.pi * np.fft.fftfreq(POINTS, LENGTH / POINTS)) ** 4 + FREQUENCY


def residual(values):
    defect = np.fft.ifft(symbol() * np.fft.fft(values)) - STRENGTH * np.abs(values) ** 2 * values
    return np.linalg.norm(defect) / np.linalg.norm(FREQUENCY * values)


def renormalisation(goal):
    """Its residual comes free with each iteration, and has none of the round-off of a fourth derivative."""
    linear, modes = symbol(), np.fft.fft(np.exp(-(X**2)))
    while True:
        values = np.fft.ifft(modes)
        force, image = np.fft.fft(STRENGTH * np.abs(values) ** 2 * values), linear * modes
        square = np.vdot(modes, image).real / np.vdot(modes, force).real
        if np.linalg.norm(image - square * force) <= goal * FREQUENCY * np.linalg.norm(modes):
            return square**0.5 * values
        modes = square**1.5 * force / linear


state = nls_solver.stationary_state(QUARTIC)
goal = residual(state.values)
times = race({"ours": lambda: nls_solver.stationary_state(QUARTIC), "plain": lambda: renormalisation(goal)})
report("pure-quartic soliton: residual, and error of the mass", f"{goal:.1e}, {abs(state.mass - MASS):.1e}")
ratio = times["ours"] / times["plain"]
outcome = f"{1e3 * times['ours']:.2f} ms against {1e3 * times['plain']:.2f} ms"
report("  beside spectral renormalisation", outcome, "no slower", ratio <= 1)

elapsed = seconds(lambda: nls_solver.family(ROOT / "runs/double_well.toml"))
report("the double well's family, 512 points, with stability", f"{elapsed:.1f} s", "< 15 s", elapsed < 15)

large = {"grid.points": 2**16, "grid.scale": 100, "stationary.frequency": 2, "stationary.guess": "sech(x - 1.5)"}
elapsed = seconds(lambda: nls_solver.stationary_state(nls_solver.load_config(ROOT / "runs/double_well.toml", large)))
report("a state in one well, 2^16 points", f"{elapsed:.1f} s")


def computing_of_the_quickstart():
    with tempfile.TemporaryDirectory() as directory:
        nls_solver.run(ROOT / "runs/quickstart.toml", Path(directory, "run"))


def growth_rate(*changes):
    return lambda: nls_solver.stationary_state(dict(ChainMap(*changes, VORTEX))).growth_rate


VORTEX = {"equation.alpha": 1.5, "grid.dimensions": 2, "grid.scale": 3, "stationary.frequency": 1}
RADIAL = {"grid.kind": "radial", "grid.charge": 1, "grid.points": 96}
PLANE = {"stationary.guess": "r*exp(i*theta - r^2)"}
works = {
    "a radial vortex with its stability": (growth_rate(RADIAL), 1),
    "the family of cubic-quintic vortices": (lambda: nls_solver.family(ROOT / "runs/vortex_family.toml"), 10),
    "that vortex on 128², with its growth rate": (growth_rate(PLANE, {"grid.points": 128}), 10),
    "that vortex on 256², with its growth rate": (growth_rate(PLANE, {"grid.points": 256}), None),
}
times = race({"unit": computing_of_the_quickstart} | {name: work for name, (work, _) in works.items()}, rounds=3)
for name, (_, target) in works.items():
    ratio = times[name] / times["unit"]
    report(
        name,
        f"{times[name]:.2f} s, {ratio:.2f} quickstarts",
        f"≤ {target}" if target else "",
        target and ratio <= target,
    )
radial, full = growth_rate(RADIAL)(), growth_rate(PLANE, {"grid.points": 256})()
report(
    "  its rate there, relative to the radial one",
    f"{abs(full / radial - 1):.1e}",
    "≤ 1e-3",
    abs(full / radial - 1) <= 1e-3,
)
