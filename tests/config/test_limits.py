"""The limits on counts and numbers in a config."""

import numpy as np
import pytest
from support import RING, settings, simulate

from nls_solver import InputError, load_config


@pytest.mark.parametrize(
    "changes, words",
    [
        ({f"observables.a{n}": "rho" for n in range(5001)}, r"\[observables\].*limit of 5000"),
        ({f"parameters.a{n}": 1 for n in range(5001)}, r"\[parameters\].*limit of 5000"),
        ({f"observables.a{n}": "x+" * 4000 + "x" for n in range(300)}, "limit of 2000000 characters"),
        ({"equation.alpha": np.ones(10**6)}, "up to 8"),
        ({"initial.expression": None, "initial.file": "a", "initial.columns": ["skip"] * 10_001}, "limit of 10000"),
    ],
)
def test_a_count_over_its_limit_is_refused(changes, words):
    with pytest.raises(InputError, match=words):
        load_config(settings() | changes)


def test_a_config_at_its_limits_loads():
    many = {f"observables.a{n}": f"p{n}*rho" for n in range(5000)} | {f"parameters.p{n}": n for n in range(5000)}
    assert load_config(settings() | many)["parameters.p4999"] == 4999


def test_single_precision_is_read_without_a_warning():
    config = load_config(settings({"time.end": np.float32(0.5), "equation.potential": np.float16(2)}))
    assert (config["time.end"], config["equation.potential"]) == (0.5, "2")


@pytest.mark.parametrize("end", [1e-40, 1e-45])
def test_the_shortest_runs(end):
    brief = {"initial.expression": "1", "time.end": end, "output.interval": None, "equation.potential": 1 / end}
    config = load_config(settings(RING, brief, {"grid.points": 16}))
    assert np.abs(simulate(base=dict(config)).psi() - np.exp(-1j)).max() < 1e-8
