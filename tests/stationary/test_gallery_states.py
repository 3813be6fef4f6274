"""The gallery's vortices, lattice soliton and coupler run without a warning, and give known numbers."""

import numpy as np
import pytest
from scipy import ndimage
from stationary_cases import take_long_steps
from support import ROOT, simulate

import nls_solver

pytestmark = pytest.mark.slow

VORTEX_RATE = 0.064434  # of the azimuthal index 2, at the frequency 0.1


def test_the_vortex_turns_stable(monkeypatch):
    take_long_steps(monkeypatch)
    states = nls_solver.family(ROOT / "runs/vortex_family.toml")
    assert states[0].azimuthal_index == 2 and states[0].growth_rate == pytest.approx(VORTEX_RATE, abs=1e-6)
    first = [state.stability for state in states].index("stable")
    assert states[first].frequency == pytest.approx(0.13397, abs=2e-5)
    assert {state.stability for state in states[first:]} == {"stable"}


def test_the_vortex_breaks_in_two_at_the_predicted_rate():
    run = simulate({"output.interval": 10}, base=ROOT / "runs/vortex_breakup.toml")
    time, amplitude = run.diagnostics["time"], np.hypot(run.diagnostics["cos2"], run.diagnostics["sin2"])
    linear = (time >= 50) & (time <= 100)
    assert np.polyfit(time[linear], np.log(amplitude[linear]), 1)[0] == pytest.approx(VORTEX_RATE, rel=2e-3)
    assert [ndimage.label(np.abs(run.psi(t)) > 0.3)[1] for t in (0, 150)] == [1, 2]


def lattice_mass(frequency, points=160, length=12 * np.pi):
    """By Petviashvili's iteration. The potential, which is negative, is iterated with the nonlinear term."""
    x, k = length * (np.arange(points) / points - 0.5), 2 * np.pi * np.fft.fftfreq(points, length / points)
    depth = 2 * np.cos(x) ** 2 + 2 * np.cos(x[:, None]) ** 2
    symbol = frequency + 0.5 * np.hypot(k, k[:, None]) ** 1.8
    state = np.exp(-(x**2) - x[:, None] ** 2)
    for _ in range(150):
        linear = np.fft.ifft2(symbol * np.fft.fft2(state)).real - depth * state
        state *= (np.sum(state * linear) / np.sum(state**4)) ** 0.5
        state = np.fft.ifft2(np.fft.fft2(depth * state + state**3) / symbol).real
    return np.sum(state**2) * (length / points) ** 2


def test_the_lattice_soliton_has_the_mass_of_an_independent_iteration():
    state, mass = nls_solver.stationary_state(ROOT / "runs/lattice_soliton.toml"), lattice_mass(3)
    assert state.mass == pytest.approx(mass, rel=1e-7)
    assert state.stability == "stable" and lattice_mass(3.05) > mass  # the Vakhitov-Kolokolov criterion


def test_the_coupler_breaks_its_symmetry(monkeypatch):
    take_long_steps(monkeypatch)
    states = nls_solver.family(ROOT / "runs/coupler_symmetry.toml", stability=False)
    [fork] = [state for state in states if state.event]
    assert fork.frequency == pytest.approx(1.570501, abs=1e-6) and fork.mass == pytest.approx(3.77089, abs=1e-5)
    ends = {state.branch: sorted(np.abs(state.values).max(axis=1)) for state in states}
    assert ends[0][0] == pytest.approx(ends[0][1]) and ends[1][0] < 0.5 * ends[1][1]
