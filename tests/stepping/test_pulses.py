"""Pulses, jumps and kinks in time."""

from itertools import cycle, product

import numpy as np
import pytest
from scipy.special import i0e
from support import (
    BOX,
    RK4,
    UNCHECKED,
    assert_same_results,
    error_from,
    settings,
    simulate,
    soliton,
    solve,
)

import nls_solver
from nls_solver import SolverWarning

SOLITON = {"equation.alpha": 2, "initial.expression": "sech(x)", "grid.scale": 6, "time.end": 2, "output.interval": 0.5}
PHASE_ONLY = {"equation.dispersion": 0, "equation.nonlinearity": "0", "grid.points": 64, "time.end": 10}
PHASE_ONLY |= {"output.interval": 2.5, "checks.resolution_tolerance": 0.01}
ADAPTIVE = ["dop853", "dopri5", "etdrk4", "split4"]
ROOT_PI = np.sqrt(np.pi)

# Uniform potentials, and their integrals up to t = 10.
SHAPES = {
    "1e4*exp(-((t - 4.34)/1e-4)^2)": ROOT_PI,
    "1e4*exp(-((t - 5)/1e-4)^2)": ROOT_PI,
    "1e7*exp(-1e14*(t - 6.1)*(t - 6.1))": ROOT_PI,
    "sin(t) + 100*sech(1000*(t - 7.7))": 1 - np.cos(10) + np.pi / 10,
    "heaviside(t - 6.88)*heaviside(6.8801 - t)/1e-4": 1,
    "300*heaviside(0.001 - abs(t - 2.501))": 0.6,
    "3*heaviside(t)": 30,
    "3*sign(t - 2.5)": 15,
    "max(0, 1000 - 1e6*abs(t - 3.3))": 1,
    "abs(t - 3.3)/10": (3.3**2 + 6.7**2) / 20,
    "500*(tanh((t - 8)/1e-4) - tanh((t - 8.001)/1e-4))": 1,
    "100*exp(1e5*(cos(pi*t) - 1))": 1000 * i0e(1e5),
    "100*heaviside(sin(pi*t) - cos(0.001*pi))": 1,
    "atan(tan(pi*t/3))": np.pi / 6,
    "1e4*exp(-((t - 4.34)/1e-4)^2 - 0*x)": ROOT_PI,
    "1e4i*exp(-((t - 4.34)/1e-4)^2)": 1j * ROOT_PI,
}


@pytest.mark.slow
@pytest.mark.parametrize("potential, integrator", [*product(SHAPES, ADAPTIVE[:1]), *zip(SHAPES, cycle(ADAPTIVE[1:]))])
def test_every_shape_is_integrated_to_the_tolerance(integrator, potential):
    run = simulate(PHASE_ONLY, {"equation.potential": potential, "time.integrator": integrator, "time.tolerance": 1e-9})
    assert np.abs(run.psi() / np.exp(-1j * SHAPES[potential]) - run.psi(0)).max() < 3e-7


@pytest.mark.parametrize("stepping", [RK4 | {"time.step": 0.003}, {"time.integrator": "split4", "time.step": 0.03}])
@pytest.mark.parametrize("moment", [0.5, 0.7123])
def test_fixed_steps_end_at_a_jump(stepping, moment):
    run = simulate(SOLITON, stepping, {"equation.potential": f"3*heaviside(t - {moment})"})
    assert error_from(run, lambda x, t: soliton(x, t, 0) * np.exp(-3j * (t - moment))) < 1e-7


def test_a_pulse_that_vanishes_at_the_centre_is_detected():
    pulse = {
        "equation.potential": "1e3*exp(-30*(x - 12)^2 - ((t - 4.34)/1e-3)^2)",
        "initial.expression": "sech(x - 12)",
    }
    run = simulate(PHASE_ONLY, BOX, {"grid.points": 1024, "grid.length": 60}, pulse)
    assert np.abs(run.psi() - run.psi(0) * np.exp(-1j * ROOT_PI * np.exp(-30 * (run.x - 12) ** 2))).max() < 1e-6


@pytest.mark.slow
def test_a_short_pulse_late_in_a_run_and_its_error_estimate():
    kicked = {
        "equation.alpha": 2,
        "equation.nonlinearity": "0",
        "equation.potential": "x^2/2 - x*exp(-((t - 43.4)/0.02)^2)/(0.02*sqrt(pi))",
        "initial.expression": "exp(-x^2/2)",
        "time.end": 100,
        "time.integrator": "etdrk4",
        "output.interval": None,
    }
    columns = simulate(kicked).diagnostics
    assert columns["energy"][-1] / columns["mass"][-1] == pytest.approx(0.5 + 0.5 * np.exp(-0.0002), abs=1e-7)
    assert nls_solver.verify(settings(kicked)).error < 1e-6


@pytest.mark.parametrize("drive", ["sin(3*t)", "cos(t)^2", "exp(sin(2*t))", "exp(-(t - 1)^2)"])
def test_a_smooth_drive_takes_no_more_steps(drive, monkeypatch):
    driven = SOLITON | UNCHECKED | {"equation.potential": f"{drive}*sech(x)"}
    driven |= {"time.integrator": "etdrk4", "time.tolerance": 1e-6}
    examined = simulate(driven).steps
    monkeypatch.setattr(
        "nls_solver._stepping.discontinuities.timeline.Timeline.next_pulse", lambda self, t, until, step: until
    )
    assert examined <= simulate(driven).steps


@pytest.mark.slow
@pytest.mark.parametrize(
    "potential",
    ["300*exp(-((t - 0.34)/0.003)^2)", "heaviside(t - 0.38)*heaviside(0.383 - t)/0.003", "5*sin(400*t)"],
)
def test_a_fixed_step_that_cannot_resolve_it_warns_before_the_run(potential, follow):
    short = PHASE_ONLY | {"equation.potential": potential, "time.integrator": "split4", "time.step": 0.05}
    short |= {"time.end": 0.5}
    with pytest.warns(SolverWarning, match="cannot resolve a pulse") as caught:
        nls_solver.evolve(settings(short))  # sets the run up, and takes no step
    exact = simulate(short, {"time.tolerance": 1e-8}).psi()
    assert np.abs(simulate(short, follow(caught[0].message)).psi() - exact).max() < 1e-4


def test_the_estimate_sees_a_pulse_that_every_fixed_step_would_miss():
    missed = PHASE_ONLY | RK4 | {"equation.potential": "1e4*exp(-((t - 4.3437)/1e-4)^2)", "time.step": 0.1}
    assert 0.9 < nls_solver.verify(settings(missed)).error / abs(np.exp(1j * ROOT_PI) - 1) < 2


def test_max_step():
    assert simulate(PHASE_ONLY).steps < 10 and simulate(PHASE_ONLY, {"time.max_step": 0.125}).steps == 80


@pytest.mark.slow
@pytest.mark.writes_files
@pytest.mark.parametrize("integrator", ADAPTIVE)
def test_pausing_and_extending_change_no_bit(integrator):
    pulses = "20*exp(-(50*sin(2*t + 1))^2) + sign(t - 0.5) + abs(t - 1.3) + 50*sech(300*(t - 1.001))"
    changes = PHASE_ONLY, UNCHECKED, {"equation.potential": f"({pulses})*sech(x)", "time.integrator": integrator}
    changes += ({"output.interval": 0.5, "time.tolerance": 1e-4, "checks.mass_tolerance": 0.1},)
    solve(*changes, {"time.end": 3}, output="unbroken")
    for end in (0.5, 1, 3):
        while solve(*changes, {"time.end": end}, resume=True, wall_time=1e-9 if end == 1 else None).status == "paused":
            pass
    assert_same_results("out", "unbroken")
