"""The mapped grid with a window, outside which outgoing waves are absorbed."""

import re

import numpy as np
import pytest
from support import (
    EVOLUTION,
    RK4,
    ROOT,
    UNCHECKED,
    assert_same_results,
    case,
    complex_values,
    error_from,
    settings,
    simulate,
    solve,
    true_error,
    write_config,
)

import nls_solver
from nls_solver import SolverWarning
from nls_solver._plots.sampling import visible_xlim
from nls_solver._plots.sections import Section

WINDOW = {"grid.points": 256, "grid.scale": 16, "grid.window": 10}
FREE = {"equation.alpha": 2, "equation.nonlinearity": "0", "time.end": 20, "output.interval": 5}
COLLAPSE = {"equation.alpha": 1, "initial.expression": "sech(x)", "time.end": 4}


def free_error(run, factor=1):
    x, t = np.linspace(-10, 10, 81), run.times[-1]
    exact = factor * np.exp(-(x**2) / (1 + 2j * t)) / np.sqrt(1 + 2j * t)
    return np.abs(run.grid.interpolate(run.psi(), x) - exact).max()


def advised(message):
    return {key: float(value) for key, value in re.findall(r"(grid\.\w+) = ([\d.]*\d)", str(message))}


@pytest.mark.parametrize(
    "stepping",
    [
        RK4,
        {"time.integrator": "dopri5"},
        {},
        {"time.integrator": "etdrk4"},
        {"time.integrator": "split4", "time.tolerance": 1e-8},
        {"time.integrator": "split4", "time.step": 5},
    ],
)
def test_a_free_pulse_stays_accurate_long_after_its_waves_would_have_reflected(stepping):
    run = simulate(FREE, WINDOW, stepping)
    balance = run.diagnostics["mass"] + run.diagnostics["mass_released"]
    assert free_error(run) < 3e-6 and run.diagnostics["mass_released"][-1] > 0.05
    assert balance == pytest.approx(np.sqrt(np.pi / 2), abs=1e-5)
    assert run.diagnostics["energy"] + run.diagnostics["energy_released"] == pytest.approx(np.sqrt(np.pi / 8), abs=1e-4)


@pytest.mark.slow
def test_with_gain_both_totals_balance():
    run = simulate(FREE, WINDOW, {"equation.potential": "0.05*i + 0.3", "checks.mass_tolerance": 1e-7})
    assert free_error(run, np.exp(1 - 6j)) < 1e-5 and run.diagnostics["mass_gained"][-1] > 1


@pytest.mark.slow
def test_with_the_convolution_method():
    run = simulate(
        case("moderate"),
        {"grid.points": 384, "grid.scale": 22, "grid.window": 20, "operator.method": "convolution"},
        {"operator.refinement": 64},
    )
    assert true_error(run, "moderate") < 1e-5


@pytest.mark.slow
def test_the_papers_problem_on_512_points():
    run = simulate(case("radiating"), {"grid.points": 512, "grid.scale": 40, "grid.window": 20})
    x, exact = np.array(EVOLUTION["radiating"]["x"]), complex_values(EVOLUTION["radiating"])
    assert np.abs(run.grid.interpolate(run.psi(), x) - exact)[np.abs(x) <= 20].max() < 1e-7


@pytest.mark.slow
@pytest.mark.parametrize("name, problem", [("lasting", "lasting"), ("radiating_window", "radiating")])
def test_shipped_configs_meet_their_errors_without_a_warning(name, problem):
    assert true_error(simulate(base=ROOT / f"runs/{name}.toml"), problem) <= 1e-6


@pytest.mark.writes_files
@pytest.mark.parametrize("stepping", [{}, {"time.integrator": "split4", "time.step": 0.07}])
def test_pausing_after_every_step_changes_no_bit(stepping):
    small = {"grid.points": 48, "grid.scale": 4, "grid.window": 3, "equation.potential": "0.1*i*sech(x)"}
    solve(small, stepping, UNCHECKED, output="unbroken")
    while (run := solve(small, stepping, UNCHECKED, resume=True, wall_time=1e-9)).status == "paused":
        pass
    assert run.diagnostics["mass_released"][-1] > 1e-7
    assert_same_results("out", "unbroken")


def test_the_mass_check_still_applies():
    with pytest.raises(nls_solver.NumericsError, match="mass"):
        simulate(WINDOW, RK4, {"time.step": 0.05, "checks.mass_tolerance": 1e-8})


def test_the_energy_check_still_applies():
    problem = {"equation.alpha": 2, "initial.expression": "2*sech(x)", "grid.scale": 10, "grid.window": 5}
    with pytest.warns(SolverWarning, match="energy"):
        simulate(problem, UNCHECKED, {"time.integrator": "split4", "time.step": 0.25})


def test_a_collapse_is_not_hidden():
    with pytest.warns(SolverWarning, match="core is too sharp.*max_amplitude"):
        simulate(COLLAPSE, {"grid.points": 512, "grid.scale": 4, "grid.window": 10})


@pytest.mark.slow
@pytest.mark.parametrize(
    "grid, words",
    [
        ({"grid.scale": 45}, "core is too sharp"),
        ({"grid.window": 40}, "window is too wide"),
        ({"grid.points": 128, "grid.scale": 5, "grid.window": 20}, "window is too wide"),
    ],
)
def test_a_poor_grid_warns_and_its_remedy_helps(grid, words):
    with pytest.warns(SolverWarning, match=words) as caught:
        poor = simulate(FREE, WINDOW, grid, {"output.interval": 1, "time.end": 10})
    better = simulate(FREE, WINDOW, grid, advised(caught[0].message), UNCHECKED, {"time.end": 10})
    assert len(caught) == 1 and better.diagnostics["resolution"].max() < poor.diagnostics["resolution"].max() / 2


@pytest.mark.slow
def test_the_window_that_a_warning_advises_restores_accuracy():
    plain = {"grid.points": 256, "grid.scale": 16}
    with pytest.warns(SolverWarning, match=r"outrun the grid[^=]*=[^=]*Set grid\.window") as caught:
        simulate(FREE, plain)
    assert free_error(simulate(FREE, plain, {"grid.window": advised(caught[0].message)["grid.window"]})) < 3e-6


@pytest.mark.slow
@pytest.mark.writes_files
@pytest.mark.parametrize("alpha, initial", [(2, "sech(x)*exp(2*i*x)"), (1.6, "ground_state(x, 0.3)*exp(-i*x)")])
def test_a_soliton_that_leaves_is_reported(command, alpha, initial):
    moving = {"equation.alpha": alpha, "initial.expression": initial, "time.end": 25, "output.interval": 25}
    result = command("run", write_config(moving, WINDOW, {"grid.points": 384}), "--no-plots")
    assert result.code == 0 and "soliton has left the window" in result.out and "under-resolved" not in result.out


@pytest.mark.slow
def test_a_linear_packet_leaves_the_window_without_a_warning():
    run = simulate(FREE, WINDOW, {"initial.expression": "exp(-x^2/8 + 3*i*x)", "time.end": 40})
    assert run.diagnostics["mass"][-1] < 1e-4 and error_from(run, lambda x, t: 0) < 1e-4


@pytest.mark.slow
def test_waves_that_a_far_wall_would_send_back_are_reported():
    walled = FREE | WINDOW | {"equation.potential": "5*(1 + tanh((abs(x) - 70)/10))"}
    with pytest.warns(SolverWarning, match="sent back"):
        simulate(walled)
    assert "sent back" in nls_solver.verify(settings(walled)).failure


@pytest.mark.writes_files
def test_released_mass_is_not_reported_as_drift(command):
    result = command("run", write_config(FREE, WINDOW), "--no-plots")
    run = nls_solver.open_run("output/case")
    labels = " ".join(panel.get_ylabel() for panel in nls_solver.figure(run, "conservation").axes)
    assert f"mass {run.diagnostics['mass_released'][-1]:.6g}" in result.out and "mass released" in labels
    assert "drift" not in result.out + labels and visible_xlim(Section(run)) == (-10, 10)


@pytest.mark.slow
def test_verify_measures_within_the_window():
    coarse = FREE | WINDOW | {"grid.points": 160}
    result = nls_solver.verify(settings(coarse))
    assert result.xlim == (-10, 10) and 0.9 < result.error / free_error(simulate(coarse, UNCHECKED)) < 3


@pytest.mark.slow
def test_verify_attributes_the_error_of_absorption_to_the_grid():
    short = {"time.end": 20, "time.tolerance": 1e-10, "grid.points": 384, "grid.scale": 18}
    config = nls_solver.load_config(ROOT / "runs/lasting.toml", short)
    result, x = nls_solver.verify(config), np.linspace(-20, 20, 401)
    box = {"grid.kind": "isolated", "grid.points": 4096, "grid.length": 400, "time.integrator": "split4"}
    ours, other = simulate(base=config), simulate(box, base=config)
    error = np.abs(ours.grid.interpolate(ours.psi(), x) - other.grid.interpolate(other.psi(), x)).max()
    assert result.dominant == "grid" and 0.9 < result.error / error < 5
