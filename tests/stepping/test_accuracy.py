"""Errors and orders of convergence of whole runs, against closed forms and reference solutions."""

import numpy as np
import pytest
from support import (
    BOX,
    RK4,
    ROOT,
    breather,
    case,
    error_from,
    fitted_order,
    simulate,
    simulate_quietly,
    soliton,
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


@pytest.mark.slow
@pytest.mark.parametrize(
    "integrator, name, points, scale",
    [(integrator, "heavy_tail", *grid) for integrator in INTEGRATORS for grid in ((256, 8), (191, 7))]
    + [(integrator, "moderate", 700, 32) for integrator in ("dop853", "split4")],
)
def test_reference_problems(integrator, name, points, scale):
    run = simulate(case(name), {"grid.points": points, "grid.scale": scale}, INTEGRATORS[integrator])
    assert true_error(run, name) <= 1e-7


@pytest.mark.parametrize("integrator", INTEGRATORS)
@pytest.mark.parametrize("grid", [{"grid.scale": 5}, BOX | {"grid.points": 256, "grid.length": 60}])
def test_soliton_and_its_invariants(integrator, grid):
    stepping = INTEGRATORS[integrator] | ({"time.step": 0.004} if integrator == "rk4" else {})
    run = simulate({"equation.alpha": 2, "initial.expression": "sech(x)*exp(i*x)"}, grid, stepping)
    assert error_from(run, soliton) < 3e-8
    for name, value in {"mass": 2, "momentum": 2, "energy": 2 / 3, "max_amplitude": 1}.items():
        assert run.diagnostics[name] == pytest.approx(value, abs=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize("integrator", INTEGRATORS)
def test_breather(integrator):
    stepping = INTEGRATORS[integrator] | ({"time.step": 0.0005} if "time.step" in INTEGRATORS[integrator] else {})
    problem = {"equation.alpha": 2, "initial.expression": "2/cosh(x)", "grid.scale": 2, "time.end": 0.5}
    assert error_from(simulate(problem, stepping), breather) < 1e-7


@pytest.mark.parametrize("integrator", STIFF)
@pytest.mark.parametrize(
    "grid", [{"grid.points": 384, "grid.scale": 5}, BOX | {"grid.points": 2048, "grid.length": 60}]
)
def test_order_holds_ten_times_past_the_explicit_limit(integrator, grid):
    problem, steps = {"equation.alpha": 2, "initial.expression": "sech(x)*exp(i*x)"}, [1 / 32, 1 / 64, 1 / 96]
    with pytest.raises(nls_solver.InputError, match="stability limit"):
        simulate(problem, grid, RK4 | {"time.step": steps[-1] / 10})
    errors = [
        error_from(simulate(problem, grid, {"time.integrator": integrator, "time.step": h}), soliton) for h in steps
    ]
    assert fitted_order(steps, errors) == pytest.approx(4, abs=0.25)


@pytest.mark.parametrize("grid", [{}, {"grid.points": 127}, BOX])
def test_splitting_keeps_mass_to_round_off_however_long_the_step(grid):
    mass = simulate_quietly(grid, {"time.integrator": "split4", "time.step": 0.25, "time.end": 50}).diagnostics["mass"]
    assert np.abs(mass / mass[0] - 1).max() < 1e-12


@pytest.mark.parametrize("integrator", STIFF)
def test_too_large_a_matrix_is_refused(integrator):
    with pytest.raises(nls_solver.InputError, match="up to 16384 points"):
        simulate({"grid.points": 16386, "time.integrator": integrator, "time.step": 0.1})


@pytest.mark.slow
def test_the_papers_drift_with_no_refinement():
    diagnostics = simulate({"operator.refinement": 1, "time.end": 10}, base=ROOT / "runs/paper.toml").diagnostics
    drift = dict(zip(diagnostics["time"], diagnostics["mass"] - np.sqrt(np.pi / 2), strict=True))
    assert [drift[1], drift[10]] == pytest.approx([-5.5593e-8, -3.1397e-6], rel=1e-4)


@pytest.mark.slow
def test_shipped_benchmark_configs_meet_their_errors():
    assert true_error(simulate(base=ROOT / "runs/heavy_tail.toml"), "heavy_tail") <= 1e-7
    with pytest.warns(nls_solver.SolverWarning, match="edge of the box"):
        assert true_error(simulate(base=ROOT / "runs/radiating_periodic.toml"), "radiating") <= 1e-6


def test_real_and_complex_initial_data_agree():
    real, phased = simulate(), simulate({"initial.expression": "i*exp(-x^2)"})
    assert np.abs(real.psi().imag).max() > 0.1 and np.abs(1j * real.psi() - phased.psi()).max() < 1e-13


@pytest.mark.parametrize("integrator", INTEGRATORS)
def test_linear_and_all_zero_runs_finish(integrator):
    assert not simulate({"initial.expression": "0"}, INTEGRATORS[integrator]).psi().any()
    free = {"equation.alpha": 2, "equation.nonlinearity": "0", "grid.scale": 10, "grid.points": 192, "time.end": 0.5}
    run = simulate(free, INTEGRATORS[integrator])
    assert error_from(run, lambda x, t: np.exp(-(x**2) / (1 + 2j * t)) / np.sqrt(1 + 2j * t)) < 1e-6
