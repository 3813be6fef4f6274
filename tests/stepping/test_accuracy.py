import numpy as np
import pytest
from support import (
    BOX,
    RK4,
    ROOT,
    UNCHECKED,
    breather,
    case,
    error_from,
    fitted_order,
    soliton,
    solve,
    solve_quietly,
    true_error,
)

import nls_solver

INTEGRATORS = {
    "rk4": RK4,
    "dopri5": {"time.integrator": "dopri5", "time.tolerance": 1e-10},
    "dop853": {},
    "etdrk4": {"time.integrator": "etdrk4", "time.step": 0.01},
    "adaptive etdrk4": {"time.integrator": "etdrk4", "time.tolerance": 1e-10},
    "split4": {"time.integrator": "split4", "time.step": 0.025},
    "adaptive split4": {"time.integrator": "split4", "time.tolerance": 1e-10},
}
STIFF = ["etdrk4", "split4"]


@pytest.mark.parametrize("integrator", INTEGRATORS)
@pytest.mark.parametrize("name, points, scale", [("heavy_tail", 256, 8), ("heavy_tail", 191, 7), ("moderate", 700, 32)])
def test_reference_problems(integrator, name, points, scale):
    run = solve(case(name), {"grid.points": points, "grid.scale": scale}, INTEGRATORS[integrator])
    assert true_error(run, name) <= 1e-7


@pytest.mark.parametrize("integrator", INTEGRATORS)
@pytest.mark.parametrize("grid", [{"grid.scale": 5}, BOX | {"grid.points": 256, "grid.length": 60}])
def test_soliton_and_its_invariants(integrator, grid):
    stepping = INTEGRATORS[integrator] | ({"time.step": 0.004} if integrator == "rk4" else {})
    run = solve({"equation.alpha": 2, "initial.expression": "sech(x)*exp(i*x)"}, grid, stepping)
    assert error_from(run, soliton) < 3e-8
    for name, value in {"mass": 2, "momentum": 2, "energy": 2 / 3, "max_amplitude": 1}.items():
        assert run.diagnostics[name] == pytest.approx(value, abs=1e-7)


@pytest.mark.parametrize("integrator", INTEGRATORS)
def test_breather(integrator):
    stepping = INTEGRATORS[integrator] | ({"time.step": 0.0005} if "time.step" in INTEGRATORS[integrator] else {})
    problem = {"equation.alpha": 2, "initial.expression": "2/cosh(x)", "grid.scale": 2}
    assert error_from(solve(problem, stepping), breather) < 1e-7


@pytest.mark.parametrize("integrator", STIFF)
@pytest.mark.parametrize(
    "grid", [{"grid.points": 384, "grid.scale": 5}, BOX | {"grid.points": 2048, "grid.length": 60}]
)
def test_order_holds_ten_times_past_the_explicit_limit(integrator, grid):
    problem, steps = {"equation.alpha": 2, "initial.expression": "sech(x)*exp(i*x)"}, [1 / 32, 1 / 64, 1 / 96]
    with pytest.raises(nls_solver.InputError, match="stability limit"):
        solve(problem, grid, RK4 | {"time.step": steps[-1] / 10})
    errors = [error_from(solve(problem, grid, {"time.integrator": integrator, "time.step": h}), soliton) for h in steps]
    assert fitted_order(steps, errors) == pytest.approx(4, abs=0.25)


@pytest.mark.parametrize("grid", [{}, {"grid.points": 127}, BOX])
def test_splitting_keeps_mass_to_round_off_however_long_the_step(grid):
    mass = solve_quietly(grid, {"time.integrator": "split4", "time.step": 0.25, "time.end": 50}).diagnostics["mass"]
    assert np.abs(mass / mass[0] - 1).max() < 1e-12


@pytest.mark.parametrize("integrator", STIFF)
def test_too_large_a_matrix_is_refused(integrator):
    with pytest.raises(nls_solver.InputError, match="up to 16384 points"):
        solve({"grid.points": 16386, "time.integrator": integrator, "time.step": 0.1})


def test_the_papers_drift_with_no_refinement():
    config = nls_solver.load_config(ROOT / "runs/paper.toml", {"operator.refinement": 1, "time.end": 10})
    diagnostics = nls_solver.run(config, "out").diagnostics
    drift = dict(zip(diagnostics["time"], diagnostics["mass"] - np.sqrt(np.pi / 2), strict=True))
    assert [drift[1], drift[10]] == pytest.approx([-5.5593e-8, -3.1397e-6], rel=1e-4)


def test_the_papers_grid_warns_once_that_waves_outrun_it():
    config = nls_solver.load_config(ROOT / "runs/paper.toml", {"operator.method": "galerkin", "time.end": 38})
    with pytest.warns(nls_solver.SolverWarning, match=r"from t = 35\.\d+: waves have outrun.*scale = 400") as caught:
        nls_solver.run(config, "out")
    assert len(caught) == 1


def test_shipped_benchmark_configs_meet_their_errors():
    assert true_error(nls_solver.run(ROOT / "runs/heavy_tail.toml"), "heavy_tail") <= 1e-7
    with pytest.warns(nls_solver.SolverWarning, match="edge of the box"):
        assert true_error(nls_solver.run(ROOT / "runs/radiating_periodic.toml"), "radiating") <= 1e-6


@pytest.mark.parametrize("grid", [{"grid.scale": 40}, BOX | {"grid.points": 64}])
def test_a_sharp_initial_state_warns_before_the_first_step(grid):
    with pytest.warns(nls_solver.SolverWarning, match="initial state.*core is too sharp"):
        solve(grid)


def test_a_pulse_that_falls_between_the_nodes_warns():
    with pytest.warns(nls_solver.SolverWarning, match="zero at every node"):
        solve({"grid.scale": 1e6})


def test_resolution_is_the_share_of_the_norm_in_the_top_modes():
    waves = {"initial.expression": "exp(-x^2/8)*(1 + 0.001*exp(38*i*x))", "grid.points": 512}
    run = solve(BOX, waves, UNCHECKED, {"time.end": 1e-3})
    assert run.diagnostics["resolution"][0] == pytest.approx(1e-3, rel=1e-4)


def test_a_long_splitting_step_shows_in_the_energy():
    problem = {"equation.alpha": 2, "initial.expression": "2*sech(x)", "grid.scale": 2}
    with pytest.warns(nls_solver.SolverWarning, match="energy drifted"):
        solve(problem, UNCHECKED, {"time.integrator": "split4", "time.step": 0.25})


def test_real_and_complex_initial_data_agree():
    real, phased = solve(output="a"), solve({"initial.expression": "i*exp(-x^2)"}, output="b")
    assert np.abs(real.psi().imag).max() > 0.1 and np.abs(1j * real.psi() - phased.psi()).max() < 1e-13


@pytest.mark.parametrize("integrator", INTEGRATORS)
def test_linear_and_all_zero_runs_finish(integrator):
    assert not solve({"initial.expression": "0"}, INTEGRATORS[integrator]).psi().any()
    free = {"equation.alpha": 2, "equation.nonlinearity": "0", "grid.scale": 10, "grid.points": 192, "time.end": 0.5}
    run = solve(free, INTEGRATORS[integrator])
    assert error_from(run, lambda x, t: np.exp(-(x**2) / (1 + 2j * t)) / np.sqrt(1 + 2j * t)) < 1e-6
