"""Figures of runs with several fields."""

from pathlib import Path

import numpy as np
import pytest
from support import DATA, UNCHECKED

import nls_solver
from nls_solver import InputError, SolverWarning, figure
from nls_solver._files import checkpoint

BASE = UNCHECKED | {"grid.kind": "periodic", "grid.points": 64, "grid.length": 30, "time.end": 0.5}
BASE |= {"output.interval": 0.25, "equation.symbol": "0*k", "equation.nonlinearity": "0"}
# u = g cos t and v = i g sin t, with g at x = −6. The field w stays at x = 6, and `off` stays zero.
FIELDS = {"u": {"source": "-v", "initial": "exp(-(x + 6)^2/2)"}, "v": {"source": "-u", "initial": "0"}}
FIELDS |= {"w": {"initial": "2*exp(-(x - 6)^2/2)"}, "off": {"initial": "0"}}


@pytest.fixture(scope="module")
def coupler(tmp_path_factory):
    return nls_solver.run(BASE | {"fields": FIELDS}, tmp_path_factory.mktemp("fields") / "coupler")


def test_each_field_has_its_panel_and_the_range_covers_all(coupler):
    panels = figure(coupler, "modulus", times=0.5).axes
    assert [panel.get_title() for panel in panels] == list(FIELDS)
    for panel, height, centre in zip(panels, [np.cos(0.5), np.sin(0.5), 2, 0], [-6, -6, 6, 0], strict=True):
        x, size = panel.lines[0].get_data()
        assert x[0] < -9 and x[-1] > 9 and np.abs(size - height * np.exp(-((x - centre) ** 2) / 2)).max() < 1e-6
    maps = figure(coupler).axes[:4]
    assert [panel.get_title() for panel in maps] == [f"|{name}|" for name in FIELDS]
    peaks = [panel.images[0].get_array().max() for panel in maps]
    assert peaks == pytest.approx([1, np.sin(0.5), 2, 0], abs=0.01)


def test_one_field_is_chosen_by_its_name(coupler):
    for options in ({"show": "mass_v"}, {"show": "mass", "field": "v"}):
        t, mass = figure(coupler, **options).axes[0].lines[0].get_data()
        assert mass == pytest.approx(np.pi**0.5 * np.sin(t) ** 2, abs=1e-6)
    [panel] = figure(coupler, "modulus", times=0, field="w").axes
    assert panel.get_xlim()[0] > 0
    with pytest.raises(InputError, match=r"no field .of.*off"):
        figure(coupler, field="of")


def test_a_coupler_has_balance_errors_and_an_energy_error(coupler):
    panels = figure(coupler, "conservation").axes
    t, mass = panels[0].lines[0].get_data()
    assert mass == pytest.approx(np.pi**0.5 * np.cos(t) ** 2, abs=1e-6)
    assert [panel.get_title() for panel in panels[4:8]] == list(FIELDS)
    assert max(line.get_ydata().max() for panel in panels[4:8] for line in panel.lines) < 1e-6
    assert "energy drift" in panels[-2].get_ylabel()


def test_a_raman_response_has_no_energy_error_with_or_without_a_checkpoint():
    raman = {"equation.response": "1 - 0.1i*kx", "equation.nonlinearity": "response"}
    run = nls_solver.run(BASE | raman | {"initial.expression": "exp(-x^2/4)"}, "raman")
    assert "not conserved" in figure(run, "conservation").axes[-2].get_ylabel()
    for name, _ in list(checkpoint.intact(run.directory)):
        (run.directory / name).unlink()
    assert "not conserved" in figure("raman", "conservation").axes[-2].get_ylabel()


def test_an_old_run_with_gain_has_no_energy_error_though_its_checkpoint_has_a_scale():
    assert "not conserved" in figure(DATA / "format-1-gain", "conservation").axes[-2].get_ylabel()
    assert "energy drift" in figure(DATA / "format-1", "conservation").axes[-2].get_ylabel()


def test_aliasing_is_found_from_the_whole_state_without_the_initial_file(coupler):
    np.save("start.npy", coupler.psi(0, "w"))
    # Only the density of u turns the phase of v.
    fields = {"u": {"file": "start.npy"}, "v": {"file": "start.npy", "nonlinearity": "8*rho_u"}}
    run = nls_solver.run(BASE | {"fields": fields, "time.integrator": "split4", "time.step": 0.25}, "out")
    for path in Path().rglob("*.npy"):
        path.unlink()
    with pytest.warns(SolverWarning, match="Re v.*output.interval"):
        panels = figure(run.directory, "real").axes
    assert [len(panel.texts) for panel in panels[:2]] == [0, 1]


def test_fields_in_space_are_cut_through_their_own_peaks():
    fields = {"u": {"initial": "exp(-r^2/4)"}, "v": {"initial": "3*exp(-(x^2 + y^2 + (z - 5)^2)/4)"}}
    space = {"grid.dimensions": 3, "grid.points": 24, "grid.length": 24, "time.end": 0.01, "fields": fields}
    panels = figure(nls_solver.run(BASE | space, "out"), "modulus", times=0).axes
    u, v = (panel for panel in panels if panel.images)
    assert (u.get_title(), v.get_title()) == ("u, $t$ = 0, $z$ = 0", "v, $t$ = 0, $z$ = 5")
    assert [panel.images[0].get_array().max() for panel in (u, v)] == pytest.approx([1, 3], rel=0.02)
