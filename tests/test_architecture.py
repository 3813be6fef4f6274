"""The rules of docs/architecture.md."""

import ast
import re
from dataclasses import dataclass
from importlib import import_module

import numpy as np
import pytest
from support import ROOT, soliton

from nls_solver._config.schema import KEYS
from nls_solver._discrete.equation import DiscreteEquation, Total
from nls_solver._problem.dispersion import Dispersion
from nls_solver._problem.grids import GRIDS
from nls_solver._problem.problem import Equation, Problem, Schedule, Stepping
from nls_solver._problem.term import Term
from nls_solver._setup.discrete_problem import Model
from nls_solver._verify.estimate import estimate
from nls_solver._verify.trials import Trials
from operators import MappedGrid, PeriodicGrid

SIBLINGS = ("operators", "integrators")


def nodes_in(*folders):
    for path in (path for folder in folders for path in (ROOT / folder).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text())):
            yield path.relative_to(ROOT).as_posix(), node


def test_imports_go_one_way():
    layers = re.findall(r"`(_\w+)`(?=[, ])", (ROOT / "docs/architecture.md").read_text())
    assert len(layers) == 10
    for path in (p for package in ("operators", "integrators", "nls_solver") for p in (ROOT / package).rglob("*.py")):
        package, layer = path.relative_to(ROOT).parts[:2]
        for node in ast.walk(ast.parse(path.read_text())):
            target = (node.module or "").partition(".")[0] if isinstance(node, ast.ImportFrom) else ""
            if package != "nls_solver":
                assert target not in ("nls_solver", "operators", "integrators"), path
            elif layer in layers and target in layers:
                assert layers.index(target) <= layers.index(layer), path


def test_packages_meet_at_their_declared_names():
    taken = []
    for path, node in nodes_in("nls_solver"):
        if isinstance(node, ast.Import):
            assert not any(alias.name.startswith(SIBLINGS) for alias in node.names), path
        elif isinstance(node, ast.ImportFrom) and not node.level and node.module.startswith(SIBLINGS):
            assert node.module in SIBLINGS, path
            taken += [(node.module, alias.name) for alias in node.names]
    assert taken and [name for package, name in taken if name not in import_module(package).__all__] == []


def test_only_the_table_asks_for_a_kind_of_grid():
    names = {grid_class.__name__ for grid_class in GRIDS}
    for path, node in nodes_in("nls_solver", "operators"):
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") in ("isinstance", "issubclass"):
            assert not any(name in ast.unparse(node.args[1]) for name in names), path
        if isinstance(node, ast.Compare):
            assert not any(getattr(side, "value", None) in GRIDS.values() for side in [node.left, *node.comparators]), (
                path
            )


def test_no_dotted_key_is_looked_up_below_the_edge():
    below = [
        f"nls_solver/{layer}"
        for layer in ("_storage", "_model", "_examination", "_plots", "_running", "_stationary", "_verify")
    ]
    comparing_configs = ("nls_solver/_running/resume.py", "nls_solver/_verify/report.py")
    for path, node in nodes_in(*below):
        if isinstance(node, ast.Subscript):
            key = node.slice
        elif isinstance(node, ast.Compare):
            key = node.left
        elif isinstance(node, ast.Call) and getattr(node.func, "attr", "") == "get":
            key = node.args[0]
        else:
            continue
        assert path in comparing_configs or getattr(key, "value", None) not in tuple(KEYS), path


def pulse_problem(grid, potential, stepping):
    cubic = Term.of_function(lambda rho, x, t: rho, ("rho", "x", "t"), unused=["t"])
    initial = Term.of_function(lambda x: soliton(x.clip(-300, 300), 0), ("x",))
    return Problem(Equation(Dispersion.of(2, 0.5), cubic, potential), grid, initial, stepping, Schedule(1.0))


def final_state(problem):
    model = Model(problem)
    return model.stepper().advance_to(model.initial_state(), problem.end)


@pytest.mark.parametrize(
    "potential", [Term.of_function(lambda x, t: 6 * t + 0 * x, ("x", "t")), Term.of_values(np.full(160, 3.0))]
)
def test_a_problem_needs_no_config(potential):
    grid = MappedGrid(160, 5)
    state = final_state(pulse_problem(grid, potential, Stepping("dop853", tolerance=1e-10)))
    assert np.abs(state.psi - np.exp(-3j) * soliton(grid.x.clip(-300, 300), 1)).max() < 1e-8


@pytest.mark.parametrize("integrator", ["dop853", "etdrk4", "split4"])
def test_the_ledger_takes_more_totals(monkeypatch, integrator):
    def totals(equation):
        doubled = Total("doubled", lambda psi: 2 * equation.mass(psi), lambda t, psi: 2 * equation.mass_source(t, psi))
        return [Total("mass_gained", equation.mass, equation.mass_source), doubled]

    monkeypatch.setattr(DiscreteEquation, "totals", property(totals))
    state = final_state(pulse_problem(MappedGrid(96, 4), Term.of_values(0.1j), Stepping(integrator, tolerance=1e-9)))
    assert state.totals == pytest.approx({"mass_gained": 2 * np.expm1(0.2), "doubled": 4 * np.expm1(0.2)}, abs=1e-7)


def test_a_grid_that_the_solver_has_never_seen_is_run_and_verified():
    @dataclass(frozen=True)
    class DifferenceGrid(PeriodicGrid):
        """Second differences in place of the exact symbol."""

        def self_adjoint_operator(self, alpha, threads=1):
            from operators._uniform.fourier import FourierMultiplier

            half_turns = np.pi * np.fft.fftfreq(self.points)
            return FourierMultiplier(np.abs(2 * self.points / self.length * np.sin(half_turns)) ** alpha, threads)

    grid = DifferenceGrid(256, 40)
    problem = pulse_problem(grid, Term.of_values(0.0), Stepping("split4", step=0.05))
    trials = Trials(None, 60, shown=False)
    given = trials.as_given(problem)
    error = np.abs(given.psi - soliton(grid.x, 1)).max()
    assert error > 1e-3 and 0.9 < estimate(trials, problem, given).error / error < 3
