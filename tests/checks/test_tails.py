"""Echoes and integrals that depend on what a grid leaves out, and advice that works the first time."""

import re

import numpy as np
import pytest
from support import UNCHECKED, simulate, solve

from nls_solver import SolverWarning

PACKET = {
    "equation.alpha": 2,
    "equation.nonlinearity": "0",
    "initial.expression": "exp(-x^2/16 + 2*i*x)",
    "time.end": 42,
    "time.integrator": "split4",
    "time.step": 0.25,
    "output.interval": 42,
}
WINDOW = {"grid.points": 192, "grid.scale": 15, "grid.window": 10}
WIDE_BOX = {"grid.kind": "isolated", "grid.points": 2048, "grid.length": 400, "grid.scale": None}


def error_in_window(run, *changes):
    x, exact = np.linspace(-10, 10, 81), simulate(*changes, WIDE_BOX, UNCHECKED)
    return np.abs(run.grid.interpolate(run.psi(), x) - exact.grid.interpolate(exact.psi(), x)).max()


@pytest.mark.slow
@pytest.mark.parametrize(
    "terms",
    [
        {"equation.potential": "1.8*exp(-(x - 40)^2/9)"},  # below the mean energy
        {"equation.potential": "1.8*exp(-(x + 40)^2/9)", "initial.expression": "exp(-x^2/16 - 2*i*x)"},
        {"equation.potential": "-2*exp(-4*(x - 40)^2)"},  # a well between the nodes
        {"equation.potential": "-1 - tanh(2*(x - 40))"},  # a step down
        {"equation.nonlinearity": "-1.8*exp(-(x - 40)^2/9)"},
        {"equation.potential": "-1.8*exp(-(x + 40)^2/9)", "equation.dispersion": -0.5},
        {"equation.potential": "1.8*exp(-(x - 40)^2/9)*tanh(t/4)"},
        {"equation.potential": "1.3*exp(-(x - 21)^2/4)", "equation.alpha": 1.4, "grid.points": 128},
    ],
)
def test_a_missing_echo_is_reported(terms):
    with pytest.warns(SolverWarning) as caught:
        run = simulate(PACKET, WINDOW, terms)
    assert any("sent back" in str(each.message) for each in caught)
    assert error_in_window(run, PACKET, terms) > 2e-3


@pytest.mark.slow
@pytest.mark.parametrize(
    "potential",
    [
        "0.2*exp(-(x - 40)^2/30)",  # too low and smooth to reflect
        "1.8*exp(-(x + 40)^2/9)",  # where no wave goes
        "1.8*exp(-(x - 11)^2/4)",  # outside the window, but the grid follows its echo
        "-1/sqrt(4 + x^2)",
        "3*tanh(-x/30)",
    ],
)
def test_a_harmless_potential_beyond_the_window_is_not(potential):
    terms = {"equation.potential": potential, "time.end": 24}
    assert error_in_window(simulate(PACKET, WINDOW, terms, {"grid.points": 384}), PACKET, terms) < 2e-4


HEAVY_TAIL = {"equation.alpha": 0.6, "equation.nonlinearity": "0", "time.integrator": "split4", "grid.scale": None}
BOX = {"grid.points": 1024, "grid.length": 200}


@pytest.mark.parametrize("grid", [BOX | {"grid.kind": "isolated"}, BOX | {"grid.kind": "periodic"}, {"grid.scale": 10}])
def test_a_moment_of_the_tails_warns_on_every_grid(grid):
    with pytest.warns(SolverWarning, match="observables.width does not converge"):
        simulate(HEAVY_TAIL, grid, UNCHECKED, {"observables.width": "x^2*rho", "observables.mean": "abs(x)*rho^2"})


def test_an_integral_over_released_waves_warns_unless_it_is_limited():
    inside = {"observables.inside": "heaviside(10 - abs(x))*rho"}
    with pytest.warns(SolverWarning, match=r"observables.right lacks the waves.*heaviside\(10 -") as caught:
        simulate(PACKET, WINDOW, inside, {"observables.right": "heaviside(x)*rho"})
    assert len(caught) == 1


def test_a_ring_has_no_tails():
    ring = {"grid.kind": "periodic", "grid.length": "2*pi", "grid.scale": None, "initial.expression": "1"}
    assert simulate(ring, {"observables.total": "rho"}).diagnostics["total"] == pytest.approx(2 * np.pi)


@pytest.mark.slow
@pytest.mark.parametrize(
    "problem",
    [
        {"initial.expression": "sech(6*x)", "time.end": 0.01, "grid.length": 40},
        {"initial.expression": "sech(x/3)", "grid.length": 20, "grid.kind": "periodic"},
        {"initial.expression": "exp(-x^2/4 + 2*i*x)", "time.end": 12, "grid.length": 30},
        {"initial.expression": "exp(-(x - 16)^2/2)", "equation.potential": "x^2/2", "time.end": 2, "grid.length": 80},
    ],
)
def test_the_first_advice_suffices(problem, follow):
    base = PACKET | {"grid.kind": "isolated", "grid.scale": None, "grid.points": 160, "time.step": 0.01, "time.end": 1}
    with pytest.warns(SolverWarning) as caught:
        simulate(base, problem)
    [message] = [str(each.message) for each in caught if "under-resolved" in str(each.message)]
    better = follow(message)
    assert better["grid.points"] > 2 * 160
    assert simulate(base, problem, better).diagnostics["resolution"].max() < 1e-4


def test_a_warning_pairs_a_time_with_its_own_value():
    with pytest.warns(SolverWarning, match="at t = 0:"):
        run = simulate(PACKET, {"grid.kind": "isolated", "grid.scale": None, "grid.length": 20, "time.end": 5})
    [message] = run._monitor.standing_warnings()
    first, *later = run.diagnostics["resolution"]
    assert float(re.search(r"resolution (\S+),", message)[1]) == pytest.approx(first, rel=0.01)
    assert max(later) > 9 * first


@pytest.mark.slow
@pytest.mark.writes_files
def test_an_echo_that_cannot_be_back_in_time_counts_once_a_resume_gives_it_time():
    far_wall = {"equation.potential": "3 + 3*tanh((x - 180)/30)", "time.end": 20, "output.interval": 10}
    solve(PACKET, WINDOW, far_wall)
    with pytest.warns(SolverWarning, match="by t = 2.* sent back"):
        solve(PACKET, WINDOW, far_wall, {"time.end": 100}, resume=True)


def test_the_summary_advises_for_a_core_that_went_on_sharpening(follow):
    focusing = {"initial.expression": "1.3*sech(x)", "grid.points": 96, "grid.scale": 10, "time.end": 5}
    with pytest.warns(SolverWarning, match="too sharp"):
        [message] = simulate(focusing)._monitor.standing_warnings()
    assert simulate(focusing, follow(message)).diagnostics["resolution"].max() < 1e-4
