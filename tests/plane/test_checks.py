"""The warnings of runs in the plane."""

import numpy as np
import pytest
from plane_cases import PLANE, SPLIT, box, free_gaussian
from support import UNCHECKED, simulate

from nls_solver import SolverWarning

WINDOW = {"grid.points": 96, "grid.scale": 8, "grid.window": 6}
BEAM = {"initial.expression": "exp(-x^2/8 - y^2/8 + 1.5*i*y)", "time.end": 16, "output.interval": 16}


def warnings_of(*changes):
    with pytest.warns(SolverWarning) as caught:
        simulate(PLANE, SPLIT, *changes)
    return [str(each.message) for each in caught]


@pytest.mark.slow
@pytest.mark.parametrize(
    "problem, words, keeps_x",
    [
        (box(48, 20) | {"initial.expression": "exp(-x^2/4 - 9*y^2)", "time.end": 0.02}, "along y: the core", True),
        (box(48, 20) | {"initial.expression": "exp(-x^2/2 - y^2/30)"}, "along y: it reaches", True),
        (box(48, 20) | {"time.end": 5}, "reached the edge", False),
        ({"grid.points": 64, "grid.scale": 4, "time.end": 6}, "outrun", False),
        (box(48, 20) | {"equation.potential": "3*exp(-60*((x - 1.05)^2 + (y - 0.2)^2))"}, "near x = 1", False),
        (box(48, 20) | {"equation.potential": "3*exp(-60*(y - 0.2)^2)", "time.end": 0.1}, "equation.potential", True),
        (box(48, 20) | {"initial.expression": "exp(-r^2/4)*cos(15.08*y)", "time.end": 0.01}, "initial state", True),
    ],
)
def test_a_warning_names_its_axis_and_its_advice_helps(problem, words, keeps_x, follow):
    message = warnings_of(problem)[0]
    assert words in message
    advised = follow(message)
    assert keeps_x == (np.ravel(advised.get("grid.points", 0))[0] == 48)
    if "equation.potential" not in problem:
        simulate(PLANE, SPLIT, problem, advised, {"time.step": 0.05})


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes, words",
    [
        ({"equation.potential": "cos(2*x) + cos(2*y)"}, 'grid.kind = "isolated"'),
        ({"equation.potential": "cos(3*y)"}, 'grid.kind = "isolated"'),
        (box(64, 20) | {"equation.potential": "2*heaviside(r - 2)"}, "jumps"),
        (box(32, 6, "periodic") | {"initial.expression": "exp(i*y)"}, "along y, but does not join up"),
        ({"equation.potential": "100*y*exp(-((t - 0.3)/0.003)^2)/(1 + r^4)"}, "pulse"),
        ({"observables.width": "y^2*rho", "equation.alpha": 0.5, "time.end": 1}, "does not converge"),
        (WINDOW | BEAM | {"observables.above": "heaviside(y)*rho", "time.step": 1}, "lacks the waves"),
        (WINDOW | BEAM | {"equation.potential": "3*exp(-(y - 30)^2/9)", "time.step": 1}, "sent back"),
        (WINDOW | BEAM | {"equation.potential": "3*exp(-(x^2 + (y - 30)^2)/9)", "time.step": 1}, "sent back"),
        ({"equation.nonlinearity": "rho", "initial.expression": "3*exp(-r^2)", "time.step": 0.01}, "max_amplitude"),
        ({"equation.nonlinearity": "-8*rho", "time.step": 2, "time.end": 2, "output.interval": 2}, "energy drifted"),
    ],
)
def test_warnings(changes, words):
    assert any(words in message for message in warnings_of(changes))


@pytest.mark.parametrize(
    "potential", ["r/4", "r^2/8", "-1/sqrt(1 + r^2)", "tanh(x)", "-sech(y)^2", "sinh(x)/cosh(x)^2"]
)
def test_ordinary_potentials_pass(potential):
    run = simulate(PLANE, SPLIT, {"equation.potential": potential, "checks.resolution_tolerance": 1e-3})
    assert np.ptp(run.diagnostics["energy"]) < 1e-3


def test_waves_leave_a_window_with_their_mass_and_energy_counted():
    run = simulate(PLANE, SPLIT, WINDOW, BEAM, {"time.step": 0.5})
    x, y = np.ix_(*[np.linspace(-6, 6, 25)] * 2)
    exact = free_gaussian(x, 16, 8) * free_gaussian(y, 16, 8, 1.5)
    columns = run.diagnostics
    assert np.abs(run.grid.interpolate(run.psi(), x, y) - exact).max() < 2e-4
    assert columns["mass_released"][-1] > 0.5 * columns["mass"][0]
    assert np.ptp(columns["energy"] + columns["energy_released"]) < 1e-8


@pytest.mark.slow
def test_a_smooth_potential_beyond_the_window_sends_nothing_back():
    run = simulate(PLANE, SPLIT, WINDOW, BEAM, {"time.step": 0.25, "equation.potential": "-1/sqrt(9 + r^2)"})
    assert run.diagnostics["mass_released"][-1] > 1


@pytest.mark.slow
def test_a_soliton_that_leaves_is_reported():
    moving = {"equation.nonlinearity": "rho/(1 + rho)", "initial.expression": "1.6*exp(-r^2/6 - i*y)", "time.end": 9}
    assert any(
        "has left the window" in message for message in warnings_of(WINDOW, moving, UNCHECKED, {"output.interval": 1})
    )


@pytest.mark.slow
def test_an_absorbing_edge_is_no_fault():
    layer = {"equation.potential": "-8*i*((x/15)^10 + (y/15)^10)", "time.end": 12}
    run = simulate(PLANE, SPLIT, box(96, 30), BEAM, layer)
    assert run.diagnostics["mass"][-1] < 0.3 * run.diagnostics["mass"][0]


def test_a_run_stops_where_the_peak_reaches_its_limit():
    # Without a nonlinearity a chirp focuses the beam, whose peak is 1/|1 − t/2 + it/4|.
    focus = {"initial.expression": "exp(-r^2/8 - i*r^2/4)", "time.end": 2, "checks.max_amplitude": 2}
    run = simulate(PLANE, SPLIT, box(96, 24), focus)
    assert run.status == "max_amplitude" and run.times[-1] == pytest.approx(1.2, abs=1e-6)
