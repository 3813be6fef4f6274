"""Figures of runs in the plane and in space, and their slices."""

import numpy as np
import pytest
from PIL import Image
from support import UNCHECKED, settings, solve

import nls_solver
from nls_solver import InputError, SolverWarning, figure
from nls_solver._plots.comparison import comparison_figure

# The equation is iψ_t = −ψ, so every snapshot is known.
STILL = UNCHECKED | {"equation.dispersion": 0, "equation.nonlinearity": "1", "time.end": 0.5, "output.interval": 0.25}
STILL |= {"time.integrator": "split4", "time.step": 0.25}
PLANE = STILL | {"grid.dimensions": 2, "initial.expression": "exp(-(x - 2)^2/2 - (y + 1)^2 + i*x)"}
SPACE = STILL | {"grid.dimensions": 3, "initial.expression": "exp(-(x - 2)^2/2 - (y + 1)^2 - (z - 1)^2 + i*x)"}
GRIDS = {
    "mapped": PLANE | {"grid.points": [96, 80], "grid.scale": [5, 4]},
    "periodic": PLANE | {"grid.kind": "periodic", "grid.points": [64, 48], "grid.length": [20, 12]},
    "space": SPACE | {"grid.kind": "periodic", "grid.points": [40, 32, 36], "grid.length": [18, 11, 12]},
}


def beam(x, y, z=1, t=0):
    return np.exp(-((x - 2) ** 2) / 2 - (y + 1) ** 2 - (z - 1) ** 2 + 1j * (x + t))


def transform(kx, ky):
    return np.pi * 2**0.5 * np.exp(-((kx - 1) ** 2) / 2 - ky**2 / 4)


def pixels(panel):
    """The two coordinates of their centres, and their values."""
    [image] = panel.images
    values, (left, right, bottom, top) = np.asarray(image.get_array()), image.get_extent()
    up, across = ((np.arange(count) + 0.5) / count for count in values.shape)
    return left + (right - left) * across, bottom + (top - bottom) * up[:, None], values


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("beams")
    return {name: nls_solver.run(settings(changes), folder / name) for name, changes in GRIDS.items()}


@pytest.mark.slow
@pytest.mark.parametrize("grid", ["mapped", "periodic"])
def test_panels_show_the_true_values_with_equal_axes(runs, grid):
    first, last, _ = figure(runs[grid], "real", times=[0, 0.5]).axes
    x, y, values = pixels(last)
    assert np.abs(values - beam(x, y, t=0.5).real).max() < 1e-5
    assert last.get_aspect() == 1 and first.images[0].norm is last.images[0].norm
    assert -3 < x.min() < 0 and 4 < x.max() < 7 and np.ptp(last.get_xlim()) == pytest.approx(np.ptp(last.get_ylim()))
    kx, ky, size = pixels(figure(runs[grid], "wavenumbers", times=0, scale="linear").axes[0])
    if grid == "periodic":
        kx, ky = ((k / unit).round() * unit for k, unit in ((kx, np.pi / 10), (ky, np.pi / 6)))
    assert np.abs(size - transform(kx, ky)).max() < 0.1


def test_the_phase_fades_where_the_modulus_is_negligible(runs):
    panel = figure(runs["mapped"], "phase", times=0.5).axes[0]
    (x, y, phase), opacity = pixels(panel), panel.images[0].get_alpha()
    exact = beam(x, y, t=0.5)
    assert np.abs(np.angle(np.exp(1j * phase) / exact))[opacity > 0].max() < 1e-3
    assert (opacity[abs(exact) < 0.009] == 0).all() and (opacity[abs(exact) > 0.21] == 1).all()


@pytest.mark.parametrize(
    "grid, where, name, label, exact",
    [
        ("mapped", "y=-0.3", "imag", "$x$", lambda x: beam(x, -0.3).imag),
        ("periodic", {"x": 1.234}, "real", "$y$", lambda y: beam(1.234, y).real),
        ("space", "y=-0.7, x=pi/2", "density", "$z$", lambda z: abs(beam(np.pi / 2, -0.7, z)) ** 2),
        ("mapped", "ky=1.5", "wavenumbers", "$k_x$", lambda k: transform(k, 1.5)),
        ("space", ["z=1", "kx=0.4"], "wavenumbers", "$k_y$", lambda k: transform(0.4, k)),
    ],
)
def test_a_cut_lies_between_the_nodes(runs, grid, where, name, label, exact):
    [panel] = figure(runs[grid], name, times=0, slice=where).axes
    position, values = panel.lines[0].get_data()
    assert np.abs(values - exact(position)).max() < 1e-4 and panel.get_xlabel() == label


def test_a_plane_through_space(runs):
    panel = figure(runs["space"], times=0, slice="y=-0.6", xlim=(-1, 4)).axes[0]
    x, z, values = pixels(panel)
    assert np.abs(values - abs(beam(x, -0.6, z))).max() < 1e-4
    assert (panel.get_ylabel(), panel.get_ylim(), panel.get_title()) == ("$z$", (-1, 4), "$t$ = 0, $y$ = −0.6")


@pytest.mark.slow
def test_default_slices_pass_through_an_off_centre_beam(runs):
    moduli = [panel for panel in figure(runs["space"]).axes if panel.images and panel.images[0].cmap.name == "magma"]
    assert len(moduli) == 3 * 3 + 3 and all(0.95 < pixels(panel)[2].max() < 1.001 for panel in moduli)
    profile = comparison_figure(runs, []).axes[0]
    assert [curve.get_ydata().max() for curve in profile.lines] == pytest.approx([1] * 3, abs=0.02)


def test_runs_are_overlaid_along_a_cut_and_by_their_columns(runs):
    both = [runs["mapped"], runs["periodic"]]
    curves = figure(both, times=0, slice="y=0").axes[0].lines
    assert [curve.get_ydata().max() for curve in curves] == pytest.approx([1 / np.e] * 2, abs=1e-4)
    curves = figure(both, "angular_momentum").axes[0].lines
    assert [curve.get_ydata()[0] for curve in curves] == pytest.approx([np.pi / 2**0.5] * 2, rel=1e-4)
    with pytest.raises(InputError, match="--slice y=0"):
        figure(both, times=0)


def test_the_spectrum_is_by_axis():
    box = {"grid.kind": "periodic", "grid.points": [16, 24], "grid.length": "2*pi"}
    run = solve(PLANE, box, {"initial.expression": "exp(3i*x)*(3 + 4*exp(-5i*y))"})
    for panel, expected in zip(figure(run, "spectrum").axes, [{3: 1}, {0: 0.6, -5: 0.8}], strict=False):
        modes, _, values = pixels(panel)
        whole = range(-7, 8)
        assert np.interp(whole, modes, values[0]) == pytest.approx([expected.get(n, 0) for n in whole], abs=1e-12)


def test_a_peak_narrower_than_a_pixel_is_kept_and_magnified():
    spike = {"grid.points": 64, "grid.scale": 0.1, "initial.expression": "1/(1 + (r/0.05)^2)^2"}
    panel = figure(solve(PLANE, spike), xlim=(-40, 40)).axes[0]
    assert (pixels(panel)[2] > 0.99).sum() >= 9
    [inset] = panel.child_axes
    assert pixels(inset)[2].max() > 0.99 and np.ptp(inset.get_xlim()) < 6


@pytest.mark.slow
def test_aliasing_is_reported_in_a_plane_and_along_a_cut():
    fast = {"grid.kind": "periodic", "grid.points": [8, 64], "grid.length": "2*pi", "equation.potential": "8*pi"}
    run = solve(PLANE, fast, {"initial.expression": "exp(20i*y)"})
    assert not figure(run, "real", times=0).axes[0].texts
    with pytest.warns(SolverWarning, match="--xlim"):
        figure(run, "real", times=0, xlim=(-60, 60))
    with pytest.warns(SolverWarning, match="output.interval"):
        figure(run, "phase", slice="y=0")


@pytest.mark.parametrize(
    "options, words",
    [
        ({"slice": "y"}, "such as y=0"),
        ({"slice": "y=up"}, "not a number"),
        ({"slice": "z=0"}, "no axis z"),
        ({"slice": "y=0,y=1"}, "twice"),
        ({"slice": "x=0,y=0"}, "only a point"),
        ({"slice": "y=6.1"}, "outside the box.* from -6 to 6"),
        ({"slice": "ky=0"}, "wavenumbers"),
        ({"slice": "ky=99", "show": "wavenumbers"}, "outside the resolved"),
        ({"show": "momentum"}, "momentum_"),
        ({"show": "solution", "times": [0] * 9}, "room for 8"),
    ],
)
def test_refusals(runs, options, words):
    with pytest.raises(InputError, match=words):
        figure(runs["periodic"], **options)


def test_a_run_on_the_line_has_no_slices():
    with pytest.raises(InputError, match="on the line"):
        figure(solve(), slice="y=0")


@pytest.mark.slow
def test_the_command_draws_and_animates_a_slice(command, runs):
    result = command("plot", runs["space"].directory, "--slice", "x=2", "--show", "phase", "--animate", "--output=.")
    assert result.out.split() == ["phase.png", "solution.gif"] and not result.err
    with Image.open("solution.gif") as film:
        assert film.n_frames == 3


@pytest.mark.slow
def test_one_snapshot_of_a_zero_state_draws():
    run = solve(PLANE, {"grid.points": 16, "initial.expression": "0"})
    run.times = run.times[:1]
    assert [path.name for path in nls_solver.plot(run)] == ["conservation.png", "solution.png", "spectrum.png"]
