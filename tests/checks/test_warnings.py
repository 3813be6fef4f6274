"""What a grid misses or aliases, and warnings whose advice works."""

import warnings

import honesty
import numpy as np
import pytest
from support import BOX, ROOT, settings, solve, write_config

import nls_solver
from nls_solver import InputError, SolverWarning

BRIEF = {"equation.alpha": 2, "initial.expression": "sech(x)", "time.end": 0.05, "output.interval": None}
MAPPED = {"grid.points": 256, "grid.scale": 12}
RING = {"grid.kind": "periodic", "grid.length": "2*pi", "initial.expression": "1 + 1e-3*cos(x)", "time.end": 5}
RING |= {"time.integrator": "split4"}
TRAP = {"equation.potential": "x^2/2", "equation.nonlinearity": "0", "grid.points": 256, "time.end": 10}


def dry_run(command, *changes):
    return command("run", write_config(*changes), "--dry-run").err


@pytest.mark.parametrize(
    "grid, change, words",
    [
        (MAPPED, {"equation.potential": "56*exp(-(x/0.02)^2)"}, "equation.potential near x = 0,"),
        (BOX, {"equation.potential": "56*exp(-(x/0.02)^2)"}, "equation.potential near x = 0"),
        (MAPPED, {"equation.potential": "x^2 - 100*sech((x - 1.23)/0.002)"}, "equation.potential near x = 1.23"),
        (MAPPED, {"equation.potential": "90*sech(x/0.01)*sech(500*(t - 0.03))"}, "equation.potential near x = 0,"),
        (BOX, {"equation.potential": "cos(20*x)"}, "equation.potential"),
        (MAPPED, {"equation.nonlinearity": "rho*(1 + 50*sech(x/0.01))"}, "equation.nonlinearity near x = 0,"),
        (BOX | {"grid.points": 256}, {"initial.expression": "sech(x)*exp(30*i*x)"}, "initial state near x = 0,"),
        (MAPPED, {"initial.expression": "sech(x) + sech(x - 480)"}, "initial state near x = 480,"),
        (MAPPED, {"initial.expression": "sech(x) + sech((x - 1.03)/0.003)"}, "initial state near x = 1.03"),
        (MAPPED, {"equation.potential": "-4*cos(x)^2"}, "needs a uniform grid"),
    ],
)
def test_it_is_found_before_the_run_and_the_advised_grid_holds_it(command, follow, grid, change, words):
    stepping = {"time.integrator": "split4"} if "x^2" in change.get("equation.potential", "") else {}
    warning = dry_run(command, BRIEF, grid, change, stepping).partition("\n")[0]
    assert words in warning
    assert not any(word in dry_run(command, BRIEF, grid, change, follow(warning)) for word in ("misses", "uniform"))


@pytest.mark.parametrize("grid", [MAPPED, BOX | {"grid.points": 256}])
@pytest.mark.parametrize(
    "potential",
    ["x^2", "abs(x)", "x", "tanh(x)", "min(x^2, 10)", "x^6", "cos(3*x)*sech(x)", "1/sqrt(1 + x^2)", "x*sin(9*t)"],
)
def test_smooth_potentials_and_kinks_pass(command, grid, potential):
    assert dry_run(command, BRIEF, grid, {"equation.potential": potential, "time.integrator": "split4"}) == ""


def test_what_the_solution_cannot_reach_does_not_count(command):
    far = BRIEF | MAPPED | {"equation.potential": "sech(9*(x - 60))"}
    assert dry_run(command, far) == "" and "near x = 60" in dry_run(command, far, {"time.end": 500})
    trapped = {"equation.potential": "x^2 + cos(3*x)", "time.integrator": "split4", "time.end": 500}
    assert dry_run(command, BRIEF, MAPPED, trapped) == ""


def test_a_jump_is_called_one(command):
    assert "Smooth it" in dry_run(command, BRIEF, MAPPED, {"equation.potential": "-3*heaviside(1 - abs(x))"})
    assert "join up" in dry_run(command, RING, {"initial.expression": "exp(0.3*i*x)"})


def test_a_carrier_in_a_file_is_seen_too(command):
    x = np.linspace(-20, 20, 4001)
    np.save("a.npy", [x, np.exp(30j * x) / np.cosh(x)])
    assert "aliases the initial" in dry_run(command, BRIEF, BOX, {"grid.points": 256, "initial.file": "a.npy"})


def test_the_advised_box_gives_a_lattice_its_true_mass(follow):
    lattice = {"equation.potential": "-4*(cos(x)^2 + i*0.3*sin(2*x))", "initial.expression": "sech(1.5*x)"}
    lattice |= {"grid.points": 1024, "grid.scale": 20, "time.end": 13}
    with pytest.warns(SolverWarning) as caught:
        solve(lattice)
    assert not any("grid.scale" in str(warning.message) for warning in caught)
    with warnings.catch_warnings(action="ignore"):
        assert solve(lattice, follow(caught[0].message)).diagnostics["mass"][-1] == pytest.approx(2.51, abs=0.005)
    assert "uniform grid" in nls_solver.verify(settings(lattice)).failure
    assert "uniform grid" in nls_solver.verify(settings(lattice), target=1e-3).failure


def test_no_estimate_and_no_certificate_for_a_barrier_that_the_finer_grids_miss_too():
    thin = BRIEF | MAPPED | {"equation.potential": "sech(x/0.0005)", "grid.points": 128, "grid.scale": 6}
    assert "share an error" in nls_solver.verify(settings(thin)).failure
    assert nls_solver.verify(settings(thin), target=1e-6, wall_time=1).failure


def test_a_ring_is_judged_by_its_spectrum(follow):
    resolved = solve(RING, output="resolved")
    assert nls_solver.verify(settings(RING, {"time.tolerance": 1e-7})).sources.keys() == {"time", "grid"}
    found = nls_solver.verify(settings(RING), target=1e-5).config
    run = nls_solver.run(found, "found")
    assert found["grid.length"] == 2 * np.pi
    assert np.abs(run.psi() - resolved.grid.interpolate(resolved.psi(), run.x)).max() < 1e-5
    with pytest.warns(SolverWarning, match="core is too sharp") as caught:
        solve(RING, {"grid.points": 32, "time.end": 12})
    assert follow(caught[0].message) == {"grid.points": 64} and "length" not in str(caught[0].message)


def test_a_faint_background_makes_a_ring_too():
    assert solve(BOX, {"grid.points": 256, "initial.expression": "0.01 + sech(x)"}).status == "finished"


def test_an_absorbing_edge_is_no_fault_unless_it_is_too_weak():
    def absorbed(strength):
        edge = {"equation.potential": f"-i*{strength}*(max(abs(x) - 10, 0)/10)^3", "grid.points": 256}
        return solve(BOX, edge, {"time.end": 15, "time.integrator": "split4", "time.tolerance": 1e-6})

    assert absorbed(5).diagnostics["mass_gained"][-1] < -0.005
    with pytest.warns(SolverWarning, match="edge of the box"):
        absorbed(0.05)


def test_a_packet_that_wraps_round_within_one_exact_step_is_noticed():
    packet = {"equation.alpha": 2, "equation.nonlinearity": "0", "initial.expression": "exp(-x^2/4 + 20*i*x)"}
    stepping = {"time.end": 2, "output.interval": 2, "time.integrator": "split4", "time.step": 2}
    with pytest.warns(SolverWarning, match="edge of the box"):
        solve(BOX, packet, stepping, {"grid.kind": "isolated", "grid.points": 512})


@pytest.mark.parametrize(
    "changes",
    [
        {"equation.alpha": 1, "initial.expression": "sech(x)", "time.end": 4, "checks.max_amplitude": 20},
        {"equation.nonlinearity": "0", "equation.potential": "-60*sech(x)^2"},
        {"equation.nonlinearity": "-30*rho"},
        {"equation.alpha": 2, "initial.expression": "3*sech(x)", "grid.scale": 8},
    ],
)
def test_no_talk_of_collapse_where_there_can_be_none_or_it_is_provided_for(changes):
    with pytest.warns(SolverWarning) as caught:
        solve(changes)
    assert not any(word in str(each.message) for each in caught for word in ("max_amplitude", "collaps"))


def test_an_integrator_that_works_is_chosen_recorded_and_kept(command):
    config = write_config(TRAP, {"equation.alpha": 2, "time.end": 8, "output.interval": 4})
    result = command("run", config, "--no-plots")
    assert result.code == 0 and 'chose time.integrator = "split4"' in result.err and "warning" not in result.err
    assert command("run", config, "--no-plots", "--resume", "--set=time.end=9").code == 0
    assert nls_solver.open_run("output/case").config["time.integrator"] == "split4"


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
def test_one_remedy_ends_a_refusal(command, follow, changes):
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
def test_the_remedy_of_a_warning_on_the_way_makes_it_smaller(follow, changes, measure):
    def trouble(run):
        column = run.diagnostics[measure]
        return column.max() if measure == "resolution" else np.ptp(column)

    with pytest.warns(SolverWarning) as caught:
        before = trouble(solve(changes))
    with warnings.catch_warnings(action="ignore"):
        assert trouble(solve(changes, follow(caught[-1].message))) < before / 2


def test_the_trap_gets_an_estimate():
    short = nls_solver.load_config(ROOT / "runs/trap.toml", {"grid.points": 256, "grid.scale": 4, "time.end": 2})
    assert 1e-7 < nls_solver.verify(short).error < 1e-2


@pytest.mark.parametrize("seed", range(30))
def test_each_run_is_right_or_says_otherwise(seed):
    problem = honesty.draw(seed)
    ending, error = honesty.outcome(problem)
    assert ending == "right" if problem.is_good else ending != "wrong"
    if seed % 5 == 0 and error is not None and honesty.has_a_known_phase(problem):
        assert honesty.judge_estimate(problem, error) in ("within", "none")
