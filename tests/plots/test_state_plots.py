"""Figures of stationary states and levels beyond one field on the line."""

import numpy as np
import pytest

import nls_solver
from nls_solver import InputError, figure
from nls_solver._config.translate import equation_of
from nls_solver._plots.linear_spectra import levels_figure
from nls_solver._stationary.library import equation_on

LINE = {"equation.alpha": 2, "grid.points": 96, "grid.scale": 4, "stationary.frequency": 1.5}
COUPLER = LINE | {"fields.u.source": "-v", "fields.v.source": "-u"}
RADIAL = LINE | {"grid.kind": "radial", "grid.dimensions": 2, "grid.points": 48}
TRAP = {"equation.alpha": 2, "equation.potential": "r^2/2", "grid.dimensions": 2}
BOX = TRAP | {"grid.kind": "periodic", "grid.points": 32, "grid.length": 12}


def without_stability(config):
    states = nls_solver.Family([nls_solver.stationary_state(config)])
    states._has_stability = False
    return states


def pixels(panel):
    """The two coordinates of their centres, and their values."""
    values, (left, right, bottom, top) = np.asarray(panel.images[0].get_array()), panel.images[0].get_extent()
    up, across = ((np.arange(count) + 0.5) / count for count in values.shape)
    return left + (right - left) * across, bottom + (top - bottom) * up[:, None], values


def levels_panels(given, count):
    config = nls_solver.load_config(given)
    return levels_figure(equation_on(config.grid, equation_of(config)), nls_solver.linear_levels(config, count)).axes


def test_a_radial_vortex_shows_its_growth_by_azimuthal_index():
    state = nls_solver.stationary_state(RADIAL | {"grid.charge": 1})
    profile, growth, _ = figure(state).axes
    assert profile.get_xlabel() == "$r$" and profile.lines[0].get_xydata()[0] == pytest.approx([0, 0])
    indices, rates = growth.lines[0].get_data()
    assert list(indices) == [1, 2, 3] and indices[rates.argmax()] == 2 and rates.max() == state.growth_rate


def test_a_vortex_in_the_plane_shows_its_phase():
    vortex = {"stationary.guess": "r*exp(-r^2/2 + i*theta)", "stationary.frequency": -1.9}
    x, y, phase = pixels(figure(without_stability(BOX | vortex)).axes[1])
    turned = np.exp(1j * (phase - np.arctan2(y, x)))[(np.hypot(x, y) > 0.5) & (np.hypot(x, y) < 2)]
    assert np.abs(turned - turned[0]).max() < 0.02


@pytest.mark.slow
def test_a_state_in_space_is_sliced_with_its_potential():
    """So weak a state is nearly the trap's lowest level."""
    states = without_stability(BOX | {"grid.dimensions": 3, "stationary.frequency": -1.499})
    modulus, cut, behind = figure(states, slice="y=1").axes
    x, z, size = pixels(modulus)
    assert modulus.get_ylabel() == "$z$" and cut.get_title() == "$y$ = 1, $z$ = 0"
    assert np.abs(size / states[0].peak - np.exp(-(x**2 + 1 + z**2) / 2)).max() < 2e-3
    x, potential = behind.lines[0].get_data()
    assert potential == pytest.approx((x**2 + 1) / 2)


def test_the_fields_of_a_state_and_their_masses():
    """Each field is a·sech(ax), with a² = 2(ω − 1) and the mass 2a."""
    states = nls_solver.family(COUPLER | {"family.vary": "stationary.frequency", "family.to": 1.51}, stability=False)
    assert [line.get_label() for line in figure(states, "profile").axes[0].lines] == ["u", "v"]
    [curve] = figure(states[0], "profile", field="v").axes[0].lines
    assert curve.get_ydata() == pytest.approx(1 / np.cosh(curve.get_xdata()), abs=1e-6)
    for panel in (figure(states, "mass_v").axes[0], figure(states, field="v").axes[0]):
        frequency, mass = panel.lines[0].get_data()
        assert panel.get_ylabel() == "mass of v" and mass == pytest.approx(2 * np.sqrt(2 * (frequency - 1)))
    with pytest.raises(InputError, match="no field 'w'"):
        figure(states, field="w")


def test_the_levels_of_a_trap():
    panels = levels_panels(BOX, 3)
    assert [panel.get_title() for panel in panels] == ["level 0: 1", "level 1: 2", "level 2: 2"]
    x, y, values = pixels(panels[0])
    assert np.abs(values - np.exp(-(x**2 + y**2) / 2) / np.pi**0.5).max() < 1e-5
    [panel] = levels_panels(RADIAL | TRAP, 2)
    r, curve = next(line for line in panel.lines if line.get_label() == "level 1").get_data()
    assert (curve - 3) / (curve[0] - 3) == pytest.approx((1 - r**2) * np.exp(-(r**2) / 2), abs=1e-5)
