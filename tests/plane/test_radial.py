"""The radial grid: its operator against closed forms, and its runs against the full plane and space."""

import json

import numpy as np
import pytest
from scipy.special import gamma, hyp1f1
from support import DATA, ROOT, complex_values, settings, simulate, solve, write_config

import nls_solver
from nls_solver import FractionalLaplacian, InputError, RadialGrid

RADIAL = {"grid.kind": "radial", "grid.dimensions": 2, "grid.points": 64, "grid.scale": 5}
RADIAL |= {"initial.expression": "exp(-r^2)", "output.interval": 1}


@pytest.mark.parametrize(("dimensions", "charge"), [(2, 0), (2, 1), (2, -3), (3, 0)])
@pytest.mark.parametrize("alpha", [0.7, 1.5, 2])
def test_the_laplacian_of_a_gaussian(dimensions, charge, alpha):
    grid, half = RadialGrid(160, 6, dimensions, charge), dimensions / 2 + abs(charge)
    r = np.linspace(0, 5, 11)
    exact = (
        2**alpha * gamma(half + alpha / 2) / gamma(half) * hyp1f1(half + alpha / 2, half, -(r**2)) * r ** abs(charge)
    )
    values = grid.x ** abs(charge) * np.exp(-(grid.x**2))
    assert np.abs(grid.interpolate(FractionalLaplacian(grid, alpha)(values), r) - exact).max() < 1e-5
    mass = np.pi * (dimensions - 1) * gamma(half) / 2**half
    assert grid.integrate(values**2) == pytest.approx(mass, rel=1e-12)


@pytest.mark.parametrize("name", ["plane_heavy_tail", "space_heavy_tail"])
def test_runs_meet_the_references_of_the_plane_and_of_space(name):
    case = json.loads((DATA / "plane.json").read_text())[name]
    grid = {"grid.kind": "radial", "grid.points": 96, "grid.scale": 5, "output.interval": case["end"]}
    method = {"time.integrator": "dop853", "time.step": None, "time.tolerance": 1e-11}
    start = {"initial.expression": case["initial"].replace("x^2 - y^2", "r^2").replace("x^2 + y^2 + z^2", "r^2")}
    run = simulate(grid, method, start, base=ROOT / f"runs/{name}.toml")
    radii = np.sqrt(sum(x**2 for x in np.meshgrid(*[case["x"]] * case["dimensions"])))
    assert np.abs(run.grid.interpolate(run.psi(), radii) - complex_values(case)).max() < 1e-8


def test_a_window_lets_a_vortex_beam_leave():
    beam = {"equation.alpha": 2, "equation.nonlinearity": "0", "initial.expression": "r*exp(-r^2/2)", "time.end": 20}
    run = simulate(RADIAL, beam, {"grid.charge": 1, "grid.points": 128, "grid.scale": 8, "grid.window": 6})
    r, width = np.linspace(0, 6, 13), 1 + 20j
    assert np.abs(run.grid.interpolate(run.psi(), r) - r / width**2 * np.exp(-(r**2) / (2 * width))).max() < 1e-6
    assert run.diagnostics["mass_released"][-1] > 0.25 * run.diagnostics["mass"][0]


def test_a_nonlocal_vortex_evolves_as_on_the_full_plane():
    medium = {"equation.response": "1/(1 + k^2)", "equation.nonlinearity": "response", "time.end": 0.5}
    radial = simulate(RADIAL, medium, {"grid.charge": -1, "initial.expression": "3*r*exp(-r^2)"})
    start = {"grid.kind": "mapped", "initial.expression": "3*(x - i*y)*exp(-r^2)", "grid.scale": 4}
    plane = simulate(RADIAL, medium, start)
    r = np.linspace(0, 4, 9)
    assert np.abs(radial.grid.interpolate(radial.psi(), r) - plane.grid.interpolate(plane.psi(), r, 0)).max() < 1e-4
    for column in ("energy", "angular_momentum"):
        assert radial.diagnostics[column][-1] == pytest.approx(plane.diagnostics[column][-1], rel=1e-5)


def test_a_stored_run_says_what_it_cannot_see(command):
    result = command("run", write_config(RADIAL), "--no-plots")
    assert result.code == 0 and "break-up in angle" in result.out
    assert nls_solver.open_run("output/case").psi().shape == (64,)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"grid.charge": 2}, r"vanish at r = 0. Multiply it by r\^2"),
        ({"equation.potential": "x^2"}, "only r and k, not x"),
        ({"equation.potential": "1/(r - r)"}, "not finite at r = "),
        ({"grid.dimensions": 1}, "for the plane or for space"),
        ({"grid.dimensions": 3, "grid.charge": 1}, "charge"),
        ({"grid.charge": 1, "initial.expression": "r*exp(-r^2)", "equation.source": "conj(psi)"}, "charge"),
    ],
)
def test_what_is_not_radial_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        solve(RADIAL, change)


@pytest.mark.parametrize("integrator", ["dop853", "etdrk4", "split4", "split6"])
def test_every_integrator_feels_a_potential(integrator):
    well = {"equation.alpha": 2, "equation.nonlinearity": "0", "equation.potential": "min(r^2/2, 40)"}
    run = simulate(RADIAL, well, {"initial.expression": "exp(-r^2/2)", "time.integrator": integrator, "grid.scale": 3})
    assert np.abs(run.psi() - np.exp(-1j) * run.psi(0)).max() < 1e-7


@pytest.mark.parametrize("potential", ["-1/r", "-exp(-r)/r", "log(r)"])
def test_a_potential_that_is_singular_on_the_axis_is_reported(potential):
    well = {"equation.alpha": 2, "equation.potential": potential, "grid.points": 256, "grid.scale": 6}
    with pytest.warns(nls_solver.SolverWarning) as caught:
        nls_solver.linear_levels(settings(RADIAL, well), 1)
    assert any("misses equation.potential at r = 0" in str(each.message) for each in caught)
