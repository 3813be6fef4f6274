from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from support import BOX, UNCHECKED, solve, solve_quietly

from nls_solver._plots.conservation import conservation_figure
from nls_solver._plots.sampling import field, visible_window
from nls_solver._plots.solution import solution_figure


def test_formats_window_and_animation(command):
    solve()
    result = command("plot", "out", "--output", "figures", "--format", "pdf", "--xlim", "-1e1", "5", "--animate")
    assert result.code == 0 and len(result.out.split()) == 4
    assert all(
        Path(f"figures/{name}.pdf").read_bytes()[:4] == b"%PDF" for name in ("conservation", "solution", "spectrum")
    )
    with Image.open("figures/solution.gif") as film:
        assert film.n_frames == 5


@pytest.mark.parametrize("changes", [BOX | {"initial.expression": "0"}, {"time.end": 1e-3}])
def test_degenerate_runs_draw(changes):
    assert len(list(solve(changes, plots=True).directory.glob("*.png"))) == 3


@pytest.mark.parametrize("arguments", [["absent"], ["out", "--xlim", "2", "1"], ["out", "out", "--animate"]])
def test_bad_arguments(command, arguments):
    solve()
    assert command("plot", *arguments).code == 2 and not list(Path().rglob("*.png"))


def test_pictures_drawn_on_the_way_are_replaced_at_the_end():
    early = (solve(wall_time=1e-9, plots=True).directory / "solution.png").read_bytes()
    assert (solve(resume=True, plots=True).directory / "solution.png").read_bytes() != early


def test_the_uneven_grid_is_drawn_where_it_belongs():
    run = solve({"initial.expression": "exp(-(x - 3)^2)", "grid.points": 256, "time.end": 0.25})
    window = visible_window(run)
    assert -3 < window[0] < 1 and 5 < window[1] < 9
    panel = solution_figure(run, window).axes[0]
    [mesh] = panel.collections
    edges = np.asarray(mesh.get_coordinates())[0, :, 0]
    assert np.abs(mesh.get_array()[0] - np.exp(-(((edges[1:] + edges[:-1]) / 2 - 3) ** 2))).max() < 1e-3
    assert (panel.get_xlabel(), panel.get_ylabel()) == ("$x$", "$t$")


def test_a_spike_narrower_than_a_pixel_is_kept():
    spike = {
        "initial.expression": "exp(-(3*(x - 77.7))^2)",
        "grid.points": 2**16,
        "grid.length": 2000,
        "time.end": 1e-4,
    }
    x, psi = field(solve(BOX, spike), np.array([0]), (-1000, 1000))
    assert np.abs(psi).max() > 0.99 and abs(x[np.abs(psi).argmax()] - 77.7) < 2


def test_conservation_marks_lost_resolution_and_overlays_runs(command):
    coarse = solve_quietly({"grid.points": 64, "time.end": 4}, output="coarse")
    panels = conservation_figure({"coarse": coarse}).axes
    assert [panel.get_yscale() for panel in panels] == ["log"] * 3
    assert "passed at" in panels[2].get_legend().get_texts()[1].get_text()
    solve(output="$fine")
    assert command("plot", "coarse", "$fine").out == "conservation.png\n"


def test_a_physical_change_is_not_called_a_drift():
    def labels(potential):
        figure = conservation_figure({"run": solve(UNCHECKED, {"equation.potential": potential})})
        return " ".join(panel.get_ylabel() for panel in figure.axes)

    assert "drift" not in labels("i*sech(x)")
    assert "mass drift" in labels("t*sech(x)") and "energy drift" not in labels("t*sech(x)")
