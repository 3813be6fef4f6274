"""Error estimates, and the search for settings that meet a target."""

import json
from pathlib import Path

import numpy as np
import pytest
from support import (
    BOX,
    RK4,
    breather,
    case,
    error_from,
    settings,
    simulate,
    simulate_quietly,
    soliton,
    true_error,
    write_config,
)

import nls_solver
from nls_solver._verify import any_method, pool
from nls_solver._verify.reference import Reference

WINDOW = (-20, 20)
COLLAPSE = {"equation.alpha": 1, "initial.expression": "sech(x)", "grid.points": 256, "grid.scale": 2, "time.end": 4}
FINE = {"grid.points": 256, "grid.scale": 9}


@pytest.fixture(autouse=True)
def one_core(monkeypatch):
    """The tests already run side by side."""
    monkeypatch.setattr(pool, "available_cores", lambda: 1)


@pytest.mark.slow
@pytest.mark.parametrize(
    "name, changes, dominant",
    [
        ("heavy_tail", {"grid.points": 64}, "grid"),
        ("heavy_tail", {"grid.scale": 2}, "grid"),
        ("heavy_tail", {"grid.points": 512, "grid.scale": 15, "time.tolerance": 1e-11}, "grid"),
        ("heavy_tail", FINE | RK4 | {"time.step": 0.05}, "time"),
        ("heavy_tail", FINE | {"time.integrator": "split4", "time.step": 0.25}, "time"),
        ("heavy_tail", FINE | RK4 | {"operator.method": "convolution", "operator.refinement": 2}, "refinement"),
        ("heavy_tail", BOX | {"grid.points": 512, "grid.length": 60}, "box"),
        ("moderate", FINE, "grid"),
        (
            "moderate",
            FINE | {"time.integrator": "dopri5", "time.tolerance": 1e-4, "checks.mass_tolerance": 0.1},
            "time",
        ),
        (
            "moderate",
            BOX | {"grid.points": 192, "grid.length": 100, "time.integrator": "etdrk4", "time.step": 0.1},
            "grid",
        ),
    ],
)
def test_estimate_on_the_reference_problems(name, changes, dominant):
    result = nls_solver.verify(settings(case(name), changes), xlim=WINDOW)
    assert 0.9 < result.error / true_error(simulate_quietly(case(name), changes), name) < 3
    assert result.dominant == dominant and result.failure is None


@pytest.mark.parametrize("initial, exact", [("sech(x)*exp(i*x)", soliton), ("2*sech(x)", breather)])
@pytest.mark.parametrize(
    "changes", [{"grid.points": 64}, {"grid.scale": 3, "time.integrator": "etdrk4", "time.step": 0.02}]
)
def test_estimate_on_exact_solutions(initial, exact, changes):
    problem = {"equation.alpha": 2, "initial.expression": initial, "checks.mass_tolerance": 0.1}
    assert (
        0.9
        < nls_solver.verify(settings(problem, changes)).error / error_from(simulate_quietly(problem, changes), exact)
        < 3
    )


@pytest.mark.writes_files
def test_the_command_prints_a_table_and_writes_json(command):
    result = command("verify", write_config(), "--xlim", -5, 5)
    report = json.loads(Path("output/case/verify.json").read_text())
    assert result.code == 0 and f"{report['error']:.1e}" in result.out and "dominated by" in result.out
    assert report["xlim"] == [-5, 5] and set(report["sources"]) == {"time", "grid"}
    assert command("run", "case.toml", "--no-plots").code == 0  # the report is not in a run's way


@pytest.mark.slow
@pytest.mark.writes_files
def test_no_estimate_where_the_runs_do_not_converge(command):
    result = command("verify", write_config(COLLAPSE), "--output", "v")
    assert result.code == 3 and "not converging" in result.err
    assert json.loads(Path("v/verify.json").read_text())["error"] is None


def test_a_run_that_stops_at_max_amplitude_is_compared_there():
    result = nls_solver.verify(settings(COLLAPSE, {"checks.max_amplitude": 3}))
    assert result.time == pytest.approx(2.6816, abs=1e-3) and result.error < 1e-3


@pytest.mark.slow
@pytest.mark.writes_files
@pytest.mark.parametrize(
    "name, target, start, most_points",
    [
        ("heavy_tail", 1e-8, {"grid.points": 32, "grid.scale": 300}, 384),
        ("heavy_tail", 1e-8, RK4 | {"grid.points": 2048, "grid.scale": 0.5, "time.step": 0.5}, 384),
        ("heavy_tail", 1e-6, RK4 | {"operator.method": "convolution", "operator.refinement": 1}, 256),
        ("heavy_tail", 1e-4, BOX | {"time.integrator": "split4", "time.step": 0.5}, 2048),
        ("moderate", 1e-8, {"grid.points": 64, "grid.scale": 1, "time.tolerance": 1e-3}, 1024),
    ],
)
def test_target_is_met_cheaply_from_poor_settings(command, name, target, start, most_points):
    result = command("verify", write_config(case(name), start), "--target", target, "--xlim", *WINDOW, "--output", "v")
    assert result.code == 0 and "trying" in result.err
    assert command("run", "v/verified.toml", "--no-plots", "--output", "out").code == 0
    run = nls_solver.open_run("out")
    assert target / 30 < true_error(run, name) <= target and run.config["grid.points"] <= most_points


@pytest.mark.slow
@pytest.mark.writes_files
@pytest.mark.parametrize(
    "changes, flags, words",
    [
        ({"equation.alpha": 2, "initial.expression": "sech(x)", "time.end": 0.05}, ["--target", 1e-18], "round-off"),
        (COLLAPSE, ["--target", 1e-6], "collapse"),
        (case("radiating"), ["--target", 1e-9, "--wall-time", "0.5s"], "cost limit"),
    ],
)
def test_a_target_out_of_reach_exits_3(command, changes, flags, words):
    result = command("verify", write_config(changes), *flags, "--output", "v")
    assert result.code == 3 and words in result.err and not Path("v/verified.toml").exists()
    assert ("best reached" in result.out) == (words == "round-off")


NO_GRID = {"grid.points": None, "grid.scale": None}


@pytest.mark.slow
@pytest.mark.writes_files
@pytest.mark.parametrize("name, target, kind", [("heavy_tail", 1e-6, "mapped"), ("moderate", 1e-5, "isolated")])
def test_any_method_needs_no_grid(command, name, target, kind):
    config = write_config(case(name), NO_GRID, {"output.interval": 5})
    assert "--any-method" in command("run", config).err
    assert command("verify", config, "--target", target, "--any-method", "--xlim", *WINDOW, "--output", "v").code == 0
    assert command("run", "v/verified.toml", "--no-plots", "--output", "out").code == 0
    run = nls_solver.open_run("out")
    assert target / 30 < true_error(run, name) <= target and run.config["grid.kind"] == kind


@pytest.mark.slow
@pytest.mark.parametrize("width", [1e-4, 300])
def test_any_method_finds_a_soliton_of_any_width(width):
    problem = {"equation.alpha": 2, "equation.dispersion": width**2 / 2, "initial.expression": f"sech(x/{width})"}
    found = nls_solver.verify(settings(problem, NO_GRID), target=1e-5, any_method=True)
    run = simulate(base=found.config)
    x = np.linspace(-9, 9, 99)
    assert np.abs(run.grid.interpolate(run.psi(), width * x) - soliton(x, 1, 0)).max() < 1e-5


@pytest.mark.writes_files
def test_any_method_needs_a_target(command):
    result = command("verify", write_config(), "--any-method")
    assert result.code == 2 and "--target" in result.err


def test_an_error_at_round_off_is_reported_as_that():
    trap = {"equation.alpha": 2, "equation.nonlinearity": "0", "equation.potential": "x^2/2", "time.end": np.pi}
    trap |= {"initial.expression": "exp(-(x - 2)^2/2)", "time.integrator": "split4", "time.step": 0.05}
    result, run = nls_solver.verify(settings(trap)), simulate(trap)
    error = np.abs(run.psi() + 1j * np.exp(-((run.x + 2) ** 2) / 2)).max()  # half a period mirrors the state
    assert result.failure is None and result.dominant == "round_off" and "round-off" in str(result)
    assert 0.5 < result.error / error < 10


FREE_BOX = {"equation.alpha": 2, "equation.nonlinearity": "0", "time.integrator": "split4", "time.step": 0.01}
FREE_BOX |= {"grid.kind": "isolated", "grid.length": 40, "output.interval": None}


def test_a_target_keeps_the_default_output_times_however_long_the_step_could_be():
    found = nls_solver.verify(settings(FREE_BOX), target=1e-4)
    assert simulate_quietly(base=found.config).times == pytest.approx(np.linspace(0, 1, 101))


@pytest.mark.slow
def test_a_target_says_when_the_output_times_are_what_costs():
    with pytest.warns(nls_solver.SolverWarning, match="keep your output times.*raise output.interval"):
        found = nls_solver.verify(settings(FREE_BOX, {"output.interval": 2.5e-4}), target=1e-4)
    assert found.config["output.interval"] == 2.5e-4


@pytest.mark.slow
def test_large_early_errors_that_decay_do_not_cost_points():
    lossy = {"equation.alpha": 2, "equation.nonlinearity": "0", "equation.potential": "-7*i"}
    found = nls_solver.verify(settings(lossy), target=1e-7)
    run = simulate_quietly(base=found.config)
    exact = np.exp(-7 - run.x**2 / (1 + 2j)) / np.sqrt(1 + 2j)
    assert 1e-7 / 30 < np.abs(run.psi() - exact).max() <= 1e-7


def test_any_method_keeps_the_given_grid_if_every_other_is_refused(monkeypatch):
    def refuse(trials, problem):
        if problem.grid.points != 100:
            raise nls_solver.InputError("refused")
        return Reference(trials, problem)

    monkeypatch.setattr(any_method, "Reference", refuse)
    found = nls_solver.verify(
        settings(BOX, {"grid.points": 100, "equation.alpha": 2, "time.end": 0.25}), target=1e-3, any_method=True
    )
    assert found.failure is None and found.config["grid.kind"] == "periodic"
