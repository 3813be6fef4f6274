"""The integrals that a config lists under [observables]."""

import csv
from pathlib import Path

import numpy as np
import pytest
from support import BOX, assert_same_results, simulate, solve, solve_quietly, write_config

import nls_solver
from nls_solver._plots.comparison import MemberResult, comparison_figure

MOVING = {"equation.alpha": 2, "initial.expression": "sech(x)*exp(i*x)", "grid.points": 256, "grid.scale": 6}
OBSERVED = {
    "observables.right": "heaviside(x)*rho",
    "observables.beyond": "heaviside(x - 0.777)*rho",
    "observables.centre": "(x - t)*rho + t*rho/2",
    "observables.overlap": "imag(psi*sech(x - t)*exp(-i*x)*exp(i*t))",
    "observables.square": "conj(psi)*psi",
}


@pytest.mark.parametrize("grid", [{}, {"grid.points": 255}, BOX, BOX | {"grid.points": 255}])
def test_observables_of_a_moving_soliton(grid):
    columns = simulate(MOVING, OBSERVED, grid).diagnostics
    t = columns["time"]
    assert columns["right"] == pytest.approx(1 + np.tanh(t), abs=1e-6)
    assert columns["beyond"] == pytest.approx(1 + np.tanh(t - 0.777), abs=1.3e-3)
    assert columns["centre"] == pytest.approx(t, abs=1e-6)
    assert columns["overlap"] == pytest.approx(2 * np.sin(t), abs=1e-6)
    assert columns["square"] == pytest.approx(2, abs=1e-6)


def test_they_resume_and_cannot_be_changed_on_the_way():
    solve(MOVING, OBSERVED)
    solve(MOVING, OBSERVED, {"time.end": 0.5}, output="halves")
    with pytest.raises(nls_solver.InputError, match=r"observables\.right"):
        solve(MOVING, OBSERVED, {"observables.right": "rho"}, output="halves", resume=True)
    solve(MOVING, dict(reversed(OBSERVED.items())), output="halves", resume=True)
    assert_same_results("out", "halves")


@pytest.mark.parametrize(
    "name, text, words",
    [
        ("mass", "rho", "my_mass"),
        ("status", "rho", "Rename"),
        ("a b", "rho", "rename"),
        ("a", "psi*sech(x)", "real(…)"),
        ("a", "rho*log(rho)", "not finite"),
        ("a", "rho*y", "unknown name"),
    ],
)
def test_refusals(command, name, text, words):
    result = command("run", write_config({f"observables.{name}": text}))
    assert result.code == 2 and words in result.err and not Path("output").exists()


@pytest.mark.parametrize(
    "text, words",
    [("1 - rho", "does not converge"), ("x^6*rho", "does not converge"), ("sqrt(0.7 - t)*rho", "not finite")],
)
def test_an_integral_that_cannot_be_trusted_warns_once(text, words):
    with pytest.warns(nls_solver.SolverWarning, match=words) as caught:
        simulate({"observables.a": text})
    assert len(caught) == 1


@pytest.mark.slow
def test_a_sweep_tabulates_them(command):
    sweep = {"parameters.v": 1, "sweep.v": [0.5, 1], "initial.expression": "sech(x)*exp(i*v*x)"}
    assert command("sweep", write_config(MOVING, OBSERVED, sweep), "--no-plots").code == 0
    rows = list(csv.DictReader(Path("output/case/summary.csv").read_text().splitlines()))
    assert [float(row["right"]) for row in rows] == pytest.approx(1 + np.tanh([0.5, 1]), abs=1e-6)


def test_the_sweeps_figure_plots_them_against_the_swept_key():
    readings = [
        MemberResult({"parameters.seed": seed, "parameters.v": v}, {"passed": v + seed}, False)
        for seed in (1, 2, 3)
        for v in (2.0, 0.5)
    ]
    panel = comparison_figure({"one": solve_quietly()}, readings).axes[0]
    assert (panel.get_xlabel(), len(panel.lines)) == ("v", 3)
    assert panel.lines[2].get_xydata().tolist() == [[0.5, 3.5], [2, 5]]
