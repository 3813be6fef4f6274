"""Linear stability with outgoing waves.

The tabulated rates come from dense eigenproblems in a long box with an absorbing layer.
"""

import numpy as np
import pytest
from stationary_cases import (
    DEEP_WELL,
    NO_RUN,
    box,
    family_of,
    rows,
    state_of,
    take_long_steps,
    varying,
    wanted,
)
from support import settings, write_config

import nls_solver
from nls_solver import SolverWarning
from nls_solver._stationary import linear_stability


@pytest.mark.parametrize(
    "grid, frequency",
    [
        ({"grid.points": 128}, 0.85),
        ({"grid.points": 512, "grid.scale": 10}, 1),
        ({"grid.window": 8}, 0.85),
        (box(256, 30), 1),
        (box(255, 37, "periodic"), 0.85),
    ],
)
def test_a_mode_in_the_continuum_grows_at_one_rate_on_every_grid(grid, frequency):
    rate = {0.85: 0.013551, 1: 0.026583}[frequency]
    state = state_of(DEEP_WELL, grid, wanted(frequency=frequency))
    assert state.stability == "unstable" and state.growth_rate == pytest.approx(rate, rel=5e-3)
    assert np.count_nonzero(state.exponents.real > 0) == np.count_nonzero(state.exponents.real < 0) == 2


@pytest.mark.slow
def test_the_sign_of_the_dispersion_and_a_constant_in_the_potential_change_nothing():
    mirrored = {"equation.dispersion": -0.5, "equation.potential": "3*sech(x)^2 + 2", "equation.nonlinearity": "-rho"}
    assert state_of(DEEP_WELL, mirrored, wanted(frequency=-3)).growth_rate == pytest.approx(0.026583, rel=5e-3)


@pytest.mark.slow
def test_far_barriers_send_the_waves_back():
    barriers = {"equation.potential": "-3*sech(x)^2 + 0.5*exp(-(abs(x) - 14)^2)", "grid.points": 512}
    assert state_of(DEEP_WELL, barriers, wanted(frequency=1.2)).growth_rate == pytest.approx(0.043316, rel=5e-3)


@pytest.mark.slow
def test_the_rate_shows_in_a_run_that_releases_its_waves():
    changes = {"equation.alpha": 1.3, "stationary.mass": 1, "grid.points": 384}
    state = state_of(DEEP_WELL, changes)
    end = 8 / state.growth_rate
    run = {"grid.points": 512, "grid.scale": 20, "grid.window": 20, "time.end": end, "time.integrator": "split4"}
    seeded = {
        "time.step": 0.2,
        "initial.expression": "stationary(x) + 1e-6*sech(x)^2",
        "checks.resolution_tolerance": 0.1,
    }
    config = nls_solver.load_config(settings(NO_RUN, DEEP_WELL, changes, run, seeded))
    inside = config.grid.weights * (np.abs(config.grid.x) < 5)
    times, even = np.array([(t, inside @ np.abs(psi + psi[::-1]) ** 2) for t, psi in nls_solver.evolve(config)]).T
    late = times > end / 2
    assert np.polyfit(times[late], np.log(even[late]), 1)[0] / 2 == pytest.approx(state.growth_rate, rel=0.02)


@pytest.mark.slow
def test_the_rate_rises_smoothly_along_a_family(monkeypatch):
    take_long_steps(monkeypatch)
    states = family_of(DEEP_WELL, {"grid.points": 192}, wanted(frequency=0.6), varying("stationary.frequency", 1.2))
    frequencies, rates = np.array([(state.frequency, state.growth_rate) for state in states]).T
    assert {state.stability for state in states} == {"unstable"} and (np.diff(rates) > 0).all()
    assert len(states) > 7 and np.abs(np.polyval(np.polyfit(frequencies, rates, 4), frequencies) - rates).max() < 1e-4


@pytest.mark.slow
def test_the_box_of_a_lattice_with_gain_makes_no_growth():
    lattice = {"equation.alpha": 2, "equation.dispersion": 1, "equation.potential": "-6*(cos(x)^2 + i*0.45*sin(2*x))"}
    assert state_of(lattice, box(384, "16*pi"), wanted(frequency=5, guess="sech(x)")).stability == "stable"


@pytest.mark.slow
def test_a_gap_soliton_radiates_into_a_band():
    lattice = {"equation.alpha": 2, "equation.potential": "-2*cos(x)^2", "equation.nonlinearity": "-rho"}
    state = state_of(lattice, box(512, "44*pi"), wanted(frequency=0.15, guess="sech(1.5*x)"))
    assert state.growth_rate == pytest.approx(0.0011196, rel=0.01)


def test_a_soliton_on_a_barrier_slides_off():
    # For a weak barrier, λ² = −U″/M with U(a) = ∫V(x) sech²(x − a) dx, which is 0.002·(16/15)/2.
    state = state_of({"equation.alpha": 2, "equation.potential": "0.002*sech(x)^2"}, wanted(frequency=0.5))
    assert state.growth_rate == pytest.approx((0.002 * 8 / 15) ** 0.5, rel=5e-3)


@pytest.mark.slow
def test_grids_that_disagree_leave_it_undecided(command, monkeypatch):
    monkeypatch.setattr(linear_stability, "_CLOSE_AGREEMENT", 0)
    monkeypatch.setattr(linear_stability, "_MOST_LEVELS", 2)
    changes = DEEP_WELL | wanted(frequency=1)
    with pytest.warns(SolverWarning, match="undecided.*Try grid.points = 512"):
        state = state_of(changes)
        assert state.stability == "undecided" and np.isnan(state.growth_rate)
    assert [panel.get_title() for panel in nls_solver.figure(state).axes].count("undecided") == 1
    result = command("stationary", write_config(NO_RUN, changes), "--no-plots")
    assert result.code == 0 and "undecided" in result.out and "stable" not in result.out
    assert [(row["stability"], row["growth_rate"]) for row in rows()] == [("undecided", "")]


@pytest.mark.parametrize("points, scale", [(256, 3), (384, 4)])
def test_algebraic_growth_at_the_critical_power_counts_as_none(points, scale):
    quintic = {"equation.alpha": 2, "equation.nonlinearity": "rho^2", "grid.points": points, "grid.scale": scale}
    assert state_of(quintic, wanted(frequency=1)).stability == "stable"
