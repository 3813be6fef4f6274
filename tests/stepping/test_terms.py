"""Mixed dispersion, nonlinearities that depend on t or have loss, and random potentials."""

import numpy as np
import pytest
from scipy.integrate import quad
from support import (
    BOX,
    SMALL,
    assert_same_results,
    error_from,
    fitted_order,
    settings,
    simulate,
    solve,
)

import nls_solver
from nls_solver import InputError
from nls_solver._config.expressions.noise import noise
from nls_solver._discrete import pointwise

ISOLATED = {"grid.kind": "isolated", "grid.length": 40.0}
# Melchert and Demircan, arXiv:2504.10623.
QUARTIC = {"equation.alpha": [2, 4], "equation.dispersion": [1 / 2, 1 / 24]}
QUARTIC_START = {"initial.expression": "sqrt(9/5)*sech(x*sqrt(3/5))^2"}
PLANE_WAVE = {"grid.kind": "periodic", "grid.length": 2 * np.pi, "grid.points": 8, "initial.expression": "1.5"}
STEPPED = ["rk4", "dopri5", "dop853", "etdrk4", "split4"]


def quartic_soliton(x, t):
    return 1.8**0.5 * np.exp(0.96j * t) / np.cosh(np.clip(x * 0.6**0.5, -300, 300)) ** 2


@pytest.mark.slow
@pytest.mark.parametrize("grid", [{}, {"grid.points": 129}, {"grid.window": 5, "grid.points": 256}, BOX, ISOLATED])
@pytest.mark.parametrize("integrator", ["etdrk4", "split4"])
def test_the_exact_soliton_of_mixed_dispersion(grid, integrator):
    run = simulate(QUARTIC, QUARTIC_START, {"grid.points": 160, "time.integrator": integrator, "time.end": 0.1}, grid)
    assert error_from(run, quartic_soliton) < 1e-7 and np.ptp(run.diagnostics["energy"]) < 1e-8


@pytest.mark.parametrize("grid", [{}, BOX, ISOLATED])
def test_the_stationary_state_of_mixed_dispersion(grid):
    state = nls_solver.stationary_state(settings(QUARTIC, {"grid.points": 200, "stationary.frequency": 0.96}, grid))
    assert np.abs(state.values - quartic_soliton(state.grid.x, 0)).max() < 1e-8 and state.growth_rate == 0
    same = nls_solver.ground_state(state.grid, (4, 2), 0.96, dispersion=np.array([1 / 24, 1 / 2]))
    assert same.mass == pytest.approx(2.4 / 0.6**0.5, abs=1e-8)


@pytest.mark.parametrize(
    "method, tolerance",
    [
        ({}, 1e-6),
        ({"time.integrator": "split4", "equation.potential": "1e-30*sech(x)"}, 1e-6),
        ({"operator.method": "convolution", "operator.refinement": 32}, 1e-5),
        (ISOLATED | {"grid.length": 100}, 1e-6),
    ],
)
def test_fractional_terms_of_opposite_sign_against_the_fourier_integral(method, tolerance):
    terms = {"equation.alpha": [1.2, 1.8], "equation.dispersion": [-0.3, 0.5], "equation.nonlinearity": "0"}
    run = simulate(terms, {"grid.points": 384, "grid.scale": 8}, method)

    def integrand(k):
        return np.exp(-k * k / 4 - 1j * (0.5 * k**1.8 - 0.3 * k**1.2)) * np.cos(0.7 * k) / np.pi**0.5

    assert abs(run.grid.interpolate(run.psi(), 0.7) - quad(integrand, 0, 14, complex_func=True)[0]) < tolerance


@pytest.mark.parametrize("grid", [{"grid.points": 384, "grid.scale": 8}, BOX | {"grid.points": 256, "grid.length": 80}])
def test_a_state_with_terms_of_opposite_sign_is_stationary(grid):
    terms = {"equation.alpha": [2, 4], "equation.dispersion": [-0.2, 0.1], "stationary.frequency": 1}
    run = simulate(terms, grid, {"initial.expression": "stationary(x)", "time.integrator": "etdrk4"})
    assert np.abs(run.psi() - np.exp(1j) * run.psi(0)).max() < 1e-6 < np.abs(run.psi()).max()


def test_a_fixed_step_must_be_stable_for_the_sum():
    with pytest.raises(InputError, match="stability limit"):
        simulate(QUARTIC, {"time.integrator": "rk4", "time.step": 0.002})


def two_photon_loss(t):
    """A plane wave under g = (1 + t)ρ + 0.4iρ, so that ρ′ = −0.8ρ²."""
    phase = quad(lambda s: (1 + s) * 2.25 / (1 + 1.8 * s), 0, t, epsabs=1e-14)[0]
    return 1.5 / (1 + 1.8 * t) ** 0.5 * np.exp(1j * phase)


@pytest.mark.parametrize(
    "integrator, order, longest",
    [(n, o, h) for n, o, h in zip(STEPPED, [4, 5, 8, 4, 4], [0.02, 0.02, 0.25, 0.02, 0.1], strict=True)],
)
def test_orders_with_a_complex_nonlinearity_in_time(integrator, order, longest):
    lossy = PLANE_WAVE | {"equation.nonlinearity": "(1 + t + 0.4i)*rho", "time.integrator": integrator}
    steps = longest / np.array([1, 2, 4])
    runs = (simulate(lossy, {"time.step": step, "output.interval": 1}) for step in steps)
    assert fitted_order(steps, [abs(run.psi()[0] - two_photon_loss(1)) for run in runs]) > order - 0.3


@pytest.mark.parametrize("integrator", STEPPED[1:])
def test_the_dissipative_soliton_of_nonlinear_loss(integrator):
    """For g = (1 + 0.3i)ρ, the potential 0.3i sech²x exactly compensates the loss of a soliton."""
    terms = {"equation.alpha": 2, "equation.nonlinearity": "(1 + 0.3i)*rho", "equation.potential": "0.3i*sech(x)^2"}
    run = simulate(terms, {"initial.expression": "sech(x)", "time.integrator": integrator, "grid.points": 160})
    assert error_from(run, lambda x, t: np.exp(0.5j * t) / np.cosh(x)) < 3e-7
    assert np.abs(run.diagnostics["mass_gained"]).max() < 1e-7


@pytest.mark.parametrize("integrator", STEPPED[1:])
def test_the_balance_and_the_energy_with_nonlinear_loss(integrator):
    run = simulate(PLANE_WAVE, {"equation.nonlinearity": "(1 + t + 0.4i)*rho", "time.integrator": integrator})
    density, columns = 2.25 / (1 + 1.8 * run.times), run.diagnostics
    assert columns["mass_gained"] == pytest.approx(2 * np.pi * (density - 2.25), abs=1e-6)
    assert columns["energy"] == pytest.approx(-np.pi * (1 + run.times) * density**2, abs=1e-6)


@pytest.mark.writes_files
@pytest.mark.parametrize("integrator", ["dop853", "split4"])
@pytest.mark.parametrize(
    "pulse", ["exp(-((t - 0.6137)/1e-4)^2)/(1e-4*sqrt(pi))", "1e4*heaviside(t - 0.5)*heaviside(0.5001 - t)"]
)
def test_a_pulse_in_the_nonlinearity_is_not_missed(integrator, pulse):
    changes = PLANE_WAVE, {"equation.nonlinearity": f"{pulse}*rho", "time.integrator": integrator}
    assert abs(solve(*changes).psi()[0] - 1.5 * np.exp(2.25j)) < 1e-6
    solve(*changes, {"time.end": 0.25}, output="halves")
    solve(*changes, output="halves", resume=True)
    assert_same_results("out", "halves")


@pytest.mark.parametrize(
    "changes",
    [{"equation.nonlinearity": "1e4*t*rho"}, {"equation.nonlinearity": "1e3i*rho", "time.integrator": "split4"}],
)
def test_the_stability_limit_follows_the_nonlinearity(changes):
    with pytest.raises(InputError, match="stability limit"):
        simulate({"time.integrator": "rk4", "time.step": 0.01}, changes)


def test_a_ground_state_is_that_of_the_real_nonlinearity_at_the_start():
    run = simulate(
        {"equation.alpha": 2, "equation.nonlinearity": "rho*cos(t) + 0.1i*rho^2"},
        {"initial.expression": "ground_state(x, 0.5)", "time.end": 0.25},
    )
    assert run.diagnostics["mass"][0] == pytest.approx(2, abs=1e-8)


def test_nonlinear_loss_leaves_no_frequency_free_unless_it_is_zero():
    lossy = SMALL | {"equation.alpha": 2, "equation.nonlinearity": "rho + i*a*rho^2", "stationary.frequency": 0.5}
    assert nls_solver.stationary_state(lossy | {"parameters.a": 0}).mass == pytest.approx(2)
    with pytest.raises(nls_solver.NumericsError, match="gain and loss fix the frequency"):
        nls_solver.stationary_state(lossy | {"parameters.a": 0.1})


@pytest.mark.slow
def test_a_random_drive_is_integrated_to_the_tolerance():
    run = simulate(PLANE_WAVE, {"equation.nonlinearity": "0", "equation.potential": "noise(40*t, 2)"})
    assert abs(run.psi()[0] - 1.5 * np.exp(-1j * quad(lambda t: noise(40 * t, 2), 0, 1, limit=200)[0])) < 1e-7


@pytest.mark.parametrize("largest", [0.119, 0.469, 1.5])
def test_the_quick_tangent_is_right_to_round_off(largest):
    x = np.linspace(-largest, largest, 4001)
    result = x.copy()
    pointwise._tan_in_place(result, np.empty_like(x), np.empty((2, len(x))))
    assert np.allclose(result, np.tan(x), rtol=1e-15, atol=0)


@pytest.mark.parametrize(
    ("terms", "density", "phase"),
    [
        ({"equation.potential": "0.5i"}, np.e, np.e - 1),
        ({"equation.nonlinearity": "(1 + 0.1i)*rho"}, 1 / 1.2, 5 * np.log(1.2)),
    ],
)
def test_split6_keeps_its_order_with_gain_and_loss(terms, density, phase):
    """On a uniform state only the pointwise flow errs. At these steps one of order 4 would be off by over 1e-8."""
    ring = {
        "grid.kind": "periodic",
        "grid.points": 8,
        "grid.length": 1,
        "initial.expression": "1",
        "output.interval": 1,
    }
    run = simulate(ring, terms, {"time.integrator": "split6", "time.step": 0.5})
    assert np.abs(run.psi() - density**0.5 * np.exp(1j * phase)).max() < 1e-11
