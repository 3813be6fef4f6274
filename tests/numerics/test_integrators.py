"""Orders of convergence and step control, on small systems of ODEs."""

import mpmath
import numpy as np
import pytest
from scipy.integrate import solve_ivp
from support import fitted_order

from integrators import (
    DOP853,
    DOPRI5,
    ETDRK4,
    RK4,
    SPLIT6,
    AdaptiveSteps,
    FixedSteps,
    LinearPart,
    RungeKutta,
    Split4,
    Splitting,
    State,
    StepFailure,
)
from integrators._exponential import phi_functions

# Three coupled oscillators with a driven cubic phase: y′ = iHy + i(1 + sin t)|y|²y.
H = np.array([[1.0, 2, 0], [2, -1, 1], [0, 1, 0.5]])
START = np.array([1, 0.5j, -0.3])
FREQUENCIES, VECTORS = np.linalg.eigh(H)
LINEAR = LinearPart(1j * FREQUENCIES, VECTORS.T.dot, VECTORS.dot)


def remainder(t, y):
    return 1j * (1 + np.sin(t)) * np.abs(y) ** 2 * y


def rhs(t, y):
    return 1j * H @ y + remainder(t, y)


def flow(t, y, duration):
    return y * np.exp(1j * duration * (1 + np.sin(t)) * np.abs(y) ** 2)


EXACT = solve_ivp(rhs, (0, 2), START, "DOP853", rtol=3e-14, atol=1e-15).y[:, -1]
SCHEMES = {
    "rk4": (lambda: RungeKutta(rhs, RK4), 4, 100),
    "dopri5": (lambda: RungeKutta(rhs, DOPRI5), 5, 100),
    "dop853": (lambda: RungeKutta(rhs, DOP853), 8, 5),
    "etdrk4": (lambda: ETDRK4(LINEAR, remainder), 4, 100),
    "split4": (lambda: Split4(LINEAR, flow), 4, 30),
    "split6": (lambda: Splitting(LINEAR, flow, SPLIT6), 6, 10),
}
ADAPTIVE = [name for name in SCHEMES if name != "rk4"]


def end_error(stepper):
    return np.abs(stepper.advance_to(stepper.start(0, START), 2).y - EXACT).max()


@pytest.mark.parametrize("name", SCHEMES)
def test_order(name):
    make, order, count = SCHEMES[name]
    steps = 2 / (count * np.array([1, 2, 4]))
    assert fitted_order(steps, [end_error(FixedSteps(make(), h)) for h in steps]) == pytest.approx(order, abs=0.25)


@pytest.mark.parametrize("tableau", [RK4, DOPRI5, DOP853])
def test_table_identities_and_stability_limit(tableau):
    times = np.array([0, *map(sum, tableau.stages)])
    for power in range(tableau.order):
        assert np.dot(tableau.weights, times**power) == pytest.approx(1 / (power + 1), abs=1e-14)
    assert all(abs(sum(row)) < 1e-14 for row in tableau.errors)
    rates = 1j * tableau.stability * np.append(np.linspace(0.1, 1, 50), 1.01)
    growth = np.abs(RungeKutta(lambda t, y: rates * y, tableau).step(0, np.ones(51, complex), 1))
    assert growth[:-1].max() <= 1 + 1e-13 < growth[-1]


@pytest.mark.parametrize("name", ADAPTIVE)
@pytest.mark.parametrize("tolerance", [1e-6, 1e-10])
def test_error_follows_the_tolerance(name, tolerance):
    assert tolerance / 300 < end_error(AdaptiveSteps(SCHEMES[name][0](), tolerance)) < 100 * tolerance


@pytest.mark.parametrize("name", ADAPTIVE)
def test_state_is_all_that_a_stepper_needs(name):
    stepper = AdaptiveSteps(SCHEMES[name][0](), 1e-7)
    state = restarted = stepper.start(0, START)
    while restarted.t < 2:
        copied = State(restarted.t, restarted.y.copy(), restarted.step, restarted.error)
        restarted = AdaptiveSteps(SCHEMES[name][0](), 1e-7).advance(copied, 2)
    assert np.array_equal(stepper.advance_to(state, 2).y, restarted.y)


def test_step_size_survives_an_output_time():
    stepper = AdaptiveSteps(RungeKutta(rhs, DOP853), 1e-8)
    state = stepper.advance_to(stepper.start(0, START), 1)
    assert stepper.advance(state, 1 + 1e-12).step == state.step > 0.01


def test_error_is_measured_with_the_weights():
    def steps(weights):
        stepper = AdaptiveSteps(RungeKutta(lambda t, y: np.array([1j, 30j]) * y, DOPRI5), 1e-6, weights)
        return stepper.advance_to(stepper.start(0, [1j, 1j]), 0.5).step

    assert steps([1, 0]) > 10 * steps([0, 1])


@pytest.mark.parametrize("tableau", [DOPRI5, DOP853])
@pytest.mark.parametrize("start", [0.0, 1.0])
def test_zero_error_estimate(tableau, start):
    stepper = AdaptiveSteps(RungeKutta(lambda t, y: 0 * y, tableau), 1e-9)
    assert stepper.advance_to(stepper.start(0, [start]), 1e6).y == start


@pytest.mark.parametrize("slope", [lambda t, y: y * np.nan, lambda t, y: y**2])
def test_retries_are_bounded(slope):
    stepper = AdaptiveSteps(RungeKutta(slope, DOP853), 1e-9)
    with pytest.raises(StepFailure, match="collapsed"):
        stepper.advance_to(stepper.start(0, [1.0]), 2)


def test_phi_functions_against_high_precision():
    z = np.array([1e-9j, 0.5j, 0.999j, -1.001j, -0.3, 40j - 2])
    with mpmath.workdps(60):
        for k, found in enumerate(phi_functions(z)):
            exact = [mpmath.hyp1f1(1, k + 1, value) / mpmath.factorial(k) for value in z]
            assert found == pytest.approx(np.array(exact, complex), rel=1e-14)


def test_bad_arguments():
    scheme = RungeKutta(rhs, RK4)
    stepper = FixedSteps(scheme, 0.1)
    for attempt in (
        lambda: FixedSteps(scheme, 0),
        lambda: AdaptiveSteps(scheme, 1e-6),
        lambda: AdaptiveSteps(RungeKutta(rhs, DOPRI5), np.nan),
        lambda: stepper.start(0, [np.inf]),
        lambda: stepper.advance(stepper.start(0, START), -1),
        lambda: stepper.advance(stepper.start(0, START.real), 1),  # the imaginary part would be dropped
    ):
        with pytest.raises(ValueError):
            attempt()
