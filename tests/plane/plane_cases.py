"""Settings and closed forms that the tests beyond the line share."""

import json

import numpy as np
from support import DATA

REFERENCES = json.loads((DATA / "plane.json").read_text())

PLANE = {
    "equation.alpha": 2,
    "equation.nonlinearity": "0",
    "grid.dimensions": 2,
    "grid.points": [72, 64],
    "grid.scale": [5, 4.5],
    "initial.expression": "exp(-x^2/4 - y^2/3 + 0.5*i*x)",
    "time.end": 0.5,
    "output.interval": 0.25,
}
SPLIT = {"time.integrator": "split4", "time.step": 0.125}


def box(points, length, kind="isolated"):
    return {"grid.kind": kind, "grid.points": points, "grid.length": length}


def free_gaussian(x, t, width, speed=0.0):
    """From exp(−x²/width + i·speed·x), at α = 2."""
    spread = 1 + 2j * t / width
    return np.exp(-((x - speed * t) ** 2) / (width * spread) + 1j * speed * (x - speed * t / 2)) / np.sqrt(spread)


def free_packet(grid, t):
    """The solution of PLANE."""
    x, y = grid.coordinates
    return free_gaussian(x, t, 4, 0.5) * free_gaussian(y, t, 3)


def true_error(run, name):
    case = REFERENCES[name]
    values = run.grid.interpolate(run.psi(), *np.ix_(*[case["x"]] * case["dimensions"]))
    return np.abs(values - np.array(case["real"]) - 1j * np.array(case["imag"])).max()
