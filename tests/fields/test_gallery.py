"""The gallery's configs with several fields, diffusion and driving run without a warning, and give known numbers."""

import numpy as np
import pytest
from field_cases import REFERENCES
from scipy.optimize import brentq
from support import ROOT, complex_values, simulate

pytestmark = pytest.mark.slow


def shipped(name):
    """The whole run, with fewer snapshots."""
    return simulate({"output.interval": 1}, base=ROOT / f"runs/{name}.toml")


def test_the_manakov_collision_turns_and_shifts_a_soliton():
    """The numbers are those of the exact two-soliton solution. Alone, the soliton would end at x = 10."""
    run = shipped("manakov")
    right = run.x > 0
    u, v = run.psi()[:, right]
    centre = np.average(run.x[right], weights=abs(u) ** 2 + abs(v) ** 2)
    assert abs(np.vdot(u, v) / np.vdot(u, u) - (0.3 + 0.6j)) < 1e-5
    assert abs(centre - 10.707221) < 1e-5


def test_the_coupler_meets_its_reference():
    run, case = shipped("coupler"), REFERENCES["coupler"]
    found = [run.grid.interpolate(values, case["x"]) for values in run.psi(case["config"]["time"]["end"])]
    assert np.abs(found - complex_values(case)).max() < 1e-6


def test_the_second_harmonic_soliton_keeps_its_closed_form():
    run = shipped("second_harmonic")
    profile, turn = 2 / (1 + 4 * run.x**2), np.exp(1j * run.times[-1])
    assert np.abs(run.psi() - [np.sqrt(2) * profile * turn, profile * turn**2]).max() < 3e-7


def test_the_ginzburg_landau_pulse_settles():
    """The numbers are reference values for the settled pulse on the whole line."""
    run = shipped("ginzburg_landau")
    earlier, peak = (run.psi(t)[run.x == 0].item() for t in (69, 70))
    assert abs(abs(peak) - 1.544076) < 3e-5
    assert abs(run.diagnostics["mass"][-1] - 6.9577) < 1e-4
    assert abs(np.angle(peak / earlier) - 1.19367) < 1e-5


def test_the_driven_ring_fills_and_breaks_into_rolls_at_the_linear_rate():
    run, zeta, pump, rolls = shipped("driven_ring"), 1, 1.2, 8
    rho = brentq(lambda rho: rho * (1 + (rho - zeta) ** 2) - pump**2, 0, 2)
    k = 2 * np.pi * rolls / 40
    rate = np.sqrt(rho**2 - (zeta + k**2 - 2 * rho) ** 2) - 1
    earlier, later, last = (np.fft.fft(run.psi(t), norm="forward") for t in (15, 20, 70))
    assert abs(later[0] - pump / (1 + 1j * (zeta - rho))) < 1e-6
    assert abs(np.log(abs(later[rolls] / earlier[rolls])) / 5 - rate) < 1e-5
    assert 1 + abs(last[1:20]).argmax() == rolls
