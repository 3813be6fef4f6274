"""The isolated box, which corrects for the periodic images."""

import numpy as np
import pytest
from support import (
    RK4,
    UNCHECKED,
    case,
    fitted_order,
    gaussian_image,
    settings,
    simulate,
    solve,
    true_error,
    write_config,
)

import nls_solver
from nls_solver import FractionalLaplacian, InputError, IsolatedGrid, PeriodicGrid, SolverWarning

ISOLATED = {"grid.kind": "isolated", "grid.points": 1728, "grid.length": 216}


def operator_error(grid, alpha):
    image = FractionalLaplacian(grid, alpha)(np.exp(-(grid.x**2)))
    return np.abs(image - gaussian_image(grid.x, alpha))[np.abs(grid.x) <= 3].max()


@pytest.mark.parametrize("alpha", [0.1, 0.7, 1])
def test_the_error_of_the_images_falls_four_orders_faster(alpha):
    lengths = np.array([64, 80, 96])
    for kind, order in ((PeriodicGrid, 1 + alpha), (IsolatedGrid, 5 + alpha)):
        errors = [operator_error(kind(4 * length, length), alpha) for length in lengths]
        assert fitted_order(1 / lengths, errors) == pytest.approx(order, abs=0.25)


@pytest.mark.parametrize("alpha", [1.5, 1.99, 2.01, 2.6, 3.9])
def test_the_correction_holds_on_both_sides_of_alpha_two(alpha):
    assert operator_error(IsolatedGrid(256, 64), alpha) < 1e-3 * operator_error(PeriodicGrid(256, 64), alpha)


@pytest.mark.parametrize("alpha", [2, 4])
def test_a_local_operator_needs_no_correction(alpha):
    u = np.random.default_rng(0).normal(size=32)
    isolated, periodic = (FractionalLaplacian(kind(32, 9), alpha)(u) for kind in (IsolatedGrid, PeriodicGrid))
    assert np.array_equal(isolated, periodic)


@pytest.mark.slow
@pytest.mark.parametrize(
    "stepping",
    [
        RK4,
        {"time.integrator": "dopri5"},
        {},
        {"time.integrator": "etdrk4"},
        {"time.integrator": "split4", "time.tolerance": 1e-8},
    ],
)
def test_heavy_tails_in_a_short_box_without_a_warning(stepping):
    assert true_error(simulate(case("heavy_tail"), ISOLATED, stepping, {"output.interval": 1}), "heavy_tail") <= 1e-7


def test_ground_state():
    state = nls_solver.ground_state(IsolatedGrid(2048, 128), 1.5)
    assert [state.mass, state.peak] == pytest.approx([2.27332852, 1.53910217], abs=2e-8)


@pytest.mark.writes_files
def test_it_represents_a_decaying_function_on_the_whole_line():
    first = solve(ISOLATED, {"grid.points": 400, "grid.length": 60}, output="first")
    assert not first.grid.interpolate(first.psi(), [-60.0, 31.0]).any()
    second = solve({"initial.file": "first", "grid.points": 256}, UNCHECKED)
    assert np.abs(second.grid.interpolate(second.psi(0), 1.0) - first.grid.interpolate(first.psi(), 1.0)) < 1e-5
    with pytest.raises(InputError, match=r"does not decay.*periodic"):
        solve(ISOLATED, {"initial.expression": "1 + sech(x)"})


def test_waves_that_reach_the_edge_warn():
    with pytest.warns(SolverWarning, match="edge of the box"):
        simulate(ISOLATED, {"grid.points": 256, "grid.length": 40, "time.end": 12})


@pytest.mark.slow
@pytest.mark.writes_files
def test_verify_and_sweep(command):
    short = case("heavy_tail") | ISOLATED | {"grid.points": 512, "grid.length": 64, "output.interval": 5}
    result = nls_solver.verify(settings(short), xlim=(-20, 20))
    assert result.dominant == "box" and 0.9 < result.error / true_error(solve(short, UNCHECKED), "heavy_tail") < 3
    assert command("sweep", write_config(short, {"sweep.grid.kind": ["isolated", "periodic"]}), "--no-plots").code == 0
    isolated, periodic = (nls_solver.open_run(f"output/case/kind={kind}") for kind in ("isolated", "periodic"))
    assert true_error(periodic, "heavy_tail") > 10 * true_error(isolated, "heavy_tail")
