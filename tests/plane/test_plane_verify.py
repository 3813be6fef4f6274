"""Error estimates and targets in the plane and in space."""

import numpy as np
import pytest
from plane_cases import PLANE, REFERENCES, SPLIT, box, free_packet, true_error
from support import UNCHECKED, settings, simulate

import nls_solver

pytestmark = pytest.mark.slow


def error_of_packet(config):
    run = simulate(UNCHECKED, base=config)
    return np.abs(run.psi() - free_packet(run.grid, 0.5)).max()


@pytest.mark.parametrize(
    "grid, source",
    [
        ({"grid.points": [32, 24], "grid.scale": 3}, "grid"),
        (box([20, 40], 22), "grid"),
        (box([48, 32], [22, 10]), "box"),
    ],
)
def test_an_estimate_finds_the_source(grid, source):
    config = settings(PLANE, SPLIT, grid)
    result = nls_solver.verify(config)
    assert result.dominant == source and 0.5 < result.error / error_of_packet(config) < 10


def heavy_tail(name):
    case = REFERENCES[name]
    equation = {"equation.alpha": 1.2, "grid.dimensions": case["dimensions"], "initial.expression": case["initial"]}
    return equation | {"time.end": case["end"], "output.interval": case["end"]}


def test_an_estimate_in_space():
    config = heavy_tail("space_heavy_tail") | SPLIT | {"grid.points": 28, "grid.scale": 3, "time.step": 0.75}
    error = true_error(simulate(UNCHECKED, base=config), "space_heavy_tail")
    assert 0.5 < nls_solver.verify(config, xlim=(-6, 6)).error / error < 10


@pytest.mark.parametrize("given", [{}, SPLIT | {"grid.points": [32, 48], "grid.scale": 2}])
def test_a_target_is_met(given):
    config = heavy_tail("plane_heavy_tail") | given
    result = nls_solver.verify(config, target=5e-3, xlim=(-10, 10), any_method=not given)
    assert not result.failure and true_error(simulate(UNCHECKED, base=result.config), "plane_heavy_tail") < 5e-3
    assert result.config.grid.node_count <= 64**2


def test_a_ring_keeps_its_length_while_the_other_axis_grows():
    stripe = {"equation.nonlinearity": "rho", "initial.expression": "sech(y)*exp(i*x)"}
    config = settings(PLANE, stripe, box([8, 48], ["2*pi", 12], "periodic"))
    assert nls_solver.verify(config).dominant == "box"
    found = nls_solver.verify(config, target=1e-5).config
    run = simulate(UNCHECKED, base=found)
    assert found["grid.length"][0] == 2 * np.pi and np.abs(run.psi() - run.psi(0)).max() < 1e-5
