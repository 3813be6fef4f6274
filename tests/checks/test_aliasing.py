"""Features of the terms and of the initial state that fall between the nodes, or are aliased."""

import warnings

import numpy as np
import pytest
from support import BOX, RING, settings, simulate, write_config

import nls_solver
from nls_solver import SolverWarning
from nls_solver._verify import sizes

BRIEF = {"equation.alpha": 2, "initial.expression": "sech(x)", "time.end": 0.05, "output.interval": None}
MAPPED = {"grid.points": 256, "grid.scale": 12}


def dry_run(command, *changes):
    return command("run", write_config(*changes), "--dry-run").err


@pytest.mark.slow
@pytest.mark.writes_files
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
def test_aliasing_is_found_before_the_run_and_the_advised_grid_resolves_it(command, follow, grid, change, words):
    stepping = {"time.integrator": "split4"} if "x^2" in change.get("equation.potential", "") else {}
    warning = dry_run(command, BRIEF, grid, change, stepping).partition("\n")[0]
    assert words in warning
    assert not any(word in dry_run(command, BRIEF, grid, change, follow(warning)) for word in ("misses", "uniform"))


@pytest.mark.writes_files
@pytest.mark.parametrize("grid", [MAPPED, BOX | {"grid.points": 256}])
@pytest.mark.parametrize(
    "potential",
    ["x^2", "abs(x)", "x", "tanh(x)", "min(x^2, 10)", "x^6", "cos(3*x)*sech(x)", "1/sqrt(1 + x^2)", "x*sin(9*t)"],
)
def test_smooth_potentials_and_kinks_pass(command, grid, potential):
    assert dry_run(command, BRIEF, grid, {"equation.potential": potential, "time.integrator": "split4"}) == ""


@pytest.mark.writes_files
def test_features_that_the_solution_cannot_reach_are_ignored(command):
    far = BRIEF | MAPPED | {"equation.potential": "sech(9*(x - 60))"}
    assert dry_run(command, far) == "" and "near x = 60" in dry_run(command, far, {"time.end": 500})
    trapped = {"equation.potential": "x^2 + cos(3*x)", "time.integrator": "split4", "time.end": 500}
    assert dry_run(command, BRIEF, MAPPED, trapped) == ""


@pytest.mark.writes_files
def test_a_discontinuity_is_reported_as_such(command):
    assert "Smooth it" in dry_run(command, BRIEF, MAPPED, {"equation.potential": "-3*heaviside(1 - abs(x))"})
    assert "join up" in dry_run(command, RING, {"initial.expression": "exp(0.3*i*x)"})


@pytest.mark.writes_files
def test_an_aliased_carrier_wave_in_a_file_is_detected(command):
    x = np.linspace(-20, 20, 4001)
    np.save("a.npy", [x, np.exp(30j * x) / np.cosh(x)])
    assert "aliases the initial" in dry_run(command, BRIEF, BOX, {"grid.points": 256, "initial.file": "a.npy"})


@pytest.mark.slow
def test_the_advised_box_gives_a_lattice_its_true_mass(follow):
    lattice = {"equation.potential": "-4*(cos(x)^2 + i*0.3*sin(2*x))", "initial.expression": "sech(1.5*x)"}
    lattice |= {"grid.points": 1024, "grid.scale": 20, "time.end": 13}
    with pytest.warns(SolverWarning) as caught:
        simulate(lattice)
    assert not any("grid.scale" in str(warning.message) for warning in caught)
    with warnings.catch_warnings(action="ignore"):
        assert simulate(lattice, follow(caught[0].message)).diagnostics["mass"][-1] == pytest.approx(2.51, abs=0.005)
    assert "uniform grid" in nls_solver.verify(settings(lattice)).failure
    assert "uniform grid" in nls_solver.verify(settings(lattice), target=1e-3).failure


@pytest.mark.slow
def test_verify_fails_for_a_barrier_that_the_finer_grids_miss_too():
    thin = BRIEF | MAPPED | {"equation.potential": "sech(x/0.0005)", "grid.points": 128, "grid.scale": 6}
    assert "share an error" in nls_solver.verify(settings(thin)).failure


@pytest.mark.slow
def test_no_target_is_certified_by_grids_that_all_miss_a_barrier(monkeypatch):
    """The runs agree with each other to well within the target, with the barrier or without it."""
    monkeypatch.setitem(sizes.LIMITS, 1, sizes.LIMITS[1]._replace(most=1024))
    free = BRIEF | {"grid.points": 128, "grid.scale": 6}
    assert nls_solver.verify(settings(free), target=1e-6).failure is None
    thin = free | {"equation.potential": "sech(x/0.0005)"}
    assert "limit of 1024 points" in nls_solver.verify(settings(thin), target=1e-6).failure


def test_a_thin_barrier_counts_in_a_short_run():
    ring = {"equation.alpha": 2, "grid.kind": "periodic", "grid.length": 6, "initial.expression": "1", "time.end": 0.01}
    with pytest.warns(SolverWarning, match="misses or aliases equation.potential"):
        simulate(ring, {"grid.points": 32, "equation.potential": "10*sech((x - 0.0917)/0.0015)"})
