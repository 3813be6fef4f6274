"""Families near bifurcations. The tabulated values come from dense continuation in very small steps."""

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import ellipe, ellipk
from stationary_cases import (
    PLAIN_WELLS,
    RING,
    box,
    family_of,
    state_of,
    take_long_steps,
    varying,
    wanted,
)

from nls_solver import SolverWarning


def imperfect(excess):
    return PLAIN_WELLS | {"equation.potential": f"-2*sech(x - 1.5)^2 - {2 + excess}*sech(x + 1.5)^2"}


def events_of(states):
    return [(state.event, pytest.approx(state.parameter, abs=1e-6)) for state in states if state.event]


@pytest.mark.slow
def test_a_family_stays_on_its_branch_at_an_imperfect_pitchfork():
    states = family_of(imperfect(-2e-6), wanted(mass=0.02), varying("stationary.mass", 1.5), stability=False)
    last = states[-1]
    assert not events_of(states) and last.stability == "stable"
    assert last.grid.x[last.values.argmax()] > 0  # in the deeper well
    assert last.frequency == pytest.approx(2.0268985, abs=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("start", [{"mass": 1.5}, {"frequency": 2.0268985}, {"level": 0, "mass": 1.5}])
def test_so_does_the_search_for_one_state(start):
    state = state_of(imperfect(2e-4), wanted(**start))
    assert [state.frequency, state.mass] == pytest.approx([2.0268985, 1.5], abs=1e-5)


@pytest.mark.slow
def test_a_pitchfork_is_located_from_either_side():
    grid = PLAIN_WELLS | box(128, 30) | {"grid.scale": None}
    parent = family_of(grid, wanted(frequency=1.38), varying("stationary.frequency", 1.5), stability=False)
    with pytest.warns(SolverWarning, match="turning back at 1.41371"):
        side = family_of(
            grid, wanted(frequency=1.5, guess="sech(x - 1.5)"), varying("stationary.frequency", 1.4), stability=False
        )
    assert events_of(parent) == events_of(side) == [("branch", 1.4137113)]


@pytest.mark.slow
def test_a_pitchfork_about_another_centre():
    shifted = PLAIN_WELLS | {"equation.potential": "-2*sech(x - 2.2)^2 - 2*sech(x + 0.8)^2", "grid.points": 192}
    states = family_of(shifted, wanted(frequency=1.38), varying("stationary.frequency", 1.5, 1), stability=False)
    assert [(state.event, round(state.parameter, 5)) for state in states if state.event] == [("branch", 1.41371)]
    assert states[-1].stability == "stable" and states[-1].branch == 1


def test_all_branches_of_the_plane_wave_on_a_ring():
    # The modes cos nx and sin nx cross together at ω = n²/4, and each gives a train of dn waves.
    states = family_of(
        RING, wanted(frequency=0.1, guess="1"), varying("stationary.frequency", 1.2, "all"), stability=False
    )
    assert events_of(state for state in states if not state.branch) == [("branch", 0.25), ("branch", 1)]
    assert states.failure is None and {state.branch for state in states} == {0, 1, 2}
    for humps in (1, 2):
        last = [state for state in states if state.branch == humps][-1]
        m = brentq(lambda m: (humps * ellipk(m) / np.pi) ** 2 * (2 - m) / 2 - 1.2, 0, 1 - 1e-12)  # noqa: B023
        assert last.mass == pytest.approx(2 * humps**2 * ellipk(m) * ellipe(m) / np.pi, abs=1e-7)


def test_a_double_crossing_of_a_complex_state():
    states = family_of(
        RING, wanted(frequency=-0.4, guess="exp(i*x)"), varying("stationary.frequency", 0), stability=False
    )
    # With the phase winding once, the sidebands are stationary where (1/2)(1/2 − 2ρ) = 1, which no ρ > 0 solves.
    assert not events_of(states)
    repulsive = RING | {"equation.nonlinearity": "-rho"} | wanted(frequency=-0.6, guess="exp(i*x)")
    states = family_of(repulsive, varying("stationary.frequency", -1.5), stability=False)
    assert events_of(states) == [("branch", -1.25)]  # there (1/2)(1/2 + 2ρ) = 1, and ω = −1/2 − ρ


@pytest.mark.slow
def test_a_branch_that_rejoins_its_parent_is_followed_once(monkeypatch):
    take_long_steps(monkeypatch)
    saturating = PLAIN_WELLS | {"equation.nonlinearity": "rho - 0.4*rho^2"}
    states = family_of(saturating, wanted(mass=0.1), varying("stationary.mass", 7, "all"), stability=False)
    forks = [state.parameter for state in states if state.event == "branch" and not state.branch]
    assert len(forks) == 2 and states.failure is None and states[-1].branch == 1
    assert states[-1].event == "branch" and states[-1].parameter == pytest.approx(forks[1], abs=1e-5)


@pytest.mark.slow
def test_an_event_on_an_unresolved_state_is_doubtful():
    thin = {
        "equation.alpha": 0.9,
        "equation.potential": "-2*exp(-(10*x)^2)/sqrt(pi)",
        "grid.points": 384,
        "grid.scale": 1,
    }
    with pytest.warns(SolverWarning, match="under-resolved"):
        states = family_of(thin, wanted(frequency=4.5), varying("stationary.frequency", 5.5), stability=False)
    assert [state.event for state in states if state.event] == ["doubtful branch"]


PT_WELLS = {
    "equation.alpha": 2,
    "equation.potential": "-2*sech(x - 1.5)^2 - 2*sech(x + 1.5)^2 + i*G*(sech(x - 1.5)^2 - sech(x + 1.5)^2)",
    "parameters.G": 0.08,
    "grid.points": 64,
    "grid.scale": 3,
}


@pytest.mark.slow
def test_a_loss_of_stability_with_gain_is_no_branch_point():
    states = family_of(PT_WELLS, wanted(mass=0.1), varying("stationary.mass", 0.6), stability=False)
    assert events_of(states) == []


@pytest.mark.slow
def test_a_closed_family_ends_after_one_lap(monkeypatch):
    take_long_steps(monkeypatch)
    with pytest.warns(SolverWarning, match="is closed"):
        states = family_of(PT_WELLS, wanted(mass=0.2), varying("parameters.G", 0.6), stability=False)
    folds = [state.parameter for state in states if state.event == "fold"]
    assert folds == pytest.approx([0.105418, -0.105418], abs=2e-5)
