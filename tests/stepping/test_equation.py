"""The general equation: potentials, gain, nonlinearities other than the cubic, traps and collapse."""

import numpy as np
import pytest
from support import BOX, RK4, UNCHECKED, error_from, fitted_order, simulate, solve

import nls_solver
from nls_solver import InputError, MappedGrid

GENERAL = {
    "equation.dispersion": 0.3,
    "equation.nonlinearity": "rho/(1 + rho) - 0.2*sech(x)*rho^2",
    "equation.potential": "-(1 + sin(2*t))*exp(-x^2) + 0.5*i*cos(t)*tanh(x + 0.3)",
    "grid.points": 64,
    "output.interval": 1,
    **UNCHECKED,
}
TRAP = {"equation.alpha": 1, "equation.dispersion": 1, "equation.nonlinearity": "0", "equation.potential": "x^2"}
COLLAPSE = {"equation.alpha": 1, "initial.expression": "sech(x)", "grid.points": 4096, "grid.scale": 4, "time.end": 4}


@pytest.mark.parametrize("grid", [{}, BOX | {"grid.length": 16}])
@pytest.mark.parametrize(
    "integrator, order, count",
    [("rk4", 4, 60), ("dopri5", 5, 40), ("dop853", 8, 6), ("etdrk4", 4, 40), ("split4", 4, 30)],
)
def test_full_order_on_the_general_equation(grid, integrator, order, count):
    exact, steps = simulate(GENERAL, grid, {"time.tolerance": 1e-14}).psi(), 1 / (count * np.array([1, 1.5, 2]))
    runs = (simulate(GENERAL, grid, {"time.integrator": integrator, "time.step": h}) for h in steps)
    assert fitted_order(steps, [np.abs(run.psi() - exact).max() for run in runs]) == pytest.approx(order, abs=0.25)


@pytest.mark.parametrize("integrator", ["dop853", "etdrk4", "split4"])
def test_uniform_gain_has_a_closed_form(integrator):
    terms = {"equation.dispersion": 0, "equation.potential": "3*t^2 + 0.5*i"}
    run = simulate(terms, {"time.integrator": integrator, "time.tolerance": 1e-11, "checks.mass_tolerance": 1e-8})
    assert (
        error_from(run, lambda x, t: np.exp(-(x**2) + t / 2 - 1j * t**3 + 1j * np.exp(-2 * x**2) * np.expm1(t))) < 1e-7
    )
    assert run.diagnostics["mass_gained"] == pytest.approx(np.sqrt(np.pi / 2) * np.expm1(run.times), abs=1e-8)


def test_the_balance_law_still_catches_errors():
    with pytest.raises(nls_solver.NumericsError, match="mass"):
        simulate(GENERAL, RK4, {"time.step": 0.1, "checks.mass_tolerance": 1e-7})


@pytest.mark.parametrize(
    "nonlinearity, primitive",
    [
        ("-rho", lambda r: -(r**2) / 2),
        ("rho - rho^2", lambda r: r**2 / 2 - r**3 / 3),
        ("rho^0.3", lambda r: r**1.3 / 1.3),
        ("rho/(1 + 20*rho)", lambda r: r / 20 - np.log1p(20 * r) / 400),
    ],
)
def test_energy_follows_the_equation(nonlinearity, primitive):
    terms = {"equation.alpha": 2, "equation.nonlinearity": nonlinearity, "equation.potential": "2*exp(-x^2)"}
    run = simulate(terms, UNCHECKED, {"time.end": 0.25})
    expected = np.sqrt(np.pi / 2) / 2 + 2 * np.sqrt(np.pi / 3) - run.weights @ primitive(np.exp(-2 * run.x**2))
    assert run.diagnostics["energy"] == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("integrator", ["etdrk4", "split4"])
def test_lowest_state_of_the_linear_trap_has_the_airy_eigenvalue(integrator):
    # Its Fourier transform is Ai(|k| − λ).
    from scipy.special import airy

    level, grid, (k, weights) = 1.01879297164747, MappedGrid(256, 5), np.polynomial.legendre.leggauss(400)
    state = np.cos(np.outer(grid.x, 8 * (k + 1))) @ (8 * weights * airy(8 * (k + 1) - level)[0])
    state[np.abs(grid.x) > 30] = (
        state[np.abs(grid.x) <= 30][0] * (grid.x[np.abs(grid.x) <= 30][0] / grid.x[np.abs(grid.x) > 30]) ** 4
    )
    run = simulate(TRAP, {"grid.points": 256, "time.integrator": integrator, "time.step": 0.25}, initial=state)
    overlap = run.weights @ (state * run.psi()) / (run.weights @ state**2)
    assert abs(overlap - np.exp(-1j * level)) < 1e-10


def test_a_steep_trap_keeps_its_low_states_accurate():
    # exp(−x⁴/4) solves −u″ + (x⁶ − 3x²)u = 0; the potential is 1e17 at the outer nodes.
    well = {"equation.alpha": 2, "equation.potential": "x^6 - 3*x^2", "initial.expression": "exp(-x^4/4)"}
    run = simulate(TRAP, well, {"grid.points": 256, "time.integrator": "split4", "time.step": 0.25})
    assert error_from(run, lambda x, t: np.exp(-(x**4) / 4)) < 1e-10


@pytest.mark.parametrize(
    "changes, advice",
    [
        ({"time.integrator": "dop853"}, "etdrk4"),
        (RK4, "etdrk4"),
        ({"equation.potential": "x^2*(1 + sin(t))", "time.integrator": "etdrk4"}, "split4"),
        ({"equation.potential": "-i*x^2", "time.integrator": "split4", "time.step": 0.01}, "Cap the gain"),
    ],
)
def test_a_trap_too_stiff_for_the_integrator_is_refused_with_advice(changes, advice):
    with pytest.raises(InputError, match=advice):
        simulate(TRAP, {"grid.points": 256, "time.end": 10}, changes)


@pytest.mark.slow
@pytest.mark.writes_files
def test_collapse_times_and_resuming_with_a_higher_max_amplitude():
    for height, moment in ((3, 2.681608), (5, 2.845565)):
        run = solve(COLLAPSE, {"checks.max_amplitude": height}, resume=True)
        assert run.status == "max_amplitude" and run.times[-1] == pytest.approx(moment, abs=2e-6)
        assert abs(run.grid.interpolate(run.psi(), 0.0)) == pytest.approx(height, abs=1e-7)


def test_a_peak_that_exceeds_max_amplitude_within_one_step_is_detected():
    # The breather peaks at 4 when t = π/4, and passes 3.9995 only briefly.
    problem = {"equation.alpha": 2, "initial.expression": "2*sech(x)", "grid.scale": 2, "output.interval": 1}
    run = simulate(problem, {"time.integrator": "split4", "time.step": 0.01, "checks.max_amplitude": 3.9995})
    assert run.status == "max_amplitude" and 0.78 < run.times[-1] < np.pi / 4


@pytest.mark.slow
def test_steps_that_shrink_without_end_fail():
    growth = {"equation.potential": "3*i", "grid.points": 16, "time.end": 1e4, "time.tolerance": 1e-5, **UNCHECKED}
    faint = {"initial.expression": "1e-20*exp(-x^2)"}
    with pytest.raises(nls_solver.NumericsError, match="step collapsed"):
        simulate(growth, {"equation.nonlinearity": "rho^8", "checks.mass_tolerance": 10}, faint)


def test_a_potential_that_is_switched_on_is_no_collapse():
    switch = {"equation.potential": "heaviside(t - 0.3)", "equation.dispersion": 0, "equation.nonlinearity": "0"}
    assert error_from(simulate(switch), lambda x, t: np.exp(-(x**2) - 0.7j)) < 1e-6


def test_collapse_without_max_amplitude_warns():
    with pytest.warns(nls_solver.SolverWarning, match="core is too sharp.*max_amplitude"):
        simulate(COLLAPSE, {"grid.points": 512, "output.interval": 4})
