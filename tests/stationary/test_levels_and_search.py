"""Linear levels, a lattice's bands, and states that are found without a guess."""

from pathlib import Path

import numpy as np
import pytest
from scipy.special import mathieu_a, mathieu_b
from stationary_cases import (
    NO_RUN,
    RING,
    box,
    levels_of,
    rows,
    state_of,
    wanted,
)
from support import write_config

from nls_solver import NumericsError, SolverWarning

MATHIEU = {"equation.alpha": 2, "equation.dispersion": 1, "equation.potential": "42*cos(2*x)"}
FAR_WELLS = {"equation.alpha": 2, "equation.potential": "-3*sech(x - 10)^2 - 3*sech(x + 10)^2"}


@pytest.mark.parametrize("k, points", [(3, 8192), pytest.param(12, 32768, marks=pytest.mark.slow)])
def test_a_narrow_well_converges_on_the_users_grid(k, points):
    levels = levels_of(2, {"equation.alpha": 2, "equation.potential": f"-{k * k}*sech({k}*x)^2"}, box(points, 400))
    assert levels.eigenvalues[0] == pytest.approx(-k * k / 2, abs=1e-8) and list(levels.bound) == [True, False]


@pytest.mark.parametrize("points", [384, pytest.param(4096, marks=pytest.mark.slow)])
def test_equal_levels_are_split_by_symmetry(points):
    grid = box(points, 60, "periodic")
    levels, state = levels_of(4, FAR_WELLS, grid), state_of(FAR_WELLS, grid, wanted(level=1, frequency=2.3))
    parities = [np.sign(row @ state.grid.mirrored(row)) for row in (*levels.states, state.values)]
    assert parities == [1, -1, 1, -1, -1] and levels.eigenvalues == pytest.approx([-2, -2, -0.5, -0.5], abs=1e-6)


def test_equal_levels_that_no_symmetry_splits_are_refused():
    shifted = {"equation.alpha": 2, "equation.potential": "-3*sech(x - 12)^2 - 3*sech(x + 8)^2"}
    with pytest.raises(NumericsError, match="level 1 coincides with another"):
        state_of(shifted, box(384, 60), wanted(level=1, frequency=2.3))


@pytest.mark.filterwarnings("ignore:level . is under-resolved")
@pytest.mark.parametrize("limit", [0, 3])
def test_a_level_is_bound_just_if_it_lies_below_the_potential_at_infinity(limit):
    levels = levels_of(9, {"equation.alpha": 0.5, "equation.potential": f"{limit} - 2*sech(x)^2"}, box(1024, 60))
    assert list(levels.bound) == list(levels.eigenvalues < limit) == [True] * 7 + [False] * 2


def test_the_levels_of_a_ring_need_no_longer_ring():
    exact = sorted([*(mathieu_a(n, 21) for n in range(4)), *(mathieu_b(n, 21) for n in range(1, 5))])
    assert levels_of(8, RING, MATHIEU).eigenvalues == pytest.approx(exact, abs=1e-9)


def test_a_wall_is_named_as_what_the_grid_cannot_resolve():
    wall = {"equation.alpha": 1, "equation.potential": "1e4*heaviside(abs(x) - 1)", "grid.points": 512, "grid.scale": 1}
    with pytest.warns(SolverWarning) as caught:
        levels_of(2, wall)
    assert "cannot resolve the wall" in str(caught[-1].message) and "too far" not in str(caught[-1].message)


@pytest.mark.parametrize("period, defect", [("pi", ""), ("3.1416", " - sech(x)^2")])
def test_the_bands_of_mathieus_equation(command, period, defect):
    config = write_config(NO_RUN, MATHIEU, {"equation.potential": f"2*cos(2*x){defect}"}, box(256, "16*pi"))
    assert command("stationary", config, "--bands", period, *["--no-plots"] * bool(defect)).code == 0
    edges = [[float(row["lower"]), float(row["upper"])] for row in rows("bands.csv")]
    assert np.abs(np.array(edges) - [[mathieu_a(n, 1), mathieu_b(n + 1, 1)] for n in range(8)]).max() < 1e-8
    assert Path("output/case/bands.png").exists() != bool(defect)


@pytest.mark.parametrize(
    "potential, period, words",
    [("cos(2*x)", "2", "period is 3.14159"), ("x^2", "1", "repeats"), ("cos(x)", "0", "above 0")],
)
def test_a_wrong_period_is_refused(command, potential, period, words):
    result = command(
        "stationary", write_config(NO_RUN, {"equation.potential": potential}, box(256, 40)), "--bands", period
    )
    assert result.code == 2 and words in result.err and not Path("output").exists()


@pytest.mark.slow
@pytest.mark.parametrize("centre", [0, 1.3])
@pytest.mark.parametrize("given", [{"frequency": 0.5}, {"mass": 2.4}])
def test_a_state_on_a_barrier(centre, given):
    state = state_of({"equation.alpha": 2, "equation.potential": f"0.2*sech(x - {centre})^2"}, wanted(**given))
    assert np.abs(state.values - 1.2**0.5 / np.cosh((state.grid.x - centre).clip(-99, 99))).max() < 1e-7


@pytest.mark.parametrize("given", [{"frequency": -1}, {"mass": "2*pi"}])
def test_the_lowest_state_of_a_ring(given):
    state = state_of(RING, {"equation.nonlinearity": "-rho"}, wanted(**given))
    assert np.abs(state.values - 1).max() < 1e-10 and state.stability == "stable"


@pytest.mark.slow
def test_a_strongly_repulsive_condensate():
    trap = {"equation.alpha": 2, "equation.potential": "x^2/2", "equation.nonlinearity": "-10000*rho"}
    state = state_of(trap, box(256, 80), wanted(mass=1))
    # In the Thomas–Fermi limit the modes are √(n(n + 1)/2).
    assert state.frequency == pytest.approx(-304.1114, abs=1e-4) and state.modes[:3] == pytest.approx(
        [1, 3**0.5, 6**0.5], rel=1e-3
    )


@pytest.mark.slow
@pytest.mark.parametrize("frequency, words", [(1, "outside the gaps between bands"), (0.3, "in band 0")])
def test_a_frequency_outside_the_gaps_is_told_where_they_are(frequency, words):
    lattice = MATHIEU | {"equation.potential": "2*cos(2*x)", "equation.nonlinearity": "-rho"}
    gap = f"{-mathieu_a(1, 1):.6g} to {-mathieu_b(1, 1):.6g}"
    with pytest.raises(NumericsError, match=f"{words}[^;]*Give a frequency in a gap: {gap}"):
        state_of(lattice, box(256, "16*pi"), wanted(frequency=frequency, guess="sech(2*x)"))


def test_a_guess_that_does_not_join_up_on_a_ring_warns():
    dark = {"equation.nonlinearity": "-rho"} | box(256, 30, "periodic")
    with pytest.warns(SolverWarning, match="does not join up at its edge"):
        state_of(dark, wanted(frequency=-1, guess="tanh(x)"))
    assert state_of(dark, wanted(frequency=-1, guess="tanh(5*sin(2*pi*x/30))")).residual < 1e-9


@pytest.mark.parametrize("grid", [box(128, 10, "periodic"), box(96, 9.6)])
def test_a_repulsion_that_grows_outwards_holds_a_state(grid):
    # Q = e^{−x²/2} solves this with ω = −1.5.
    repulsion = {"equation.alpha": 2, "equation.nonlinearity": "-(1 + x^2/2)*exp(x^2)*rho"}
    state = state_of(repulsion, grid, wanted(frequency=-1.5))
    assert np.abs(state.values - np.exp(-(state.grid.x**2) / 2)).max() < 2e-5
