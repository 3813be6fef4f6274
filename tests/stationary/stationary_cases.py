"""Settings and small tools that the tests of stationary states share."""

import csv
from pathlib import Path

from support import settings

import nls_solver

NO_RUN = {"initial.expression": None, "time.end": None, "output.interval": None, "grid.points": 256}
WELLS = {"equation.potential": "-2*sech(x - 1.5)^2 - 2*sech(x + 1.5)^2", "grid.points": 320, "grid.scale": 5}
PLAIN_WELLS = WELLS | {"equation.alpha": 2, "grid.points": 128}
DEEP_WELL = {"equation.alpha": 2, "equation.potential": "-3*sech(x)^2", "stationary.level": 1}
RING = {"equation.alpha": 2, "grid.kind": "periodic", "grid.points": 64, "grid.length": "2*pi"}


def box(points, length, kind="isolated"):
    return {"grid.kind": kind, "grid.points": points, "grid.length": length}


def wanted(**keys):
    return {f"stationary.{name}": value for name, value in keys.items()}


def varying(key, to, branch=None):
    return {"family.vary": key, "family.to": to, "family.branch": branch}


def state_of(*changes):
    return nls_solver.stationary_state(settings(NO_RUN, *changes))


def family_of(*changes, **options):
    return nls_solver.family(settings(NO_RUN, *changes), **options)


def take_long_steps(monkeypatch):
    """A family then has fewer states, for tests whose subject is not the control of the step."""
    monkeypatch.setattr("nls_solver._stationary.family._LONGEST_STEP", 0.4)


def levels_of(count, *changes):
    return nls_solver.linear_levels(settings(NO_RUN, *changes), count)


def rows(name="stationary.csv", directory="output/case"):
    with Path(directory, name).open(newline="") as file:
        return list(csv.DictReader(file))
