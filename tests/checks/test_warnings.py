"""Warnings and refusals, and whether the advice in them works."""

import warnings

import honesty
import numpy as np
import pytest
from support import BOX, RING, ROOT, UNCHECKED, settings, simulate, solve, write_config

import nls_solver
from nls_solver import InputError, SolverWarning

TRAP = {"equation.potential": "x^2/2", "equation.nonlinearity": "0", "grid.points": 256, "time.end": 10}


@pytest.mark.slow
def test_a_periodic_problem_is_checked_by_its_spectrum(follow):
    resolved = simulate(RING)
    assert nls_solver.verify(settings(RING, {"time.tolerance": 1e-7})).sources.keys() == {"time", "grid"}
    found = nls_solver.verify(settings(RING), target=1e-5).config
    run = simulate(base=found)
    assert found["grid.length"] == 2 * np.pi
    assert np.abs(run.psi() - resolved.grid.interpolate(resolved.psi(), run.x)).max() < 1e-5
    with pytest.warns(SolverWarning, match="core is too sharp") as caught:
        simulate(RING, {"grid.points": 32, "time.end": 12})
    assert follow(caught[0].message) == {"grid.points": 64} and "length" not in str(caught[0].message)


def test_a_faint_background_counts_as_a_periodic_problem():
    assert simulate(BOX, {"grid.points": 256, "initial.expression": "0.01 + sech(x)"}).status == "finished"


def test_an_absorbing_edge_warns_only_if_it_is_too_weak():
    def absorbed(strength):
        edge = {"equation.potential": f"-i*{strength}*(max(abs(x) - 10, 0)/10)^3", "grid.points": 256}
        return simulate(BOX, edge, {"time.end": 15, "time.integrator": "split4", "time.tolerance": 1e-6})

    assert absorbed(5).diagnostics["mass_gained"][-1] < -0.005
    with pytest.warns(SolverWarning, match="edge of the box"):
        absorbed(0.05)


def test_a_packet_that_wraps_round_within_one_exact_step_is_noticed():
    packet = {"equation.alpha": 2, "equation.nonlinearity": "0", "initial.expression": "exp(-x^2/4 + 20*i*x)"}
    stepping = {"time.end": 2, "output.interval": 2, "time.integrator": "split4", "time.step": 2}
    with pytest.warns(SolverWarning, match="edge of the box"):
        simulate(BOX, packet, stepping, {"grid.kind": "isolated", "grid.points": 512})


@pytest.mark.parametrize(
    "changes",
    [
        {"equation.alpha": 1, "initial.expression": "sech(x)", "time.end": 4, "checks.max_amplitude": 20},
        {"equation.nonlinearity": "0", "equation.potential": "-60*sech(x)^2"},
        {"equation.nonlinearity": "-30*rho"},
        {"equation.alpha": 2, "initial.expression": "3*sech(x)", "grid.scale": 8},
    ],
)
def test_no_collapse_warning_if_collapse_is_impossible_or_max_amplitude_is_set(changes):
    with pytest.warns(SolverWarning) as caught:
        simulate(changes)
    assert not any(word in str(each.message) for each in caught for word in ("max_amplitude", "collaps"))


@pytest.mark.writes_files
def test_an_integrator_that_works_is_chosen_recorded_and_kept(command):
    config = write_config(TRAP, {"equation.alpha": 2, "time.end": 8, "output.interval": 4})
    result = command("run", config, "--no-plots")
    assert result.code == 0 and 'chose time.integrator = "split4"' in result.err and "warning" not in result.err
    assert command("run", config, "--no-plots", "--resume", "--set=time.end=9").code == 0
    assert nls_solver.open_run("output/case").config["time.integrator"] == "split4"


@pytest.mark.slow
@pytest.mark.writes_files
@pytest.mark.parametrize(
    "changes",
    [
        TRAP | {"time.integrator": "dop853"},
        TRAP | {"time.integrator": "rk4", "time.step": 0.01},
        TRAP | {"operator.method": "convolution"},
        TRAP | {"time.integrator": "etdrk4", "equation.potential": "x^2*(1 + sin(t))"},
        TRAP | {"grid.points": 10_000},
        TRAP | {"grid.points": 10_000, "time.integrator": "split4"},
        {"time.integrator": "rk4", "time.step": 0.2},
        {"time.integrator": "rk4"},
        {"grid.points": 20_000, "time.integrator": "etdrk4"},
    ],
)
def test_a_refused_config_is_accepted_once_the_advice_is_followed(command, follow, changes):
    with pytest.raises(InputError) as refusal:
        solve(changes)
    assert command("run", write_config(changes, follow(refusal.value, skip_first=True)), "--dry-run").code == 0


@pytest.mark.parametrize(
    "changes, measure",
    [
        ({"grid.scale": 40}, "resolution"),
        ({"grid.points": 64, "time.end": 4}, "resolution"),
        ({"grid.points": 64, "grid.scale": 3, "initial.expression": "sech(x - 6)"}, "resolution"),
        (BOX | {"grid.length": 20, "time.end": 3}, "resolution"),
        (
            {
                "time.integrator": "split4",
                "time.step": 0.25,
                "initial.expression": "2*sech(x)",
                "equation.alpha": 2,
                "grid.scale": 2,
                "checks.resolution_tolerance": 1,
            },
            "energy",
        ),
    ],
)
def test_following_the_advice_of_a_warning_reduces_the_error(follow, changes, measure):
    def error_of(run):
        column = run.diagnostics[measure]
        return column.max() if measure == "resolution" else np.ptp(column)

    with pytest.warns(SolverWarning) as caught:
        before = error_of(simulate(changes))
    with warnings.catch_warnings(action="ignore"):
        assert error_of(simulate(changes, follow(caught[-1].message))) < before / 2


@pytest.mark.slow
def test_the_shipped_trap_has_an_error_estimate():
    short = nls_solver.load_config(ROOT / "runs/trap.toml", {"grid.points": 256, "grid.scale": 4, "time.end": 2})
    assert 1e-7 < nls_solver.verify(short).error < 1e-2


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(10))
def test_random_problems_are_accurate_or_warn(seed):
    problem = honesty.draw(seed)
    ending = honesty.outcome(problem).ending
    assert ending == "right" if problem.is_good else ending != "wrong"


@pytest.mark.slow
@pytest.mark.parametrize("seed", [12, 20])
def test_the_estimate_for_a_random_problem_is_near_its_true_error(seed):
    problem = honesty.draw(seed)
    assert honesty.judge_estimate(problem, honesty.outcome(problem)[1]) == "within"


@pytest.mark.slow
def test_the_papers_grid_warns_once_that_waves_outrun_it():
    with pytest.warns(SolverWarning, match=r"from t = 35\.\d+: waves have outrun.*scale = 400") as caught:
        simulate({"operator.method": "galerkin", "time.end": 38}, base=ROOT / "runs/paper.toml")
    assert len(caught) == 1


@pytest.mark.parametrize("grid", [{"grid.scale": 40}, BOX | {"grid.points": 64}])
def test_a_sharp_initial_state_warns_before_the_first_step(grid):
    with pytest.warns(SolverWarning, match="initial state.*core is too sharp"):
        simulate(grid)


def test_a_pulse_that_falls_between_the_nodes_warns():
    with pytest.warns(SolverWarning, match="zero at every node"):
        simulate({"grid.scale": 1e6})


def test_resolution_is_the_fraction_of_the_norm_in_the_highest_modes():
    waves = {"initial.expression": "exp(-x^2/8)*(1 + 0.001*exp(38*i*x))", "grid.points": 512}
    run = simulate(BOX, waves, UNCHECKED, {"time.end": 1e-3})
    assert run.diagnostics["resolution"][0] == pytest.approx(1e-3, rel=1e-4)


def test_a_long_splitting_step_shows_in_the_energy():
    problem = {"equation.alpha": 2, "initial.expression": "2*sech(x)", "grid.scale": 2}
    with pytest.warns(SolverWarning, match="energy drifted"):
        simulate(problem, UNCHECKED, {"time.integrator": "split4", "time.step": 0.25})
