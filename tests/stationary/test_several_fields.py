"""States of coupled fields, with symbols and responses, and with gain and loss."""

import numpy as np
import pytest
from stationary_cases import NO_RUN, box, family_of, levels_of, rows, state_of, take_long_steps, varying, wanted
from support import simulate, write_config

from nls_solver import InputError, NumericsError

LINE = {"equation.alpha": 2, "grid.points": 128, "grid.scale": 4}
COUPLER = LINE | {"fields.u.source": "-v", "fields.v.source": "-u"}
HARMONIC = LINE | {"equation.nonlinearity": "0", "fields.u.source": "-conj(u)*w", "fields.w.source": "-u^2/4"}
HARMONIC |= {"fields.w.dispersion": 0.25, "fields.w.potential": "-1.5", "fields.w.frequency": "2*omega"}
HARMONIC |= {"fields.u.guess": "sech(x)", "fields.w.guess": "sech(x)^2", "stationary.frequency": 1}
PULSE = {"equation.dispersion": "0.5 - 0.5i", "equation.potential": "-0.5i", "grid.points": 192, "grid.scale": 8}
PULSE |= {"equation.nonlinearity": "(1 - 2.5i)*rho - (0.1 - i)*rho^2", "stationary.guess": "1.5*sech(x/2)"}


def test_the_coupler_breaks_its_symmetry(monkeypatch):
    take_long_steps(monkeypatch)
    states = family_of(COUPLER, wanted(frequency=1.6), varying("stationary.frequency", 1.7, 1), stability=False)
    (fork,) = (each for each in states if each.event)
    assert (fork.frequency, fork.mass) == pytest.approx((5 / 3, 8 / np.sqrt(3)), rel=1e-6)
    assert states[-1].values[0].max() > 1.2 * states[-1].values[1].max()
    assert [state_of(COUPLER, wanted(frequency=each)).stability for each in (1.6, 1.7)] == ["stable", "unstable"]


def test_the_levels_of_a_coupler_are_split_by_its_coupling():
    assert levels_of(1, COUPLER, {"equation.potential": "-sech(x)^2"}).eigenvalues == pytest.approx([-1.5])


def test_second_harmonic_solitons(command):
    state = state_of(HARMONIC)
    shape = 1 / np.cosh(state.grid.x / np.sqrt(2)) ** 2
    assert np.abs(state.values - np.outer([3 / np.sqrt(2), 1.5], shape)).max() < 1e-8 and state.stability == "stable"
    assert command("stationary", write_config(NO_RUN, HARMONIC, {"equation.alpha": 1}), "--no-plots").code == 0
    assert [float(rows()[0][name]) for name in ("mass_u", "mass_w")] == pytest.approx([2 * np.pi, np.pi], rel=1e-9)
    run = simulate(HARMONIC, {"initial.expression": "stationary(x)"})
    assert np.abs(run.psi() - np.exp([[1j], [2j]]) * state.values).max() < 1e-7


def test_a_manakov_soliton_is_stable_in_any_polarisation():
    fields = {"equation.nonlinearity": "rho_u + rho_v", "fields.u.guess": "sech(x)", "fields.v.guess": "0.5*sech(x)"}
    state = state_of(LINE, fields, wanted(frequency=0.5))
    assert state.mass == pytest.approx(2) and state.stability == "stable"


def test_a_nonlocal_soliton():
    """With the response 1/(1 + k²), the state at ω = ½ is √(9/8)·sech²(x/2)."""
    medium = {"equation.response": "1/(1 + k^2)", "equation.nonlinearity": "response", "grid.scale": 8}
    state = state_of(LINE, medium, wanted(frequency=0.5))
    assert (
        np.abs(state.values - 1.125**0.5 / np.cosh(state.grid.x / 2) ** 2).max() < 1e-8 and state.stability == "stable"
    )


def test_an_odd_symbol_makes_a_moving_soliton_stationary():
    state = state_of(LINE, box(256, 60), {"equation.symbol": "-0.6*kx"}, wanted(frequency=0.68, guess="sech(x)"))
    assert (state.mass, state.grid.momentum(state.values)) == pytest.approx((2, 1.2))


@pytest.mark.parametrize(
    ("alpha", "expected", "error"),
    [(2, (1.5714635105, 8.0262922489, 1.2295993919), 1e-8), (1.5, (1.544076, 6.9577, 1.19367), 5e-5)],
)
def test_a_dissipative_soliton_finds_its_frequency(alpha, expected, error):
    state = state_of(PULSE, {"equation.alpha": alpha})
    assert (state.peak, state.mass, state.frequency) == pytest.approx(expected, abs=error)
    assert state.stability == "stable"


@pytest.mark.parametrize(("pump", "rate"), [(0.9, 0), (1.2, None)])
def test_a_driven_ring_turns_unstable_above_unit_density(pump, rate):
    ring = {"equation.dispersion": 1, "equation.potential": "1 - i", "equation.source": f"{pump}*i"}
    state = state_of(LINE, box(16, "2*pi", "periodic"), ring)
    density = state.peak**2
    assert density * (1 + (1 - density) ** 2) == pytest.approx(pump**2)
    expected = np.sqrt((density**2 - (np.arange(8) ** 2 + 1 - 2 * density) ** 2).clip(0)).max() - 1
    assert state.growth_rate == pytest.approx(expected if rate is None else 0)


@pytest.mark.parametrize(
    ("config", "error", "message"),
    [
        (HARMONIC | {"fields.w.frequency": None}, InputError, r'Set fields.w.frequency = "2\*omega"'),
        (LINE | {"equation.source": "0.1*conj(psi)", "stationary.frequency": 1}, InputError, "frequency = 0"),
        (LINE | {"stationary.guess": "sech(x)"}, InputError, "stationary.frequency is missing"),
        (PULSE | {"grid.points": 64, "stationary.frequency": 2}, NumericsError, "Leave both out"),
    ],
)
def test_a_missing_symmetry_is_named(config, error, message):
    with pytest.raises(error, match=message):
        state_of(config)
