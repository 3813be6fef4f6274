"""Pictures of states and families, their estimated errors, and sweeps."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy.special import mathieu_b
from stationary_cases import (
    NO_RUN,
    PLAIN_WELLS,
    box,
    family_of,
    rows,
    state_of,
    take_long_steps,
    varying,
    wanted,
)
from support import settings, solve, write_config

import nls_solver

FORKED = PLAIN_WELLS | wanted(mass=0.1) | varying("stationary.mass", 1, "all") | {"observables.centre": "x*rho"}


@pytest.fixture(autouse=True)
def long_steps(monkeypatch):
    take_long_steps(monkeypatch)


def assert_is_tidy(figure):
    figure.draw_without_rendering()
    assert all(panel.lines and not panel.get_legend() for panel in figure.axes)
    for legend in figure.legends:
        assert not any(legend.get_window_extent().overlaps(panel.get_window_extent()) for panel in figure.axes)


def labels_of(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


@pytest.mark.slow
def test_a_pitchfork_is_drawn_with_both_its_branches():
    states = family_of(FORKED)
    [fork] = [state for state in states if state.event]
    figure = nls_solver.figure(states, "centre")
    curves = [line for line in figure.axes[0].lines if len(line.get_xdata()) > 1]
    assert [(line.get_linestyle(), line.get_xdata()[0], line.get_xdata()[-1]) for line in curves] == [
        ("-", 0.1, fork.parameter),
        ("--", fork.parameter, 1),
        ("-", fork.parameter, 1),
    ]
    assert curves[2].get_ydata()[-1] > 1 and labels_of(figure) == ["stable", "unstable", "branch point"]
    for each in (figure, nls_solver.figure(states), nls_solver.figure(states[-1]), nls_solver.figure(states[::5])):
        assert_is_tidy(each)
    assert len(nls_solver.figure(states).axes) == 2


@pytest.mark.slow
def test_a_stable_family_has_no_panel_for_growth():
    states = family_of(PLAIN_WELLS, wanted(mass=0.1), varying("stationary.mass", 0.2))
    assert len(nls_solver.figure(states).axes) == 1


@pytest.mark.slow
def test_several_stored_families_in_one_figure(command):
    config = write_config(NO_RUN, FORKED, {"family.branch": None, "family.to": 0.6})
    for name, level in (("even", 0), ("odd", 1)):
        options = f"--set=stationary.level={level}", "--no-stability", "--no-plots"
        assert command("stationary", config, "--output", name, *options).code == 0
    result = command("plot", "even", "odd", "--show", "energy", "profile", "--format", "pdf")
    assert result.out.split() == ["energy.pdf", "profile.pdf"]
    assert command("plot", "even").out.split() == ["even/family.png", "even/stationary.png"]
    assert labels_of(nls_solver.figure(["even", "odd"])) == ["even", "odd", "branch point"]
    solve()
    for arguments, words in (
        (["--show", "enrgy"], "Did you mean 'energy'"),
        (["--show", "growth_rate"], "is empty"),
        (["out"], "only one kind"),
        (["--animate"], "nothing to animate"),
    ):
        result = command("plot", "even", *arguments)
        assert result.code == 2 and words in result.err


@pytest.mark.slow
def test_a_family_in_a_lattice_shades_the_bands():
    lattice = {
        "equation.alpha": 2,
        "equation.dispersion": 1,
        "equation.potential": "2*cos(2*x)",
        "equation.nonlinearity": "-rho",
    }
    start = wanted(frequency=-0.7, guess="sech(x - pi/2)")
    states = family_of(lattice, box(384, "32*pi"), start, varying("stationary.frequency", -0.3), stability=False)
    edges = [
        edge
        for band in nls_solver.figure(states).axes[0].patches
        for edge in (band.get_x(), band.get_x() + band.get_width())
    ]
    assert min(abs(edge + mathieu_b(1, 1)) for edge in edges) < 1e-8


@pytest.mark.parametrize("grid", [{"grid.points": 40}, box(64, 30), box(128, 16, "periodic")])
@pytest.mark.parametrize("given, free", [({"frequency": 0.5}, "mass"), ({"mass": 2.4}, "frequency")])
@pytest.mark.filterwarnings("ignore:.*under-resolved")
def test_the_estimated_errors_of_a_state_are_near_the_true_ones(grid, given, free):
    changes = {"equation.alpha": 2, "equation.potential": "0.2*sech(x)^2"} | grid | wanted(guess="sech(x)", **given)
    state, found = state_of(changes), nls_solver.verify(settings(NO_RUN, changes))
    x = np.linspace(-20, 20, 2001)
    profile = np.abs(state.grid.resample(state.values, x) - 1.2**0.5 / np.cosh(x)).max()
    quantity = abs(getattr(state, free) - {"mass": 2.4, "frequency": 0.5}[free])
    growth = abs(
        state.growth_rate - state_of(changes, {"grid.kind": "mapped", "grid.points": 256, "grid.scale": 5}).growth_rate
    )
    ratios = np.array(list(found.errors.values())) / [profile, quantity, growth]
    assert list(found.errors) == ["profile", free, "growth_rate"] and (ratios > 0.8).all() and (ratios[:2] < 10).all()


def test_a_target_for_a_state(command):
    config = write_config(NO_RUN, {"equation.alpha": 2}, box(32, 12), wanted(frequency=0.5))
    result = command("verify", config, "--target", "1e-7")
    assert result.code == 0 and json.loads(Path("output/case/verify.json").read_text())["errors"]["profile"] < 1e-7
    state = nls_solver.stationary_state("output/case/verified.toml")
    assert np.abs(state.values - 1 / np.cosh(state.grid.x)).max() < 1e-7
    assert command("verify", config, "--target", "1e-7", "--any-method").code == 2


@pytest.mark.slow
def test_a_sweep_maps_states_and_their_stability(command):
    # With the nonlinearity ρ^p the soliton is stable for p < 2, and none has a negative frequency.
    powers = {"equation.alpha": 2, "equation.nonlinearity": "rho^p", "parameters.p": 1, "observables.norm": "rho"}
    swept = {"sweep.parameters.p": [1, 3], "sweep.stationary.frequency": [-1, 0.5]}
    config = write_config(NO_RUN, powers, {"grid.points": 160, "grid.scale": 3}, wanted(frequency=1), swept)
    assert command("sweep", config).code == 3
    table = rows("summary.csv")
    assert [(row["status"], row["stability"]) for row in table] == [
        ("failed", ""),
        ("finished", "stable"),
        ("failed", ""),
        ("finished", "unstable"),
    ]
    assert [float(table[1][name]) for name in ("mass", "norm")] == pytest.approx([2, 2]) and "travel" in table[0][
        "reason"
    ]
    assert Path("output/case/comparison.png").exists()
    assert command("sweep", config).code == 2 and command("sweep", config, "--resume", "--no-plots").code == 3
    one_member = "--set=sweep.parameters.p=[1]", "--set=sweep.stationary.frequency=[2]"
    assert command("sweep", config, "--overwrite", "--no-plots", *one_member).code == 0
    assert len([path for path in Path("output/case").iterdir() if path.is_dir()]) == 1
