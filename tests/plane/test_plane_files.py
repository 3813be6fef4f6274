"""Stored runs and initial files, in the plane and in space."""

import csv

import numpy as np
import pytest
import xarray
from plane_cases import PLANE, SPLIT, box, free_gaussian, free_packet
from scipy.io import savemat
from support import UNCHECKED, assert_same_results, settings, simulate, solve, write_config

import nls_solver
from nls_solver import InputError, SolverWarning

SPACE = {"grid.dimensions": 3, "grid.points": [12, 10, 8], "grid.scale": 2, "initial.expression": "exp(-r^2 + i*z)"}


def test_xarray_opens_a_run_with_named_axes():
    run = solve(PLANE, SPLIT, SPACE, UNCHECKED)
    with xarray.open_dataset("out/snapshots.nc", auto_complex=True) as data:
        assert data.psi.dims == ("time", "x", "y", "z") and np.array_equal(data.psi[-1], run.psi())
        assert np.allclose((data.weights * abs(data.psi) ** 2).sum(["x", "y", "z"]), run.diagnostics["mass"])
        assert np.array_equal(data.y, run.grid.lines[1].x)
    assert {"momentum_x", "momentum_y", "momentum_z", "angular_momentum"} <= run.diagnostics.keys()


def test_the_spectrum_of_a_run():
    k = np.array([0.0, 0.5, -1.0])
    exact = np.pi * 12**0.5 * np.outer(np.exp(-((k - 0.5) ** 2)), np.exp(-0.75 * k**2))
    assert np.allclose(solve(PLANE, SPLIT).spectrum(0, k), exact, atol=1e-5)


@pytest.mark.parametrize(
    "changes",
    [
        {"grid.points": 24, "grid.window": 3, "equation.potential": "0.1*i*sech(r)", "time.tolerance": 1e-4},
        SPACE | SPLIT,
        box([40, 36], 16) | {"time.integrator": "split4", "time.tolerance": 1e-6},
        box([16, 12], 16, "periodic") | {"time.integrator": "etdrk4", "time.step": 0.1},
    ],
)
def test_pausing_after_every_step_changes_no_bit(changes):
    common = PLANE, UNCHECKED, {"equation.nonlinearity": "rho"}, changes
    solve(*common, output="unbroken")
    while solve(*common, resume=True, wall_time=1e-9).status == "paused":
        pass
    assert_same_results("out", "unbroken")


@pytest.mark.parametrize("dimensions, points, snapshots", [(2, 256, 100), (2, 512, 25), (3, 96, 10), (3, 192, 1)])
def test_the_default_output_is_bounded(dimensions, points, snapshots):
    large = {"grid.dimensions": dimensions, "grid.points": points, "grid.scale": 1, "output.interval": None}
    config = nls_solver.load_config(settings(PLANE, large, {"time.end": 100}))
    assert (config["output.interval"], config["output.diagnostics_interval"]) == (100 / snapshots, 1)


@pytest.mark.parametrize("grid", [{}, {"grid.points": 80, "grid.scale": 4}, box([56, 48], [24, 20])])
def test_a_run_goes_on_from_another_grid(grid):
    solve(PLANE, SPLIT)
    run = simulate(PLANE, SPLIT, grid, {"initial.file": "out"})
    assert np.abs(run.psi() - free_packet(run.grid, 1)).max() < 1e-5
    with pytest.raises(InputError, match=r"grid\.dimensions = 2"):
        simulate({"initial.file": "out"})


def packet(x, y):
    return free_gaussian(x, 0, 4, 0.5) * free_gaussian(y, 0, 3)


X, Y = np.linspace(-11, 11, 120), np.linspace(9, -9, 100)
SQUARE = np.meshgrid(X, X)


@pytest.mark.parametrize(
    "arrays",
    [
        {"x": X, "y": Y, "psi": packet(X[:, None], Y)},
        {"x": X, "y": Y, "psi": packet(X, Y[:, None]), "other": np.ones(7)},
        {"X": SQUARE[0], "Y": SQUARE[1], "psi": packet(*SQUARE)},
        {"x": X, "y": X, "X": SQUARE[0], "Y": SQUARE[1], "psi": packet(*SQUARE)},
        {"x": X, "y": Y, "u": packet(X, Y[:, None])},
    ],
)
@pytest.mark.parametrize("name", ["state.npz", "state.mat"])
def test_a_mesh_in_either_order(arrays, name):
    savemat(name, arrays) if name.endswith("mat") else np.savez(name, **arrays)
    run = simulate(PLANE, SPLIT, {"initial.file": name})
    assert np.abs(run.psi(0) - free_packet(run.grid, 0)).max() < 1e-6


def test_an_array_at_the_nodes():
    grid = nls_solver.load_config(settings(PLANE)).grid
    np.save("state.npy", free_packet(grid, 0))
    assert np.array_equal(simulate(PLANE, SPLIT, {"initial.file": "state.npy"}).psi(0), free_packet(grid, 0))
    with pytest.raises(InputError, match=r"Match grid\.points"):
        simulate(PLANE, {"initial.file": "state.npy", "grid.points": [64, 72]})


def test_a_square_array_with_vectors_is_ambiguous():
    np.savez("state.npz", x=X, y=X, psi=packet(*SQUARE))
    with pytest.warns(SolverWarning, match="whether x or y"):
        simulate(PLANE, SPLIT, UNCHECKED, {"initial.file": "state.npz"})


def test_the_summary_names_what_was_not_checked(command):
    np.save("state.npy", free_packet(nls_solver.load_config(settings(PLANE)).grid, 0))
    config = write_config(PLANE, SPLIT, {"initial.file": "state.npy", "equation.potential": "t"})
    lines = [line for line in command("run", config, "--no-plots").out.splitlines() if "not checked" in line]
    assert len(lines) == 2 and "energy" in lines[0] and "initial state between the nodes" in lines[1]


@pytest.mark.slow
def test_a_sweep_over_grids(command):
    config = write_config(PLANE, SPLIT, {"sweep.grid.points": [[72, 64], 80]})
    assert command("sweep", config, "--no-plots").code == 0
    with open("output/case/summary.csv", newline="") as file:  # noqa: PTH123
        momenta = [float(row["momentum_x"]) for row in csv.DictReader(file)]
    assert momenta == pytest.approx([np.pi * 3**0.5 / 2] * 2)
