"""Results do not depend on the units of length, time and amplitude."""

import numpy as np
import pytest
from support import settings, simulate, solve

import nls_solver

# Of length, time and amplitude: optical, nuclear and astronomical scales.
UNITS = [(1e-13, 1e3, 40.0), (1e-15, 1e-22, 1e7), (1e20, 1e16, 1e-12)]


def in_units(length, time, amplitude, kind="mapped"):
    extent = {"grid.scale": 4 * length} if kind == "mapped" else {"grid.kind": kind, "grid.length": 40 * length}
    return extent | {
        "equation.alpha": 2,
        "equation.dispersion": 0.5 * length**2 / time,
        "equation.nonlinearity": f"rho*{1 / (time * amplitude**2)}",
        "equation.potential": f"-sech(x/{length})^2/{time}",
        "initial.expression": f"{amplitude}*sqrt(3)*sech(x/{length})",
        "grid.points": 160,
        "time.end": 0.25 * time,
        "output.interval": 0.125 * time,
    }


@pytest.mark.parametrize("units, kind", [(UNITS[0], "mapped"), (UNITS[1], "isolated"), (UNITS[2], "mapped")])
@pytest.mark.parametrize("integrator", ["dop853", "etdrk4", "split4"])
def test_a_run(units, kind, integrator):
    shared = {"time.integrator": integrator, "grid.points": 256}
    plain = simulate(in_units(1, 1, 1, kind), shared)
    assert np.abs(simulate(in_units(*units, kind), shared).psi() / units[2] - plain.psi()).max() < 1e-7


@pytest.mark.slow
@pytest.mark.parametrize("units", UNITS)
def test_a_stationary_state_and_a_ground_state(units):
    length, time, amplitude = units
    free = settings(in_units(*units), {"equation.potential": "0", "stationary.frequency": 0.5 / time})
    state = nls_solver.stationary_state(free)
    assert state.mass == pytest.approx(2 * amplitude**2 * length, rel=1e-8, abs=0) and state.growth_rate == 0
    weak = settings(in_units(*units), {"equation.potential": f"-0.36*sech(x/{length})^2/{time}"})
    state = nls_solver.stationary_state(weak | {"stationary.mass": 1.28 * amplitude**2 * length})
    assert state.frequency * time == pytest.approx(0.5)  # for Q = 0.8 sech x


@pytest.mark.slow
@pytest.mark.writes_files
@pytest.mark.parametrize("units", UNITS)
def test_a_pulse_a_table_an_estimate_and_a_picture(units):
    length, time, amplitude = units
    x = np.linspace(-30, 30, 2001)
    np.savetxt("a.txt", np.column_stack([x * length, amplitude / np.cosh(x)]))
    kick = {
        "equation.potential": f"exp(-((t/{time} - 0.1)/1e-5)^2)/{1e-5 * time * np.pi**0.5}",
        "initial.file": "a.txt",
    }
    run = solve(in_units(*units), kick)
    error = np.abs(run.psi() / amplitude - np.exp(-0.875j) / np.cosh((run.x / length).clip(-99, 99))).max()
    assert error < 1e-6 and nls_solver.verify(run.config).error < 1e-5 * amplitude
    assert length < nls_solver.figure(run).axes[0].get_xlim()[1] < 20 * length
