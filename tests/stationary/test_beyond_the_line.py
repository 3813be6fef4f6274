"""States in the plane and in space. Each reference value was found by two independent methods, or on two grids."""

import numpy as np
import pytest
from stationary_cases import NO_RUN, box, family_of, levels_of, rows, state_of, take_long_steps, varying, wanted
from support import simulate, write_config

UNIT = {"equation.alpha": 2, "equation.dispersion": 1, "grid.dimensions": 2, "stationary.frequency": 1}
RADIAL = UNIT | {"grid.kind": "radial", "grid.points": 96, "grid.scale": 4}
PLANE = UNIT | {"grid.points": 64, "grid.scale": 4}
FRACTIONAL = {"equation.alpha": 1.5, "equation.dispersion": 0.5, "grid.scale": 2.5}
QUINTIC = {"equation.alpha": 1.5, "equation.nonlinearity": "rho - rho^2", "grid.charge": 1, "grid.scale": 30}
SPACE = {"grid.dimensions": 3}


@pytest.mark.parametrize(
    ("change", "mass", "peak", "rates"),
    [
        ({"grid.points": 64}, "11.700896525", "2.2062008647", {}),
        ({"grid.charge": 1}, "48.298349856", "1.74837078", {1: 1.1694425, 2: 1.9717762, 3: 1.8143069}),
        ({"grid.charge": -2}, "89.752071712", "1.73427202", {4: 2.1506099}),
        (SPACE, "18.897251303", "4.3373876800", None),
        (FRACTIONAL, "2.268819359", "2.9592452", {0: 2.674662}),
        (FRACTIONAL | {"grid.charge": 1}, "10.461011485", "2.194135", {1: 1.842759, 2: 3.259769, 3: 3.525868}),
        (FRACTIONAL | SPACE | {"equation.alpha": 1.8, "grid.scale": 1.5}, "2.854409675", "5.8326322", None),
        (QUINTIC | wanted(frequency=0.10), "161.858646", None, {2: 0.064434}),
        (QUINTIC | wanted(frequency=0.14), "410.259826", None, {}),
    ],
)
def test_radial_states_and_their_rates_by_index(change, mass, peak, rates):
    state = state_of(RADIAL, change)
    for found, digits in ((state.mass, mass), (state.peak, peak)):
        assert not digits or abs(found - float(digits)) <= max(1e-8, 0.5 * 10.0 ** -len(digits.partition(".")[2]))
    if rates is not None:
        assert state.stability == ("unstable" if rates else "stable")
        assert state.azimuthal_index == max(rates, key=rates.get, default=None)
        assert {index: state.azimuthal_rates[index] for index in rates} == pytest.approx(rates, abs=5e-7)


@pytest.mark.slow
def test_the_vortex_of_the_local_equation_turns_stable(monkeypatch):
    take_long_steps(monkeypatch)
    change = {"equation.alpha": 2, "grid.points": 64, "stationary.frequency": 0.145}
    states = family_of(RADIAL, QUINTIC, change, varying("stationary.frequency", 0.15))
    assert min(each.frequency for each in states if each.stability == "stable") == pytest.approx(0.148583, abs=2e-6)


@pytest.mark.parametrize(("dimensions", "lowest"), [(2, 1.7372178), (3, 2.33810741)])
def test_radial_levels_of_a_trap(dimensions, lowest):
    trap = {"equation.alpha": 1, "equation.potential": "r^2", "grid.dimensions": dimensions, "grid.scale": 2}
    assert levels_of(2, RADIAL, trap).eigenvalues[0] == pytest.approx(lowest, abs=2e-8)


def test_levels_of_an_elliptical_trap():
    trap = {"equation.dispersion": 0.5, "equation.potential": "x^2/2 + 2*y^2"}
    levels = levels_of(4, UNIT, trap, box(40, 12))
    assert levels.eigenvalues == pytest.approx([1.5, 2.5, 3.5, 3.5], abs=1e-7)
    sizes = np.abs(levels.states[:, 1:, 1:])
    assert np.abs(sizes - sizes[:, ::-1, ::-1]).max() < 1e-5 and np.abs(sizes - sizes[:, ::-1]).max() < 1e-5


@pytest.mark.slow
@pytest.mark.parametrize(
    ("change", "mass", "rate"),
    [
        ({"grid.points": 96}, 11.700896525, 0),
        (FRACTIONAL | {"grid.points": 96, "grid.scale": 1.5}, 2.268819359, 2.674662),
        (wanted(guess="r*exp(i*theta - r^2/3)") | {"grid.scale": 5}, 48.298349856, 1.9717762),
    ],
)
def test_the_full_plane_agrees_with_the_radial_grid(change, mass, rate):
    state = state_of(PLANE, change)
    assert (state.mass, state.growth_rate) == pytest.approx((mass, rate), rel=1e-5)


def test_a_state_in_space():
    assert state_of(PLANE, SPACE, {"grid.points": 48, "grid.scale": 2}).mass == pytest.approx(18.897251303, rel=1e-7)


@pytest.mark.slow
def test_a_stripe_breaks_up_where_its_transverse_mode_fits(monkeypatch):
    """sech x has the neutral mode sech²x·cos(√3 y) at ω = ½, and its wavenumber grows like √ω."""
    take_long_steps(monkeypatch)
    stripe = box([96, 8], [32, "2*pi/sqrt(3)"], "periodic") | {"equation.dispersion": 0.5}
    start = wanted(frequency=0.45, guess="sech(x)")
    states = family_of(UNIT, stripe, start, varying("stationary.frequency", 0.55), stability=False)
    assert [each.frequency for each in states if each.event == "branch"] == pytest.approx([0.5], abs=1e-5)


def test_a_radial_state_starts_a_run_in_the_plane(command):
    medium = {"equation.nonlinearity": "rho/(1 + rho)", "stationary.frequency": 0.4, "grid.scale": 10}
    assert command("stationary", write_config(NO_RUN, RADIAL, medium, {"grid.charge": 1}), "--no-plots").code == 0
    assert rows()[0]["azimuthal_index"] == "2"
    starts = (
        {"initial.expression": None, "initial.file": "output/case/stationary.nc"},
        {"initial.expression": "ground_state(r, 0.4, 1)*exp(i*theta)"},
        {"initial.expression": "stationary(x, y)", "stationary.guess": "r*exp(i*theta - r^2/20)"},
    )
    for start in starts:
        run = simulate(PLANE, medium, start, {"time.end": 0.25, "time.integrator": "split4"})
        assert np.abs(run.psi() - np.exp(0.1j) * run.psi(0)).max() < 1e-4
        assert run.diagnostics["angular_momentum"][0] == pytest.approx(float(rows()[0]["mass"]), rel=1e-6)
