"""Stationary states, their levels, their stability and their families.

The tabulated values come from a separate code, with dense Newton iteration and a dense eigenvalue solver, on two grids
that agree to the digits given. The pure-quartic mass is that of SWtools (arXiv:2504.10623).
"""

from pathlib import Path

import numpy as np
import pytest
import xarray
from scipy.integrate import quad
from scipy.optimize import minimize_scalar
from stationary_cases import NO_RUN, WELLS, family_of, rows, state_of, take_long_steps, varying, wanted
from support import BOX, contents, settings, solve, write_config

import nls_solver
from nls_solver import InputError, NumericsError, SolverWarning

SCARF = {"equation.potential": "-2*sech(x)^2 + 0.8i*sech(x)*tanh(x)", "grid.scale": 4}
LATTICE = {"grid.kind": "isolated", "grid.points": 768, "grid.length": "24*pi"}
CONDENSATE = {"equation.alpha": 2, "equation.potential": "x^2/2", "equation.nonlinearity": "-31.371*rho"}
SEPTIC = {"equation.alpha": 2, "equation.nonlinearity": "rho + rho^3", "grid.points": 192, "grid.scale": 4}


@pytest.mark.parametrize(
    "changes, mass, growth_rate, modes",
    [
        (wanted(frequency=1) | {"grid.points": 512, "grid.scale": 4}, 2.27332852, 0, [0.96906]),
        (
            wanted(frequency=1) | {"equation.alpha": 0.8, "grid.points": 768, "grid.scale": 1.5},
            0.64379461,
            1.7844603,
            [],
        ),
        (
            wanted(frequency=1) | {"equation.alpha": 2, "equation.nonlinearity": "rho^3", "grid.scale": 2},
            1.5738962,
            2.9050884,
            [],
        ),
        (WELLS | wanted(frequency=2), 2.23633695, 0.4012107, [1.033778]),
        (WELLS | wanted(frequency=2, guess="sech(x - 1.5)"), 1.1569801, 0, [0.695103]),
        (WELLS | wanted(frequency=2, level=1), 2.35454834, 0, [0.43671]),
        pytest.param(SCARF | wanted(frequency=2), 1.22052989, 0, [1.241696], marks=pytest.mark.slow),
        (LATTICE | wanted(frequency=3.5) | {"equation.potential": "-4*cos(x)^2"}, 0.8006042, 0, []),
        (CONDENSATE | wanted(frequency=-6.5527), 1.0000039, 0, [1, 1.744203]),
    ],
)
def test_tabulated_states(changes, mass, growth_rate, modes):
    state = state_of(changes)
    assert state.mass == pytest.approx(mass, abs=1e-7) and state.residual < 1e-10
    assert state.growth_rate == pytest.approx(growth_rate, abs=1e-6) and bool(state.growth_rate) == bool(growth_rate)
    assert state.modes[: len(modes)] == pytest.approx(modes, abs=5e-6 if modes == [0.96906] else 1e-6)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_pure_quartic_soliton(sign):
    terms = {"equation.alpha": 4, "equation.dispersion": sign * 0.0917, "equation.nonlinearity": f"{sign * 4.07}*rho"}
    assert state_of(BOX, terms, {"grid.points": 512}, wanted(frequency=sign * 1.76)).mass == pytest.approx(
        0.8890928240339, abs=1e-11
    )


@pytest.mark.parametrize("grid", [{}, BOX, BOX | {"grid.kind": "isolated"}])
@pytest.mark.parametrize("start", [{}, {"guess": "exp(-(x - 2)^2)"}])
def test_a_soliton_of_a_given_mass_on_every_grid(grid, start):
    state = state_of(grid, {"equation.alpha": 2}, wanted(mass=2.5, **start))
    assert [state.frequency, state.peak] == pytest.approx([1.25**2 / 2, 1.25], abs=1e-8)
    assert state.energy == pytest.approx(-(1.25**3) / 3, abs=1e-8) and not state.growth_rate and not len(state.modes)


@pytest.mark.slow
def test_a_complex_state_with_a_closed_form():
    # In the Scarf II well, Q = A sech x · exp(i (2W/3) arctan sinh x) with A² = 1 − V + 2W²/9.
    state = state_of(
        {"equation.alpha": 2, "equation.potential": "-0.5*sech(x)^2 - 0.3i*sech(x)*tanh(x)"}, wanted(frequency=0.5)
    )
    x = state.grid.x.clip(-99, 99)
    exact = np.sqrt(0.52) / np.cosh(x) * np.exp(0.2j * np.arctan(np.sinh(x)))
    assert np.abs(state.values * np.exp(-1j * np.angle(np.vdot(exact, state.values))) - exact).max() < 1e-8


def test_a_plane_wave_on_a_ring_is_modulationally_unstable():
    state = state_of(BOX, {"grid.length": "2*pi", "grid.points": 32}, wanted(frequency=1, guess="1"))
    kinetic = np.arange(1, 3) ** 1.5 / 2
    assert state.growth_rate == pytest.approx(np.sqrt(kinetic * (2 - kinetic)).max(), abs=1e-9)


@pytest.mark.slow
def test_a_large_grid():
    assert state_of(WELLS, {"grid.points": 4096, "grid.scale": 14}, wanted(frequency=2, level=1)).mass == pytest.approx(
        2.35454834, abs=1e-7
    )


def test_ground_state_in_a_lattice_of_nonlinearity():
    lattice = {"equation.nonlinearity": "rho + 4*cos(x)^2", "grid.kind": "periodic", "grid.length": "16*pi"}
    run = solve(
        lattice, {"grid.points": 512, "initial.expression": "ground_state(x, 3.5)", "checks.resolution_tolerance": 1e-2}
    )
    assert run.diagnostics["mass"][0] == pytest.approx(0.80057, abs=1e-5)


def test_linear_levels(command):
    airy = {"equation.alpha": 1, "equation.dispersion": 1, "equation.potential": "x^2", "grid.points": 512}
    levels = nls_solver.linear_levels(settings(NO_RUN, airy), 3)
    assert levels.eigenvalues == pytest.approx([1.01879297164747, 2.33810741045976, 3.24819758217983], abs=1e-8)
    assert command("stationary", write_config(NO_RUN, WELLS), "--levels", 6).code == 0
    table = rows("levels.csv")
    assert [float(row["frequency"]) for row in table[:3]] == pytest.approx(
        [1.35637372, 1.20596541, 0.36910699], abs=2e-8
    )
    assert [row["bound"] for row in table] == list("111100") and Path("output/case/levels.png").exists()


def test_the_growth_rate_shows_in_a_run():
    unstable = WELLS | wanted(frequency=2) | {"grid.points": 192, "time.end": 20, "output.interval": 5}
    run = solve(unstable, {"initial.expression": "stationary(x)*(1 + 1e-6*tanh(x))"})
    early, late = (run.weights @ (np.tanh(run.x) * np.abs(run.psi(t)) ** 2) for t in (15, 20))
    assert np.log(late / early) / 5 == pytest.approx(state_of(unstable).growth_rate, rel=0.01)


def septic_mass(frequency):
    """By quadrature: Q′² = 2ωQ² − Q⁴ − Q⁸/2."""
    top = max(np.roots([0.5, 0, 1, -2 * frequency]), key=np.real).real
    return quad(lambda rho: (1 + (rho**2 + rho * top + top**2) / 2) ** -0.5, 0, top, weight="alg", wvar=(0, -0.5))[0]


@pytest.fixture(scope="module")
def heaviest():
    return minimize_scalar(lambda frequency: -septic_mass(frequency), bounds=(0.3, 2), options={"xatol": 1e-9})


@pytest.mark.slow
def test_a_fold_is_located_and_passed_and_what_was_found_is_kept(command, heaviest, monkeypatch):
    take_long_steps(monkeypatch)
    result = command("stationary", write_config(NO_RUN, SEPTIC, wanted(mass=1.3), varying("stationary.mass", 1.45)))
    table = rows()
    [fold] = [index for index, row in enumerate(table) if row["event"]]
    assert result.code == 3 and "turning back at 1.39327" in result.err and table[fold]["event"] == "fold"
    assert [float(table[fold][name]) for name in ("mass", "frequency")] == pytest.approx(
        [-heaviest.fun, heaviest.x], abs=1e-6
    )
    assert [float(row["growth_rate"]) > 0 for row in table] == [index > fold for index in range(len(table))]
    beyond = table[fold + 2]
    assert float(beyond["mass"]) == pytest.approx(septic_mass(float(beyond["frequency"])), abs=1e-6)


@pytest.mark.slow
def test_stability_changes_where_the_mass_is_largest(heaviest):
    states = family_of(SEPTIC, wanted(frequency=0.5), varying("stationary.frequency", 1))
    assert all(bool(state.growth_rate) == (state.frequency > heaviest.x) for state in states)
    assert min(abs(state.frequency - heaviest.x) for state in states) < 1e-3 and states[-1].frequency == 1


@pytest.mark.slow
def test_a_branch_point_and_its_new_branch(command):
    family = wanted(frequency=1.4) | varying("stationary.frequency", 2) | {"family.branch": 1, "grid.points": 224}
    assert command("stationary", write_config(NO_RUN, WELLS, family), "--no-stability").code == 0
    [branch] = [row for row in rows() if row["event"]]
    assert branch["event"] == "branch" and branch["growth_rate"] == ""
    assert [float(branch[name]) for name in ("stationary.frequency", "mass")] == pytest.approx(
        [1.4245552, 0.2831698], abs=1e-6
    )
    with xarray.open_dataset("output/case/stationary.nc", auto_complex=True) as data:
        assert data.psi.dims == ("state", "x") and list(data.event.values).count("branch") == 1
        assert float((abs(data.psi[-1]) ** 2 * data.weights).sum()) == pytest.approx(1.1569801, abs=1e-7)
    for row, frequency in ((None, 2), (0, 1.4)):
        run = solve(WELLS, {"initial.file": "output/case/stationary.nc", "initial.state": row})
        assert np.abs(run.psi() - np.exp(1j * frequency) * run.psi(0)).max() < 1e-6


@pytest.mark.slow
def test_families_in_alpha_and_in_a_parameter(monkeypatch):
    take_long_steps(monkeypatch)
    states = family_of({"equation.alpha": 1.2, "grid.scale": 2}, wanted(frequency=1), varying("equation.alpha", 0.95))
    assert all(bool(s.growth_rate) == (s.parameter < 1) for s in states if abs(s.parameter - 1) > 1e-3)
    gain = {"equation.potential": "-2*sech(x)^2 + w*i*sech(x)*tanh(x)", "parameters.w": 0, "grid.points": 160}
    states = family_of(gain, wanted(frequency=2), varying("parameters.w", 0.8), stability=False)
    assert states.failure is None and states[-1].mass == pytest.approx(1.22052989, abs=1e-6)


@pytest.mark.slow
def test_a_family_that_falls_to_zero_says_so():
    with pytest.warns(SolverWarning, match="falls to zero"):
        states = family_of(
            WELLS, {"grid.points": 128}, wanted(frequency=1.4), varying("stationary.frequency", 1), stability=False
        )
    assert states[-1].frequency == pytest.approx(1.35637, abs=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes, words",
    [
        (WELLS | wanted(frequency=1.4, guess="sech(x - 1.5)"), "not found.*symmetric"),
        (WELLS | wanted(frequency=1), "not found.*linear level 0"),
        (WELLS | wanted(frequency=2, level=5), "not found.*not bound"),
        (wanted(frequency=1, guess="x*sech(x)"), "not found"),
        (wanted(frequency=-1), "not found"),
        (wanted(mass=1) | {"equation.alpha": 1}, "not found"),
        (wanted(frequency=2) | {"equation.potential": "-2*sech(x)^2 + 0.1i*sech(x)"}, "not found"),
        (wanted(frequency=1) | {"equation.nonlinearity": "-rho"}, "none exists"),
    ],
)
def test_no_other_state_passes_for_the_one_asked_for(changes, words):
    with pytest.raises(NumericsError, match=words):
        state_of(changes, {"grid.points": 160})


def test_a_coarse_grid_warns():
    with pytest.warns(SolverWarning, match="under-resolved.*core"):
        state_of({"grid.points": 64}, wanted(frequency=2))


@pytest.mark.parametrize(
    "changes, words",
    [
        ({}, "stationary.frequency is missing"),
        (wanted(frequency=1) | {"equation.potential": "t*sech(x)"}, "depends on t"),
        (wanted(frequency=1, guess="0"), "zero at every node"),
        (wanted(frequency=1, guess="stationary(x)"), "cannot be used here"),
        (wanted(frequency=1) | varying("alpha", 2), "'equation.alpha'"),
        (wanted(frequency=1) | varying("equation.alpha", 5), "family.to"),
        (wanted(frequency=1) | {"family.to": 2}, "family.vary is missing"),
    ],
)
def test_bad_input_creates_nothing(command, changes, words):
    result = command("stationary", write_config(NO_RUN, changes))
    assert result.code == 2 and words in result.err and not Path("output").exists()


@pytest.mark.slow
def test_results_are_replaced_only_on_request(command):
    config = write_config(NO_RUN, wanted(frequency=1))
    assert "stable" in command("stationary", config).out and "time.end is missing" in command("run", config).err
    before = contents("output/case")
    assert command("stationary", config).code == 2 and contents("output/case") == before
    assert command("stationary", config, "--overwrite", "--no-plots", "--set=stationary.mass=2").code == 0
    assert float(rows()[0]["mass"]) == pytest.approx(2) and not Path("output/case/stationary.png").exists()


def test_a_parameter_may_be_called_stationary():
    assert solve({"parameters.stationary": 0.5, "initial.expression": "stationary*exp(-x^2)"}).psi(0).max() < 0.5
    with pytest.raises(InputError, match=r"needs a \[stationary\]"):
        solve({"initial.expression": "stationary(x)"})
