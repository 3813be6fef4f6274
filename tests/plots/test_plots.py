"""Figures, and nls-plot."""

from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from support import BOX, UNCHECKED, solve, solve_quietly

from nls_solver import SolverWarning, figure
from nls_solver._plots.sampling import profiles, visible_xlim
from nls_solver._plots.sections import Section
from nls_solver._plots.style import Figure, save


def first_row(panel):
    [image] = panel.images
    edges = np.linspace(*image.get_extent()[:2], image.get_array().shape[1] + 1)
    return (edges[1:] + edges[:-1]) / 2, image.get_array()[0]


def brightness(picture, shrink):
    """Of the first panel as it is drawn and then scaled down, less its frame."""
    picture.savefig("drawn.png")
    with Image.open("drawn.png") as image:
        box = picture.axes[0].get_window_extent().padded(-4)
        panel = image.convert("L").crop((box.x0, image.height - box.y1, box.x1, image.height - box.y0))
    return np.asarray(panel.reduce(shrink)) / 255


@pytest.mark.slow
def test_formats_window_and_animation(command):
    solve()
    result = command("plot", "out", "--output", "figures", "--format", "pdf", "--xlim", "-1e1", "5", "--animate")
    assert result.code == 0 and len(result.out.split()) == 4
    assert all(
        Path(f"figures/{name}.pdf").read_bytes()[:4] == b"%PDF" for name in ("conservation", "solution", "spectrum")
    )
    with Image.open("figures/solution.gif") as film:
        assert film.n_frames == 5


@pytest.mark.slow
@pytest.mark.parametrize("changes", [BOX | {"initial.expression": "0"}, {"time.end": 1e-3}])
def test_degenerate_runs_draw(changes):
    assert len(list(solve(changes, plots=True).directory.glob("*.png"))) == 3


@pytest.mark.parametrize(
    "arguments",
    [
        ["absent"],
        ["out", "--xlim", "2", "1"],
        ["out", "out", "--animate"],
        ["out", "--show", "modulus", "densty"],
        ["out", "--times", "7"],
        ["out", "--labels", r"$\nosuch$", "z"],
    ],
)
def test_bad_arguments(command, arguments):
    solve()
    assert command("plot", *arguments).code == 2 and not list(Path().rglob("*.png"))


@pytest.mark.slow
def test_pictures_drawn_on_the_way_are_replaced_at_the_end():
    early = (solve(wall_time=1e-9, plots=True).directory / "solution.png").read_bytes()
    assert (solve(resume=True, plots=True).directory / "solution.png").read_bytes() != early


def test_the_uneven_grid_is_drawn_where_it_belongs():
    run = solve({"initial.expression": "exp(-(x - 3)^2)", "grid.points": 256, "time.end": 0.25})
    window = visible_xlim(Section(run))
    assert -3 < window[0] < 1 and 5 < window[1] < 9
    panel = figure(run).axes[0]
    x, row = first_row(panel)
    assert np.abs(row - np.exp(-((x - 3) ** 2))).max() < 1e-2
    assert (panel.get_xlabel(), panel.get_ylabel()) == ("x", "t")


@pytest.mark.slow
def test_a_spike_narrower_than_a_pixel_is_kept():
    spike = {
        "initial.expression": "exp(-(6*(x - 77.7))^2)",
        "grid.points": 2**15,
        "grid.length": 1000,
        "time.end": 1e-4,
    }
    x, psi = profiles(Section(solve(BOX, spike)), np.array([0]), (-500, 500))
    assert np.abs(psi).max() > 0.99 and abs(x[np.abs(psi).argmax()] - 77.7) < 1


def test_conservation_marks_lost_resolution_and_overlays_runs(command):
    coarse = solve_quietly({"grid.points": 64, "time.end": 4}, output="coarse")
    panels = figure(coarse, "conservation").axes
    assert [panel.get_yscale() for panel in panels] == ["log"] * 3
    assert "passed at" in panels[2].get_legend().get_texts()[1].get_text()
    solve(output="$fine")
    assert command("plot", "coarse", "$fine").out == "conservation.png\n"


def test_a_physical_change_is_not_called_a_drift():
    def labels(potential):
        run = solve(UNCHECKED, {"equation.potential": potential})
        return " ".join(panel.get_ylabel() for panel in figure(run, "conservation").axes)

    assert "drift" not in labels("i*sech(x)")
    assert "mass drift" in labels("t*sech(x)") and "energy drift" not in labels("t*sech(x)")


@pytest.mark.slow
@pytest.mark.parametrize("name", ["solution", "modulus"])
def test_a_thin_peak_is_the_brightest_line(name):
    thin = {"initial.expression": "8*sech(8*(x - 334.5)) + 0.3*exp(-((x + 100)/100)^2)", "time.end": 0.002}
    run = solve(BOX, thin, {"equation.alpha": 2, "grid.points": 2**15, "grid.length": 1000})
    shades = brightness(figure(run, name, xlim=(-500, 500)), 2).mean(axis=0)
    assert shades.max() > 0.9 and abs(shades.argmax() / len(shades) - 0.8345) < 0.015
    assert visible_xlim(Section(run))[1] > 335


@pytest.mark.slow
def test_a_brief_peak_is_kept_too():
    flash = {"equation.potential": "i*4e6*(0.4321 - t)*exp(-((t - 0.4321)/1e-3)^2)", "equation.nonlinearity": "0"}
    run = solve(BOX, flash, {"grid.points": 64, "grid.length": 12, "output.interval": 5e-4, "equation.dispersion": 0})
    picture = figure(run)
    shades = brightness(picture, 2).max(axis=1)[::-1]
    assert shades.max() > 0.9 and abs(shades.argmax() / len(shades) - 0.4321) < 0.015
    assert picture.axes[0].images[0].get_array().max() == pytest.approx(
        run.diagnostics["max_amplitude"].max(), rel=0.06
    )
    assert picture.axes[-1].lines[0].get_ydata().max() == run.diagnostics["max_amplitude"].max() > 7


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes, words",
    [
        ({"equation.potential": "8*pi"}, "output.interval"),  # a whole turn from one snapshot to the next
        (
            {
                "initial.expression": "exp(-(x/9)^2 + 60i*x)",
                "grid.points": 4096,
                "grid.length": 90,
                "equation.dispersion": 0,
            },
            "--xlim",
        ),
    ],
)
def test_aliasing_in_a_figure_is_reported(command, changes, words):
    run = solve(BOX, UNCHECKED, {"grid.points": 256}, changes)
    assert [len(panel.texts) for panel in figure(run).axes[:3]] == [0, 1, 1]
    assert words in command("plot", "out").err
    with pytest.warns(SolverWarning, match=words):
        figure(run, "real")
    assert not figure(run, "modulus").axes[0].texts


@pytest.mark.slow
@pytest.mark.parametrize("scale", ["linear", "sqrt"])
@pytest.mark.parametrize("height", [0.0137, 0.96, 37.7])
def test_colour_bars_have_round_ticks(height, scale):
    run = solve({"initial.expression": f"{height}*exp(-x^2)", "equation.nonlinearity": "0", "time.end": 0.25})
    for bar in figure(run, scale=scale).axes[3:6]:
        ticks = bar.get_yticks()
        assert len(ticks) >= 3 and all(float(f"{tick:.1e}") == pytest.approx(tick) for tick in ticks)
        assert all(f"{abs(tick):.1e}"[2] in "025" for tick in ticks) and ticks.max() > height / 2.6


@pytest.mark.slow
def test_one_panel_for_each_name(command):
    solve({"observables.left": "heaviside(-x)*rho"})
    names = ["modulus", "density", "real", "imag", "phase", "wavenumbers", "mass_released", "left"]
    result = command("plot", "out", "--show", *names, "--scale", "log", "--labels", r"$\tau$", "z")
    assert result.out.split() == [f"out/{name}.png" for name in names] and not result.err
    assert command("plot", "out", "--times", 0, 0.5, "--format", "pdf").out == "out/modulus_profiles.pdf\n"


@pytest.mark.parametrize("grid", [{}, BOX | {"grid.points": 256}, BOX | {"grid.kind": "isolated", "grid.points": 256}])
def test_profiles_and_spectra_show_the_true_values(grid):
    run = solve({"initial.expression": "exp(-x^2 + 2i*x)", "time.end": 0.25, "grid.points": 192}, grid)
    [panel] = figure(run, "density", times=[0, 0.25], labels=("t", "z")).axes
    x, density = panel.lines[0].get_data()
    assert np.abs(density - np.exp(-2 * x**2)).max() < 1e-9
    assert (panel.get_xlabel(), panel.lines[1].get_label()) == ("t", "z = 0.25")
    for (k, size), tolerance in (
        (figure(run, "wavenumbers", times=0).axes[0].lines[0].get_data(), 1e-8),
        (first_row(figure(run, "wavenumbers").axes[0]), 0.08),
    ):
        assert np.abs(size - np.pi**0.5 * np.exp(-((k - 2) ** 2) / 4)).max() < tolerance


def test_figures_can_be_restyled_and_show_in_a_notebook():
    runs = [solve(output=name) for name in ("first", "second")]
    picture = figure(runs, "energy")
    assert np.array_equal(picture.axes[0].lines[1].get_ydata(), runs[1].diagnostics["energy"])
    assert picture._repr_png_().startswith(b"\x89PNG") and not list(Path().rglob("*.png"))
    with pytest.warns(SolverWarning, match="nearest is drawn"):
        figure("first", times=0.3)


def test_a_saved_png_is_the_one_that_matplotlib_would_write():
    picture = Figure(figsize=(1.01, 0.53), dpi=170)
    picture.figimage(np.random.default_rng(0).random((60, 100, 4)))
    picture.savefig("theirs.png")
    with Image.open(save(picture, Path("ours.png"))) as ours:
        ours.verify()  # the checksums
    with Image.open("ours.png") as ours, Image.open("theirs.png") as theirs:
        assert np.array_equal(ours.convert("RGBA"), theirs) and ours.info["dpi"] == theirs.info["dpi"]
